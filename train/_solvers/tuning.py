"""Choosing α from the moments alone, by generalized cross-validation.

The criterion is (RSS / n) / (1 − df / n)², where df is the trace of the ridge smoother on the
non-zero coefficients, the intercept included. For the lasso that is their number.

Near interpolation the criterion is mostly chance. So a fit with df above 0.6 n must have a quarter
of any other's criterion to be chosen, and the path ends at 0.9 n.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common import SILENT, Floats, Progress
from .._encoding import Conditioning, Moments, reproducibly
from .active_set import Quadratic
from .options import FitOptions
from .problem import Problem

_POINTS, _CLOSER = 50, 12  # across the whole range, and then between the best one's neighbours


class AlphaPath(NamedTuple):
    """The α tried, in descending order, with the first target's coefficients in σ_y/σ_x."""

    alphas: Floats
    criteria: Floats
    coefficients: Floats
    best: float

    @property
    def notices(self) -> tuple[str, ...]:
        """What it means if that is at an end of the range."""
        if len(self.alphas) > 1 and self.best == self.alphas[-1]:
            return ("the least alpha tried was the best, so a penalty helps little here.",)
        if self.best == self.alphas[0]:
            return ("the largest alpha tried was the best, so the features explain little.",)
        return ()


class _Trial(NamedTuple):
    score: float
    criterion: float
    points: Floats


def choose_alpha(moments: Moments, options: FitOptions, progress: Progress = SILENT) -> AlphaPath:
    """One α for all targets. Their criteria are averaged, each relative to its target's size."""
    profile, gram = moments.profile, moments.gram.floats()
    unknown = Conditioning.unknown(len(profile.active))
    tried: dict[float, _Trial] = {}

    def walk(alphas: Floats, points: Floats) -> float:
        for alpha in alphas.tolist():
            points, criteria, most = points.copy(), [], 0.0
            for target in range(profile.targets):
                problem = Problem(profile, unknown, replace(options, alpha=alpha), target)
                quadratic = Quadratic(problem, gram)
                point = quadratic.minimize(points[target] * problem.stretch)
                used = _degrees_of_freedom(quadratic, point) / profile.rows
                criteria.append(quadratic.misfit(point) / max(1 - used, 1e-6) ** 2)
                points[target], most = point / problem.stretch, max(most, used)
            if most > 0.9 and tried:
                break
            criterion = float(np.mean(criteria))
            tried[alpha] = _Trial(criterion * (4 if most > 0.6 else 1), criterion, points)
            progress.advance(len(tried))
        return min(tried, key=lambda alpha: (tried[alpha].score, -alpha))

    progress.stage("Choosing alpha", _POINTS + _CLOSER)
    with reproducibly():
        grid = np.geomspace(*_range(moments, gram, options), _POINTS)
        place = grid.tolist().index(walk(grid, np.zeros((profile.targets, len(profile.active)))))
        above, below = grid[max(place - 1, 0)], grid[min(place + 1, _POINTS - 1)]
        best = walk(np.geomspace(above, below, _CLOSER + 2)[1:-1], tried[above].points)
    alphas = sorted(tried, reverse=True)
    coefficients = np.zeros((len(alphas), len(gram) - profile.targets))
    coefficients[:, profile.active] = [tried[alpha].points[0] for alpha in alphas]
    criteria = np.array([tried[alpha].criterion for alpha in alphas])
    return AlphaPath(np.array(alphas), criteria, coefficients[:, int(profile.intercept) :], best)


def _degrees_of_freedom(quadratic: Quadratic, point: Floats) -> float:
    """tr((H − P)H⁻¹) on the columns in use, where P is the ridge's diagonal."""
    from scipy.linalg import lapack

    problem = quadratic.problem
    used = (point != 0) | (problem.lasso == 0)
    if not problem.ridge[used].any():
        return float(used.sum())
    rows = lapack.dtrtri(quadratic.cholesky(used), lower=True)[0]
    return float(used.sum() - np.einsum("ij,ij->j", rows, rows) @ problem.ridge[used])


def _range(moments: Moments, gram: Floats, options: FitOptions) -> tuple[float, float]:
    """From an α that leaves next to nothing, to one that is slight for every column."""
    profile = moments.profile
    columns = profile.active[int(profile.intercept) :]
    targets = len(gram) - profile.targets + np.flatnonzero(profile.norms[-profile.targets :])
    if not len(columns) or not len(targets):
        return 1.0, 1.0
    # In logarithms to base 2 of the user's units, which no magnitude overflows.
    sizes = np.log2(np.maximum(profile.norms, 1.0)) - profile.exponents
    l1, l2 = replace(options, alpha=1.0).penalties(profile.rows, profile.mean_weight)
    highs, lows = [], []
    if l1:
        norms = profile.norms
        correlations = (
            np.abs(gram[np.ix_(columns, targets)]) / norms[columns, None] / norms[targets]
        )
        products = sizes[columns, None] + sizes[targets] - math.log2(l1)
        highs.append((products + np.log2(np.maximum(correlations, 1e-3))).max())
        lows.append(products.min() + math.log2(1e-5))
    if l2:
        highs.append(2 * sizes[columns].max() + math.log2(1e3 * len(columns) / l2))
        lows.append(2 * sizes[columns].min() + math.log2(1e-6 / l2))
    high = min(highs)
    low = min(*lows, high - 7)
    return 2.0 ** min(max(high, -990), 1000), 2.0 ** min(max(low, -1000), 990)
