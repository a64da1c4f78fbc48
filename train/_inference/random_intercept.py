"""One random intercept, as lmerTest fits it. The letters are those of reml.py.

The groups' intercepts are u = U·diag(λ/(1 + λd))·c, and the coefficients are those of least squares
for y − Zu.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...common import Floats, InputError, counted, finite, quote
from ...datasets import Schema, Variable
from .._encoding import Moments, Reals, decimals, reproducibly
from .._solvers import Fit, Solution
from .groups import group_sums
from .joint_tests import Estimates, joint_tests, like, whitening
from .least_squares import regression_table, residual_variance, standard_errors, t_tests
from .reml import Likelihood, Satterthwaite
from .table import MixedCoefficient, MixedInference, RandomIntercept


class Mixed(NamedTuple):
    """The fixed part, its table, and each group's own intercept as a difference from that part."""

    fit: Fit
    inference: MixedInference
    intercepts: dict[str, float]


@dataclass(frozen=True)
class _Groups:
    """How the groups stand to a least-squares fit without them."""

    sizes: Floats
    likelihood: Likelihood
    #: U, a matrix C for which XC has orthonormal columns, and (XC)ᵀZU.
    basis: Floats
    root: Reals
    loads: Floats

    def covariance(self, extra: Floats) -> Reals:
        """That of the coefficients, over σ²: least squares', and ``extra`` for each column of U."""
        middle = np.eye(len(self.loads)) + (self.loads * extra) @ self.loads.T
        matrix: Reals = self.root @ like(self.root, middle) @ self.root.T
        return matrix

    def weights(self, plain: Solution, intercepts: Floats) -> list[Fraction]:
        """Those of least squares for y − Zu, given Uᵀu."""
        steps, factors = decimals(np.zeros(len(plain.weights))), plain.factors
        steps[factors.kept] = decimals(self.root @ like(self.root, self.loads @ intercepts))
        steps *= factors.hessian.scale * Decimal(plain.problem.target_norm)
        return [weight - Fraction(step) for weight, step in zip(plain.weights, steps, strict=True)]


def _measure_groups(moments: Moments, group: Variable, plain: Solution) -> _Groups:
    problem, factors, last = plain.problem, plain.factors, len(moments.gram) - 1
    rows, columns = problem.profile.rows, range(last - len(group.levels), last)
    sizes, sums = group_sums(moments, columns, [*problem.active.tolist(), last])
    if not 2 <= (count := int(np.count_nonzero(sizes))) < rows:
        raise InputError(
            f"a random intercept needs two groups or more, some with several rows, and "
            f"{quote(group.name)} has {counted(count, 'group')} in {counted(rows, 'row')}. Leave "
            "it out, or name another column."
        )
    # In the factors' own precision until the columns are orthonormal. From there, floats will do.
    root = factors.inverse @ whitening(factors.inverse).T
    scaled = (sums[:, factors.kept] * factors.hessian.scale[factors.kept]).astype(root.dtype)
    loads = (scaled @ root).astype(float)
    weights = np.array([Decimal(w.numerator) / w.denominator for w in plain.weights], object)
    residuals = (sums[:, -1] - sums[:, :-1] @ weights).astype(float) / problem.target_norm
    between = np.diag(sizes) - loads @ loads.T
    if (between.diagonal() <= 1e-6 * sizes).all():
        raise InputError(
            f"the other terms already give each group of {quote(group.name)} a mean of its own, so "
            "nothing is left for a random intercept. Leave out one or the other."
        )
    d, basis = np.linalg.eigh(between)
    real, m = d > 1e-12 * sizes.max(), rows - len(factors.kept)
    likelihood = Likelihood(d * real, basis.T @ residuals * real, plain.misfit, m)
    return _Groups(sizes, likelihood, basis, root, loads.T @ basis)


@reproducibly()
def fit_random_intercept(moments: Moments, schema: Schema, plain: Fit) -> Mixed:
    """``plain`` is least squares without the groups, whose columns end the moments' features."""
    assert schema.group is not None
    assert plain.solution is not None
    solution, problem, name = plain.solution, plain.solution.problem, schema.group.name
    groups = _measure_groups(moments, schema.group, solution)
    likelihood = groups.likelihood
    if (ratio := likelihood.best_ratio()) is None:
        raise InputError(
            f"once the other terms are fitted, the target does not vary within the groups of "
            f"{quote(name)}, so there are no two variances to tell apart. Keep one row of each "
            "group, and leave out the random intercept."
        )
    variance = likelihood.remaining(ratio) / likelihood.m * problem.size * problem.size
    if not 0 < variance * (1 + ratio) < math.inf:
        raise InputError("the target's variance is beyond a float's range. Rescale the target.")

    shrink = 1 / (1 + ratio * likelihood.d)
    intercepts = ratio * shrink * likelihood.c
    weights = groups.weights(solution, intercepts)
    mixed = solution._replace(
        weights=weights,
        point=np.array(weights, float) / problem.unit,
        misfit=likelihood.remaining(ratio),
        factors=solution.factors._replace(inverse=groups.covariance(ratio * shrink)),
    )
    # What predicting leaves, with each group's own intercept.
    fit = _moved_fit(plain, mixed, mixed.misfit - float(intercepts @ (shrink * likelihood.c)))
    if not ratio:
        notice = (
            f"the groups of {quote(name)} differ by no more than chance would make them, so their "
            "variance is zero and the fit is that of least squares."
        )
        fit = replace(fit, notices=(*fit.notices, notice))

    raised = groups.covariance(ratio * shrink * (1 + shrink))
    freedom = Satterthwaite(likelihood, ratio, solution.factors.inverse, raised)
    random = RandomIntercept(name, int(np.count_nonzero(groups.sizes)), ratio * variance, variance)
    own = (groups.basis @ intercepts * (groups.sizes > 0) * problem.size).tolist()
    table = _table(plain, fit, mixed, freedom, schema, random)
    return Mixed(fit, table, dict(zip(schema.group.levels, own, strict=True)))


def _moved_fit(plain: Fit, mixed: Solution, misfit: float) -> Fit:
    problem = mixed.problem
    coef, intercept = problem.in_user_units(mixed.weights)
    rmse = problem.size * math.sqrt(max(misfit, 0) / problem.profile.rows)
    r2 = 1 - (rmse / float(problem.profile.deviations[-1])) ** 2
    return replace(plain, coef=coef, intercept=intercept, rmse=rmse, r2=r2, solution=None)


def _table(
    plain: Fit,
    fit: Fit,
    mixed: Solution,
    freedom: Satterthwaite,
    schema: Schema,
    random: RandomIntercept,
) -> MixedInference:
    problem, variance = mixed.problem, residual_variance(mixed)
    errors = standard_errors(problem, mixed.factors, variance)
    raised = standard_errors(problem, mixed.factors._replace(inverse=freedom.raised), variance)
    df = freedom.single((raised / errors) ** 2 - 1)
    ordinary = regression_table(plain, schema.features)
    assert ordinary is not None
    terms = tuple(
        MixedCoefficient(term.name, *test, vif=term.vif, df=finite(own))
        for term, test, own in zip(ordinary.terms, t_tests(fit, errors, df), df, strict=True)
    )
    return MixedInference(
        df_residual=ordinary.df_residual,
        residual_se=None if math.isnan(variance) else math.sqrt(random.residual_variance),
        adj_r2=None,
        f=None,
        f_p=None,
        aic=None,
        bic=None,
        terms=terms,
        tests=joint_tests(Estimates(mixed, variance, freedom.joint), schema, terms),
        random=random,
    )
