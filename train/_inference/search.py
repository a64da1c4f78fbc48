"""The search for one variance, which both REML fits come to."""

import math
from collections.abc import Callable

import numpy as np


def least(
    deviance: Callable[[float], float], slope: Callable[[float], float], low: float, high: float
) -> float:
    """Where ``deviance`` is least, from zero on: infinity if it is still falling at ``high``.

    It can have several minima, so its ``slope`` is followed in steps from ``low``, and each change
    of sign is narrowed down by halving.
    """
    steps = [0.0, *np.geomspace(low, high, 200).tolist()]
    falling = [slope(value) < 0 for value in steps]
    found = [] if falling[0] else [0.0]
    for k in range(1, len(steps)):
        if falling[k - 1] and not falling[k]:
            left, right = steps[k - 1], steps[k]
            for _ in range(60):
                middle = (left + right) / 2
                left, right = (middle, right) if slope(middle) < 0 else (left, middle)
            found.append(right)
    if falling[-1]:
        found.append(high)
    best = min(found, key=deviance)
    return math.inf if best == high else best
