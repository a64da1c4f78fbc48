"""Least squares and ridge from the moments: the normal equations, solved on the master.

The workers see no vector, and ill-conditioning costs no rounds. The replies and the master's work
grow with the square and the cube of the columns, so the iterative solvers suit very wide tables.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...common import Floats
from .._encoding import Factors, Hessian, Moments, Reals, decimals, reproducibly
from .problem import Problem


class Solution(NamedTuple):
    """The weights of the active columns, and what the solve showed."""

    problem: Problem
    weights: list[Fraction]
    #: The same in the solver's variables.
    point: Floats
    misfit: float
    #: The gradient's norm at zero and at the solution.
    residuals: tuple[float, float]
    factors: Factors


@reproducibly()
def solve_directly(problem: Problem, moments: Moments) -> Solution:
    """Minimize a smooth objective, to far beyond a float's precision."""
    norm: Any = Decimal(problem.target_norm)
    if problem.penalized:
        scale = decimals(problem.unit) / norm
        hessian = Hessian(moments.gram, problem.active, scale, problem.ridge)
        factors = moments.factorize(hessian, problem.uncertainty / problem.stretch)
    else:
        factors = moments.factors
    hessian, target = factors.hessian, np.zeros(len(moments.gram), object)
    target[problem.target] = 1
    products = moments.gram.times(target)
    right = products[problem.active] * hessian.scale / norm
    point = factors.solve(right)
    assert point is not None, "the factors resolve any pivot above the data's own noise"
    if not problem.penalized:
        point = _shortest(point, factors, np.ones(len(point)), problem)
    elif problem.conditioning.dependent.any():
        # A weak penalty loses to rounding among collinear columns, so there it chooses alone.
        stretch, costs = decimals(problem.stretch), np.sqrt(problem.ridge) * problem.stretch
        point = _shortest(point / stretch, moments.factors, costs, problem) * stretch

    slope = hessian.times(point) - right
    fitted = point.dot(slope - decimals(problem.ridge) * point - right)
    misfit = max(products[problem.target] / norm / norm + fitted, 0)
    before, after = (float(Decimal(g.dot(g)).sqrt()) for g in (right, slope[factors.kept]))
    weights = [Fraction(w) for w in point * hessian.scale * norm]
    reached = np.array(weights, float) / problem.unit
    return Solution(problem, weights, reached, float(misfit), (before, after), factors)


def _shortest(point: Reals, factors: Factors, costs: Floats, problem: Problem) -> Reals:
    """Of the points that fit alike, the one with the least ‖costs · point‖."""
    if not len(factors.rest):
        return point
    free = factors.dependences()
    # Rounding puts traces of every column into a dependency, and a costly trace would decide it.
    trace = 4 * problem.uncertainty @ np.abs(free)
    trace /= math.sqrt(problem.conditioning.least * problem.profile.rows)
    design = np.where(np.abs(free) > np.minimum(trace, 1e-3), free, 0.0) * costs[:, None]
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-300)
    shift = np.linalg.lstsq(design / sizes, costs * point.astype(float))[0] / sizes
    shortest: Reals = point - decimals(free @ shift)
    return shortest
