"""X̃ᵀX̃ modulo each prime, summed piece by piece.

Residues are taken between −p/2 and p/2, so that eight products fit in 64 bits. Those sums are added
up twice: wrapping around, and by their top 24 bits alone. The two totals give the exact one, which
is reduced once for a whole strip of rows.
"""

import numpy as np

from ...common import Indices, Primes, Residues
from .jit import kernel
from .lanes import (
    Lanes,
    add,
    centre,
    dot64,
    eight_rows,
    finish,
    fold,
    high,
    load,
    load_first,
    mix,
    pack,
    splat,
    store,
    store_first,
    store_total,
    subtract,
    tally,
    times,
    transpose,
    trim,
)
from .marks import inline
from .products import TILE, aligned

#: Pieces of fewer tiles than this waste time.
STRIP = 8
#: Integers of less than this size are their own signed residues, for every prime.
SMALL = 1 << 29
_LONGEST = 16  # tiles that are multiplied at a time, so that their tops add up within 32 bits
_PANEL = 16  # columns that are laid out row by row, as two vectors
_BLOCK = 64  # columns whose sums with a panel stay in the first-level cache


def share_gram(share: Residues, primes: Primes) -> Residues:
    """X̃ᵀX̃ for each prime, shape (primes, columns, columns)."""
    _, count, columns, _ = share.shape
    gram = np.zeros((count, columns, columns), np.uint32)
    add_gram(np.ascontiguousarray(share), primes, gram)
    mirror(gram)
    return gram


def add_gram(
    share: Residues,
    primes: Primes,
    gram: Residues,
    part: int = 0,
    parts: int = 1,
    *,
    small: bool = False,
) -> None:
    """Add the share's X̃ᵀX̃ to ``gram``'s lower triangle. The ``parts`` can run at the same time.

    If the residues are of integers that are all ``small``, one prime's products serve them all.
    """
    tiles, count, columns, _ = share.shape
    if gram.shape != (count, columns, columns) or len(primes) != count:
        raise ValueError("the share, the primes and the matrix do not fit each other")
    # An odd number of columns spreads each one's tiles over the cache.
    signed = aligned((min(tiles, _LONGEST), (columns | 1) * TILE))
    panel = aligned((16, 2 * _PANEL)).view(np.int64)
    # Four vectors for each column: its sums with the panel's even and odd columns, and their tops.
    sums = aligned((_BLOCK, 4 * _PANEL)).view(np.int64)
    _add_gram(share, primes, gram, signed, panel, sums, part, parts, count if small else 1)


@inline
def _within(signed: Residues, strip: int, first: int, width: int, sums: Indices) -> None:
    """Sum the products of the panel's own columns, pair by pair, as half of them are needless."""
    for i in range(width):
        for j in range(i + 1):
            total = tops = splat(0)
            for tile in range(strip):
                at = tile * signed.shape[1] + first * TILE
                x = dot64(signed, at + i * TILE, at + j * TILE)
                total, tops = add(total, x), tally(tops, x)
            to = 32 * i + 8 * (j & 1) + (j >> 1)
            store_total(sums, to, total)
            store_total(sums, to + 16, tops)


@inline
def _beyond(
    signed: Residues, strip: int, first: int, begin: int, block: int, panel: Indices, sums: Indices
) -> None:
    """Sum the panel's products with those of ``block`` columns from ``begin`` that are past it."""
    skipped = max(first + _PANEL - begin, 0)
    for row in range(0, strip * TILE if skipped < block else 0, 8):
        top, half = (row >> 6) * signed.shape[1] + (row & 63), (row & 8) * _PANEL
        if not half:
            transpose(panel, 0, signed, top + first * TILE, TILE)
        evens, odds = eight_rows(panel, half), eight_rows(panel, half + 8)
        for i in range(skipped, block):
            at = top + (begin + i) * TILE
            even, odd = mix(evens, signed, at), mix(odds, signed, at)
            to = 32 * i
            store(sums, to, add(load(sums, to), even))
            store(sums, to + 8, add(load(sums, to + 8), odd))
            store(sums, to + 16, tally(load(sums, to + 16), even))
            store(sums, to + 24, tally(load(sums, to + 24), odd))


@inline
def _residues(sums: Indices, at: int, p: int) -> Lanes:
    """Of the exact sums: less 2⁹p times the sum of their tops, those are within ±2⁵⁴."""
    near = subtract(load(sums, at), times(high(load(sums, at + 16)), splat(p << 9)))
    return finish(fold(add(near, splat(p << 24)), p), p)


@kernel(share=4, primes=1, gram=3, signed=2, panel=2, sums=2)
def _add_gram(
    share: Residues,
    primes: Primes,
    gram: Residues,
    signed: Residues,
    panel: Indices,
    sums: Indices,
    part: int,
    parts: int,
    alike: int,
) -> None:
    tiles, count, columns, _ = share.shape
    size, padded = columns * TILE, signed.shape[1]
    for start in range(0, tiles, _LONGEST):
        strip = min(_LONGEST, tiles - start)
        for q in range(0, count, max(alike, 1)):
            for tile in range(strip):
                at, p = ((start + tile) * count + q) * size, primes[q]
                for k in range(0, size, 16):
                    store(signed, tile * padded + k, centre(load(share, at + k), p))
            for first in range(part * _PANEL, columns, max(parts * _PANEL, 1)):
                width = min(_PANEL, columns - first)
                for begin in range(first, columns, _BLOCK):
                    block = min(_BLOCK, columns - begin)
                    for k in range(0, block * 32, 8):
                        store(sums, k, splat(0))
                    if begin == first:
                        _within(signed, strip, first, width, sums)
                    _beyond(signed, strip, first, begin, block, panel, sums)
                    for r in range(q, q + alike):
                        p = primes[r]
                        for i in range(block):
                            at = (r * columns + begin + i) * columns + first
                            new = pack(_residues(sums, 32 * i, p), _residues(sums, 32 * i + 8, p))
                            new = add(new, load_first(gram, at, width))
                            store_first(gram, at, width, trim(new, pack(splat(p), splat(p))))


@kernel(gram=3)
def mirror(gram: Residues) -> None:
    """Copy each lower triangle onto the upper."""
    count, columns, _ = gram.shape
    for q in range(count):
        for first in range(0, columns, 16):  # a cache line of each row at a time
            for j in range(min(first + 16, columns)):
                for i in range(max(first, j), min(first + 16, columns)):
                    gram[q, j, i] = gram[q, i, j]
