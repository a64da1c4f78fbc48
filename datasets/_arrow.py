"""Moving between Arrow, NumPy and Python.

Arrow's own conversions import pandas if it is installed, which takes longer than reading a small
file does. So arrays cross here, by their buffers, and no Python scalar is given to Arrow.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..common import Floats, Indices, Mask

T = TypeVar("T")
R = TypeVar("R")

THREADS = min(8, os.cpu_count() or 1)


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """An array of numbers or booleans."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def floats(column: pa.Array) -> Floats:
    """Numbers of any type, NaN where they are null."""
    if not pa.types.is_float64(column.type):
        column = column.cast(pa.float64(), safe=False)
    values = _values(column, np.float64)
    return np.where(mask(column.is_null()), np.nan, values) if column.null_count else values


def cast_floats(text: pa.Array) -> Floats | None:
    """The values, correctly rounded, if every cell is null or a number with nothing around it."""
    try:
        text[:16].cast(pa.float64())  # A cast that fails is slow, and does not stop early.
        return floats(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def ending_in_digits(text: pa.Array) -> pa.Array:
    """With null for the other cells, so that a few gaps or words do not make a cast fail."""
    _, offsets, data = text.buffers()
    if text.null_count or not data:
        return text
    ends = np.frombuffer(offsets, np.int32, text.offset + len(text) + 1)
    last = np.frombuffer(data, np.uint8).take(ends[1:] - 1, mode="clip")
    valid = (last - ord("0") < 10) & (ends[1:] > ends[:-1])
    if valid.all():
        return text
    validity = from_numpy(valid).buffers()[1]
    return pa.Array.from_buffers(
        text.type, len(text), [validity, offsets, data], offset=text.offset
    )


def integers(column: pa.Array) -> Indices:
    """Whole numbers, none of which is null."""
    return _values(column.cast(pa.int64()), np.int64)


def mask(column: pa.Array) -> Mask:
    """Booleans, False where they are null."""
    if column.null_count:
        column = pc.and_kleene(column, column.is_valid())
    return _values(column.cast(pa.uint8()), np.bool_)


def _values(column: pa.Array, dtype: type) -> NDArray[Any]:
    if not len(column):
        return np.empty(0, dtype)
    return np.frombuffer(column.buffers()[1], dtype, column.offset + len(column))[column.offset :]


def where(column: pa.Array, kept: Mask) -> pa.Array:
    return column if kept.all() else column.filter(from_numpy(kept))


def distinct(column: pa.Array) -> tuple[pa.Array, Indices]:
    """The distinct cells, and each cell's position among them."""
    is_encoded = pa.types.is_dictionary(column.type)
    encoded = column if is_encoded else column.dictionary_encode(null_encoding="encode")
    return encoded.dictionary, integers(encoded.indices)


def is_string(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type))


def matches(text: pa.Array, pattern: str) -> Mask:
    return mask(pc.match_substring_regex(text, pattern))


def trimmed(text: pa.Array) -> pa.Array:
    return pc.utf8_trim(text, " \t\n\0\u00a0\u202f\u2009\u200b\u3000\ufeff")


def ahead(function: Callable[[T], R], items: Iterable[T]) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order. A few are worked on at once: Arrow frees the GIL."""
    pending: deque[tuple[T, Future[R]]] = deque()
    pool = ThreadPoolExecutor(THREADS)
    try:
        for item in items:
            pending.append((item, pool.submit(function, item)))
            if len(pending) > THREADS:
                item, result = pending.popleft()
                yield item, result.result()
        for item, result in pending:
            yield item, result.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
