"""Sorting a source's columns into numbers, text, and those that are left out; and describing it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from ...common import InputError, quote, quoted
from .._dataset import Described, Description
from .._grid import Grid
from .._levels import merge_levels
from .._limits import MAX_LEVELS
from .._names import find_column, find_columns, find_target, find_unkept, named_columns
from .._options import ReadOptions
from .cells import CellReader
from .census import has_too_many, take_census
from .decimal_mark import find_decimal
from .notation import apply_labels
from .survey import Survey


def describe(grid: Grid, options: ReadOptions, id_column: str | None) -> Description:
    key = None if id_column is None else find_column(id_column, grid.names, "--id")
    targets = []
    if options.target and named_columns(options.target, grid.names):
        dropped = find_columns(options.drop, grid.names, "--drop")
        targets = [find_target(options.target, grid.names, dropped, ())]
    sorting = Sorting(grid, options, targets, key)
    sorting.sort(targets[0] if targets else None)
    columns = {i: Described(grid.names[i], {}) for i in (*sorting.numeric, *targets)}
    if sorting.text:
        census = take_census(grid, sorting.reader, None, [], sorting.text, "drop")
        for i, spellings in census.levels.items():
            if levels := sorting.usable_levels(i, spellings, sorting.rows):
                columns[i] = Described(grid.names[i], levels)
    return Description(
        grid.source,
        sorting.rows,
        tuple(columns[i] for i in sorted(columns)),
        None if key is None else grid.names[key],
        (*grid.notices, *sorting.notices, *sorting.omissions()),
    )


class Sorting:
    """Surveys a grid. Then `sort` fills `numeric`, `text`, and `left_out` with the reasons.

    `targets` are the columns that may become the target, and `key` is a column of ids.
    """

    def __init__(
        self, grid: Grid, options: ReadOptions, targets: Iterable[int], key: int | None = None
    ) -> None:
        self.grid, self.options = grid, options
        targets = set(targets)
        dropped = find_columns(options.drop, grid.names, "--drop")
        self.unkept = find_unkept(options.keep, grid.names, dropped) - {key}
        self.categorical = find_columns(options.categorical, grid.names, "--categorical")
        ignored = dropped | (self.unkept - targets) | {key}
        columns = [i for i in range(len(grid.names)) if i not in ignored]
        voters = [i for i in columns if i not in self.categorical]
        self.reader = CellReader(options.decimal or find_decimal(grid, voters), options.na)
        self.coded = (grid.categorical - targets) | self.categorical
        apply_labels(grid, self.reader, self.coded, set(columns) - self.coded)
        self.survey = Survey(grid, self.reader, columns, self.coded)
        self.rows, self.profiles = self.survey.rows, self.survey.profiles
        if not self.rows:
            raise grid.no_rows()
        self.padding = {i for i in columns if i in grid.unnamed and self.profiles[i].is_empty}
        self.remarks = {
            i
            for i in columns
            if grid.has_header and i in grid.unnamed and 2 * self.profiles[i].missing > self.rows
        }
        self.notices: list[str] = []
        self.numeric: list[int] = []
        self.text: list[int] = []
        self.left_out = dict.fromkeys(dropped, "named in --drop")

    def sort(self, target: int | None) -> None:
        targets = [] if target is None else [target]
        for i in self.unkept - self.padding - {target}:
            self.left_out[i] = "not named in --keep"
        columns = [i for i in self.profiles if i != target and i not in self.padding]
        for i in columns:
            if i not in self.left_out and (reason := self._reason_to_leave(i)):
                self.left_out[i] = reason
        columns = [i for i in columns if i not in self.left_out]
        uncoded = [i for i in columns if i not in self.coded]
        faults = self.survey.read_as_numbers(uncoded + targets, targets)
        self.profiles = self.survey.profiles
        for i in targets:
            self._check_target(i, faults)
        for i in columns:
            if i in faults:
                raise InputError(f"{faults[i]} Or give the column to --categorical or --drop.")
            self._sort(i)
        self.survey.keep_text(self.text)
        self.notices += self.survey.percent_notices(self.numeric + targets)

    def usable_levels(self, i: int, spellings: Counter[str], rows: int) -> dict[str, int]:
        """A text column's levels and their rows. It has none if it is left out."""
        profile, asked = self.profiles[i], i in self.categorical
        levels = merge_levels([spellings], self.options.case)
        if has_too_many(spellings) or len(levels.keys() - {""}) > MAX_LEVELS:
            if asked:
                raise InputError(
                    f"--categorical: {self.name(i)} has more than {MAX_LEVELS} distinct values, "
                    "the limit. Group them, or give the column to --drop."
                )
            self.left_out[i] = f"text with more than {MAX_LEVELS} distinct values"
        elif len(levels) >= max(2, 0.9 * rows) and not asked:
            self.left_out[i] = "text with a different value in nearly every row"
        else:
            self._tell_case(i, spellings, levels)
        numbers = profile.numbers + profile.quantities
        if i not in self.coded and 2 * numbers > profile.numbers + profile.words:
            self.notices.append(
                f"Treated {self.name(i)} as text, since {profile.first_word_cell}. To use it as "
                "numbers, remove the words from its cells, or give those that mean missing to --na."
            )
        return {} if i in self.left_out else levels

    def omissions(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for i, reason in sorted(self.left_out.items()):
            by_reason.setdefault(reason, []).append(self.grid.names[i])
        return [f"Left out {quoted(names)}: {reason}." for reason, names in by_reason.items()]

    def name(self, column: int) -> str:
        return quote(self.grid.names[column])

    def _tell_case(self, i: int, spellings: Counter[str], levels: Mapping[str, int]) -> None:
        folded = Counter(map(str.casefold, levels))
        if apart := [level for level in levels if folded[level.casefold()] > 1]:
            self.notices.append(
                f"Kept {quoted(apart)} apart in {self.name(i)}, though they differ only in case. "
                "To join such levels, add --case merge."
            )
        if merged := sorted(spellings.keys() - levels.keys()):
            self.grid.corrected = True
            self.notices.append(
                f"In {self.name(i)}, joined {quoted(merged)} to the levels that differ only in "
                "case. To keep them apart, add --case keep."
            )

    def _check_target(self, target: int, faults: Mapping[int, str]) -> None:
        profile, name = self.profiles[target], self.name(target)
        if target in self.categorical:
            raise InputError(f"{name} is the target. Remove it from --categorical.")
        if target not in faults and (profile.is_empty or not profile.is_numeric):
            others = [
                self.grid.names[i] for i, p in self.profiles.items() if p.numbers and not p.words
            ]
            fix = f"Choose another with --target: {quoted(others)}."
            if not others:
                fix = "No column holds only numbers: check the file, --delimiter and --header."
            fault = "has no values" if profile.is_empty else f"is text: {profile.first_word_cell}"
            raise InputError(
                f"{self.grid.source}: the target must be numbers, but {name} {fault}. {fix}"
            )
        self.survey.check_numbers([target], faults)

    def _reason_to_leave(self, i: int) -> str | None:
        profile, grid = self.profiles[i], self.grid
        if profile.is_empty:
            return "no values"
        if i in self.categorical:
            return None
        is_leading = all(before in grid.unnamed for before in range(i + 1))
        if grid.has_header and is_leading and not self.options.keep:
            return "an unnamed index column"
        if i in self.remarks:
            return "no name, and few values"
        return "dates or times" if profile.is_moment else None

    def _sort(self, i: int) -> None:
        profile, grid = self.profiles[i], self.grid
        if i in self.coded or not profile.is_numeric:
            self.text.append(i)
            grid.corrected |= i not in self.categorical and profile.is_numeric
            return
        profile.check_numbers(grid, self.reader.decimal, is_target=False)
        self.numeric.append(i)
        if re.search(r"(?<![a-z])(date|timestamp)(?![a-z])", grid.names[i].lower()):
            self.notices.append(
                f"Used {self.name(i)} as plain numbers. If they are dates, consider --drop."
            )
