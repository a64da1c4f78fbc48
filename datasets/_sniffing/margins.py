"""Rows of a text file or sheet that are not data: empty ones, notes, and another table's header."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common import InputError, Mask, counted, quote
from .._arrow import (
    cast_floats,
    ending_in_digits,
    floats,
    is_string,
    mask,
    matches,
    strings,
    trimmed,
    where,
)
from .._grid import Batch, Grid, Needs, line_numbers, shown
from .._names import fold
from .._rules import Notice, Rule
from .arrangement import Arrangement, second_table
from .rows import VALUE, Hints, Row
from .spelling import DASH, NOTE, SUFFIXED

_LONGEST_RUN = 500  # rows without a number that are judged together


def laid_out_grid(cells: Grid, table: Arrangement, hints: Hints) -> Grid:
    """The rows of data among the `cells`. A last batch without rows says what was skipped.

    A batch of `cells` that lacks a column must have a number in every row.
    """

    def batches(needs: Needs) -> Iterator[Batch]:
        return _Margins(cells, table, hints).data(cells.batches(needs))

    notices = (*cells.notices, *table.notices)
    return replace(cells, batches=batches, notices=notices, numeric=table.numeric)


class _Margins:
    """One pass. Rows without a number are odd, and each run of them is judged as a whole."""

    def __init__(self, grid: Grid, table: Arrangement, hints: Hints) -> None:
        self._grid, self._table, self._hints = grid, table, hints
        self._headings = {_wording(row) for row in table.above if row.words or row.has_years}
        self._header = table.above[-1] if table.header and table.above else Row(0, [], frozenset())
        self._end = table.start - 1  # the line of the last row of data
        self._run: list[Row] = []
        self._held: list[Batch] = []  # until the run that ends them is judged
        self._skipped: list[int] = []
        self._empty: list[int] = []
        self._notices: dict[Rule, Notice] = {}

    def data(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            if self._hints.as_is:
                if batch.ragged:
                    line = min(batch.ragged)
                    raise self._misfit(Row(line, batch.ragged[line], frozenset()), is_last=False)
                yield batch
                continue
            if len(batch.columns) == self._table.width:
                empty = _all(batch, batch.columns, _is_blank)
                self._empty += batch.lines[empty].tolist()
                batch = batch.where(~empty)
            self._held.append(batch)
            self._collect(batch)
            if not self._run:
                yield from self._release()
        self._judge(is_last=True)
        yield from self._release()
        yield Batch({}, line_numbers(0, 0), notices=tuple(self._notices.values()))

    def _collect(self, batch: Batch) -> None:
        """Add the odd rows to the run, and judge the run wherever data follow it."""
        if not len(batch.lines):
            return
        is_whole = len(batch.columns) == self._table.width
        odd = self._odd(batch) if is_whole else np.zeros(len(batch.lines), dtype=bool)
        columns = [c.to_pylist() for c in batch.where(odd).columns.values()] if odd.any() else []
        after = 0
        for position, *cells in zip(odd.nonzero()[0].tolist(), *columns, strict=True):
            if position > after:
                self._data_until(int(batch.lines[position - 1]))
            elif len(self._run) > _LONGEST_RUN:
                self._judge(is_last=False)
            line, after = int(batch.lines[position]), position + 1
            written = batch.ragged.get(line) or list(map(shown, cells))
            row = Row(line, written, self._hints.markers, is_ragged=line in batch.ragged)
            self._run.append(row)
        if after < len(odd):
            self._data_until(int(batch.lines[-1]))

    def _data_until(self, line: int) -> None:
        self._judge(is_last=False)
        self._end = line
        # Empty rows count as left out only within the table.
        for empty in self._empty:
            if empty < line:
                self._count(Rule.EMPTY_ROWS, Row(empty, [], frozenset()))
        self._empty = [empty for empty in self._empty if empty > line]

    def _release(self) -> Iterator[Batch]:
        for batch in self._held:
            yield batch.where(~np.isin(batch.lines, self._skipped)) if self._skipped else batch
        self._held, self._skipped = [], []

    def _odd(self, batch: Batch) -> Mask:
        """The rows that are ragged, repeat the header, or have text but no number."""
        numeric = sorted(self._table.numeric)
        odd = _all(batch, numeric, _lacks_number)
        if odd.any():
            odd[odd] = _all(batch.where(odd), self._table.suffixed, _lacks_suffixed)
        if odd.any():
            rows = batch.where(odd)
            has_word = ~_all(rows, numeric, self._is_missing)
            odd[odd] = has_word | (sum(~_is_blank(c) for c in rows.columns.values()) == 1)
        if batch.ragged:
            odd |= np.isin(batch.lines, list(batch.ragged))
        header = self._header
        if header.values or not numeric:  # Then a header does not stand out by its lack of numbers.
            i = min(header.words, default=0)
            if i < min(len(header.cells), len(batch.columns)):
                column, cell = batch.columns[i], strings([header.cells[i].strip()])
                if i in header.filled:
                    odd |= mask(pc.is_in(trimmed(column.cast(pa.string())), cell))
                else:
                    odd |= _is_blank(column)
        return odd

    def _is_missing(self, column: pa.Array) -> Mask:
        if not is_string(column):
            return _is_blank(column)
        text, markers = trimmed(column), strings(list(self._hints.markers))
        is_dash = matches(text, DASH) & ~matches(text, "-{3}")
        return mask(pc.is_in(pc.utf8_lower(text), markers)) | is_dash

    def _judge(self, is_last: bool) -> None:
        """Skip the rows of a run that are not data. Refuse one that begins another table."""
        run, self._run = self._run, []
        # Rows of numbers that are of another width are odd too.
        numbers = [row for row in run if row.values and len(row.values) >= len(row.words)]
        if run and (not is_last or len(numbers) > 2):
            self._check_one_table(run)
        again = max((row.line for row in run if _wording(row) in self._headings), default=0)
        for row in run:
            if rule := self._rule_for(row, is_last, above_header=row.line < again):
                self._skipped.append(row.line)
                self._count(rule, row)
            elif row.is_ragged:
                raise self._misfit(row, is_last)

    def _rule_for(self, row: Row, is_last: bool, above_header: bool) -> Rule | None:
        is_lone = len(row.filled) == 1 and (row.is_ragged or len(row.cells) > 2)
        is_title = is_lone or (row.is_ragged and above_header and len(row.words) > len(row.values))
        is_note = is_lone and re.match(NOTE, row.content) and not self._has_level(row)
        if _wording(row) in self._headings:
            return Rule.HEADER_AGAIN
        if is_last and (is_note or self._is_footnote(row)):
            return Rule.FOOTNOTES
        if row.is_rule or (row.is_ragged and (is_note or row.is_comment)):
            return Rule.COMMENTS
        if self._hints.last_line and is_title and not self._has_level(row):
            return Rule.COMMENTS
        return None

    def _count(self, rule: Rule, row: Row) -> None:
        place = f"{self._grid.unit} {row.line}"
        first = self._notices.get(rule) or rule.notice(place=place, text=quote(row.content))
        self._notices[rule] = first._replace(rows=first.rows + 1)

    def _check_one_table(self, run: list[Row]) -> None:
        """Data follow the run. New names in it, or a new title, begin another table."""
        repeats = [row for row in run if _wording(row) in self._headings]
        new = [row for row in run if not (row in repeats or row.is_rule or self._has_level(row))]
        is_apart = run[-1].line - self._end > len(run)
        names = [row for row in new if self._is_names(row, is_apart)]
        titles = [row for row in new if len(row.filled) == 1 or row.is_ragged]
        # Comments may stand anywhere, unless they are how this file names its columns.
        titles = [row for row in titles if not row.is_comment or repeats or self._header.is_comment]
        titles = [row for row in titles if repeats or is_apart]
        if titles and len(titles[0].values) > len(titles[0].words) and run[0].line == self._end + 1:
            return  # A damaged row.
        if self._end >= self._table.start and (names or (titles and not self._hints.last_line)):
            first = min(names + titles, key=lambda row: row.line)
            # A title may look like names too, but the names are as many as the last such row's.
            headers = sorted(names + repeats, key=lambda row: row.line)
            header = next((r.line for r in headers if len(r.cells) == len(headers[-1].cells)), None)
            fault = second_table(first.line, first.content, self._end, header, self._grid.unit)
            raise InputError(f"{self._grid.source}: {fault}")

    def _is_names(self, row: Row, is_apart: bool) -> bool:
        if row.has_years and self._header.has_years:
            return True
        columns = row.filled if row.is_ragged else self._table.numeric & row.filled
        words = {fold(row.cells[i]) for i in row.words - row.suffixed & columns}
        if row.is_comment or any(word[0] in "<>#" for word in words) or len(row.filled) < 2:
            return False
        if row.is_ragged and self._grid.delimiter == " " and not is_apart:
            return False  # Any sentence would pass.
        return len(words) == len(columns) >= (1 if is_apart else 2)

    def _is_footnote(self, row: Row) -> bool:
        """Whether a row at the end has words where the numbers are, and is not a damaged one."""
        if row.is_ragged:
            is_apart = row.line > self._end + 1
            return len(row.words) >= len(row.values) and (is_apart or not row.values)
        words = [row.cells[i].strip() for i in row.words & self._table.numeric]
        is_prose = len(set(words)) > 1 or any(" " in word for word in words)
        is_prose |= not self._table.numeric <= row.filled
        is_damaged = any(word.startswith(("#", "<")) for word in words) or self._has_level(row)
        is_damaged |= row.words & self._table.numeric <= row.suffixed
        return is_prose and not is_damaged and self._end >= self._table.start

    def _has_level(self, row: Row) -> bool:
        """Whether the row has a word that a text column holds in training, or in the first rows."""
        others = [other for other in self._table.sample if len(other.cells) == len(row.cells)]
        return len(row.cells) == self._table.width and any(
            row.cells[i].strip() in self._hints.levels
            or any(other.cells[i] == row.cells[i] and not other.has_years for other in others)
            for i in row.words - self._table.numeric
        )

    def _misfit(self, row: Row, is_last: bool) -> InputError:
        end = f" If the table ends above it, add --last-line {self._end}." if is_last else ""
        delimiter = self._grid.delimiter or ""
        return InputError(
            f"{self._grid.source}: line {row.line} has {counted(len(row.cells), 'value')}, but "
            f"the table has {counted(self._table.width, 'column')}: "
            f"{quote(delimiter.join(row.cells))}. Correct that line, or set --delimiter if it is "
            f"not {delimiter!r}.{end}"
        )


def _wording(row: Row) -> str:
    """The same for a row that comes again, even after a byte-order mark or on another page."""
    return re.sub(r"\bpage \d+", "", fold(row.content).replace('"', ""))


def _all(batch: Batch, columns: Iterable[int], test: Callable[[pa.Array], Mask]) -> Mask:
    """The rows in which all the columns pass the test. Most rows fail in the first."""
    passed = np.ones(len(batch.lines), dtype=bool)
    for i in columns:
        column = batch.columns[i]
        passed[passed] = test(column if passed.all() else where(column, passed))
        if not passed.any():
            break
    return passed


def _is_blank(column: pa.Array) -> Mask:
    if is_string(column):
        return ~mask(pc.binary_length(pc.utf8_trim_whitespace(column)).cast(pa.bool_()))
    return np.isnan(floats(column))


def _lacks_number(column: pa.Array) -> Mask:
    if not is_string(column):
        return _is_blank(column)
    values = cast_floats(ending_in_digits(column))
    lacks = ~matches(column, r"^ *-?[0-9.,]*[0-9] *$") if values is None else np.isnan(values)
    if lacks.any():
        lacks[lacks] = ~matches(trimmed(where(column, lacks)), VALUE)
    return lacks


def _lacks_suffixed(column: pa.Array) -> Mask:
    text = trimmed(column.cast(pa.string()))
    lacks = ~matches(text, SUFFIXED["."])
    return lacks & ~matches(text, SUFFIXED[","]) if lacks.any() else lacks
