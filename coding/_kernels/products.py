"""What a worker computes: X̃ᵀX̃v, modulo each prime.

A share is uint32 of shape (tiles, primes, columns, TILE): rows in tiles of 64, each tile stored by
column, so that one vector holds sixteen rows of one column whatever the table's width.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...common import Primes, Residues
from .jit import kernel
from .lanes import Lanes, add, dot4, finish, fold, high, load, mul, prefetch, splat, store
from .marks import inline

TILE = 64
Sums = NDArray[np.uint64]


def share_shape(rows: int, blocks: int, primes: int, columns: int) -> tuple[int, int, int, int]:
    """The shape of each share of a table, whose rows are padded to fill the last tile."""
    return -(-rows // (blocks * TILE)), primes, columns, TILE


def aligned(shape: tuple[int, ...]) -> Residues:
    """An uninitialized array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.empty(size + 16, np.uint32)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + size].reshape(shape)


@inline
def _rows_times(
    x: Residues, at: int, ahead: int, v: Residues, columns: int, p: int
) -> tuple[Lanes, Lanes]:
    """Sixteen rows times v, as (even rows, odd rows), fetching memory from ``ahead`` meanwhile."""
    even = odd = splat(0)
    j = 0
    while j + 4 <= columns:
        prefetch(x, ahead + 8 * j)
        prefetch(x, ahead + 8 * j + 16)
        a, b = load(x, at + j * TILE), load(x, at + (j + 1) * TILE)
        c, d = load(x, at + (j + 2) * TILE), load(x, at + (j + 3) * TILE)
        i = np.uint64(j)  # unsigned, so that Numba skips its check for negative indices
        va, vb = splat(v[i]), splat(v[i + np.uint64(1)])
        vc, vd = splat(v[i + np.uint64(2)]), splat(v[i + np.uint64(3)])
        even = fold(add(even, dot4(a, va, b, vb, c, vc, d, vd)), p)
        odd = fold(add(odd, dot4(high(a), va, high(b), vb, high(c), vc, high(d), vd)), p)
        j += 4
    while j < columns:
        prefetch(x, ahead + 8 * j)
        a, va = load(x, at + j * TILE), splat(v[np.uint64(j)])
        even, odd = add(even, mul(a, va)), add(odd, mul(high(a), va))
        j += 1
    return finish(fold(even, p), p), finish(fold(odd, p), p)


@kernel(share=4, vectors=2, primes=1, sums=3)
def accumulate(share: Residues, vectors: Residues, primes: Primes, sums: Sums) -> None:
    """Add X̃ᵀX̃v to ``sums`` (primes, columns, 8), reading each tile from memory once."""
    tiles, count, columns, _ = share.shape
    size = columns * TILE
    lead = max(size, 2048)
    for index in range(tiles * count):
        q = index % count
        p, at, first, v = primes[q], index * size, q * columns, vectors[q]
        # Half of the memory one tile ahead is fetched in each phase, so that the bus never idles.
        ahead, part = at + lead, size // 8
        e0, o0 = _rows_times(share, at, ahead, v, columns, p)
        e1, o1 = _rows_times(share, at + 16, ahead + part, v, columns, p)
        e2, o2 = _rows_times(share, at + 32, ahead + 2 * part, v, columns, p)
        e3, o3 = _rows_times(share, at + 48, ahead + 3 * part, v, columns, p)
        for j in range(columns):
            prefetch(share, ahead + size // 2 + 32 * j)
            prefetch(share, ahead + size // 2 + 32 * j + 16)
            a, b = load(share, at + j * TILE), load(share, at + j * TILE + 16)
            c, d = load(share, at + j * TILE + 32), load(share, at + j * TILE + 48)
            s = fold(add(load(sums, 8 * (first + j)), dot4(a, e0, b, e1, c, e2, d, e3)), p)
            s = fold(add(s, dot4(high(a), o0, high(b), o1, high(c), o2, high(d), o3)), p)
            store(sums, 8 * (first + j), s)


def new_sums(count: int, columns: int) -> Sums:
    """Zeroed running sums for ``accumulate``."""
    sums = aligned((count, columns, 16)).view(np.uint64)
    sums[...] = 0
    return sums


def collect(sums: Sums, primes: Primes) -> Residues:
    """The (primes, columns) residues that running sums stand for."""
    result: Residues = (sums.sum(axis=-1) % primes.astype(np.uint64)[:, None]).astype(np.uint32)
    return result


def share_product(share: Residues, vectors: Residues, primes: Primes) -> Residues:
    """X̃ᵀX̃v for each prime's vector v, shape (primes, columns)."""
    sums = new_sums(*vectors.shape)
    accumulate(share, vectors, primes, sums)
    return collect(sums, primes)


def apply(matrices: Residues, vectors: Residues, primes: Primes) -> Residues:
    """Each prime's matrix (primes, m, n) times its vector (primes, n), shape (primes, m)."""
    out = np.empty(matrices.shape[:2], np.uint32)
    apply_into(np.ascontiguousarray(matrices), np.ascontiguousarray(vectors), primes, out)
    return out


@inline
def dot(x: Residues, y: Residues, p: int) -> int:
    """x·y modulo p."""
    shift, mask, prime = np.uint64(32), np.uint64(0xFFFFFFFF), np.uint64(p)
    lows = highs = np.uint64(0)
    for j in range(len(x)):
        term = np.uint64(x[j]) * np.uint64(y[j])
        lows += term & mask
        highs += term >> shift
    return np.int64((((highs % prime) << shift) + lows) % prime)  # type: ignore[return-value]


@kernel(matrices=3, vectors=2, primes=1, out=2)
def apply_into(matrices: Residues, vectors: Residues, primes: Primes, out: Residues) -> None:
    for q in range(len(matrices)):
        for i in range(matrices.shape[1]):
            out[q, i] = dot(matrices[q, i], vectors[q], primes[q])
