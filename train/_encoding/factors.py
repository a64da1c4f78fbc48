"""Solving linear systems in the exact Gram matrix, and finding its dependent columns.

The matrix is factorized in floats, and solutions are refined against its exact entries. Extended
precision takes over only where floats cannot tell the columns apart, and for small tables, where
it costs nothing noticeable.
"""

import decimal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ...coding._numbers import LongMatrix
from ...common import Floats, Indices

Reals = NDArray[Any]  # of floats or of Decimals

_CONTEXT = decimal.Context(prec=90)  # a Gram entry has up to 50 digits that matter
_ALWAYS_EXTENDED = 32  # columns
_FLOAT_PRECISION = 1e-13  # the least pivot that a factorization in floats can vouch for
_VECTOR_BITS = 160

decimals: Callable[[Any], Reals] = cast(Any, np.frompyfunc(Decimal, 1, 1))
_integers: Callable[[Any], Reals] = cast(Any, np.frompyfunc(int, 1, 1))


@contextmanager
def reproducibly() -> Iterator[None]:
    """Long Decimals, and LAPACK on one thread, for its last bits vary with their number."""
    with decimal.localcontext(_CONTEXT), _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (the controller sees only what is loaded)

    return ThreadpoolController()


@dataclass(frozen=True)
class Hessian:
    """SGS + diag(ridge) on some ``columns`` of G, where S = diag(scale) makes the diagonal 1."""

    gram: LongMatrix
    columns: Indices
    scale: Reals
    ridge: Floats

    def floats(self) -> Floats:
        """The matrix, rounded."""
        scale = self.scale.astype(float)
        matrix: Floats = self.gram.floats().take(self.columns, 0).take(self.columns, 1)
        matrix *= scale
        matrix *= scale[:, None]
        matrix[np.diag_indices(len(scale))] += self.ridge
        return matrix

    def decimals(self) -> Reals:
        """The matrix in extended precision."""
        matrix: Reals = self.gram.take(self.columns).integers() * self.scale * self.scale[:, None]
        matrix[np.diag_indices(len(matrix))] += decimals(self.ridge)
        return matrix

    def times(self, point: Reals) -> Reals:
        """The product with Decimals, to 48 digits of the largest of them."""
        weights = np.zeros(len(self.gram), object)
        size = Decimal(np.abs(point).max(initial=0) or 1)
        unit = size * Decimal(min(self.scale, default=1)) / 2**_VECTOR_BITS
        weights[self.columns] = _integers(point * self.scale / unit)
        product: Reals = self.gram.times(weights)[self.columns] * self.scale * unit
        product += decimals(self.ridge) * point
        return product


class Factors(NamedTuple):
    """The independent columns and their inverse, and the rest with their regression on those."""

    hessian: Hessian
    kept: Indices
    inverse: Reals
    rest: Indices
    loads: Floats

    def solve(self, right: Reals) -> Reals | None:
        """The solution on the kept columns, or None if their inverse is too coarse to reach it."""
        point, residual, size = decimals(np.zeros(len(right))), right, np.inf
        while True:
            correction = decimals(self.inverse @ residual[self.kept].astype(self.inverse.dtype))
            point[self.kept] += correction
            size, before = float(np.abs(correction).max(initial=0)), size
            if size <= 1e-28 * max(float(np.abs(point).max(initial=0)), 1e-200):
                return point
            if not size < before / 4:
                return None
            residual = right - self.hessian.times(point)

    def dependences(self) -> Floats:
        """For each of the rest, a combination of the columns that comes to nothing."""
        free = np.zeros((len(self.hessian.columns), len(self.rest)))
        free[self.kept], free[self.rest, range(len(self.rest))] = -self.loads, 1.0
        return free


