"""Type II F tests, as ``car::Anova`` gives them.

A term is tested after all the others, except those that contain it: ``age`` and ``sex`` without
``age:sex``. That is a comparison of two models, so it holds among collinear columns too. No model
is fitted again: both are restrictions of the full one, whose covariance gives the test.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...common import Floats, Indices, finite
from ...datasets import Schema
from .._encoding import Reals, decimals, reproducibly
from .._solvers import Solution
from .table import Coefficient, JointTest, MixedCoefficient


def whitening(covariance: Reals) -> Reals:
    """The lower triangular W with W·covariance·Wᵀ = I, in floats or in Decimals as that is."""
    if covariance.dtype != object:
        from scipy import linalg

        lower = linalg.cholesky(covariance, lower=True)
        inverse: Reals = linalg.solve_triangular(lower, np.eye(len(lower)), lower=True)
        return inverse
    rest, rows = covariance.copy(), decimals(np.eye(len(covariance)))
    for k in range(len(rest)):
        loads = rest[k + 1 :, k] / rest[k, k]
        rest[k + 1 :, k:] -= np.multiply.outer(loads, rest[k, k:])
        rows[k + 1 :] -= np.multiply.outer(loads, rows[k])
        rows[k] /= Decimal(rest[k, k]).sqrt()
    return rows


def like(model: Reals, values: Floats) -> Reals:
    """Floats, as Decimals if ``model`` has those."""
    return decimals(values) if model.dtype == object else values


@dataclass(frozen=True)
class Contrasts:
    """Combinations of some coefficients, which are uncorrelated and have equal variances."""

    #: Positions among the independent columns, and one row of weights for each contrast.
    places: Indices
    rows: Reals
    #: How the term's own coefficients, in the user's units, are made of the contrasts.
    coefficients: Floats
    #: Whether the term is the model's only one, or is within an interaction.
    alone_or_within: bool

    def covariance(self, matrix: Reals) -> Floats:
        """Theirs, if the coefficients have this one."""
        return np.array(self.rows @ matrix[np.ix_(self.places, self.places)] @ self.rows.T, float)


@dataclass(frozen=True)
class Estimates:
    """A fit whose covariance is its factors' inverse times ``variance``."""

    solution: Solution
    variance: float
    #: The residual degrees of freedom of a test.
    freedom: Callable[[Contrasts], float]

    @cached_property
    def point(self) -> Floats:
        """The same fit on the independent columns alone."""
        point, factors = self.solution.point, self.solution.factors
        return point[factors.kept] + factors.loads @ point[factors.rest]

    @cached_property
    def trace(self) -> float:
        """The most that rounding puts into a dependence of a column that has no part in it."""
        problem = self.solution.problem
        sizes = 4 * problem.uncertainty @ np.abs(self.solution.factors.dependences())
        largest = sizes.max(initial=0) / math.sqrt(
            problem.conditioning.least * problem.profile.rows
        )
        return float(np.clip(10 * largest, 1e-7, 1e-3))


@reproducibly()
def joint_tests(
    estimates: Estimates, schema: Schema, coefficients: tuple[Coefficient, ...]
) -> tuple[JointTest, ...]:
    """One for each term of the model. ``coefficients`` are the rows of its table."""
    solution, tests = estimates.solution, []
    first = int(solution.problem.profile.intercept)
    df = solution.problem.profile.rows - len(solution.factors.kept)
    interactions = [term for term in schema.terms if len(term.variables) > 1]
    for term in schema.terms:
        own = [first + j for j in term.columns]
        wider = [first + j for other in interactions if other.contains(term) for j in other.columns]
        if len(own) == 1 and not wider and (t := (row := coefficients[own[0]]).t) is not None:
            residual = row.df if isinstance(row, MixedCoefficient) else df
            tests.append(JointTest(term.name, 1, residual, finite(t * t), row.p))
        else:
            tests.append(_test(estimates, term.name, own, wider, alone=len(schema.terms) == 1))
    return tuple(tests)


def _test(
    estimates: Estimates, name: str, own: list[int], wider: list[int], *, alone: bool
) -> JointTest:
    from scipy import special

    places, rows, count = _hypothesis(estimates, own, wider)
    if not count or not estimates.variance > 0:
        return JointTest(name, count, None, None, None)
    problem, factors = estimates.solution.problem, estimates.solution.factors
    covariance, units = factors.inverse[np.ix_(places, places)], np.ones(count)
    if rows is None:
        contrasts = white = whitening(covariance)
        columns = problem.active[factors.kept[places[-count:]]]
        units = np.ldexp(1 / problem.profile.norms[columns], problem.profile.exponents[columns])
    else:
        rows = like(covariance, rows)
        white = whitening(rows @ covariance @ rows.T)
        contrasts = white @ rows
    # The last contrasts are what the term adds, once the wider terms are held at zero.
    contrasts, corner = contrasts[-count:], white[-count:, -count:].astype(float)
    sizes = (contrasts @ like(covariance, estimates.point[places])).astype(float)
    f = float(sizes @ sizes) / count / estimates.variance
    coefficients = (units / units.max())[:, None] * np.linalg.inv(corner)
    df = estimates.freedom(Contrasts(places, contrasts, coefficients, alone or bool(wider)))
    return JointTest(name, count, df, finite(f), finite(special.fdtrc(count, df, f)))


def _hypothesis(
    estimates: Estimates, own: list[int], wider: list[int]
) -> tuple[Indices, Floats | None, int]:
    """What is zero in the model without the columns ``wider`` and ``own``.

    That is some combinations of the independent columns at the returned places, or else (None)
    each of them. The last so many are those that are not zero without ``wider`` alone.
    """
    active, factors = estimates.solution.problem.active, estimates.solution.factors
    kept, rest = active[factors.kept], active[factors.rest]
    outer, inner = (np.flatnonzero(np.isin(kept, columns)) for columns in (wider, own))
    places = np.append(outer, inner[np.argsort(kept[inner])])
    if not len(rest) or np.abs(factors.loads[places]).max(initial=0) <= estimates.trace:
        return places, None, len(inner)
    # A dependent column that stays in a model frees the combination that it stands for.
    loads = factors.loads[places]
    before = _orthogonal(loads[: len(outer), ~np.isin(rest, wider)], estimates.trace)
    before = np.pad(before, ((0, 0), (0, len(inner))))
    freed = np.column_stack([loads[:, ~np.isin(rest, wider + own)], before.T])
    added = _orthogonal(freed, estimates.trace)
    return places, np.vstack([before, added]), len(added)


def _orthogonal(vectors: Floats, trace: float) -> Floats:
    """As rows, a basis of all that is orthogonal to the columns of ``vectors``."""
    basis, sizes, _ = np.linalg.svd(vectors, full_matrices=len(vectors) > vectors.shape[1])
    return basis[:, np.count_nonzero(sizes > trace) :].T
