"""LIBSVM's text, read through scikit-learn and held in memory in its sparse form."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from sklearn.datasets import load_svmlight_file

from ....common import InputError, quote
from ..._grid import Grid
from ..._limits import MAX_UNPACKED, check_columns, check_size, chunk_rows
from ..arrays import array_grid
from .lines import Text


def read_libsvm(text: Text, expected: Iterable[str]) -> Grid:
    """Index 7 is the column x7, and the target is y. An `expected` index may be all zeros."""
    blocks = []
    size, line = 0, 1
    with text.open() as lines:
        while block := lines.block():
            size += len(block)
            check_size(size, MAX_UNPACKED, text.name)
            blocks.append(_parse(block, line, text))
            line += block.count(b"\n")
    indices = [int(name[1:]) for name in expected if re.fullmatch(r"x\d{1,9}", name)]
    indices += [int(end) for x, _ in blocks if x.nnz for end in (x.indices.min(), x.indices.max())]
    first, stop = min([1, *indices]), max(indices, default=0) + 1
    check_columns(stop - first + 1, text.name)

    def parts() -> Iterator[list[Any]]:
        step = chunk_rows(stop)
        for x, y in blocks:
            x.resize(len(y), stop)
            for start in range(0, len(y), step):
                rows = slice(start, start + step)
                yield [x[rows].toarray(order="F")[:, first:], y[rows]]

    names = [*(f"x{i}" for i in range(first, stop)), "y"]
    return array_grid(text.name, names, parts, text.notices)


def _parse(block: bytes, line: int, text: Text) -> tuple[Any, Any]:
    try:
        x, y = load_svmlight_file(io.BytesIO(block), zero_based=True)
        return x, y
    except (ValueError, OverflowError):
        lines = block.splitlines(keepends=True)
    if len(lines) > 1:  # The library does not say where, so try each half.
        half = len(lines) // 2
        _parse(b"".join(lines[:half]), line, text)
        _parse(b"".join(lines[half:]), line + half, text)
    raise InputError(
        f"{text.name}: line {line} is not a number followed by index:value pairs in ascending "
        f"order, as LIBSVM has them: {quote(block.decode().strip())}. Correct that line."
    )
