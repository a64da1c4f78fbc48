"""The exact Gram matrix of rows that one party holds in the clear."""

import os

import numpy as np

from ...common import Floats
from .._kernels import SMALL, STRIP, TILE, GramSum, aligned
from .fixed_point import FixedPoint, Quantizer
from .long_matrix import LongMatrix
from .longs import Longs
from .moduli import Moduli

_BATCH = 1 << 17  # entries, which stay in the cache from one step to the next


class ExactGram:
    """MᵀM for M = [1 | X], as ``fixed`` rounds it, where X comes in parts and has ``rows`` rows.

    One batch is multiplied while the next is read and rounded.
    """

    def __init__(self, fixed: FixedPoint, rows: int, bits: int) -> None:
        width = len(fixed.exponents)
        moduli = Moduli(rows, width, bits, queries=False)
        self._quantizer = Quantizer(fixed, moduli, sketch=False)
        self._sum = GramSum(moduli.primes, width, os.cpu_count() or 1)
        tiles = max(_BATCH // (width * TILE), STRIP)
        self._batch, self._filled = np.empty((tiles * TILE, width)), 0
        self._buffers = list(aligned((2, tiles, len(moduli.primes), width, TILE)))

    def add(self, x: Floats) -> None:
        """Take in the next rows, without their ones."""
        while len(x):
            free = self._batch[self._filled : self._filled + len(x)]
            free[:, 0], free[:, 1:], x = 1.0, x[: len(free)], x[len(free) :]
            self._filled += len(free)
            if self._filled == len(self._batch):
                self._multiply()

    def total(self) -> Longs:
        """The matrix, once every row has come."""
        self._multiply()
        self._quantizer.finish()
        self._sum.finish()
        return LongMatrix.of_residues(self._sum.gram, self._sum.primes).longs()

    def _multiply(self) -> None:
        batch, residues = self._batch[: self._filled], self._buffers[0][: -(-self._filled // TILE)]
        self._quantizer.quantize(batch, np.ones(len(batch)), residues)  # which rounds the batch
        self._sum.add(residues, small=max(-batch.min(initial=0), batch.max(initial=0)) < SMALL)
        self._buffers.reverse()
        self._filled = 0
