"""The regression table of a least-squares fit, with every figure as statsmodels defines it.

It assumes independent rows whose errors have one variance (divided by the row's weight, if any).
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ...common import Floats, finite
from .._encoding import Factors, decimals, reproducibly
from .._solvers import Fit, Problem, Solution
from .table import INTERCEPT, Coefficient, Inference


def regression_table(fit: Fit, features: Sequence[str]) -> Inference | None:
    """Only least squares that was solved directly has one."""
    if fit.solution is None:
        return None
    from scipy import special

    problem, misfit, factors = fit.solution.problem, fit.solution.misfit, fit.solution.factors
    profile, rank = problem.profile, len(factors.kept)
    rows, df = profile.rows, profile.rows - rank
    variance = np.float64(residual_variance(fit.solution))
    with reproducibly():
        errors = standard_errors(problem, factors, float(variance))
        inflation, constant = _inflation(problem, factors)
    with np.errstate(all="ignore"):
        # Squares are relative to the target's, and about its mean if the model has a constant.
        spread = profile.deviations[problem.target] * math.sqrt(rows) / problem.size
        total = spread**2 if constant else np.float64(profile.norms[problem.target] > 0)
        if profile.intercept:
            total = _centred_squares(problem, factors)
        f = max(total - misfit, 0) / variance / (rank - constant or math.nan)
        error = problem.size * np.sqrt(profile.mean_weight * variance)
        deviance = rows * (2 * np.log(error) + np.log(2 * np.pi * df / rows) + 1)
        deviance -= profile.log_weights
        adjusted = 1 - variance * (rows - constant) / total
    names = [INTERCEPT, *features] if profile.intercept else features
    figures = zip(names, t_tests(fit, errors, df), inflation.tolist(), strict=True)
    return Inference(
        df_residual=df,
        residual_se=finite(error),
        adj_r2=finite(adjusted),
        f=finite(f),
        f_p=finite(special.fdtrc(rank - constant, df, f)),
        aic=finite(deviance + 2 * rank),
        bic=finite(deviance + math.log(rows) * rank),
        terms=tuple(Coefficient(name, *test, vif=finite(vif)) for name, test, vif in figures),
    )


def residual_variance(solution: Solution) -> float:
    """As a part of the target's squares. NaN if there is no telling."""
    problem, misfit = solution.problem, solution.misfit
    df = problem.profile.rows - len(solution.factors.kept)
    # A residual that is mostly rounding says nothing of the data's own noise.
    resolved = math.sqrt(misfit) >= 10 * problem.rounding_misfit(solution.point)
    return misfit / df if df > 0 and resolved else math.nan


_Figure = float | None


def t_tests(
    fit: Fit, errors: Floats, df: Floats | int
) -> list[tuple[float, _Figure, _Figure, _Figure, _Figure, _Figure]]:
    """Each coefficient, with its standard error, t, p and the ends of its interval."""
    from scipy import special

    values = np.append(fit.intercept, fit.coef) if fit.profile.intercept else fit.coef
    with np.errstate(all="ignore"):
        ratios, margins = values / errors, special.stdtrit(df, 0.975) * errors
        chances = 2 * special.stdtr(df, -np.abs(ratios))
        columns = values, errors, ratios, chances, values - margins, values + margins
    return [
        (coef, finite(error), finite(t), finite(p), finite(low), finite(high))
        for coef, error, t, p, low, high in np.column_stack(columns).tolist()
    ]


def _centred_squares(problem: Problem, factors: Factors) -> np.float64:
    """The quantized target's squares about its own mean, as a part of all its squares."""
    (ones, mixed), (_, squares) = factors.hessian.gram.take([0, problem.target]).integers()
    return np.float64((squares * ones - mixed**2) / ones / problem.target_norm**2)


def standard_errors(problem: Problem, factors: Factors, variance: float) -> Floats:
    """In the user's units, for every column but the target: NaN where there is none."""
    profile, columns = problem.profile, problem.active[factors.kept]
    errors = np.full(len(profile.norms) - profile.targets, np.nan)
    if math.isnan(variance) or not len(columns):
        return errors
    size: Any = Decimal(problem.size) * Decimal(variance).sqrt()
    unit = factors.hessian.scale[factors.kept]
    powers = np.array([Decimal(2) ** s for s in profile.exponents[columns].tolist()])
    diagonal = decimals(factors.inverse.diagonal())
    errors[columns] = (np.sqrt(diagonal) * unit * powers * size).astype(float)
    errors[problem.active[problem.conditioning.dependent]] = np.nan
    if profile.intercept:
        # The intercept is the prediction where every feature is zero.
        row = unit * np.where(columns == 0, powers, -decimals(profile.centres[columns]))
        largest = np.abs(row).max()
        row = (row / largest).astype(factors.inverse.dtype)
        errors[0] = float(Decimal(row @ factors.inverse @ row).sqrt() * largest * size)
        errors[0] = errors[0] if _intercept_is_determined(problem, factors) else np.nan
    return errors


def _intercept_is_determined(problem: Problem, factors: Factors) -> bool:
    """Whether every dependence among the centred columns also holds among the columns as given."""
    profile, active = problem.profile, problem.active
    offsets = profile.centres[active] / profile.norms[active] * math.sqrt(profile.rows)
    offsets[0] = -1.0
    free = factors.dependences()
    slack = 100 * (problem.uncertainty @ np.abs(free)) * (1 + np.abs(offsets).sum())
    return bool((np.abs(offsets @ free) <= np.minimum(slack, 1e-3)).all())


def _inflation(problem: Problem, factors: Factors) -> tuple[Floats, bool]:
    """Each column's variance inflation about the means, and whether the columns span a constant."""
    profile, columns = problem.profile, problem.active[factors.kept]
    inflation = np.full(len(profile.norms) - profile.targets, np.nan)
    inverse, constant = factors.inverse, profile.intercept
    diagonal = inverse.diagonal().astype(float)
    sizes = np.ldexp(profile.norms[columns], -profile.exponents[columns]) / math.sqrt(profile.rows)
    parts = (profile.deviations[columns] / sizes) ** 2
    if constant:
        inflation[columns] = np.where(parts > 0, diagonal * parts, np.nan)
    elif profile.means is None:
        constant = not parts.all()
    else:
        # Regress a column of ones on the others. Sherman and Morrison's formula then adds it.
        means = profile.means[columns] / sizes
        if inverse.dtype == object:
            means = decimals(means)
        loads = inverse @ means
        left = float(1 - means @ loads)
        # The means are of the unrounded columns, so rounding shows in that to first order.
        slack = 4 * np.abs(loads.astype(float)) @ problem.uncertainty[factors.kept]
        constant = left < slack + 1e-12 or not parts.all()
        if not constant:
            inflation[columns] = (diagonal + loads.astype(float) ** 2 / left) * parts
    inflation[problem.active[problem.conditioning.dependent]] = np.nan
    return inflation, constant
