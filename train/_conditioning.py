"""How close to collinear the columns were before rounding.

Rounding makes exactly collinear columns look nearly collinear, and hides the difference between
nearly collinear ones. The first must be ignored and the second reported, yet the quantized Gram
matrix shows them alike. So the master judges from a sketch of the unrounded rows, made while
encoding. The verdict decides when to stop and when to warn; no step is taken from it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..datasets._table import Floats


@dataclass(frozen=True)
class Conditioning:
    """Of unit-norm columns: the rank, the least nonzero eigenvalue, and who is in a dependency."""

    rank: int
    least: float
    dependent: NDArray[np.bool_]

    @classmethod
    def of(cls, sketch: Floats, noise: Floats) -> "Conditioning":
        """From a sketch of unit-norm columns, each known only to within its ``noise``."""
        rows, columns = sketch.shape
        if rows >= columns:
            least = float(np.linalg.eigvalsh(sketch.T @ sketch).min(initial=1.0))
            if least > 1e-10:
                return cls(columns, _coarse(least), np.zeros(columns, bool))
        _, values, vectors = np.linalg.svd(sketch, full_matrices=False)
        real = values > np.linalg.norm(vectors * noise, axis=1) + 2e-15 * values[0]
        dependent = (vectors[real] ** 2).sum(axis=0) < 1 - 1e-10
        return cls(int(real.sum()), _coarse(values[real].min(initial=1.0) ** 2), dependent)


def _coarse(value: float) -> float:
    """Two digits, so that LAPACK's last bits, which vary with its threads, decide nothing."""
    return float(f"{value:.1e}")
