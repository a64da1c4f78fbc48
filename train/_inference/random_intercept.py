"""One random intercept, by REML, with Satterthwaite's degrees of freedom as in lmerTest.

The model is y = Xβ + Zu + e, where Z has a column of zeros and ones for each group, e has the
variance σ², and u has λσ². It is a correction to least squares on X alone. With the hat matrix H,
the residual r and its m degrees of freedom, write Zᵀ(I − H)Z = U·diag(d)·Uᵀ and c = UᵀZᵀr. Then

    R(λ) = ‖r‖² − Σ cₖ² λ/(1 + λdₖ)     is m·σ², and
    m·log R(λ) + Σ log(1 + λdₖ)         is the deviance, up to a constant.

So each step of the search takes a few operations for each group, and all of it comes from the sums.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...coding._numbers import LongMatrix
from ...common import Floats, InputError, Integers, counted, finite, quote
from ...datasets import Schema
from .._encoding import Moments, Reals, decimals, reproducibly
from .._solvers import Fit, Solution
from .joint_tests import Contrasts, Estimates, joint_tests, like, whitening
from .least_squares import regression_table, residual_variance, standard_errors, t_tests
from .search import least
from .table import MixedInference, MixedTerm, RandomIntercept

_LARGEST_RATIO = 1e10  # beyond which a float cannot tell R(λ) from zero


class Mixed(NamedTuple):
    """The fixed part, its table, and each group's own intercept as a difference from that part."""

    fit: Fit
    inference: MixedInference
    intercepts: dict[str, float]


