"""From a grid to columns of numbers or levels, in stages that each return a value.

1. `find_decimal`    which decimal mark the source has
2. `scan_grid`       what each column holds
3. `find_summaries`  which rows only sum up others
4. `interpret`       how each column is to be read

The grid is parsed again only if a stage has found rows to leave out, or more to do to the cells.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...common import Indices, Mask, counted, listing, quote, quoted
from .._arrow import distinct
from .._dataset import Wanted
from .._grid import Grid
from .._levels import TRUTH, is_yes_no
from .._names import unit_key
from .._options import ReadOptions
from .._rules import Notice, Rule
from .._schema import Schema
from .cells import CellReader
from .decimal_mark import find_decimal
from .notation import Notation, find_notation, value_labels
from .profile import Profile
from .scan import Scan, ScanPlan, scan_grid
from .store import Parsed
from .summaries import find_summaries

_LABEL_COLUMNS = 4  # of text, in which a total's label is looked for even if they are not wanted


class Interpretation(NamedTuple):
    """How to read a column, and by which `rule` if it is a guess.

    `mixture` is the fault of its units, and `unfit` why it is no feature.
    """

    kind: Literal["number", "text"]
    reader: CellReader
    rule: Rule | None = None
    unit: str = ""
    mixture: str = ""
    unfit: Notice | None = None


@dataclass(frozen=True)
class Reading:
    """The wanted `columns` of a source, by position, and a `scan` that reads them so."""

    scan: Scan
    columns: Mapping[int, Interpretation]
    notices: tuple[Notice, ...]

    @property
    def rows_skipped(self) -> int:
        return sum(notice.rows for notice in self.notices)

    def labels(self, part: Parsed, column: int) -> tuple[list[str], Indices]:
        """A text column's labels, which may repeat, and each row's position among them."""
        return self.columns[column].reader.labels(part.cells[column])

    def count(
        self, counts: Mapping[int, Counter[str]], part: Parsed, most: int, kept: Mask | None = None
    ) -> None:
        """Add the `kept` rows to each column's count of labels, until it has over the `most`."""
        for i, count in counts.items():
            if len(count) <= most:
                cells, index = distinct(part.cells[i])
                sizes = np.bincount(index if kept is None else index[kept], minlength=len(cells))
                for cell, rows in zip(cells.to_pylist(), sizes.tolist(), strict=True):
                    if rows and len(count) <= most:
                        count[self.columns[i].reader.label(cell)] += rows

    def spellings(self, columns: Sequence[int], most: int) -> dict[int, Counter[str]]:
        """The same count, over all the rows."""
        counts: dict[int, Counter[str]] = {i: Counter() for i in columns}
        for part in self.scan.parts() if columns else ():
            self.count(counts, part, most)
        return counts

    def fault(self, column: int, *, may_be_text: bool = False) -> str:
        """Why a column of numbers cannot be used, or ""."""
        grid, profile = self.scan.grid, self.scan.profiles[column]
        other = " If the column is not numbers, give it to --categorical or --drop."
        other = other if may_be_text else ""
        if mixture := self.columns[column].mixture:
            name = quote(grid.names[column])
            return f"{grid.source}: column {name} {mixture}. Write its numbers alike.{other}"
        if self.columns[column].kind == "text" or not profile.strays:
            return ""
        line, text = profile.first_stray
        start = f"{grid.source}: {grid.cell(line, column, text)}"
        if not profile.words:
            fix = "Correct it, or give that value to --na if it means missing."
            return f"{start}, which is infinite. {fix}"
        if profile.misspelt == profile.words:
            return (
                f"{start}, but the file's decimal mark is '{self.scan.plan.decimal}'. Write all "
                "numbers alike, set the mark with --decimal, or give the column to --drop."
            )
        count = f" ({counted(profile.words, 'such cell')} in all)" if profile.words > 1 else ""
        return (
            f"{start}, which is not a number{count}. Correct it, or add --na {quote(text)} if it "
            f"means missing.{other}"
        )


def find_rows(
    grid: Grid,
    wanted: Mapping[int, Wanted],
    options: ReadOptions,
    key: int | None = None,
    trained: Schema | None = None,
) -> Scan:
    """Stages 1 to 3: a scan of the rows of data, with the column of ids at `key`."""
    decimal: str | None = options.decimal or ("." if options.as_is else None)
    if decimal is None:
        voters = [i for i, column in wanted.items() if column.kind != "text"]
        decimal, notices = find_decimal(grid, voters, trained.decimal if trained else None)
        grid = grid.without((), notices)
    common, own = options.markers(grid.names)
    stored = (trained.na_by_column if trained else None) or {}
    readers = {}
    for i, column in wanted.items():
        na = (*common, *own.get(grid.names[i], ()), *stored.get(column.name, ()), *column.missing)
        readers[i] = CellReader(decimal, na, options.as_is, frozenset(column.levels))
    text = {i for i, column in wanted.items() if _is_declared_text(grid, i, column)}
    text |= set() if key is None else {key}
    if options.as_is:
        return scan_grid(grid, ScanPlan(decimal, readers, frozenset(text)))
    others = _label_columns(grid) - readers.keys() - text
    scan = scan_grid(grid, ScanPlan(decimal, readers, frozenset(text), frozenset(others)))
    # Where rows are to be predicted, a lost one costs more than an extra.
    lines, notices = find_summaries(scan, needs_label=bool(options.last_line or trained))
    grid = grid.without(lines, notices)
    if lines:
        return scan_grid(grid, scan.plan)
    return replace(scan, grid=grid, notices=(*scan.notices, *notices))


