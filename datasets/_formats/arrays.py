"""NumPy's arrays: .npy and .npz files, and what other formats hold in that form."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...common import InputError, quote, quoted
from .._arrow import from_numpy, strings
from .._file import SourceFile
from .._grid import Batch, Grid, Needs, make_grid
from .._limits import MAX_UNPACKED, check_columns, check_size, chunk_rows
from .typed import typed_batches

Array = NDArray[Any]


def read_npy(file: SourceFile) -> Grid:
    piped = np.empty(0)
    if not file.path:
        check_size(file.size, MAX_UNPACKED, file.name, "Save it to a file first.")
        piped = np.load(file.open(), allow_pickle=False)

    def mapped() -> Array:
        array: Array = np.load(file.path, "r", allow_pickle=False) if file.path else piped
        return array

    rows, header = len(np.atleast_1d(mapped())), _header(mapped(), file.name)
    step = chunk_rows(mapped().nbytes // max(1, rows) // 8 + len(_columns(mapped()[:0])))

    def parts() -> Iterator[list[Array]]:
        # Mapping the file anew for each part lets go of the pages already read.
        for start in range(0, rows, step):
            yield [np.array(mapped()[start : start + step])]

    return array_grid(file.name, header, parts)


def read_npz(file: SourceFile) -> Grid:
    """Arrays with as many rows as the largest stand side by side, with `y` or `target` last."""
    with file.open() as data, np.load(data, allow_pickle=False) as archive:
        arrays: dict[str, Array] = {key: np.atleast_1d(archive[key]) for key in archive.files}
    rows = len(max(arrays.values(), key=lambda array: array.size))
    keys = [key for key in arrays if len(arrays[key]) == rows]
    keys.sort(key=lambda key: key.lower() in ("y", "target"))
    headers = [_header(arrays[key], f"{file} (array {quote(key)})") for key in keys]
    names: list[str] = []
    for key, header in zip(keys, headers, strict=True):
        if isinstance(header, int):
            header = [key] if header == 1 else [f"{key}{i + 1}" for i in range(header)]
        names += header
    step = chunk_rows(len(names))

    def parts() -> Iterator[list[Array]]:
        for start in range(0, rows, step):
            yield [arrays[key][start : start + step] for key in keys]

    others = [key for key in arrays if key not in keys]
    notices = [f"Left out {quoted(others)}: arrays without {rows:,} rows."] if others else []
    lone = len(keys) == 1 and arrays[keys[0]].ndim == 2
    return array_grid(file.name, headers[0] if lone else names, parts, notices)


def array_grid(
    source: str,
    header: Sequence[str] | int,
    parts: Callable[[], Iterable[list[Array]]],
    notices: Sequence[str] = (),
) -> Grid:
    """Each of the `parts` is consecutive rows, in arrays that stand side by side."""

    def columns(part: list[Array]) -> list[pa.Array]:
        return [column for array in part for column in _columns(array)]

    def batches(needs: Needs) -> Iterator[Batch]:
        return typed_batches(dict(enumerate(columns(part))) for part in parts())

    first = columns(next(iter(parts()), []))
    single = frozenset(i for i, column in enumerate(first) if column.type == pa.float32())
    return replace(make_grid(source, header, batches, notices), is_parsed=True, single=single)


def _header(array: Array, source: str) -> list[str] | int:
    """The names of an array's columns, or their number if they have none."""
    fields = array.dtype.names or ()
    types = [array.dtype[name] for name in fields] or [array.dtype]
    is_table = array.ndim == 1 or (array.ndim == 2 and not fields)
    if not is_table or any(each.kind not in "biufUSM" for each in types):
        raise InputError(
            f"{source} holds an array of shape {array.shape} and type {quote(str(array.dtype))}. "
            "Save real numbers or text, with one row for each observation."
        )
    width = array.shape[1] if array.ndim == 2 else len(types)
    check_columns(width, source)
    return list(fields) or width


def _columns(array: Array) -> list[pa.Array]:
    if array.dtype.names:
        return [_column(array[name]) for name in array.dtype.names]
    return [_column(values) for values in (array.T if array.ndim == 2 else [array])]


def _column(values: Array) -> pa.Array:
    kind = values.dtype.kind
    if kind not in "iuf":
        return strings(values.astype(str).tolist())
    is_single = kind == "f" and values.itemsize == 4
    return from_numpy(values.astype("f4" if is_single else f"{kind}8", copy=False))
