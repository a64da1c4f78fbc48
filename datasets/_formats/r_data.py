"""A data frame in R's .rds or .rda file, held in memory. It is parsed, and nothing is evaluated."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

from ...common import InputError, quote, quoted
from .._arrow import strings
from .._file import SourceFile
from .._grid import Grid
from .._limits import MAX_UNPACKED, check_cells, check_size, check_unpacked
from .._names import fold
from .._rules import Notice
from ._text import unpacked
from .typed import labels_in_use, typed_grid

_MOMENTS = {"Date", "POSIXct", "hms"}


def read_r(file: SourceFile, wanted: str | None, encoding: str | None) -> Grid:
    """`wanted` names one of the data frames in a workspace."""
    with file.open() as data, unpacked(data, file.name) as stream:
        content = stream.read(MAX_UNPACKED // 4 + 1)
    check_size(len(content), MAX_UNPACKED // 4, f"Unpacked, {file}")
    check_unpacked(len(content), file.size, MAX_UNPACKED // 16, file.name)
    is_workspace = content.startswith(b"RD")
    try:
        parsed = parse_data(
            content,
            altrep_constructor_dict=_bounded_sequences(file.name),
            extension=".rda" if is_workspace else ".rds",
        )
    except InputError:
        raise
    except (ValueError, LookupError, NotImplementedError, AssertionError, RecursionError):
        raise InputError(
            f"{file} is damaged, or holds an R object that cannot be read. Save the data frame "
            "alone, with saveRDS(x, file)."
        ) from None
    objects = dict(_pairs(parsed.object)) if is_workspace else {"": parsed.object}
    frames = {name: found for name, found in objects.items() if "data.frame" in _classes(found)}
    chosen = [name for name in frames if wanted is None or fold(name) == fold(wanted)]
    if not frames:
        raise InputError(
            f"{file} holds no data frame. Save one with saveRDS(as.data.frame(x), file)."
        )
    if len(chosen) != 1:
        held = "several data frames" if chosen else "no data frame of that name"
        fix = f"Choose one with --sheet: {quoted(list(frames))}"
        raise InputError(f"{file} holds {held}. {fix if is_workspace else 'Leave out --sheet'}.")
    grid = _frame_grid(file.name, frames[chosen[0]], encoding or parsed.extra.encoding or "utf-8")
    notices = [Notice(f"Read the data frame {quote(chosen[0])}.")] if len(objects) > 1 else []
    return replace(grid, notices=(*notices, *grid.notices), is_parsed=True)


def _bounded_sequences(source: str) -> dict[bytes, Any]:
    """R stores 1:n as its length, so a small file could ask for any amount of memory."""
    total = 0

    def bounded(name: bytes) -> Any:
        def expand(state: RObject) -> Any:
            nonlocal total
            total += abs(int(state.value[0]))
            check_cells(total, source)
            return DEFAULT_ALTREP_MAP[name](state)

        return expand

    sequences = (b"compact_intseq", b"compact_realseq")
    return {**DEFAULT_ALTREP_MAP, **{name: bounded(name) for name in sequences}}


def _frame_grid(source: str, frame: RObject, encoding: str) -> Grid:
    names = _texts(dict(_pairs(frame.attributes))["names"], encoding)
    arrays = [_array(column, encoding) for column in frame.value]
    rows = max((len(array) for array in arrays if array is not None), default=0)
    check_cells(rows * len(names), source)
    others = pa.nulls(rows, pa.binary())  # A type that is left out, with a notice.
    table = pa.table([others if array is None else array for array in arrays], names)
    grid = typed_grid(source, table.schema, lambda columns: table.select(columns).to_batches())
    kept = [c for c, array in zip(frame.value, arrays, strict=True) if array is not None]
    labels, labelled = {}, set()
    for i, column in enumerate(kept):  # haven keeps the value labels of Stata and SPSS.
        named = dict(_pairs(column.attributes)).get("labels")
        if named and "haven_labelled" in _classes(column) and named.info.type != RObjectType.STR:
            texts = _texts(dict(_pairs(named.attributes))["names"], encoding)
            by_code = dict(zip(named.value.tolist(), texts, strict=True))
            labels[i], is_complete = labels_in_use(column.value.tolist(), by_code)
            if is_complete:
                labelled.add(i)
    dates = frozenset(i for i, column in enumerate(kept) if _MOMENTS & _classes(column))
    return replace(grid, dates=dates, labels=labels, categorical=grid.categorical | labelled)


def _array(column: RObject, encoding: str) -> pa.Array | None:
    """None for a column that is no plain vector, such as a list or a matrix."""
    kind, attributes = column.info.type, dict(_pairs(column.attributes))
    if "dim" in attributes and np.prod(attributes["dim"].value[1:]) != 1:
        return None
    if kind == RObjectType.STR:
        return strings(_texts(column, encoding))
    if kind not in (RObjectType.REAL, RObjectType.INT, RObjectType.LGL):
        return None
    values, gaps = np.ma.getdata(column.value), np.ma.getmaskarray(column.value)
    if "integer64" in _classes(column):  # bit64 keeps its integers in the bits of doubles.
        values = values.astype(np.float64).view(np.int64)
        gaps = values == np.iinfo(np.int64).min
    array = pa.array(values, mask=gaps)
    if "factor" not in _classes(column):
        return array
    levels = strings(["", *_texts(attributes["levels"], encoding)])  # R counts from 1.
    return pa.DictionaryArray.from_arrays(array, levels)


def _pairs(node: RObject | None) -> Iterator[tuple[str, RObject]]:
    """The names and values in a pair list, as a workspace and an object's attributes are."""
    while node and node.info.type == RObjectType.LIST:
        if node.tag:
            name = (node.tag.referenced_object or node.tag).value.value
            yield name.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _classes(value: RObject) -> set[str]:
    found = dict(_pairs(value.attributes)).get("class")
    return set(_texts(found, "latin-1")) if found else set()


def _texts(vector: RObject, encoding: str) -> list[str]:
    """Each text says if it is UTF-8 or Latin-1. Otherwise it has the file's `encoding`."""

    def decoded(text: RObject) -> str:
        own = "utf-8" if text.info.gp & CharFlags.UTF8 else encoding
        data: bytes = text.value or b""
        try:
            return data.decode("cp1252" if text.info.gp & CharFlags.LATIN1 else own)
        except (UnicodeError, LookupError):
            return data.decode("utf-8", "backslashreplace")

    return [decoded(text) for text in vector.value]
