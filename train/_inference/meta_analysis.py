"""Site by site: an owner's own estimates, and the analyst's random-effects meta-analysis.

Site i reports yᵢ with the variance vᵢ, about a true value that varies among sites by τ². With
wᵢ = 1/(vᵢ + τ²), the pooled estimate is μ = Σwᵢyᵢ / Σwᵢ. Every figure is that of metafor's
``rma(yi, sei=..., method="REML", test="knha")``.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common import Floats, finite
from .._encoding import Moments, SiteEstimate
from .._solvers import FitOptions, fit_moments
from .least_squares import regression_table
from .search import least


def own_estimates(moments: Moments, features: Sequence[int]) -> list[tuple[float, float] | None]:
    """The (coefficient, standard error) of some features, counted without the ones, to six digits.

    It is None for a feature that is constant or in a dependence, as when the site lacks a level or
    the baseline: any number would stand for another contrast than at the other sites.
    """
    (fit,) = fit_moments(moments, FitOptions(solver="direct"))
    table = regression_table(fit, [""] * len(fit.coef))
    assert table is not None
    terms = [table.terms[moments.profile.intercept + j] for j in features]
    return [
        (float(f"{term.coef:.6g}"), float(f"{term.stderr:.6g}")) if term.stderr else None
        for term in terms
    ]


@dataclass(frozen=True)
class MetaAnalysis:
    """One coefficient at each site, and pooled. That takes two sites with an estimate."""

    sites: tuple[SiteEstimate, ...]
    coef: float | None = None
    #: Knapp and Hartung's, with the 95% interval and the p that go with it.
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    p: float | None = None
    tau2: float | None = None
    #: The share of an estimate's variance that is τ², from 0 to 1.
    i2: float | None = None

    def weights(self) -> list[float | None]:
        """Each site's share in the pooled estimate."""
        if self.tau2 is None:
            return [None] * len(self.sites)
        spreads = [math.hypot(site.stderr or math.inf, self.tau2**0.5) for site in self.sites]
        parts = [(min(spreads) / spread) ** 2 for spread in spreads]
        return [part / sum(parts) or None for part in parts]


def meta_analyse(estimates: Sequence[SiteEstimate]) -> MetaAnalysis:
    """Pool the sites that have an estimate."""
    from scipy import special

    sites = tuple(one if _usable(one) else SiteEstimate(one.site, None, None) for one in estimates)
    figures = np.array([(site.coef, site.stderr) for site in sites if site.stderr], float)
    df = len(figures) - 1
    if df < 1:
        return MetaAnalysis(sites)
    # In units of the least error, and about its estimate, so that no square overflows.
    origin, unit = figures[np.argmin(figures[:, 1])]
    with np.errstate(all="ignore"):
        y, v = (figures[:, 0] - origin) / unit, (figures[:, 1] / unit) ** 2
        bound = 10 * (np.ptp(y) ** 2 + v.max())
        if not bound < 1e150:
            return MetaAnalysis(sites)
        tau2 = _between_sites(y, v, bound)
        w = 1 / (v + tau2)
        mean = w @ y / w.sum()
        coef, error = origin + unit * mean, unit * np.sqrt(w @ (y - mean) ** 2 / df / w.sum())
        margin = special.stdtrit(df, 0.975) * error
        # Higgins and Thompson's typical variance within a site.
        pairs = 2 * (np.cumsum(1 / v)[:-1] @ (1 / v)[1:])
        typical = df * (1 / v).sum() / pairs
        return MetaAnalysis(
            sites,
            coef=finite(coef),
            stderr=finite(error),
            low=finite(coef - margin),
            high=finite(coef + margin),
            p=finite(2 * special.stdtr(df, -abs(coef / error))),
            tau2=finite(tau2 * unit * unit),
            i2=finite(tau2 / (tau2 + typical)),
        )


def _usable(site: SiteEstimate) -> bool:
    if site.coef is None or site.stderr is None:
        return False
    return abs(site.coef) < 1e300 and 0 < site.stderr < 1e300


def _between_sites(y: Floats, v: Floats, bound: float) -> float:
    """τ² by REML. It is below ``bound``."""

    def deviance(tau2: float) -> float:
        w = 1 / (v + tau2)
        return float(w @ (y - w @ y / w.sum()) ** 2 - np.log(w).sum() + np.log(w.sum()))

    def slope(tau2: float) -> float:
        w = 1 / (v + tau2)
        return float(w.sum() - w @ w / w.sum() - w**2 @ (y - w @ y / w.sum()) ** 2)

    return least(deviance, slope, 1e-6, bound)
