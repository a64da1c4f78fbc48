"""Arrays of integers of any size, without a Python object for each entry."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, Integers

DIGIT_BITS = 32
_BLOCK = 4096  # entries whose bytes stay in the cache while their digits are taken in turn

Digits = NDArray[np.int32]


@dataclass(frozen=True)
class Longs:
    """Σₖ digits[k] · 2³²ᵏ, with exact ``+``, ``-`` and ``*`` that broadcast as NumPy's do.

    The digits are signed. One that is zero in every entry is left out, so the work depends on the
    bits that are in use, and not on where they stand.
    """

    digits: dict[int, Digits]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, values: Any) -> Self:
        """From Python's integers, one or an array of them."""
        values = np.asarray(values, object)
        entries = [int(value) for value in values.flat]
        size = 4 * (max(map(int.bit_length, entries), default=0) // DIGIT_BITS + 1)
        packed = b"".join([entry.to_bytes(size, "little", signed=True) for entry in entries])
        return cls.unpack(packed, size).reshape(values.shape)

    @classmethod
    def unpack(cls, packed: bytes, size: int) -> Self:
        """From entries of ``size`` bytes, a multiple of 4, in little-endian two's complement."""
        words = np.frombuffer(packed, "<u4").reshape(-1, size // 4)
        digits: dict[int, Digits] = {}
        for start in range(0, len(words), _BLOCK):
            block = words[start : start + _BLOCK].T.astype(np.int64, order="C")
            block[-1] = block[-1].astype(np.int32)  # it has the sign
            for k, digit in cls._sum(enumerate(block), block.shape[1:]).digits.items():
                if k not in digits:
                    digits[k] = np.zeros(len(words), np.int32)
                digits[k][start : start + _BLOCK] = digit
        return cls(dict(sorted(digits.items())), (len(words),))

    def pack(self, size: int) -> bytes:
        """What ``unpack`` reads. An entry that does not fit raises OverflowError."""
        flat, count = self.reshape((-1,)), size // 4
        top = max(count, max(flat.digits, default=0) + 1)
        packed = io.BytesIO()  # which hands over its bytes without a copy
        for start in range(0, flat.shape[0], _BLOCK):
            block = np.zeros((top + 1, min(_BLOCK, flat.shape[0] - start)), np.int64)
            for k, digit in flat.digits.items():
                block[k] = digit[start : start + _BLOCK]
            for k in range(min(flat.digits, default=0), top):
                block[k + 1] += block[k] >> DIGIT_BITS
            signs = block[count - 1].astype(np.int32) >> (DIGIT_BITS - 1)
            if (block[count:].astype(np.int32) != signs).any():
                raise OverflowError(f"an entry takes more than {size} bytes")
            packed.write(block[:count].T.astype("<u4", order="C").data)
        return packed.getvalue()

    def integers(self) -> Integers:
        """As Python's integers, which is slow for many entries."""
        total = np.zeros(self.shape, object)
        for k, digit in self.digits.items():
            total += digit.astype(object) << (DIGIT_BITS * k)
        return total

    def floats(self) -> Floats:
        """Each entry, to a float's precision."""
        total = np.zeros(self.shape)
        for k, digit in self.digits.items():
            total += digit * 2.0 ** (DIGIT_BITS * k)
        return total

    def reshape(self, shape: tuple[int, ...]) -> Self:
        """The same entries in another shape."""
        digits = {k: digit.reshape(shape) for k, digit in self.digits.items()}
        return type(self)(digits, self._blank().reshape(shape).shape)

    def __getitem__(self, index: Any) -> Self:
        digits = {k: np.asarray(digit[index]) for k, digit in self.digits.items()}
        return type(self)(digits, self._blank()[index].shape)

    def __add__(self, other: Self) -> Self:
        terms = [*self.digits.items(), *other.digits.items()]
        return self._sum(terms, np.broadcast_shapes(self.shape, other.shape))

    def __sub__(self, other: Self) -> Self:
        negated = [(k, -digit.astype(np.int64)) for k, digit in other.digits.items()]
        shape = np.broadcast_shapes(self.shape, other.shape)
        return self._sum([*self.digits.items(), *negated], shape)

    def __mul__(self, other: Self) -> Self:
        def terms() -> Iterable[tuple[int, NDArray[Any]]]:
            for j, left in self.digits.items():
                for k, right in other.digits.items():
                    product = np.multiply(left, right, dtype=np.int64)
                    yield j + k + 1, product >> DIGIT_BITS
                    yield j + k, product.astype(np.uint32)

        return self._sum(terms(), np.broadcast_shapes(self.shape, other.shape))

    def _blank(self) -> NDArray[np.bool_]:
        return np.broadcast_to(False, self.shape)

    @classmethod
    def _sum(cls, terms: Iterable[tuple[int, NDArray[Any]]], shape: tuple[int, ...]) -> Self:
        """Σ term · 2³²ᵏ over (k, term), for terms of about a digit's size."""
        sums: dict[int, NDArray[np.int64]] = {}
        for k, term in terms:
            if k in sums:
                sums[k] += term
            else:
                sums[k] = np.broadcast_to(term, shape).astype(np.int64)
        digits = {}
        while sums:
            k = min(sums)
            carry = sums.pop(k)
            digit = carry.astype(np.int32)  # the low 32 bits, signed
            if digit.any():
                digits[k] = digit
            carry -= digit
            carry >>= DIGIT_BITS
            if k + 1 in sums:
                sums[k + 1] += carry
            elif carry.any():
                sums[k + 1] = carry
        return cls(digits, shape)
