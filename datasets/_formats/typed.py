"""The path that all columns with types take: Arrow's, a data frame's, and Python's values."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common import quoted
from .._arrow import from_numpy, strings
from .._grid import Batch, Grid, Needs, line_numbers, make_grid, shown
from .._limits import chunk_rows


def typed_grid(
    source: str,
    schema: pa.Schema,
    parts: Callable[[list[int]], Iterable[pa.RecordBatch]],
    check_text: Callable[[int], None] = lambda size: None,
) -> Grid:
    """The columns that hold numbers or text.

    `parts` gives the columns at some positions of the schema. `check_text` is told how much text
    there has been.
    """
    # pandas stores an index last, where it would pass for the target.
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    fields = [(i, f) for i, f in enumerate(schema) if not f.name.startswith("__index_level_")]
    fields.sort(key=lambda item: item[1].name not in index)
    kept = [(i, field) for i, field in fields if is_simple(field.type)]

    def batches(needs: Needs) -> Iterator[Batch]:
        text, columns = 0, needs.columns or range(len(kept))
        pieces = (piece for part in parts([kept[i][0] for i in columns]) for piece in _pieces(part))
        for batch in typed_batches(dict(zip(columns, p.columns, strict=True)) for p in pieces):
            text += sum(cells.nbytes for cells in batch.columns.values() if is_text(cells.type))
            check_text(text)
            yield batch

    def having(test: Callable[[pa.DataType], bool]) -> frozenset[int]:
        return frozenset(i for i, (_, field) in enumerate(kept) if test(field.type))

    others = left_out([field.name for _, field in fields if not is_simple(field.type)])
    grid = make_grid(source, [field.name for _, field in kept], batches, others)
    return replace(
        grid, categorical=having(pa.types.is_dictionary), single=having(pa.types.is_float32)
    )


def left_out(names: Sequence[str]) -> list[str]:
    return [f"Left out {quoted(names)}: neither numbers nor text."] if names else []


def labels_in_use(cells: Iterable[Any], labels: Mapping[Any, str]) -> tuple[dict[str, str], bool]:
    """The value labels of the codes that are among the cells, and whether every code has one."""
    codes = set(map(shown, set(cells))) - {""}
    used = {shown(code): text for code, text in labels.items() if shown(code) in codes}
    return used, bool(codes) and codes == used.keys()


def _pieces(part: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    step = chunk_rows(part.num_columns + sum(map(longest_level, part.columns)) // 64)
    return (part.slice(start, step) for start in range(0, part.num_rows, step))


def longest_level(column: pa.Array) -> int:
    """The bytes of the longest text that is stored once, in a dictionary, for many rows."""
    if pa.types.is_dictionary(column.type) and is_text(column.type.value_type):
        return pc.max(pc.binary_length(column.dictionary.cast(pa.large_string()))).as_py() or 0
    return 0


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_simple(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_simple(kind.value_type)
    is_number = pa.types.is_primitive(kind) or pa.types.is_decimal(kind)
    is_span = pa.types.is_duration(kind) or pa.types.is_interval(kind)
    return is_text(kind) or kind == pa.null() or (is_number and not is_span)


def typed_batches(parts: Iterable[Mapping[int, pa.Array]]) -> Iterator[Batch]:
    line = 1
    for part in filter(None, parts):
        rows = len(next(iter(part.values())))
        yield Batch({i: _cells(column) for i, column in part.items()}, line_numbers(line, rows))
        line += rows


def _cells(array: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(array.type):
        values = array.dictionary
        array = (values.cast(pa.string()) if is_text(values.type) else values).take(array.indices)
    if pa.types.is_integer(array.type):
        return array  # It may be an id, which a float could not hold.
    if pa.types.is_floating(array.type):
        return array.cast(pa.float64())
    if pa.types.is_decimal(array.type) and array.type.scale:
        # The direct cast is not correctly rounded.
        return array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(array.type):
        array = array.cast(pa.timestamp(array.type.unit))  # A zone would need its database.
    return pc.coalesce(array.cast(pa.string()), strings([""])[0])


def python_batches(rows: Iterable[tuple[int, Sequence[object]]], width: int) -> Iterator[Batch]:
    """Rows of Python's values, each after its line."""
    rows = iter(rows)
    while part := list(itertools.islice(rows, chunk_rows(8 * width))):
        lines, cells = zip(*part, strict=True)
        columns = map(python_column, zip(*cells, strict=True))
        yield Batch(dict(enumerate(columns)), np.array(lines))


def python_column(cells: Sequence[object]) -> pa.Array:
    """Numbers if a float holds each exactly, and otherwise text. None and "" are missing."""
    values = [None if cell == "" else cell for cell in cells]
    if all(v is None or type(v) is float or (type(v) is int and abs(v) <= 2**53) for v in values):
        return from_numpy(np.array(values, dtype=np.float64))
    return strings([_among_text(cell) for cell in cells])


def _among_text(cell: object) -> str:
    """A stored number is written without a decimal mark, since the text may use either."""
    if not isinstance(cell, float) or cell.is_integer() or not np.isfinite(cell):
        return shown(cell)
    sign, digits, exponent = Decimal(repr(cell)).as_tuple()
    return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"


def read_frame(frame: Any) -> Grid:
    """A pandas data frame. The levels of its index that have names come first, as columns."""
    index = [(name, i) for i, name in enumerate(frame.index.names) if name is not None]
    columns = [(n, frame.index.get_level_values(i)) for n, i in index if n not in frame.columns]
    columns += frame.items()
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]
    table = pa.table([_series(column) for _, column in columns], names)
    grid = typed_grid("the data frame", table.schema, lambda kept: table.select(kept).to_batches())
    return replace(grid, is_parsed=True)


def _series(column: Any) -> pa.Array:
    try:
        array = pa.array(column, from_pandas=True)
        if is_simple(array.type) or column.dtype.name != "category":
            return array
    except (pa.ArrowException, TypeError, OverflowError):
        pass  # Objects of several types.
    gaps = column.isna()
    return python_column([None if gap else cell for cell, gap in zip(column, gaps, strict=True)])
