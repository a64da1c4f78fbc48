"""The lines of a table in which several models or sites each have a column."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...datasets import Part, Term
from .markup import Content, Html, row
from .reported import Reported

_T = TypeVar("_T")
MOST_ROWS = 150
MOST_MODELS, MOST_SITES = 4, 6  # the columns that fit across a sheet of paper


class Line(NamedTuple):
    """A column's cell for this line is the one with its ``key``."""

    key: str
    label: str
    #: What it stands under, if it is a level or a piece of a spline.
    heading: str | None = None


def level_lines(model: Reported, term: Term) -> list[Line]:
    """All the levels of a main effect, the baseline too, by their features' names."""
    variable = term.variables[0]
    heading = variable.source if variable.has_arithmetic else model.label(variable.columns[0])
    if variable.breaks:
        heading += ", in bands"
    return [
        Line(Part(variable, place).name, level or "(missing)", heading)
        for place, level in enumerate(term.levels)
    ]


def rows_of(lines: Sequence[Line], columns: Sequence[Mapping[str, Content]]) -> Iterator[Html]:
    """The first lines that some column has a cell for, each once and under its heading."""
    groups: dict[tuple[str | None, str], dict[str, Line]] = {}
    for line in lines:
        if any(line.key in cells for cells in columns):
            place = line.heading, "" if line.heading else line.key
            groups.setdefault(place, {}).setdefault(line.key, line)
    room = MOST_ROWS
    for (heading, _), group in groups.items():
        if room <= 0:
            return
        if heading:
            yield row(heading, *[""] * len(columns), kind="variable")
        for line in list(group.values())[:room]:
            own = [cells.get(line.key, "") for cells in columns]
            yield row(line.label, *own, kind="level" if heading else "")
        room -= len(group)


def cut_short(lines: int) -> str | None:
    """The note under a table that would have had so many lines."""
    if lines <= MOST_ROWS:
        return None
    return f"Only the first {MOST_ROWS} lines are shown. The file summary.json has them all."


def pages(columns: Sequence[_T], most: int) -> Iterator[tuple[str, Sequence[_T]]]:
    """Even parts of at most so many columns, each with the ending of its title."""
    count = math.ceil(len(columns) / most)
    for page in range(count):
        start, stop = (len(columns) * k // count for k in (page, page + 1))
        yield ", continued" if page else "", columns[start:stop]


def of_model(name: str) -> str:
    """The ending of a title, where a report has several models."""
    return f" in “{name}”" if name else ""
