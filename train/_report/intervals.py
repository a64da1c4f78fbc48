"""What a plot of estimates with their intervals shows. A PNG and the page each draw it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...datasets import Feature, Schema, Term
from .._inference import Analysis, MetaAnalysis
from .figures import estimate, p_is, rounded

WITH_INTERACTIONS = (
    "Where two variables interact, each one's own coefficient holds with the other at its "
    "baseline, or at zero."
)
_MOST_ROWS = 50
_NORMAL = 1.959963984540054  # the half-width of a 95% interval, in standard errors


class Interval(NamedTuple):
    """One line of the plot. With a label alone, it is a heading."""

    label: str
    #: The figures, as they are written beside the line.
    text: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None
    #: Its share of a pooled estimate, which the marker's area shows; or whether it is that one.
    weight: float | None = None
    pooled: bool = False

    @property
    def is_heading(self) -> bool:
        return not self.text

    @property
    def marker(self) -> float:
        """The side of its square, as a part of the line's height."""
        return 0.3 if self.weight is None else max(0.75 * math.sqrt(self.weight), 0.15)


@dataclass(frozen=True)
class Intervals:
    """Rows on one axis, which takes in zero."""

    title: str
    axis: str
    rows: list[Interval]
    caption: str

    @cached_property
    def _ends(self) -> tuple[float, float]:
        values = [v for row in self.rows for v in (row.value, row.low, row.high) if v is not None]
        low, high = max(min([0.0, *values]), -1e300), min(max([0.0, *values]), 1e300)
        margin = 0.04 * (high - low) if high - low > 1e-300 else 1.0
        return low - margin, high + margin

    def place(self, value: float) -> float:
        """Along the axis, from 0 to 1."""
        low, high = self._ends
        return min(max((value - low) / (high - low), 0.0), 1.0)

    def ticks(self) -> dict[float, str]:
        """At most six round values, by their places."""
        low, high = self._ends
        power = 10.0 ** math.floor(math.log10((high - low) / 5))
        step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= 5.5)
        values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return {self.place(value): f"{value:,.6g}".replace("-", "−") for value in values}


def _row(label: str, value: float, low: float | None, high: float | None) -> Interval:
    text, ends = estimate(value, low, high)
    return Interval(label, f"{text} ({'no interval' if low is None else ends})", value, low, high)


def coefficient_plot(analysis: Analysis) -> Intervals | None:
    """Each in the target's units: a level as it is, and a number for one standard deviation.

    A spline's coefficients mean nothing one by one, and are left out.
    """
    schema, profile = analysis.schema, analysis.fit.profile
    if analysis.inference is None:
        return None
    first = int(profile.intercept)
    table, deviations = analysis.inference.terms[first:], profile.deviations[first:].tolist()
    correction = math.sqrt(profile.rows / max(profile.rows - 1, 1))
    steps = {j: deviations[k] * correction if k >= 0 else 1.0 for j, k in _scales(schema).items()}
    sizes = {j: abs(table[j].coef * step) for j, step in steps.items()}
    if analysis.inference.residual_se is not None:  # so what lacks an error is not estimable
        sizes = {j: -1.0 if table[j].stderr is None else size for j, size in sizes.items()}
    largest = set(sorted(sizes, key=lambda j: -sizes[j])[:_MOST_ROWS])
    if not largest:
        return None

    groups: dict[str, list[Interval]] = {}
    for term in schema.terms:
        for j in sorted(largest.intersection(term.columns)):
            row, step, feature = table[j], steps[j], term.features[j - term.columns.start]
            label = levels_of(feature) or feature.name
            if not feature.is_indicator:
                unit = analysis.context.units.get(row.name, "")
                label = f"{label}, per {rounded(step)} {unit}".rstrip()
            low, high = (None if end is None else end * step for end in (row.low, row.high))
            drawn = _row(label, row.coef * step, low, high)
            groups.setdefault(_heading(term), []).append(
                drawn
                if sizes[j] >= 0
                else Interval(levels_of(feature) or row.name, "not estimable")
            )

    caption = "Each is adjusted for the model's other terms."
    if has_interactions(schema):
        caption += f" {WITH_INTERACTIONS}"
    if len(largest) < len(steps):
        caption += f" These are the {len(largest)} largest of {len(steps):,}."
    if len(steps) < len(table):
        caption += " Splines are not drawn: their coefficients have a meaning only together."
    return Intervals(
        "Coefficients with 95% intervals",
        f"difference in {_target(analysis)}",
        [row for heading, rows in groups.items() for row in (Interval(heading), *rows)],
        caption,
    )


def _heading(term: Term) -> str:
    if term.baseline is not None:
        return f"{term.name}, compared with {term.baseline or '(missing)'}"
    if any(variable.levels for variable in term.variables):
        return title_of(term)
    return "For one standard deviation more"


def title_of(term: Term) -> str:
    """An interaction as papers write it."""
    return " × ".join(variable.name for variable in term.variables)


def levels_of(feature: Feature) -> str:
    """What tells it from its term's other features, if that is levels."""
    levels = [part.variable.levels[part.place] for part in feature.parts if part.variable.levels]
    return " × ".join(level or "(missing)" for level in levels)


def has_interactions(schema: Schema) -> bool:
    return any(len(term.variables) > 1 for term in schema.terms)


def _scales(schema: Schema) -> dict[int, int]:
    """For each feature to draw, the one whose deviation it is drawn for, or -1 for a level.

    In ``age:sex=male`` that is ``age``: the product's own would depend on how many are male.
    """
    places = {
        feature.parts: j
        for term in schema.terms
        if not any(variable.knots for variable in term.variables)
        for j, feature in zip(term.columns, term.features, strict=True)
    }
    scales = {}
    for parts, j in places.items():
        numbers = tuple(part for part in parts if not part.variable.levels)
        scales[j] = places.get(numbers, j) if numbers else -1
    return scales


def _target(analysis: Analysis) -> str:
    unit = analysis.context.units.get(analysis.schema.target)
    return analysis.schema.target + (f" ({unit})" if unit else "")


def forest_plots(analysis: Analysis) -> list[Intervals]:
    """One for each coefficient that the sites estimated alone."""
    return [_forest(name, found, analysis) for name, found in analysis.by_site.items()]


def _forest(name: str, found: MetaAnalysis, analysis: Analysis) -> Intervals:
    rows = []
    for site, weight in zip(found.sites, found.weights(), strict=True):
        if site.coef is None or site.stderr is None:
            rows.append(Interval(site.site, "not estimable"))
            continue
        label, margin = site.site + (f" ({weight:.0%})" if weight else ""), _NORMAL * site.stderr
        row = _row(label, site.coef, site.coef - margin, site.coef + margin)
        rows.append(row._replace(weight=weight))
    caption = "Fewer than two sites could estimate it, so there is nothing to pool."
    if found.coef is not None:
        row = _row("Pooled, random effects", found.coef, found.low, found.high)
        rows.append(row._replace(pooled=True))
        caption = (
            f"Each site fitted the model alone, and has its weight in brackets. Between sites, "
            f"τ² is {rounded(found.tau2)} and I² is {found.i2 or 0:.0%}. The pooled interval, and "
            f"{p_is(found.p)}, are by Knapp and Hartung's method."
        )
    unit = analysis.context.units.get(name)
    axis = f"difference in {_target(analysis)}" + (f" per {unit}" if unit else "")
    return Intervals(
        f"The coefficient of {name} at each site, with 95% intervals", axis, rows, caption
    )
