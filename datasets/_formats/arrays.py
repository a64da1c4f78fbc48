"""NumPy's .npy and .npz, and the built-in sets."""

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
from .builtin import Builtin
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

    def parts() -> Iterator[list[pa.Array]]:
        # Mapping the file anew for each part lets go of the pages already read.
        for start in range(0, rows, step):
            yield _columns(np.array(mapped()[start : start + step]))

    return _grid(file.name, header, parts)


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

    def parts() -> Iterator[list[pa.Array]]:
        for start in range(0, rows, step):
            yield [part for key in keys for part in _columns(arrays[key][start : start + step])]

    others = [key for key in arrays if key not in keys]
    notices = [f"Left out {quoted(others)}: arrays without {rows:,} rows."] if others else []
    lone = len(keys) == 1 and arrays[keys[0]].ndim == 2
    return _grid(file.name, headers[0] if lone else names, parts, notices)


def read_builtin(data: Builtin) -> Grid:
    return _grid(data.source, data.names, lambda: map(_columns, data.matrices()))


def _grid(
    source: str,
    header: Sequence[str] | int,
    parts: Callable[[], Iterable[list[pa.Array]]],
    notices: Sequence[str] = (),
) -> Grid:
    def batches(needs: Needs) -> Iterator[Batch]:
        return typed_batches(dict(enumerate(part)) for part in parts())

    first = next(iter(parts()), [])
    single = frozenset(i for i, column in enumerate(first) if column.type == pa.float32())
    return replace(make_grid(source, header, batches, notices), is_parsed=True, single=single)


def _header(array: Array, source: str) -> list[str] | int:
    """The names of an array's columns, or their number if they have none."""
    fields = array.dtype.names or ()
    types = [array.dtype[name] for name in fields] or [array.dtype]
    if array.ndim not in ((1,) if fields else (1, 2)) or any(
        t.kind not in "biufUSM" for t in types
    ):
        raise InputError(
            f"{source} holds an array of shape {array.shape} and type {quote(str(array.dtype))}. "
            "Save real numbers or text, with one row for each observation."
        )
    width = array.shape[1] if array.ndim == 2 else len(types)
    check_columns(width, source)
    return list(fields) or width


def _columns(array: Array) -> list[pa.Array]:
    if array.dtype.names:
        columns = [array[name] for name in array.dtype.names]
    else:
        columns = list(array.T) if array.ndim == 2 else [array]
    kinds = {"i": np.int64, "u": np.uint64, "f": np.float64}
    return [
        from_numpy(
            column.astype("f4" if column.dtype.str[1:] == "f4" else kinds[column.dtype.kind])
        )
        if column.dtype.kind in kinds
        else strings(column.astype(str).tolist())
        for column in columns
    ]
