"""The restricted likelihood of one random intercept, and Satterthwaite's degrees of freedom.

The model is y = Xβ + Zu + e, where Z has a column of zeros and ones for each group, e has the
variance σ², and u has λσ². It is a correction to least squares on X alone. With the hat matrix H,
the residual r and its m degrees of freedom, write Zᵀ(I − H)Z = U·diag(d)·Uᵀ and c = UᵀZᵀr. Then

    R(λ) = ‖r‖² − Σ cₖ² λ/(1 + λdₖ)     is m·σ², and
    m·log R(λ) + Σ log(1 + λdₖ)         is the deviance, up to a constant.

So each step of the search takes a few operations for each group, and all of it comes from the sums.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common import Floats
from .._encoding import Reals
from .joint_tests import Contrasts
from .search import least

_LARGEST_RATIO = 1e10  # beyond which a float cannot tell R(λ) from zero


@dataclass(frozen=True)
class Likelihood:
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

    def best_ratio(self) -> float | None:
        """REML's λ. None if the rows of a group do not differ, which leaves σ² no estimate."""
        if np.count_nonzero(self.d) >= self.m:
            return None
        ratio = least(self.deviance, self.slope, 1e-6 / self.d.max(), _LARGEST_RATIO)
        if math.isinf(ratio) or self.remaining(ratio) <= max(self.squares / _LARGEST_RATIO, 1e-300):
            return None
        return ratio

    def curvature(self, ratio: float) -> Floats:
        """The deviance's second derivatives in log λ and log σ², at its least."""
        shrink, variance = 1 / (1 + ratio * self.d), self.remaining(ratio) / self.m
        pulls, parts = ratio * (self.c * shrink) ** 2 / variance, ratio * self.d * shrink
        return np.array([[2 * pulls @ parts - parts @ parts, pulls.sum()], [pulls.sum(), self.m]])


@dataclass(frozen=True)
class Satterthwaite:
    """An estimated variance v is taken for a χ² with 2v²/var(v) degrees of freedom."""

    likelihood: Likelihood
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

        lmerTest takes the principal components of the term's coefficients. For some terms it first
        adjusts each coefficient for the later ones, by least squares.
        """
        from scipy import linalg

        written = contrasts.coefficients
        if contrasts.alone_or_within:
            upper = linalg.rq(written @ np.linalg.cholesky(contrasts.covariance(self.plain)))[0]
            written = linalg.solve_triangular(upper / upper.diagonal(), written)
        axes = np.linalg.svd(written)[2]
        each = self.single(((axes @ contrasts.covariance(self.raised)) * axes).sum(axis=1) - 1)
        if np.ptp(each) < 1e-8 * each[0]:
            return float(each[0])
        if each.min() <= 2:
            return 2.0
        mean = (each / (each - 2)).sum()
        return float(2 * mean / (mean - len(each)))