def group_sums(moments: Moments, groups: range, columns: list[int]) -> tuple[Floats, Integers]:
    """For each indicator column in ``groups``: its rows, and their quantized ``columns``' sums."""
    gram, profile = moments.gram, moments.profile
    rows = [0, *groups]
    block = LongMatrix(gram.digits[:, rows][:, :, [0, *columns]], gram.places).integers()
    units = np.array([1 << int(profile.exponents[g]) for g in groups], object)
    if not profile.intercept:
        sizes = profile.norms[list(groups)] / units.astype(float)
        return np.rint(sizes**2), block[1:, 1:] // units[:, None]
    one, centres = 1 << int(profile.exponents[0]), [int(profile.centres[g]) for g in groups]
    sums = (block[1:] + np.multiply.outer(np.array(centres, object), block[0] // one)).T // units
    return (sums[0] // one).astype(float), sums[1:].T


@dataclass(frozen=True)
class _Likelihood:
    """The functions of λ that the module describes."""

    d: Floats
    c: Floats
    squares: float
    m: int

    def remaining(self, ratio: float) -> float:
        return max(self.squares - float(self.c**2 @ (ratio / (1 + ratio * self.d))), 1e-300)

    def deviance(self, ratio: float) -> float:
        return float(self.m * math.log(self.remaining(ratio)) + np.log1p(ratio * self.d).sum())

    def slope(self, ratio: float) -> float:
        shrink = 1 / (1 + ratio * self.d)
        return float(self.d @ shrink - self.m * self.c**2 @ shrink**2 / self.remaining(ratio))

    def curvature(self, ratio: float) -> Floats:
        """The deviance's second derivatives in log λ and log σ², at its least."""
        shrink, variance = 1 / (1 + ratio * self.d), self.remaining(ratio) / self.m
        pulls, parts = ratio * (self.c * shrink) ** 2 / variance, ratio * self.d * shrink
        return np.array([[2 * pulls @ parts - parts @ parts, pulls.sum()], [pulls.sum(), self.m]])


@dataclass(frozen=True)
class _Satterthwaite:
    """An estimated variance v is taken for a χ² with 2v²/var(v) degrees of freedom."""

    likelihood: _Likelihood
    ratio: float
    #: The coefficients' covariance V/σ² by least squares; and by this model, plus dV/d(log λ).
    plain: Reals
    raised: Reals

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.pinv(self.likelihood.curvature(self.ratio), hermitian=True).astype(float)

    def single(self, shares: Floats) -> Floats:
        """For contrasts whose variances have these derivatives, d(log v)/d(log λ)."""
        if not self.ratio:
            return 0 * shares + self.likelihood.m
        slopes = np.stack([shares, np.ones_like(shares)])
        freedom: Floats = 1 / (slopes * (self._inverse @ slopes)).sum(axis=0)
        return freedom

    def joint(self, contrasts: Contrasts) -> float:
        """Fai and Cornelius's, which depends a little on how the hypothesis is written.

        lmerTest writes it as the term's coefficients, each adjusted for the later ones by least
        squares, and takes their principal components.
        """
        from scipy import linalg

        root = np.linalg.cholesky(contrasts.covariance(self.plain))
        upper = linalg.rq(contrasts.coefficients @ root)[0]
        written = linalg.solve_triangular(upper / upper.diagonal(), contrasts.coefficients)
        axes = np.linalg.svd(written)[2]
        each = self.single(((axes @ contrasts.covariance(self.raised)) * axes).sum(axis=1) - 1)
        if np.ptp(each) < 1e-8 * each[0]:
            return float(each[0])
        if each.min() <= 2:
            return 2.0
        mean = (each / (each - 2)).sum()
        return float(2 * mean / (mean - len(each)))


@reproducibly()
def fit_random_intercept(moments: Moments, schema: Schema, plain: Fit) -> Mixed:
    """``plain`` is least squares without the groups, whose columns end the moments' features."""
    assert schema.group is not None
    assert plain.solution is not None
    solution, name = plain.solution, schema.group.name
    problem, factors = solution.problem, solution.factors
    last = len(moments.gram) - 1
    groups = range(last - len(schema.group.levels), last)
    sizes, sums = group_sums(moments, groups, [*problem.active.tolist(), last])
    _check_groups(name, sizes, problem.profile.rows)

    # Work on combinations of the columns that are orthonormal: X·root.
    root = factors.inverse @ whitening(factors.inverse).T
    scaled = (sums[:, factors.kept] * factors.hessian.scale[factors.kept]).astype(root.dtype)
    loads = (scaled @ root).astype(float)
    weights = np.array([Decimal(w.numerator) / w.denominator for w in solution.weights], object)
    residuals = (sums[:, -1] - sums[:, :-1] @ weights).astype(float) / problem.target_norm
    between = np.diag(sizes) - loads @ loads.T
    if (between.diagonal() <= 1e-6 * sizes).all():
        raise InputError(
            f"the other terms already give each group of {quote(name)} a mean of its own, so "
            f"nothing is left for a random intercept. Leave out one or the other."
        )
    d, basis = np.linalg.eigh(between)
    real = d > 1e-12 * sizes.max()
    m = problem.profile.rows - len(factors.kept)
    likelihood = _Likelihood(d * real, basis.T @ residuals * real, solution.misfit, m)
    ratio = least(likelihood.deviance, likelihood.slope, 1e-6 / sizes.max(), _LARGEST_RATIO)
    if math.isinf(ratio) or likelihood.remaining(ratio) <= solution.misfit / _LARGEST_RATIO:
        raise InputError(
            f"once the other terms are fitted, the target does not vary within the groups of "
            f"{quote(name)}, so there are no two variances to tell apart. Keep one row of each "
            "group, and leave out the random intercept."
        )

    shrink = 1 / (1 + ratio * likelihood.d)
    intercepts, loads = ratio * shrink * likelihood.c, loads.T @ basis

    def covariance(extra: Floats) -> Reals:
        middle = np.eye(len(loads)) + (loads * extra) @ loads.T
        matrix: Reals = root @ like(root, middle) @ root.T
        return matrix

    moved = decimals(np.zeros(len(problem.active)))
    moved[factors.kept] = decimals(root @ like(root, loads @ intercepts))
    moved *= factors.hessian.scale * Decimal(problem.target_norm)
    shifted = [
        weight - Fraction(step) for weight, step in zip(solution.weights, moved, strict=True)
    ]
    mixed = solution._replace(
        weights=shifted,
        point=np.array(shifted, float) / problem.unit,
        misfit=likelihood.remaining(ratio),
        factors=factors._replace(inverse=covariance(ratio * shrink)),
    )
    freedom = _Satterthwaite(
        likelihood, ratio, factors.inverse, covariance(ratio * shrink * (1 + shrink))
    )
    # What predicting leaves, with each group's own intercept.
    left = mixed.misfit - float(intercepts @ (shrink * likelihood.c))
    fit = _moved_fit(plain, mixed, left)
    variance = mixed.misfit / m * problem.size * problem.size
    if not 0 < variance * (1 + ratio) < math.inf:
        raise InputError("the target's variance is beyond a float's range. Rescale the target.")
    random = RandomIntercept(name, int(np.count_nonzero(sizes)), ratio * variance, variance)
    if not ratio:
        notice = (
            f"the groups of {quote(name)} differ by no more than chance would make them, so their "
            "variance is zero and the fit is that of least squares."
        )
        fit = replace(fit, notices=(*fit.notices, notice))
    own = (basis @ intercepts * (sizes > 0) * problem.size).tolist()
    table = _table(plain, fit, mixed, freedom, schema, random)
    return Mixed(fit, table, dict(zip(schema.group.levels, own, strict=True)))


def _check_groups(name: str, sizes: Floats, rows: int) -> None:
    groups = int(np.count_nonzero(sizes))
    if groups < 2 or groups == rows:
        raise InputError(
            f"a random intercept needs two groups or more, some with several rows, and "
            f"{quote(name)} has {counted(groups, 'group')} in {counted(rows, 'row')}. Leave it "
            "out, or name another column."
        )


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
    freedom: _Satterthwaite,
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
        MixedTerm(term.name, *test, vif=term.vif, df=finite(own))
        for term, test, own in zip(ordinary.terms, t_tests(fit, errors, df), df, strict=True)
    )
    return MixedInference(
        df_residual=ordinary.df_residual,
        residual_se=math.sqrt(random.residual_variance),
        adj_r2=None,
        f=None,
        f_p=None,
        aic=None,
        bic=None,
        terms=terms,
        tests=joint_tests(Estimates(mixed, variance, freedom.joint), schema, terms),
        random=random,
    )
