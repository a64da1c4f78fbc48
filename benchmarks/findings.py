"""What a benchmark gives: rows of ratios, tables for the manual, and pictures."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from codedfit.common import format_size


class Cost(NamedTuple):
    """Seconds on the clock and, for a whole process, on the processors and its peak in bytes."""

    wall: float
    cpu: float = 0.0
    memory: float = 0.0


class Row(NamedTuple):
    """Our cost and a baseline's, and the range in which the ratio of their times should fall."""

    what: str
    baseline: str
    ours: Cost
    theirs: Cost
    most: float = math.inf
    least: float = 0.0
    #: Whether the README shows it.
    headline: bool = False

    @property
    def ratio(self) -> float:
        """Below 1 is faster than the baseline. It is NaN if that is not installed."""
        return self.ours.wall / self.theirs.wall

    def cells(self) -> list[str]:
        """The columns of ``HEADINGS``."""
        cells = [self.what, self.baseline, _described(self.ours)]
        if math.isnan(self.ratio):
            return [*cells, "not installed", "-"]
        return [*cells, _described(self.theirs), f"{self.ratio:.2g}"]

    def miss(self) -> str:
        """The target, if the ratio is outside it."""
        if self.ratio > self.most:
            return f"{self.ratio:.3g} is above the target of {self.most:.3g}"
        if self.ratio < self.least:
            return f"{self.ratio:.3g} is below the expected {self.least:.3g}"
        return ""


HEADINGS = ["What", "Baseline", "codedfit", "The baseline", "Ratio of times"]


class Table(NamedTuple):
    """Markdown for the manual, where ``<!-- mark -->`` stands."""

    mark: str
    text: str


class Picture(NamedTuple):
    """For ``results/NAME.png``: a figure to render, or the file itself."""

    name: str
    figure: Figure | bytes


Finding = Row | Table | Picture


def duration(seconds: float) -> str:
    """Three digits at most, with a unit."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _described(cost: Cost) -> str:
    return duration(cost.wall) + (f", {format_size(cost.memory)}" if cost.memory else "")
