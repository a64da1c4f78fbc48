"""The form that every format is brought to: named columns of cells, in batches."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..common import Indices, InputError, Mask, quote, quoted
from ._arrow import from_numpy
from ._limits import check_columns
from ._names import clean, numbered, unique_names
from ._rules import Notice


class Needs(NamedTuple):
    """The `columns` that a pass needs. Text among the `numbers` may come as floats instead."""

    columns: Sequence[int]
    numbers: Collection[int] = ()
    decimal: str = "."


class Batch(NamedTuple):
    """Consecutive rows, if any: Arrow arrays of numbers or strings, and each row's line.

    It has the columns that are needed, and may have others. `ragged` holds by line the cells of
    the rows that do not fit the columns, and `notices` what was found on the way to this batch.
    """

    columns: Mapping[int, pa.Array]
    lines: Indices
    ragged: Mapping[int, list[str]] = {}
    notices: tuple[Notice, ...] = ()

    def where(self, kept: Mask) -> "Batch":
        if kept.all():
            return self
        wanted = from_numpy(kept)
        columns = {i: column.filter(wanted) for i, column in self.columns.items()}
        return self._replace(columns=columns, lines=self.lines[kept])


Batches = Callable[[Needs], Iterator[Batch]]


@dataclass(frozen=True)
class Grid:
    """A source before its cells are interpreted.

    Attributes:
        batches: Makes one pass over the rows.
        unit: What messages call a row's position: "line" or "row".
        is_parsed: Whether a pass costs so little that its result is not worth keeping.
        numeric: In a table that people laid out, the columns whose first rows hold numbers.
        sample: Some of the first rows, if a pass would cost much more.
        decimal: The format's usual decimal mark, if it has one.
        categorical: The columns that the format declares to hold levels.
        dates: Those whose numbers it declares to be dates or times.
        single: Those that it stores in single precision.
        labels: By column, the text that it gives to codes.
    """

    source: str
    names: tuple[str, ...]
    has_header: bool
    unnamed: frozenset[int]
    batches: Batches
    notices: tuple[Notice, ...]
    unit: str = "row"
    delimiter: str | None = None
    is_parsed: bool = False
    numeric: frozenset[int] | None = None
    sample: Batch | None = None
    decimal: str | None = None
    categorical: frozenset[int] = frozenset()
    dates: frozenset[int] = frozenset()
    single: frozenset[int] = frozenset()
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)

    def without(self, lines: Collection[int], notices: Sequence[Notice]) -> "Grid":
        """The grid without these rows, and with the `notices` that say why."""
        unwanted = np.array(list(lines))

        def others(needs: Needs) -> Iterator[Batch]:
            return (batch.where(~np.isin(batch.lines, unwanted)) for batch in self.batches(needs))

        batches = others if lines else self.batches
        return replace(self, batches=batches, notices=(*self.notices, *notices))

    def no_rows(self) -> InputError:
        return InputError(
            f"{self.source} has no rows of data. Check that it was saved or copied completely."
        )

    def cell(self, line: int, column: int, value: object) -> str:
        """The start of a sentence about one cell."""
        text = shown(value).strip()
        content = f"holds {quote(text)}" if text else "is empty or marked as missing"
        return f"{self.unit} {line}, column {quote(self.names[column])} {content}"


def make_grid(
    source: str, header: Sequence[str] | int, batches: Batches, notices: Sequence[str | Notice] = ()
) -> Grid:
    """A grid with the given header, or with that many columns and no header."""
    check_columns(header if isinstance(header, int) else len(header), source)
    said = tuple(Notice(notice) if isinstance(notice, str) else notice for notice in notices)
    if isinstance(header, int):
        return Grid(source, numbered(header), False, frozenset(range(header)), batches, said)
    names, renamed = unique_names(header)
    if renamed:
        said += (
            Notice(f"Some column names repeat, so the later ones are called {quoted(renamed)}."),
        )
    unnamed = frozenset(
        i for i, name in enumerate(header) if re.fullmatch(r"(Unnamed: [\d.]+)?", clean(name))
    )
    return Grid(source, names, True, unnamed, batches, said)


def shown(cell: object) -> str:
    """A stored value as a person would type it."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def line_numbers(first: int, count: int) -> Indices:
    return np.arange(first, first + count, dtype=np.int64)
