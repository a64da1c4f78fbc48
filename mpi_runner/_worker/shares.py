"""The two ways to hold a share: whole, or folded into its Gram matrix as it arrives."""

import math
import os
from typing import Any, NamedTuple

import numpy as np

from ...coding._kernels import STRIP, GramSum, aligned, apply, in_thread, share_product
from ...common import Primes, Residues

_BYTES_PER_THREAD = 2 << 20  # of a pass: below this, waking a thread costs more than it saves


class Setup(NamedTuple):
    """What the master says of a share."""

    shape: tuple[int, ...]
    primes: Primes
    cache: str
    threads: int

    @classmethod
    def of(cls, told: dict[str, Any], shape: tuple[int, ...]) -> "Setup":
        """With no more threads than this process may use."""
        allowed = os.environ.get("NUMBA_NUM_THREADS", "")
        threads = min(told["threads"], int(allowed)) if allowed.isdecimal() else told["threads"]
        return cls(tuple(shape), np.array(told["primes"], np.int64), told["cache"], max(threads, 1))


def passes_before_caching(shape: tuple[int, ...], mode: str) -> float:
    """How many queries a worker streams before it forms X̃ᵀX̃; infinite if it never does.

    The matrix costs about one pass for every eight columns. On ``auto`` the worker waits until
    the passes made, with the sixteen or so that any fit makes, would have bought it.
    """
    tiles, _, columns, tile = shape
    if mode == "auto" and columns < tiles * tile:
        return max(columns // 8 - 16, 0)
    return 0 if mode == "on" else math.inf


def memory_needed(shape: tuple[int, ...], mode: str, *, mapped: bool) -> int:
    """About the most bytes that a worker takes. A ``mapped`` share can stay on its disk."""
    _, primes, columns, _ = shape
    passes, share = passes_before_caching(shape, mode), 4 * math.prod(shape)
    if passes == 0:
        share = min(share, 2 * 4 * STRIP * math.prod(shape[1:]))
    return (0 if mapped else share) + (4 * primes * columns**2 if passes < math.inf else 0)


class FoldedShare:
    """A share of which only X̃ᵀX̃ is kept, so that the memory does not grow with the rows.

    Pieces gather in one buffer while other threads fold the one before, and the master encodes.
    """

    def __init__(self, setup: Setup) -> None:
        self._sum = GramSum(setup.primes, setup.shape[2], setup.threads)
        self._tile, self._buffers = setup.shape[1:], list[Residues]()
        self._filled, self._missing = 0, setup.shape[0]  # in tiles

    def append(self, piece: Residues) -> None:
        """Take in the next tiles."""
        tiles = piece.reshape(-1, *self._tile)
        if not self._buffers:
            room = min(max(len(tiles), STRIP), self._missing)
            self._buffers = [aligned((room, *self._tile)) for _ in range(2)]
        while len(tiles):
            buffer = self._buffers[0]
            room = len(buffer) - self._filled
            taken, tiles = tiles[:room], tiles[room:]
            buffer[self._filled : self._filled + len(taken)] = taken
            self._filled, self._missing = self._filled + len(taken), self._missing - len(taken)
            if self._filled == len(buffer) or not self._missing:
                self._sum.add(buffer[: self._filled])
                self._buffers.reverse()
                self._filled = 0
        if not self._missing:
            self._buffers.clear()
            self._sum.finish()

    def product(self, query: Residues) -> Residues:
        """X̃ᵀX̃v."""
        gram = self.gram()
        return apply(gram, query.reshape(gram.shape[:2]), self._sum.primes)

    def gram(self) -> Residues:
        """X̃ᵀX̃."""
        return self._sum.gram


class WholeShare:
    """A share that is read once for each query, until its Gram matrix has paid for itself."""

    def __init__(self, setup: Setup, data: Residues) -> None:
        self._setup, self._data, self._filled = setup, data, 0
        self._gram: Residues | None = None
        self._passes_left = passes_before_caching(setup.shape, setup.cache)

    def append(self, piece: Residues) -> None:
        """Take in the next tiles."""
        self._data.reshape(-1)[self._filled : self._filled + piece.size] = piece
        self._filled += piece.size

    def product(self, query: Residues) -> Residues:
        """X̃ᵀX̃v."""
        vectors, primes = query.reshape(self._setup.shape[1:3]), self._setup.primes
        if self._gram is not None or self._passes_left <= 0:
            return apply(self.gram(), vectors, primes)
        self._passes_left -= 1
        threads = max(min(self._setup.threads, self._data.nbytes // _BYTES_PER_THREAD), 1)
        first, *rest = np.array_split(self._data, threads)
        others = [in_thread(share_product, part, vectors, primes) for part in rest]
        total = share_product(first, vectors, primes)
        for other in others:
            total += other.result()
            total %= primes.astype(np.uint32)[:, None]
        return total

    def gram(self) -> Residues:
        """X̃ᵀX̃."""
        if self._gram is not None:
            return self._gram
        total = GramSum(self._setup.primes, self._setup.shape[2], self._setup.threads)
        total.add(self._data)
        total.finish()
        if self._passes_left < math.inf:
            self._gram, self._data = total.gram, self._data[:0].copy()
        return total.gram
