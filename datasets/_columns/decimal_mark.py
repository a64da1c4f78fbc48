"""Whether a file writes 1.5 or 1,5, and so what it means by 1,234."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ...common import Indices, InputError
from .._arrow import from_numpy, is_string, matches, trimmed
from .._grid import Batch, Grid, Needs
from .._rules import Notice, Rule
from .._sniffing import NUMBER, SUFFIXED

_CELLS = 50_000  # that vote together


def find_decimal(
    grid: Grid, columns: Sequence[int], fallback: str | None
) -> tuple[str, list[Notice]]:
    """The decimal mark of most numbers that can be read in only one way.

    If there is none, and the doubt matters, take the usual one or `fallback`, or refuse.
    """
    doubts: dict[str, str] = {}
    for batch, text in _parts(grid, columns):
        cells = pa.concat_arrays([batch.columns[i] for i in text])
        marked = matches(cells, "[.,]").nonzero()[0]
        cells = trimmed(cells.take(from_numpy(marked)))
        point, comma = matches(cells, NUMBER["."]), matches(cells, NUMBER[","])
        if not (point != comma).any():  # Numbers with a unit vote only if the bare ones do not.
            bare = point
            point, comma = matches(cells, SUFFIXED["."]), matches(cells, SUFFIXED[","])
            if bare.any():
                point &= comma  # A product called "1.5 L" does not show that 25.600 is small.
        if (point != comma).any():
            return "." if point.sum() >= comma.sum() else ",", []
        for mark in {".", ","} - doubts.keys():
            if doubt := _doubt(grid, batch, text, marked[point & matches(cells, f"[{mark}]")]):
                doubts[mark] = doubt
        if grid.delimiter == "," and "," not in doubts and batch is not grid.sample:
            break
    if not doubts:
        return ".", []
    doubt = doubts.get(",") or doubts["."]
    # A comma-separated file has decimal points; semicolons come with either mark.
    if grid.delimiter == "," or ("," not in doubts and grid.delimiter != ";"):
        fallback = "."
    fallback = fallback or grid.decimal
    if fallback is None:
        raise InputError(
            f"{grid.source}: {doubt}, and no other number shows whether that mark separates "
            "decimals or thousands. Name the decimal mark with --decimal '.' or --decimal ','."
        )
    if grid.delimiter == "," and "," not in doubts:
        return ".", []
    name = "point" if fallback == "." else "comma"
    return fallback, [Rule.DECIMAL_MARK.notice(mark=name, cell=doubt)]


def _doubt(grid: Grid, batch: Batch, text: Sequence[int], found: Indices) -> str | None:
    """The first of the cells `found` among the columns of `text` that is not among words."""
    places, rows = np.divmod(found, len(batch.lines))
    for place, first in zip(*np.unique(places, return_index=True), strict=True):
        column, row = batch.columns[text[place]], int(rows[first])
        if 2 * matches(column, r"^\W*[^\W\d]{4}").sum() < len(column):
            return grid.cell(batch.lines[row], text[place], column[row].as_py())
    return None


def _parts(grid: Grid, columns: Sequence[int]) -> Iterator[tuple[Batch, list[int]]]:
    """A few rows at a time, and those of the columns that are text in them."""
    if grid.sample and (text := [i for i in columns if i in grid.sample.columns]):
        yield grid.sample, text
    for batch in grid.batches(Needs(columns)) if columns else ():
        text = [i for i in columns if len(batch.lines) and is_string(batch.columns[i])]
        # A look at the bytes, so that a file of whole numbers is not searched cell by cell.
        stored = (bytes(batch.columns[i].buffers()[2] or b"") for i in text)
        if (text and grid.delimiter == ",") or any(b"." in data or b"," in data for data in stored):
            step = max(1, _CELLS // len(text))
            for start in range(0, len(batch.lines), step):
                rows = slice(start, start + step)
                yield Batch({i: batch.columns[i][rows] for i in text}, batch.lines[rows]), text
