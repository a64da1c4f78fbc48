"""Whether a finished fit can be trusted, and if not, which option to change."""

import math
from collections.abc import Sequence

import numpy as np

from ..coding._moduli import MAX_BITS
from ..datasets._table import Floats
from ._iteration import Solver, State
from ._problem import Problem, norm
from ._scales import Scales

ACCURACY = 1e-5  # of predictions in σ_y, and of coefficients in σ_y/σ_x


def _least_curvature(problem: Problem) -> float:
    """Leaving aside collinear directions, which no prediction depends on."""
    ridge = problem.ridge
    return float((problem.scales.conditioning.least * (1 - ridge) + ridge).min(initial=1.0))


def of_iteration(solver: Solver, state: State) -> str | None:
    """What is wrong with where an iterative solver stopped, if anything."""
    options, problem = solver.options, solver.problem
    sparse = problem.lasso.any()
    if not solver.converged(state):
        fixes = ["Raise --max-iter"]
        fixes += ["leave out --learning-rate"] * (options.learning_rate is not None)
        fixes += ["leave out --no-momentum"] * (not options.momentum)
        fixes += [] if sparse else ["use --solver direct"]
        cause = " The columns are close to collinear." * (solver.curvature < 1e-5)
        return (
            f"not converged after {state.iteration:,} iterations: the gradient's norm is still "
            f"{state.residual:.1e}.{cause} {', or '.join(fixes)}."
        )
    error = state.residual / _least_curvature(problem)
    if not state.exhausted and error > max(ACCURACY, options.tol) * max(norm(state.estimate), 1):
        return (
            f"the columns are too close to collinear for --solver {options.solver}: the "
            f"coefficients may be off by {error:.0e} σ_y/σ_x. "
            f"{'Raise --alpha' if sparse else 'Use --solver direct'}."
        )
    return None


def of_rounding(
    problem: Problem, point: Floats, misfit: float, *, rank_lost: bool
) -> tuple[bool, str | None]:
    """(Whether the predictions are sound, a warning), from what rounding does to the solution.

    These are the first-order terms of least squares' perturbation theory, for rounding errors
    that are independent from row to row.
    """
    scales, least = problem.scales, _least_curvature(problem)
    point = point / problem.stretch
    rounding = problem.rounding / problem.stretch
    worst, residual = float(rounding.max(initial=0)), math.sqrt(misfit)
    shift = norm(problem.rounding * point) + float(scales.rounding[problem.target])
    tilt = worst * residual / math.sqrt(least * scales.rows)
    predictions = shift + tilt
    coefficients = (shift / math.sqrt(scales.rows) + tilt) / math.sqrt(least)
    coefficients /= max(float(np.abs(point).max(initial=0)), 1.0)
    # Few bits are coarse by the user's choice. Only what the columns make of that is reported.
    allowed = ACCURACY * 2.0 ** max(24 - scales.bits, 0)
    hidden = rank_lost or math.sqrt(least) < 8 * worst
    if not hidden and max(predictions, coefficients) <= allowed:
        return True, None

    if hidden:
        effect = "rounding hides what tells them apart, so the fit may be poor"
    elif predictions > allowed:
        effect = f"rounding may move the predictions by {predictions:.0e} σ_y"
    else:
        effect = (
            f"the predictions hold, but the coefficients may be off by {coefficients:.0e} σ_y/σ_x"
        )
    enough = max(8 * math.ceil((18 - math.log2(least)) / 8), scales.bits + 8)
    fix = f"Use --bits {min(enough, MAX_BITS)}" + " with --solver direct" * (least < 1e-7)
    if scales.bits == MAX_BITS:
        fix = "No more --bits are possible: drop some columns, or add a penalty"
    return not hidden and predictions <= allowed, (
        f"the columns are too ill-conditioned for --bits {scales.bits} (nearly collinear, or "
        f"dominated by a few rows): {effect}. {fix}."
    )


def of_columns(scales: Scales, features: Sequence[str]) -> list[str]:
    """Notices on columns whose own coefficients the data does not determine."""
    first, notices = int(scales.intercept), []
    if not scales.deviations[-1]:
        notices.append("the target is the same in every row, so there is nothing to explain.")
    if constant := [name for name, n in zip(features, scales.norms[first:], strict=False) if not n]:
        notices.append(f"constant, so given the coefficient 0: {listing(constant)}.")
    columns = scales.active[scales.conditioning.dependent]
    if len(scales.active) > scales.rows:
        notices.append("there are more features than rows, so many models fit equally well.")
    elif collinear := [features[j - first] for j in columns.tolist() if j >= first]:
        notices.append(
            f"collinear, so the data fixes only their joint effect: {listing(collinear)}."
        )
    return notices


def listing(names: Sequence[str], most: int = 8) -> str:
    """The first few of ``names``."""
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(name[:60] for name in names[:most]) + more