@reproducibly()
def factorize(hessian: Hessian, uncertainty: Floats, rows: int, precision: float = 0.0) -> Factors:
    """A column is dependent when its residual could come from the columns' ``uncertainty`` alone,
    or its square from a ``precision`` in the matrix's own entries."""
    if len(hessian.columns) > _ALWAYS_EXTENDED:
        factors = _in_floats(hessian, uncertainty)
        if _suffice(factors, uncertainty, rows, precision):
            return factors
    return _sweep(hessian, uncertainty, precision)


def _in_floats(hessian: Hessian, uncertainty: Floats) -> Factors:
    """Pivoted Cholesky, LLᵀ. Row k of L⁻¹ is column k less its regression, over its residual."""
    from scipy.linalg import lapack

    matrix, candidates = hessian.floats(), np.arange(len(uncertainty))
    part = matrix
    while True:
        lower, order, rank, _ = lapack.dpstrf(part.T, tol=_FLOAT_PRECISION, lower=True)
        kept = candidates[order[:rank] - 1]
        rows = np.tril(lapack.dtrtri(lower[:rank, :rank], lower=True, overwrite_c=True)[0])
        noise = 4 * (np.abs(rows) @ uncertainty[kept]) ** 2
        real = noise + _FLOAT_PRECISION * np.einsum("ij,ij->i", rows, rows) < 1
        if real.all():
            break
        candidates = kept[real]
        part = matrix[np.ix_(candidates, candidates)]
    inverse, rest = rows.T @ rows, np.setdiff1d(np.arange(len(matrix)), kept)
    return Factors(hessian, kept, inverse, rest, rows.T @ (rows @ matrix[np.ix_(kept, rest)]))


def _suffice(factors: Factors, uncertainty: Floats, rows: int, precision: float) -> bool:
    """Whether extended precision would find nothing that floats have missed."""
    hessian, size = factors.hessian, len(uncertainty)
    probe = decimals(np.sqrt(np.arange(2.0, size + 2)))
    if factors.inverse.trace() > 1e9:
        # The inverse has few digits. That will do only if the data's own rounding costs as many.
        coarse = np.sqrt(factors.inverse.trace()) * uncertainty.max() > 1e-4
        if not coarse or factors.solve(probe) is None:
            return False
    if len(factors.kept) >= rows and not hessian.ridge.any():
        return True
    # Is there really nothing left of the other columns? Many are asked together.
    for group in filter(len, np.array_split(factors.rest, 8)):
        point = probe * np.isin(np.arange(size), group)
        if (explained := factors.solve(hessian.times(point))) is None:
            return False
        point -= explained
        sizes = np.abs(point.astype(float))
        noise = 4 * (sizes @ uncertainty) ** 2 + precision * (sizes @ sizes)
        if point.dot(hessian.times(point)) > noise:
            return False
    return True


def _sweep(hessian: Hessian, uncertainty: Floats, precision: float) -> Factors:
    """Sweep the independent columns in extended precision, largest pivot first.

    Afterwards the kept block is minus its inverse, and each other column holds its regression on
    the kept ones.
    """
    matrix = hessian.decimals()
    kept: list[int] = []
    waiting = list(range(len(matrix)))
    while waiting:
        k = waiting.pop(int(np.argmax(matrix.diagonal()[waiting])))
        pivot, loads = matrix[k, k], np.abs(matrix[kept, k].astype(float))
        noise = 4 * (uncertainty[k] + loads @ uncertainty[kept]) ** 2
        if float(pivot) > noise + precision * (1 + loads @ loads):
            column = matrix[:, k] / pivot
            matrix -= np.multiply.outer(column, matrix[k].copy())
            matrix[:, k] = matrix[k] = column
            matrix[k, k] = -1 / pivot
            kept.append(k)
    order = np.array(kept, np.int64)
    rest = np.setdiff1d(np.arange(len(matrix)), order)
    inverse, loads = -matrix[np.ix_(order, order)], matrix[np.ix_(order, rest)].astype(float)
    return Factors(hessian, order, inverse, rest, loads)
