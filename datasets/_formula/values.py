"""Some rows of a table, as formulas and conditions take them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, Indices, InputError, Mask, quote, quoted
from .._levels import TRUTH, is_yes_no
from .._limits import chunk_rows
from .._schema import MISSING_LEVEL, Input

_MOST_ROWS = 1 << 15  # so that the steps of a logarithm stay in the cache

#: By name, each column's levels, or none if it holds numbers.
Known = Mapping[str, Sequence[str]]


class Values(NamedTuple):
    """By name, numbers with NaN for a gap, or else places among the column's `levels`, with -1.

    `lines` are the rows' positions in their source, which messages call a `unit`.
    """

    columns: Mapping[str, NDArray[Any]]
    levels: Known
    lines: Indices
    unit: str = "line"

    def present(self, name: str) -> Mask:
        column = self.columns[name]
        return column >= 0 if column.dtype.kind == "i" else ~np.isnan(column)

    def numbers(self, name: str) -> Floats:
        """The column's numbers, or those that its levels spell."""
        if self.columns[name].dtype.kind != "i":
            return self.columns[name]
        table = np.array([*level_numbers(name, self.levels[name]), np.nan])
        found: Floats = table[self.columns[name]]
        return found

    def take(self, rows: Mask) -> "Values":
        if rows.all():
            return self
        columns = {name: column[rows] for name, column in self.columns.items()}
        return self._replace(columns=columns, lines=self.lines[rows])

    def pieces(self, width: int) -> Iterator["Values"]:
        """In runs of rows that make a few megabytes of so many columns."""
        step = min(chunk_rows(width), _MOST_ROWS)
        for start in range(0, len(self.lines), step):
            rows = slice(start, start + step)
            columns = {name: column[rows] for name, column in self.columns.items()}
            yield self._replace(columns=columns, lines=self.lines[rows])

    def filled(self, inputs: Iterable[Input]) -> "Values":
        """With each gap as its input's fill, or its level for missing text, if it has one."""
        columns, levels = dict(self.columns), dict(self.levels)
        for each in inputs:
            name = each.name
            if MISSING_LEVEL in each.levels:
                columns[name] = np.where(self.present(name), columns[name], len(levels[name]))
                levels[name] = (*levels[name], MISSING_LEVEL)
            elif each.fill is not None:
                columns[name] = np.where(self.present(name), columns[name], each.fill)
        return self._replace(columns=columns, levels=levels)


def as_number(label: str) -> float | None:
    try:
        number = float(label)
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in label else None


def as_written(numbers: Floats, constants: Iterable[float]) -> Floats:
    """With each number that is one of these decimals in single precision as the decimal itself.

    Stata keeps 24.9 as 24.899999618..., which must not count as below 24.9. Whole numbers and long
    decimals are left alone, since their neighbour in single precision may be a true value.
    """
    for constant in constants:
        single = float(np.float32(constant)) if constant % 1 else constant
        if single != constant and float(f"{single:.6g}") == constant:
            numbers = np.where(numbers == single, constant, numbers)
    return numbers


def level_numbers(name: str, levels: Sequence[str]) -> list[float]:
    """The numbers that all these levels spell. Yes and no are 1 and 0."""
    labels = [TRUTH.get(level.lower(), "") for level in levels] if is_yes_no(levels) else levels
    numbers = [number for label in labels if (number := as_number(label)) is not None]
    if len(numbers) < len(levels):
        words = [level for level in levels if as_number(level) is None]
        raise InputError(
            f"{quote(name)} is used as numbers, and holds text: {quoted(words[:3])}. Use it as "
            "levels, or if such text marks a missing value, declare that."
        )
    return numbers


def find_level(label: str, name: str, levels: Sequence[str], what: str) -> int:
    """The place of the level with this spelling, or else this value, or this word in any case."""
    if label in levels:
        return levels.index(label)
    number = as_number(label)
    if is_yes_no(levels):
        truth = TRUTH.get(label.lower(), label)
        found = [k for k, level in enumerate(levels) if TRUTH.get(level.lower()) == truth]
    elif number is None:
        found = [k for k, level in enumerate(levels) if level.casefold() == label.casefold()]
    else:
        found = [k for k, level in enumerate(levels) if as_number(level) == number]
    if len(found) != 1:
        raise InputError(
            f"{what} names the level {quote(label)} of {quote(name)}, whose levels are "
            f"{quoted(levels)}. Write one of those."
        )
    return found[0]