def interpret(
    scan: Scan, wanted: Mapping[int, Wanted], options: ReadOptions, trained: Schema | None = None
) -> Reading:
    """Stage 4, for some of the scan's columns."""
    grid = scan.grid
    first_named = next(i for i in itertools.count() if i not in grid.unnamed)
    columns = {}
    for i, column in wanted.items():
        is_index = grid.has_header and i < first_named and not options.keep
        unfit = _unfit(scan, i, is_index, options.as_is) if column.kind == "auto" else None
        unit = (trained.units or {}).get(column.name, "") if trained else None
        columns[i] = _interpretation(scan, i, column, unit)._replace(unfit=unfit)
    notices = _notices(scan, columns)
    text = frozenset(i for i, column in columns.items() if column.kind == "text")
    readers = {i: column.reader for i, column in columns.items() if column.rule}
    if readers or text & scan.converted:
        plan = ScanPlan(scan.plan.decimal, {**scan.plan.readers, **readers}, scan.plan.text | text)
        scan = scan_grid(grid, plan)
    return Reading(scan, columns, (*scan.notices, *notices))


def _label_columns(grid: Grid) -> set[int]:
    """Where people would write "Total"."""
    if grid.numeric is None:
        return set()
    text = [i for i in range(len(grid.names)) if i not in grid.numeric]
    return {0, *text[:_LABEL_COLUMNS]}


def _is_declared_text(grid: Grid, i: int, column: Wanted) -> bool:
    return column.kind == "text" or (column.kind == "auto" and i in grid.categorical)


def _unfit(scan: Scan, i: int, is_index: bool, as_is: bool) -> Notice | None:
    grid, profile = scan.grid, scan.profiles[i]
    if profile.is_empty:
        return Notice("no values")
    if as_is:
        return None
    if is_index:
        return Rule.INDEX.notice()
    if is_side_notes(scan, i):
        return Rule.SIDE_NOTES.notice()
    return Rule.DATES.notice() if profile.is_moment or i in grid.dates else None


def is_side_notes(scan: Scan, i: int) -> bool:
    grid = scan.grid
    return grid.has_header and i in grid.unnamed and 2 * scan.profiles[i].missing > scan.rows


def _interpretation(scan: Scan, i: int, column: Wanted, unit: str | None) -> Interpretation:
    """If a model has a `unit` for the column, or "", no other is taken off."""
    grid, profile, reader = scan.grid, scan.profiles[i], scan.plan.readers[i]
    labels = {code: text for code, text in grid.labels.get(i, {}).items() if reader.label(code)}
    may_be_text = column.kind == "auto"
    if _is_declared_text(grid, i, column):
        return Interpretation("text", replace(reader, words=value_labels(labels, reader)))
    if reader.as_is:
        return Interpretation("text" if may_be_text and profile.words else "number", reader)
    if not may_be_text and i in grid.categorical and is_yes_no(labels.values()):
        words = {code.lower(): TRUTH[text.lower()] for code, text in labels.items()}
        return Interpretation("number", replace(reader, words=words), Rule.YES_NO)
    if not may_be_text and profile.is_yes_no:
        return Interpretation("number", replace(reader, words=TRUTH), Rule.YES_NO)
    notation = find_notation(profile, may_be_text)
    if unit is not None and (notation.unit or not notation.suffixes):
        own = [suffix for suffix in profile.suffixes if unit_key(suffix) in (unit, "")]
        notation = Notation(own, unit, notation.fault if len(profile.symbols) > 1 else "")
    if notation.suffixes:
        reader = replace(reader, is_suffix=frozenset(notation.suffixes).__contains__)
        rule = Rule.UNIT if notation.unit else Rule.FLAGS
        return Interpretation("number", reader, rule, notation.unit, notation.fault)
    is_text = may_be_text and not notation.fault and (notation.is_coded or not profile.is_numeric)
    return Interpretation("text" if is_text else "number", reader, mixture=notation.fault)


def _notices(scan: Scan, columns: Mapping[int, Interpretation]) -> list[Notice]:
    """One for each rule that has acted on columns of numbers, and for each with value labels."""
    named: dict[Rule, list[str]] = defaultdict(list)
    notices = []
    for i, column in columns.items():
        if column.kind == "text" or column.unfit:
            continue
        profile, name = scan.profiles[i], quote(scan.grid.names[i])
        if column.rule:
            named[column.rule].append(name + _example(profile, column.reader))
        if "%" in profile.symbols:
            named[Rule.PERCENT].append(name)
        if profile.has_dash:
            named[Rule.DASHES].append(name)
        labels = scan.grid.labels.get(i, {}) if column.rule != Rule.YES_NO else {}
        used = [f"{code} = {text}" for code, text in labels.items() if column.reader.label(code)]
        if used:
            text = f"Used {name} as numbers, though it has labels: {quoted(used)}."
            notices.append(Notice(f"{text} If one of them means missing, give its number to --na."))
    return notices + [rule.notice(names=listing(names)) for rule, names in named.items()]


def _example(profile: Profile, reader: CellReader) -> str:
    suffixes = filter(reader.is_suffix, profile.examples) if reader.is_suffix else ()
    return next((f" (as in {quote(profile.examples[suffix][0])})" for suffix in suffixes), "")
