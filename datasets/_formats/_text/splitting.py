"""Splitting delimited text into cells. Arrow splits the regular blocks, and `csv` the others."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ....common import InputError, quote
from ..._arrow import ahead, cast_floats, ending_in_digits, floats, is_string, matches, strings
from ..._grid import Batch, Needs, line_numbers
from ..._limits import MAX_LINE
from ..._rules import Notice, Rule
from ..._sniffing import Arrangement, Hints, Row, by_place, has_blank
from .lines import Lines, Text

_GAPS = ["", "NA"]
_TOUCHING = r"^(\s*[-+]?[0-9.,]*[0-9])\s*(#.*)"  # a remark in the cell of a number


def split_rows(
    text: Text, delimiter: str, table: Arrangement, hints: Hints, needs: Needs
) -> Iterator[Batch]:
    """One pass over the rows. A batch with a row that lacks a number has every column."""
    with text.open() as lines:
        yield from _Splitter(text.name, delimiter, table, hints, needs).batches(lines)


def records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, int, list[str], str]]:
    """For each record: the counts of the lines read before it and with it, its cells, its text."""
    pending: list[str] = []

    def squeezed(line: str) -> str:
        return " ".join(line.split()) + "\n" if delimiter == " " else line

    def remembered() -> Iterator[str]:
        size = 0
        for line in lines:
            size = len(line) + (size if pending else 0)
            if size > MAX_LINE + 1:
                raise csv.Error
            pending.append(line)
            yield squeezed(line)

    done = 0
    for cells in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
        if len(pending) > 1 or (cells and cells[-1].endswith("\n")):
            # A stray quote swallows lines up to the next one, which is then out of place.
            again = map(squeezed, pending)
            next(csv.reader(again, delimiter=delimiter, skipinitialspace=True, strict=True))
        yield done, done + len(pending), cells, "".join(pending)
        done += len(pending)
        pending.clear()


def _plain_columns(table: Arrangement, decimal: str) -> list[int]:
    """The columns whose first rows hold only what Arrow reads as a float or a gap."""
    is_plain = re.compile(
        rf"(?:(?:-?\d++(?:[{decimal}]\d++)?+(?:[eE][-+]?\d\d?)?+|NA|)\n)*+"
    ).fullmatch
    columns = enumerate(zip(*(row.cells for row in table.sample), strict=True))
    return [i for i, cells in columns if i in table.numeric and is_plain("\n".join(cells) + "\n")]


class _Splitter:
    """One pass. It has Arrow split only the columns that are needed, and a few `_probes`."""

    def __init__(
        self, source: str, delimiter: str, table: Arrangement, hints: Hints, needs: Needs
    ) -> None:
        self._source, self._delimiter, self._table, self._hints = source, delimiter, table, hints
        self._decimal = needs.decimal
        self._line = table.start
        self._notices: dict[Rule, Notice] = {}
        self._has_remarks = table.needed - 1 in table.numeric and not hints.as_is
        plain = _plain_columns(table, needs.decimal)
        # A number in one of these shows a row to be data, unless the header has numbers too.
        is_marked = table.header and table.above and table.above[-1].values
        complete = (i for i in plain if all(i in row.values for row in table.sample))
        self._probes = [] if is_marked else list(itertools.islice(complete, 1)) or plain[:3]
        self._wanted = sorted({*needs.columns, *self._probes})
        as_text = set(needs.columns) - set(needs.numbers)
        self._floats = set(plain) - as_text

    def batches(self, lines: Lines) -> Iterator[Batch]:
        for _ in itertools.islice(lines, self._table.start - 1):
            pass
        blocks = ahead(self._regular, self._blocks(lines))
        for block, columns in blocks:
            if columns:
                rows = len(next(iter(columns.values())))
                yield Batch(columns, line_numbers(self._line, rows))
                self._line += block.count(b"\n") if block.endswith(b"\n\n") else rows
            elif block.isspace():
                self._line += block.count(b"\n")
            else:
                yield from self._irregular(block, (later for later, _ in blocks))

    def _blocks(self, lines: Lines) -> Iterator[bytes]:
        """Each column costs some time in each block, so a wide table has larger ones."""
        size = MAX_LINE * min(4, 1 + self._table.width // 256)
        last, line = self._hints.last_line, self._table.start
        while block := lines.block(size):
            if last and line + block.count(b"\n") > last:
                yield b"".join(block.splitlines(keepends=True)[: max(0, last + 1 - line)]) or b"\n"
                return
            line += block.count(b"\n") if last else 0
            yield block

    def _regular(self, block: bytes) -> dict[int, pa.Array] | None:
        """The columns of a block in which every line is one complete row, or else None."""
        if block.isspace():
            return None
        if block.endswith(b"\n\n"):
            block = block.rstrip(b"\n") + b"\n"
        if self._delimiter == " ":
            lines = block.decode().split("\n")
            if any(has_blank(line, self._table.spans) for line in lines):
                return None
            block = "\n".join(" ".join(line.split()) for line in lines).encode()
        has_quotes = b'"' in block
        if has_quotes and any(f'{c} "'.encode() in block for c in f"{self._delimiter} \n"):
            return None  # Arrow does not see a quote that follows a space.
        last = self._table.needed - 1
        if self._has_remarks and b"#" in block:
            cells = self._split(block, [last], ())
            if not cells or matches(cells[last], _TOUCHING).any():
                return None
        if self._probes:
            # A quote that is open at the end of the block shows in the last column.
            wanted = sorted({*self._wanted, self._table.width - 1}) if has_quotes else self._wanted
            columns = self._split(block, wanted, self._floats)
            if not columns and self._floats:
                self._floats = set()  # A word among the numbers may well come again.
                columns = self._split(block, wanted, ())
            if not columns or self._has_numbers(columns):
                return columns
        return self._split(block, range(self._table.width), ())

    def _split(
        self, block: bytes, wanted: Collection[int], numbers: Collection[int]
    ) -> dict[int, pa.Array] | None:
        types = {str(i): pa.float64() if i in numbers else pa.string() for i in wanted}
        names = [str(i) for i in range(self._table.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_GAPS,
                    decimal_point=self._decimal,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        count = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        if table.num_rows != count or "\n" in str(table.column(-1)[-1].as_py()):
            return None
        return dict(zip(wanted, table.combine_chunks().to_batches()[0].columns, strict=True))

    def _has_numbers(self, columns: dict[int, pa.Array]) -> bool:
        """Whether each row has a number in some column of numbers."""
        lacking = np.ones(len(columns[self._probes[0]]), dtype=bool)
        for i in self._table.numeric & columns.keys():
            cells = columns[i]
            values = cast_floats(ending_in_digits(cells)) if is_string(cells) else floats(cells)
            if values is not None:
                lacking &= np.isnan(values)
            if not lacking.any():
                return True
        return False

    def _irregular(self, block: bytes, later: Iterator[bytes]) -> Iterator[Batch]:
        """Split record by record, reading on until one ends where a block does."""
        first, count, width = self._line, 0, self._table.width

        def lines() -> Iterator[str]:
            nonlocal count
            for data in itertools.chain([block], later):
                count += data.count(b"\n")
                yield from io.StringIO(data.decode(), newline="\n")

        rows: dict[int, list[str]] = {}
        ragged: dict[int, list[str]] = {}
        blocks = 0
        try:
            for before, after, cells, text in records(lines(), self._delimiter):
                line, self._line = first + before, first + after
                # In a table of one column, a blank line may be a missing value.
                if "".join(cells).strip() or width in (1, len(cells)):
                    fitted = self._fitted(cells or [""], text, line)
                    rows[line] = fitted or ["?"] * width
                    if not fitted:
                        ragged[line] = cells
                blocks = blocks or count
                if rows and (after >= count or count > blocks or len(rows) * width > MAX_LINE):
                    columns = dict(enumerate(map(strings, zip(*rows.values(), strict=True))))
                    numbers = np.array(list(rows), dtype=np.int64)
                    yield Batch(columns, numbers, ragged, tuple(self._notices.values()))
                    rows, ragged, blocks = {}, {}, count
                if after >= count:
                    break
        except csv.Error:
            raise InputError(
                f"{self._source}: line {self._line} opens a quote that is not closed, or has "
                f"a cell of more than {csv.field_size_limit():,} characters. Correct that line."
            ) from None

    def _fitted(self, cells: list[str], text: str, line: int) -> list[str] | None:
        """A cell for each column, or None if that would lose something."""
        table, width, last = self._table, self._table.width, self._table.needed - 1
        if table.spans and has_blank(text, table.spans):
            row = Row(line, by_place(text, table.spans) or [], self._hints.markers)
            is_split = any(" " in row.cells[i] for i in row.values & table.numeric)
            if row.values & table.numeric and not row.words & table.numeric and not is_split:
                self._note(Rule.BLANK_CELLS, line)
                return row.cells
        if len(cells) <= last:
            return None
        fitted, remark = cells[:width] + [""] * (width - len(cells)), cells[width:]
        if self._has_remarks and "#" in cells[last] and (parts := re.match(_TOUCHING, cells[last])):
            fitted[last], remark = parts[1], [parts[2], *remark]
        elif not "".join(remark).strip():
            return fitted
        else:
            # Words after a last number cannot be the rest of a cell that held the delimiter.
            row = Row(line, cells, self._hints.markers)
            is_sound = row.values & table.numeric and not row.words & table.numeric
            beyond = min(row.filled - set(range(width)))
            if not (self._has_remarks and is_sound and beyond in row.words - row.suffixed):
                return None
        self._note(Rule.REMARKS, line, " ".join(remark).strip())
        return fitted

    def _note(self, rule: Rule, line: int, text: str = "") -> None:
        self._notices.setdefault(rule, rule.notice(place=f"line {line}", text=quote(text)))
