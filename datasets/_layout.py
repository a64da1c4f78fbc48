"""Where the table starts among the first rows of a text file or sheet, and what its header is.

Columns that hold numbers tell the rows apart: a header has words in them, and data has numbers.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ._spelling import INFINITY, MISSING, MOMENT, NUMBER
from ._words import counted, quote

SAMPLE_ROWS = 500

_VALUE = re.compile("|".join([*NUMBER.values(), INFINITY, MOMENT]))


@dataclass
class Row:
    """A record that is not blank, with the line on which it starts."""

    line: int
    cells: list[str]

    @cached_property
    def values(self) -> set[int]:
        """The columns that hold a number, a date or a time."""
        return {i for i, cell in enumerate(self.cells) if _VALUE.match(cell.strip())}

    @cached_property
    def filled(self) -> set[int]:
        return {i for i, cell in enumerate(self.cells) if cell.strip()}

    @cached_property
    def words(self) -> set[int]:
        return {
            i for i in self.filled - self.values if self.cells[i].strip().lower() not in MISSING
        }

    @property
    def extent(self) -> int:
        return max(self.filled, default=-1) + 1


@dataclass
class Layout:
    """Data starts at line `start`. Rows have `width` cells, of which `needed` must be there.

    `problem` says why the layout cannot be used; a wrong guess at the delimiter may have one.
    """

    header: list[str] | None
    start: int
    width: int
    needed: int
    notices: list[str] = field(default_factory=list)
    problem: str | None = None


def find_layout(rows: Sequence[Row], header_line: int | None, unit: str) -> Layout:
    """Lay out the first rows of a source. `unit` is what messages call one: "line" or "row"."""
    if header_line:
        rows = [row for row in rows if row.line >= header_line]
        if not rows or rows[0].line != header_line:
            problem = f"--header {header_line}: that {unit} is empty or absent. Give another."
            return Layout(None, 1, 1, 1, problem=problem)
    below = (rows[1:] if header_line else rows) or rows
    width = _usual_width(below)
    body = [row for row in below if len(row.cells) == width]
    body = body[len(body) // 2 :]
    shape = _Shape(width, body)

    if header_line:
        header, first = 0, 1
    else:
        found, first = shape.locate(rows, may_have_header=header_line is None)
        header = -1 if found is None else found
    names = shape.names(rows[header]) if header >= 0 else None
    needed = max(len(names or ()), *(row.extent for row in body))
    start = rows[first].line if first < len(rows) else rows[-1].line + 1
    layout = Layout(None, start, max(width, needed), needed)

    if names is not None:
        layout.header = names + [""] * (layout.width - len(names))
        if len(names) < shape.extent and len(rows[header].cells) < shape.extent:
            layout.problem = _mismatch(rows[header], shape, unit)
    elif header_line is None:
        above = rows[first - 1] if first else None
        if above and len(above.words) > 1 and not above.cells[0].startswith("#"):
            layout.problem = _mismatch(above, shape, unit)
        layout.notices.append(
            f"Found no header, so the columns are named c1, c2, ... "
            f"If {unit} {start} holds their names, add --header {start}."
        )
    for row, place in (
        (rows[: header if header >= 0 else first], "above the table"),
        (rows[header + 1 : first] if header >= 0 else [], "between the header and the data"),
    ):
        if row:
            text = quote(" ".join(" ".join(row[0].cells).split()))
            layout.notices.append(f"Skipped {counted(len(row), unit)} {place}, from {text}.")
    return layout


def _usual_width(rows: Sequence[Row]) -> int:
    """The number of cells in the data, which has more numbers than any prose around it."""
    weights: dict[int, float] = {}
    for row in rows:
        size = len(row.cells)
        weights[size] = weights.get(size, 0) + 0.01 + len(row.values) ** 2 / size**2
    return max(weights, key=weights.__getitem__)


def _mismatch(row: Row, shape: "_Shape", unit: str) -> str:
    return (
        f"{unit} {row.line} has {counted(len(row.filled), 'name')}, but the rows below it have "
        f"{counted(shape.extent, 'value')}. Give each column one name, or set --delimiter; "
        f"if that {unit} is a title, add --header 0."
    )


class _Shape:
    """What rows well inside the table look like."""

    def __init__(self, width: int, body: Sequence[Row]) -> None:
        values = Counter(i for row in body for i in row.values)
        words = Counter(i for row in body for i in row.words)
        self.width = width
        self.body = body
        self.numeric = {i for i in values if values[i] >= words[i]}
        self.extent = max(row.extent for row in body)
        self.filled = sorted(len(row.filled) for row in body)[len(body) // 2]

    def locate(self, rows: Sequence[Row], may_have_header: bool) -> tuple[int | None, int]:
        """The positions of the header, if there is one, and of the first row of data."""
        first = next((i for i, row in enumerate(rows) if self._is_data(row)), None)
        if first is None:
            top = next((i for i, row in enumerate(rows) if self._is_full(row)), 0)
            return (top, top + 1) if may_have_header else (None, top)
        if may_have_header:
            for last in reversed(range(first)):
                if self._is_header(rows[last]):
                    return self._among_headers(rows, last, first)
        # Damaged rows at the top are data too: an error is better than skipping them.
        while first and self._may_be_data(rows[first - 1]):
            first -= 1
        if may_have_header and len(rows) > first + 1 and self._counts_columns(rows[first]):
            return first, first + 1
        return None, first

    def names(self, row: Row) -> list[str]:
        names = row.cells[: row.extent]
        if len(names) == self.width + 1 and re.fullmatch(r"[#%]+|\w+:", names[0]):
            return names[1:]
        if len(row.cells) == self.extent - 1 > 1 and self._has_row_names():
            return ["", *names]
        return [re.sub(r"^# (?!of )", "", names[0]), *names[1:]]

    def _among_headers(self, rows: Sequence[Row], last: int, first: int) -> tuple[int, int]:
        """Choose between column names, group names above them and units below them."""
        top = last
        while top and rows[top - 1].line == rows[top].line - 1 and self._is_header(rows[top - 1]):
            top -= 1
        header = max(range(top, last + 1), key=lambda i: len({*self.names(rows[i])} - {""}))
        start = header + 1
        while start < first and self._is_units(rows[start]):
            start += 1
        return header, start

    def _is_full(self, row: Row) -> bool:
        return len(row.cells) >= self.extent and 2 * len(row.filled) > self.filled

    def _is_data(self, row: Row) -> bool:
        fits = self._is_full(row) and row.extent <= self.width
        return fits and bool(row.values & self.numeric) and not row.words & self.numeric

    def _may_be_data(self, row: Row) -> bool:
        if len(row.cells) == self.width and self._is_full(row):
            return bool(row.values & self.numeric) or not row.words & self.numeric
        return len(row.values) > len(row.words) and bool(row.values & self.numeric)

    def _is_header(self, row: Row) -> bool:
        names = Row(row.line, self.names(row))
        named = len(names.filled & self.numeric - names.values)
        if named <= len(names.values & self.numeric) or not names.words:
            return False
        fits = max(len(row.cells), names.extent) >= self.extent and names.extent <= self.width
        return fits and 2 * (len(names.filled) + (0 not in names.filled)) > self.filled

    def _is_units(self, row: Row) -> bool:
        if row.values & self.numeric or not row.words or row.extent > self.width:
            return False
        # A word in a table's only column of numbers may be a damaged value.
        return len(self.numeric) > 1 or all(row.cells[i].strip()[0] in "([" for i in row.words)

    def _counts_columns(self, row: Row) -> bool:
        """Whether the row's numbers are names: 0, 1, 2, ... as pandas writes them, or years."""
        cells = [row.cells[i].strip() for i in sorted(row.values)]
        if len(cells) < 2 or not all(cell.isdigit() and len(cell) <= 4 for cell in cells):
            return False
        start = int(cells[0])
        if [int(cell) for cell in cells] != list(range(start, start + len(cells))):
            return False
        if row.words & self.numeric or (len(cells) > 2 and 1800 < start < 2200):
            return True
        whole = any(self.body[-1].cells[i].strip().isdigit() for i in row.values)
        return start == 0 and (len(cells) > 3 or not whole)

    def _has_row_names(self) -> bool:
        """Whether the first column could be R's row names, which the header does not count."""
        labels = [row.cells[0].strip() for row in self.body]
        distinct = len(set(labels)) == len(labels)
        return distinct and (0 not in self.numeric or all(map(str.isdigit, labels)))
