"""A finished fit: back in the user's units, and judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...common import Floats
from .._encoding import Conditioning, TableProfile
from .direct import Solution
from .iteration import Record
from .problem import Problem
from .tuning import AlphaPath
from .verdict import judge_far_rows, judge_rounding, rmse_notice


@dataclass(frozen=True)
class Fit:
    """A model for one target."""

    coef: Floats
    intercept: float
    rmse: float
    r2: float
    #: Whether the precision suffices for the predictions, and whether the solver fell short.
    sound: bool
    stalled: bool
    warnings: tuple[str, ...]
    notices: tuple[str, ...]
    #: For each iteration from 0: the mean squared error plus the penalty, the gradient's norm
    #: in standardized units, and the seconds so far.
    history: Floats
    #: What the fit knew of its columns.
    profile: TableProfile
    conditioning: Conditioning
    #: Of least squares solved directly, which is what a regression table takes.
    solution: Solution | None = None
    #: If α was chosen.
    path: AlphaPath | None = None

    @property
    def converged(self) -> bool:
        """Whether the fit can be trusted."""
        return self.sound and not self.stalled

    @property
    def iterations(self) -> int:
        """A direct solve counts as one."""
        return len(self.history) - 1


def conclude(
    problem: Problem,
    weights: Sequence[Fraction],
    misfit: float,
    records: list[Record],
    *,
    fault: str | None = None,
    rank_lost: bool = False,
) -> Fit:
    """The fit with these weights of the quantized columns. ``fault`` is the solver's own."""
    point = np.array(weights, float) / problem.unit
    sound, caution = judge_rounding(problem, point, misfit, rank_lost=rank_lost)
    if sound and (coarse := judge_far_rows(problem, point, misfit)):
        sound, caution = False, coarse
    coef, intercept = problem.in_user_units(weights)
    spread = problem.size / math.sqrt(problem.profile.rows)
    rmse, deviation = spread * math.sqrt(misfit), float(problem.profile.deviations[problem.target])
    history = np.array(records)
    with np.errstate(over="ignore", under="ignore"):
        history[:, 0] = history[:, 0] * spread * spread
    return Fit(
        coef,
        intercept,
        rmse,
        r2=1 - (rmse / deviation) ** 2 if deviation else math.nan,
        sound=sound,
        stalled=fault is not None,
        warnings=tuple(filter(None, (fault, caution))),
        notices=tuple(filter(None, [rmse_notice(problem, point, misfit)])),
        history=history,
        profile=problem.profile,
        conditioning=problem.conditioning,
    )
