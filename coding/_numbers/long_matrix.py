"""A square matrix of long integers, without a Python object for each entry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...common import Floats, Indices, Integers, Primes, Residues
from .longs import DIGIT_BITS, Longs


@dataclass(frozen=True)
class LongMatrix:
    """Σₖ digits[k] · places[k]. The digits are signed 32-bit integers, in floats for BLAS."""

    digits: Floats
    places: tuple[int, ...]

    @classmethod
    def of_residues(cls, residues: Residues, primes: Primes) -> Self:
        """The integers nearest zero with these residues (primes, n, n), by Garner's algorithm."""
        digits, places, moduli = np.empty(residues.shape), [1], primes.tolist()
        for k, p in enumerate(moduli):
            rest = residues[k].astype(np.int64)
            for digit, earlier in zip(digits[:k], moduli, strict=False):
                rest -= digit.astype(np.int64)
                rest *= pow(earlier, -1, p)
                rest -= rest // p * p  # NumPy divides far faster than it takes remainders
            digits[k] = rest - p * (rest > p // 2)
            places.append(places[-1] * p)
        return cls(digits, tuple(places[:-1]))

    @classmethod
    def of_longs(cls, matrix: Longs) -> Self:
        """From a square array."""
        digits = matrix.digits or {0: np.zeros(matrix.shape, np.int32)}
        places = tuple(1 << (DIGIT_BITS * k) for k in digits)
        return cls(np.array(list(digits.values()), float), places)

    @classmethod
    def of_integers(cls, matrix: Integers) -> Self:
        """From Python's integers."""
        return cls.of_longs(Longs.of(matrix))

    def __len__(self) -> int:
        return int(self.digits.shape[1])

    def take(self, columns: Indices | Sequence[int]) -> Self:
        """Those rows and columns."""
        return type(self)(self.digits.take(columns, 1).take(columns, 2), self.places)

    def floats(self) -> Floats:
        """Each entry, to a float's precision."""
        total: Floats = self.digits[0] * float(self.places[0])
        for digit, place in zip(self.digits[1:], self.places[1:], strict=True):
            total += digit * float(place)
        return total

    def longs(self) -> Longs:
        """Each entry exactly, for arithmetic."""
        total = Longs({}, self.digits.shape[1:])
        for digit, place in zip(self.digits, self.places, strict=True):
            total += Longs({0: digit.astype(np.int32)}, total.shape) * Longs.of(place)
        return total

    def integers(self) -> Integers:
        """Each entry exactly, which is slow for a large matrix."""
        return _join(self.digits, self.places)

    def times(self, vector: Integers) -> Integers:
        """The exact product with a vector of integers of any size."""
        # In pieces so short that every sum is exact in a float, whatever its order.
        width = 53 - (DIGIT_BITS - 1) - len(self).bit_length()
        sizes, signs = np.abs(vector), np.where(vector < 0, -1.0, 1.0)
        shifts = range(0, int(sizes.max(initial=1)).bit_length(), width)
        pieces = np.array([(sizes >> shift) % (1 << width) for shift in shifts], float) * signs
        places = [1 << shift for shift in shifts]
        total = np.zeros(len(self), object)
        for digit, place in zip(self.digits, self.places, strict=True):
            total += _join(pieces @ digit.T, places) * place
        return total


def _join(digits: Floats, places: Sequence[int]) -> Integers:
    total = np.zeros(digits.shape[1:], object)
    for digit, place in zip(digits, places, strict=True):
        total += digit.astype(np.int64).astype(object) * place
    return total
