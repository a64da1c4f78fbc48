"""The rule --min-count: no group of rows that the sums tell apart has only one or two.

The groups are the rows without a column's commonest value, as the column is rounded; each level;
and each cell of an interaction. Where levels interact with a number, the sums have that number's
total in each cell that they make with another term's levels, so those cells count too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...coding._numbers import FixedPoint
from ...common import Floats, Indices, counted, quote
from .survey import Survey, rounded
from .table import Factor, OwnTable, Rows


def rare_groups(found: Survey, bits: int, least: int) -> list[tuple[str, list[int]]]:
    """Each group that breaks the rule, in words, with its lines."""
    table = found.table
    if least < 2:
        return []
    exceptions = _Exceptions(found, bits, least)
    crossings = {
        places: Crossing([table.factors[place] for place in places], least)
        for places in crossings_of(table)
    }
    for part in table.chunks():
        exceptions.add(part)
        for places, crossing in crossings.items():
            crossing.add(part.codes[:, places], part.lines)
        crossings = {places: each for places, each in crossings.items() if not each.is_full()}
        if not (crossings or exceptions.lines):  # which most tables reach at once
            break
    groups = [*exceptions.rare(), *(group for each in crossings.values() for group in each.rare())]
    first: dict[tuple[int, ...], str] = {}
    for words, lines in groups:  # the same few rows are told of once
        first.setdefault(tuple(lines), words)
    return [(words, list(lines)) for lines, words in first.items()]


def crossings_of(table: OwnTable) -> list[tuple[int, ...]]:
    """The sets of factors whose cells count, the smallest first."""
    sets = _own_sets(table) | weighted_sets(table)
    return sorted((tuple(sorted(factors)) for factors in sets), key=lambda each: (len(each), each))


def weighted_sets(table: OwnTable) -> set[frozenset[int]]:
    """The sets of factors in each of whose cells the sums have the total of some number."""
    weighted = {factors for factors, has_numbers in table.terms if has_numbers}
    return {one | other for other in _own_sets(table) for one in weighted}


def _own_sets(table: OwnTable) -> set[frozenset[int]]:
    singles = {frozenset([place]) for place in range(len(table.factors))}
    return singles | {factors for factors, _ in table.terms}


class _Exceptions:
    """Follows the rows without each column's commonest value, until there are ``least``."""

    def __init__(self, found: Survey, bits: int, least: int) -> None:
        table = found.table
        self._names, self._fixed, self._least = table.names, found.fixed_point(bits), least
        # A value that fewer than `least` rows lack is the median of the first 2·least rows too.
        head = np.sort(rounded(_head(table, 2 * least), self._fixed), axis=0)
        self._commonest = head[len(head) // 2]
        indicators = {j for j, feature in enumerate(table.features) if feature.is_indicator}
        varying = np.flatnonzero(found.statistics.reach).tolist()
        self.lines: dict[int, list[int]] = {j: [] for j in varying if j not in indicators}

    def add(self, part: Rows) -> None:
        for rows in slice(0, 64), slice(64, None):  # the first few settle most columns
            columns = list(self.lines)
            fixed = FixedPoint(self._fixed.exponents[columns], self._fixed.centres[columns])
            differs = rounded(part.x[rows][:, columns], fixed) != self._commonest[columns]
            for j, column in zip(columns, differs.T, strict=True):
                self.lines[j] += part.lines[rows][column][: self._least].tolist()
                if len(self.lines[j]) >= self._least:
                    del self.lines[j]

    def rare(self) -> Iterator[tuple[str, list[int]]]:
        values = np.ldexp(self._commonest + self._fixed.centres, -self._fixed.exponents)
        for j, lines in self.lines.items():
            if lines:
                rows = counted(len(lines), "row")
                yield f"{quote(self._names[j])} is {values[j]:g} in all but {rows}", lines


@dataclass
class Crossing:
    """Follows each cell of some factors, until it has ``least`` rows."""

    factors: list[Factor]
    least: int
    full: list[int] = field(default_factory=list)
    lines: dict[int, list[int]] = field(default_factory=dict)

    @property
    def shape(self) -> list[int]:
        return [len(factor.levels) for factor in self.factors]

    def is_full(self) -> bool:
        return len(self.full) == math.prod(self.shape)

    def add(self, codes: Indices, lines: Indices) -> None:
        """``codes`` has a column for each factor."""
        cells = np.ravel_multi_index(tuple(codes.T), self.shape)
        is_open = ~np.isin(cells, self.full)
        cells, lines = cells[is_open], lines[is_open]
        found, counts = np.unique(cells, return_counts=True)
        for cell, count in zip(found.tolist(), counts.tolist(), strict=True):
            known = self.lines.pop(cell, [])
            if len(known) + count >= self.least:
                self.full.append(cell)
            else:
                self.lines[cell] = known + lines[cells == cell].tolist()

    def rare(self) -> Iterator[tuple[str, list[int]]]:
        for cell, lines in sorted(self.lines.items()):
            codes = np.unravel_index(cell, self.shape)
            held = " and ".join(
                f"{quote(factor.name)} is {quote(factor.levels[code])}"
                for factor, code in zip(self.factors, codes, strict=True)
            )
            yield f"{held} in only {counted(len(lines), 'row')}", sorted(lines)


def _head(table: OwnTable, count: int) -> Floats:
    parts = []
    for part in table.chunks():
        parts.append(part.x[:count].copy())
        if (count := count - len(part.x)) <= 0:
            break
    return np.concatenate(parts)
