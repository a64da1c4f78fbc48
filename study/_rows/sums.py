"""The arithmetic of a rows study: a site's exact sums, in one format that all sites can add.

In that format a value is an integer over 2¹⁹², so a sum of products is one over 2³⁸⁴. Sums are
taken modulo 2⁶⁴⁰, which none reaches: values are below 2¹⁰⁰, and rows fewer than 2⁵⁵.
"""

import numpy as np
from numpy.typing import NDArray

from ...coding._numbers import ExactGram, Longs
from ...common import InputError, Progress, quote
from .._owner import Survey, Vetted

FRACTION_BITS = 192
ENTRY_BYTES = 80
_LIMBS = ENTRY_BYTES // 8
_BLOCK = 2048 * _LIMBS  # limbs that stay in the cache while they carry


def exact_sums(own: Vetted, bits: int, progress: Progress) -> dict[str, Longs]:
    """By model, MᵀM in the common format, for M = [1 | X | y] as the owner rounds it."""
    return {found.table.model: _gram(found, bits, progress) for found in own.surveys}


def _gram(found: Survey, bits: int, progress: Progress) -> Longs:
    table, fixed = found.table, found.fixed_point(bits, ones=True)
    for j in np.flatnonzero(fixed.exponents > FRACTION_BITS)[:1]:
        raise InputError(
            f"{table.source}: the values of {quote(table.names[j - 1])} are too small to keep "
            f"{bits} bits in the format that the owners share. All owners must use a smaller unit "
            "for it."
        )
    progress.stage("Summing", table.rows)
    centred, done = ExactGram(fixed, table.rows, bits), 0
    for part in table.chunks():
        centred.add(part.x)
        progress.advance(done := done + len(part.x))
    gram = centred.total()
    # Each entry was q = v − c, and the first column holds ones, so its row has Σq and n.
    centres, sums = Longs.of(fixed.centres), gram[0]
    gram = gram + centres[:, None] * (sums + centres * gram[0, 0]) + sums[:, None] * centres
    scales = Longs.of([1 << shift for shift in (FRACTION_BITS - fixed.exponents).tolist()])
    return gram * (scales[:, None] * scales)


def squares_about_means(gram: Longs) -> list[int]:
    """For each column after the ones, to the whole number below."""
    (rows, *sums), squares = gram[0].integers(), gram[np.diag_indices(gram.shape[0])].integers()
    return [(q * rows - s * s) // rows for s, q in zip(sums, squares[1:], strict=True)]


class Total:
    """A running sum of packed entries, each modulo 2⁶⁴⁰, in 64-bit limbs."""

    def __init__(self, entries: int) -> None:
        self._limbs = np.zeros(entries * _LIMBS, "<u8")

    def add(self, packed: bytes | memoryview, sign: int = 1) -> None:
        others = np.frombuffer(packed, "<u8").reshape(self._limbs.shape)
        for start in range(0, len(others), _BLOCK):
            limbs, other = self._limbs[start : start + _BLOCK], others[start : start + _BLOCK]
            if sign > 0:
                _add_entries(limbs, other)
            else:  # a − b = ~(~a + b)
                _add_entries(np.invert(limbs, out=limbs), other)
                np.invert(limbs, out=limbs)

    def packed(self) -> bytes:
        return self._limbs.tobytes()


def _add_entries(limbs: NDArray[np.uint64], other: NDArray[np.uint64]) -> None:
    limbs += other
    carries = limbs < other
    while carries.any():
        carries = np.roll(carries, 1)
        carries[::_LIMBS] = False  # none passes from one entry to the next
        limbs += carries
        carries &= limbs == 0
