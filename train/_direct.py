"""The direct solver: one round for the Gram matrix, then the normal equations on the master.

The workers see no vector, and ill-conditioning costs no rounds. The replies and the master's work
grow with the square and the cube of the columns, so the iterative solvers suit very wide tables.
"""

import decimal
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ..datasets._table import Floats
from ..mpi_runner._machine import check_master_memory
from ._problem import Problem

Array = NDArray[Any]  # of floats or of Decimals

_CONTEXT = decimal.Context(prec=90)  # a Gram entry has up to 50 digits
_ALWAYS_EXTENDED = 32  # up to this many columns, extended precision costs nothing noticeable
_decimals: Callable[[Any], Array] = cast(Any, np.frompyfunc(Decimal, 1, 1))


class Solution(NamedTuple):
    """The weights of the active columns, and what the solve showed."""

    weights: list[Fraction]
    misfit: float
    #: The gradient's norm at zero and at the solution.
    residuals: tuple[float, float]
    rank: int
    #: Standard errors of the features, then of the intercept; NaN where there is none.
    errors: Floats


def check_size(features: int) -> None:
    """Refuse a matrix too large to hold, as integers and then in extended precision."""
    check_master_memory(
        600 * features**2, f"a direct solve for {features:,} features", "Use --solver cg or gd."
    )


def solve(problem: Problem, gram: Array) -> Solution:
    """Minimize a smooth objective, refining against ``gram`` to far beyond a float's precision."""
    with decimal.localcontext(_CONTEXT):
        active, target = problem.active, problem.target
        norm: Any = Decimal(problem.target_norm)
        unit = _decimals(problem.unit)
        scale = unit / norm
        data = _decimals(gram[np.ix_(active, active)]) * scale * scale[:, None]
        hessian = data.copy()
        hessian[np.diag_indices(len(active))] += _decimals(problem.ridge)
        moments = _decimals(gram[active, target]) * scale / norm

        found = None
        scales = problem.scales
        if len(active) > _ALWAYS_EXTENDED and (
            scales.conditioning.least > 1e-9 or scales.bits < 25
        ):
            found = _solve_with(hessian.astype(float), 1e-13, problem, hessian, moments)
        found = found or _solve_with(hessian.copy(), 0.0, problem, hessian, moments)
        assert found is not None, "90 digits resolve any pivot above the data's own noise"
        point, kept, inverse = found

        misfit = Decimal(gram[target, target]) / norm / norm + point.dot(
            data.dot(point) - 2 * moments
        )
        misfit = max(Decimal(misfit), Decimal(0))
        gradients = moments, (moments - hessian.dot(point))[kept]
        before, after = (float(Decimal(g.dot(g)).sqrt()) for g in gradients)
        errors = _standard_errors(problem, kept, inverse, misfit)
        weights = [Fraction(w) for w in point * unit]
        return Solution(weights, float(misfit), (before, after), len(kept), errors)


def _solve_with(
    matrix: Array, precision: float, problem: Problem, hessian: Array, moments: Array
) -> tuple[Array, list[int], Array] | None:
    """(The solution, the columns kept, their inverse), or None if ``matrix`` is too coarse."""
    kept, rest = _sweep(matrix, problem.blur / problem.stretch, precision)
    inverse = -matrix[np.ix_(kept, kept)]
    point = _decimals(np.zeros(len(moments)))
    if rest and kept:
        # Of all the solutions take the shortest, which is where the iterative solvers end too.
        loads = matrix[np.ix_(kept, rest)].astype(float)
        basic = _apply(inverse, moments[kept]).astype(float)
        with threadpool_limits(1):  # for the same bits at any number of threads
            shares = np.linalg.solve(np.eye(len(rest)) + loads.T @ loads, loads.T @ basic)
        point[rest] = _decimals(shares)
    size = np.inf
    while True:
        correction = _apply(inverse, (moments - hessian.dot(point))[kept])
        point[kept] += correction
        size, before = float(np.abs(correction).max(initial=0)), size
        if size <= 1e-28 * max(float(np.abs(point).max(initial=0)), 1e-200):
            return point, kept, inverse
        if not size < before / 4:
            return None


def _apply(matrix: Array, vector: Array) -> Array:
    """The product at the matrix's precision, as Decimals."""
    product: Array = _decimals((matrix * vector.astype(matrix.dtype)).sum(axis=1))
    return product


def _sweep(matrix: Array, blur: Floats, precision: float) -> tuple[list[int], list[int]]:
    """Sweep the independent columns in place, largest pivot first. Returns (kept, the rest).

    Afterwards the kept block is minus its inverse, and each other column holds its regression on
    the kept ones. A column is dependent when its residual could be rounding alone.
    """
    kept: list[int] = []
    rest: list[int] = []
    waiting = list(range(len(matrix)))
    while waiting:
        k = waiting.pop(int(np.argmax(matrix.diagonal()[waiting])))
        pivot, loads = matrix[k, k], np.abs(matrix[kept, k].astype(float))
        noise = 4 * (blur[k] + (loads * blur[kept]).sum()) ** 2 + precision * (1 + (loads**2).sum())
        if float(pivot) <= noise:
            rest.append(k)
            continue
        column = matrix[:, k] / pivot
        matrix -= np.multiply.outer(column, matrix[k].copy())
        matrix[:, k] = matrix[k] = column
        matrix[k, k] = -1 / pivot
        kept.append(k)
    return kept, rest


def _standard_errors(problem: Problem, kept: list[int], inverse: Array, misfit: Decimal) -> Floats:
    scales, columns = problem.scales, problem.active[kept]
    errors = np.full(len(scales.norms) - scales.targets, np.nan)
    intercept = np.nan
    if scales.rows > len(kept) > 0:
        variance: Any = misfit / (scales.rows - len(kept))
        exponents = scales.fixed.exponents
        target_unit: Any = Decimal(2) ** -int(exponents[problem.target])
        unit = _decimals(problem.unit[kept]) * target_unit
        factors = unit * np.array([Decimal(2) ** s for s in exponents[columns].tolist()])
        diagonal = _decimals(inverse.diagonal())
        errors[columns] = (np.sqrt(diagonal * variance) * factors).astype(float)
        errors[problem.active[scales.conditioning.dependent]] = np.nan
        if scales.intercept and len(kept) == len(problem.active):
            # The intercept is the prediction where every feature is zero.
            row = np.where(columns == 0, factors, -unit * _decimals(scales.fixed.centres[columns]))
            intercept = float((variance * row.dot(_decimals(inverse).dot(row))).sqrt())
    return np.append(errors[scales.intercept :], intercept)
