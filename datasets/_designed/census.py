"""Counting the rows that a formula will use, those that it will not, and why."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import prod

import numpy as np
from msgspec.structs import replace

from ...common import Indices, InputError, Mask, counted, listing, quote
from .._dataset import NamedColumns
from .._design import MISSING_LEVEL, Feature, Part, Variable
from .._formula import (
    Formula,
    Known,
    Values,
    Where,
    all_levels,
    check_domain,
    complete_rows,
    level_codes,
)
from .._schema import Input, NumberInput, Schema, TextInput

_RARE = 5


def values_of(table: NamedColumns, names: Sequence[str] | None = None) -> Iterator[Values]:
    """One pass over a source's rows, in these columns or all that were read."""
    levels = {name: tuple(found.levels) for name, found in table.columns.items()}
    for block in table.chunks(names):
        yield Values({**block.numbers, **block.codes}, levels, block.lines, table.unit)


class RowRule:
    """Which rows are used: those that meet the condition, with no gap that is not filled."""

    def __init__(self, formula: Formula, where: Where | None, fills: Sequence[Input]) -> None:
        self.where, self.fills, self.columns = where, fills, formula.columns

    def chosen(self, values: Values) -> Mask:
        return self.where.mask(values) if self.where else np.ones(len(values.lines), bool)

    def apply(self, values: Values) -> Values:
        """The rows that are used, in the columns that are."""
        chosen, values = self.chosen(values), values.filled(self.fills)
        values = values._replace(columns={name: values.columns[name] for name in self.columns})
        return values.take(chosen & complete_rows(self.columns, values))


class Census:
    """One pass over a source. `levels` has the rows of each level, by the variable's name."""

    def __init__(
        self, formula: Formula, rule: RowRule, known: Known, chunks: Iterable[Values]
    ) -> None:
        self.rows = self.chosen = self.used = 0
        #: Among the rows that meet the condition, by column.
        self.gaps: Counter[str] = Counter()
        self.first_gap = ""
        self.levels: dict[str, Counter[str]] = {}
        self._rule, self._target = rule, formula.target
        self._variables = [
            replace(variable, levels=levels)
            for variable in formula.all_variables[:-1]
            if (levels := all_levels(variable, known))
        ]
        for values in chunks:
            self._add(values)

    def _add(self, values: Values) -> None:
        chosen, used = self._rule.chosen(values), self._rule.apply(values)
        self.rows += len(chosen)
        self.chosen += int(chosen.sum())
        self.used += len(used.lines)
        for name in self._rule.columns:
            gaps = chosen & ~values.present(name)
            if gaps.any() and MISSING_LEVEL not in used.levels[name]:
                self.gaps[name] += int(gaps.sum())
                place = f"{values.unit} {values.lines[gaps.argmax()]:,}"
                self.first_gap = self.first_gap or f"{place} has no value for {quote(name)}"
        for variable in self._variables:
            if variable.breaks:
                check_domain(variable, used)
            counts = np.bincount(level_codes(variable, used)).tolist()
            found = {
                level: rows for level, rows in zip(variable.levels, counts, strict=False) if rows
            }
            self.levels.setdefault(variable.name, Counter()).update(found)

    def blame(self) -> str:
        """The columns whose gaps cost rows."""
        filled = {each.name for each in self._rule.fills}
        gaps = [(name, count) for name, count in self.gaps.most_common() if name not in filled]
        return listing([f"{quote(name)} ({count:,})" for name, count in gaps])

    def check(self, source: str) -> None:
        """Refuse a source with no rows to use."""
        if not self.chosen and self._rule.where:
            raise InputError(
                f"none of the {counted(self.rows, 'row')} of {source} meets the condition "
                f"{quote(self._rule.where.text)}. Check its values and their units."
            )
        if not self.used:
            raise InputError(
                f"{source} has no row with a value in every column that is used. Values are "
                f"missing from {self.blame()}. Leave out the worst."
            )


def gap_fills(
    formula: Formula, known: Known, rule: RowRule, chunks: Iterable[Values], *, means: bool
) -> list[Input]:
    """What fills gaps: a level for missing text unless a formula was written, and the `means`."""
    names = [name for name in formula.columns if name not in formula.target.columns]
    fills: list[Input] = []
    if not formula.text:
        fills += [TextInput(name, (*known[name], MISSING_LEVEL)) for name in names if known[name]]
    # Running means, which no sum can overflow.
    found = {name: (0.0, 0) for name in names if not known[name]} if means else {}
    for values in chunks if found else ():
        rows = rule.chosen(values) & complete_rows(formula.target.columns, values)
        for name, (mean, count) in found.items():
            numbers = values.numbers(name)[rows & values.present(name)]
            count += len(numbers)
            found[name] = mean + float(((numbers - mean) / max(count, 1)).sum()), count
    return fills + [NumberInput(name, mean) for name, (mean, count) in found.items() if count]


def rare_cells(
    schema: Schema, census: Census, chunks: Iterable[Values]
) -> Iterator[tuple[str, int]]:
    """(The name, the rows) of each level, and each cell of an interaction, with fewer than five."""
    crossed = {tuple(each for each in term.variables if each.levels) for term in schema.terms}
    cells = {each: np.zeros(prod(v.width for v in each), int) for each in crossed if len(each) > 1}
    for values in chunks if cells else ():
        for variables, counts in cells.items():
            counts += np.bincount(_cell_codes(variables, values), minlength=len(counts))
    for variable in schema.model.variables:
        if variable.levels:
            rows = census.levels[variable.name]
            cells[variable,] = np.array([rows[level] for level in variable.levels])
    for variables in sorted(cells, key=lambda each: (len(each), [v.name for v in each])):
        counts = cells[variables].reshape([variable.width for variable in variables])
        for cell in np.argwhere(counts < _RARE).tolist():
            yield Feature(tuple(map(Part, variables, cell))).name, int(counts[tuple(cell)])


def _cell_codes(variables: Sequence[Variable], values: Values) -> Indices:
    codes = np.zeros(len(values.lines), np.int64)
    for variable in variables:
        codes = codes * variable.width + level_codes(variable, values)
    return codes
