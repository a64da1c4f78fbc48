"""The arithmetic of a rows study: a site's exact sums, in one format that all sites can add.

In that format a value is an integer over 2¹⁹², so a sum of products is one over 2³⁸⁴. Sums are
taken modulo 2⁶⁴⁰, which none reaches: values are below 2¹⁰⁰, and rows fewer than 2⁵⁵.
"""

import numpy as np

from ...coding._numbers import ExactGram, Longs
from ...common import Indices, InputError, Progress, quote
from .._owner import Survey, Vetted

FRACTION_BITS = 192
ENTRY_BYTES = 80
_LIMBS = ENTRY_BYTES // 4
_BLOCK = 2048  # entries that stay in the cache while they carry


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
    """A running sum of packed entries, each modulo 2⁶⁴⁰, in 32-bit limbs that carry at the end."""

    def __init__(self, entries: int) -> None:
        self._limbs: Indices = np.zeros((entries, _LIMBS), np.int64)

    def add(self, packed: bytes | memoryview, sign: int = 1) -> None:
        operation = np.add if sign > 0 else np.subtract
        operation(self._limbs, np.frombuffer(packed, "<u4").reshape(-1, _LIMBS), out=self._limbs)

    def packed(self) -> bytes:
        parts = []
        for start in range(0, len(self._limbs), _BLOCK):
            limbs = self._limbs[start : start + _BLOCK].T.copy()
            for k in range(_LIMBS - 1):
                limbs[k + 1] += limbs[k] >> 32
            parts.append(limbs.T.astype("<u4").tobytes())
        return b"".join(parts)
