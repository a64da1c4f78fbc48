"""Batches that have been parsed once: the first in memory, and the rest in a temporary file."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...common import Floats, Indices
from .._arrow import from_numpy, integers
from .._file import Scratch
from .._limits import MEMORY_BUDGET


class Parsed(NamedTuple):
    """Consecutive rows.

    `values` is (columns, rows), as `Numbers` has them. `cells` holds the columns that lose
    something by that, and those that were not read as numbers at all.
    """

    lines: Indices
    values: Floats
    cells: Mapping[int, pa.Array]

    def split(self, size: int) -> Iterator["Parsed"]:
        for start in range(0, len(self.lines), size):
            rows = slice(start, start + size)
            cells = {i: column[rows] for i, column in self.cells.items()}
            yield Parsed(self.lines[rows], self.values[:, rows], cells)


class Store:
    """If the disk has no room, `is_whole` turns false, and the source must be parsed again."""

    def __init__(self) -> None:
        self.is_whole = True
        self._bytes = 0
        self._held: list[Parsed] = []
        self._scratch: Scratch | None = None
        self._spilled: list[tuple[tuple[int, ...], int]] = []  # a shape, and the cells' bytes

    def add(self, part: Parsed) -> None:
        if not self.is_whole:
            return
        record = pa.record_batch(
            [from_numpy(part.lines), *part.cells.values()], ["", *map(str, part.cells)]
        )
        self._bytes += part.values.nbytes + record.get_total_buffer_size()
        if self._bytes <= MEMORY_BUDGET:
            self._held.append(part)
            return
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, record.schema) as stream:
            stream.write_batch(record)
        data = sink.getvalue()
        try:
            self._scratch = self._scratch or Scratch()
            self._scratch.append(part.values.reshape(-1).view(np.uint8))
            self._scratch.append(data)
            self._spilled.append((part.values.shape, data.size))
        except OSError:
            self.is_whole, self._scratch, self._held = False, None, []

    def parts(self) -> Iterator[Parsed]:
        yield from self._held
        start = 0
        for shape, size in self._spilled:
            split = 8 * shape[0] * shape[1]
            data = pa.allocate_buffer(split + size)
            if not self._scratch or self._scratch.read_into(data, start) != data.size:
                raise OSError("a temporary file could not be read back")
            start += data.size
            record = pa.ipc.open_stream(data[split:]).read_next_batch()
            cells = dict(zip(map(int, record.column_names[1:]), record.columns[1:], strict=True))
            values = np.frombuffer(data, np.float64, split // 8).reshape(shape)
            yield Parsed(integers(record.column(0)), values, cells)
