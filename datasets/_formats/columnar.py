"""Arrow's own formats, streamed: Parquet, a folder of Parquet parts, and Feather or Arrow IPC."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from ...common import InputError, counted, quoted
from .._arrow import strings
from .._file import SourceFile
from .._grid import Batch, Grid, Needs, line_numbers, make_grid
from .._limits import MAX_PARTS, MAX_UNPACKED, MIB, check_columns, check_unpacked, chunk_rows
from .typed import longest_level, typed_grid

_FRAMES = (0x184D2204, 0xFD2FB528)  # how LZ4's and Zstandard's begin


def _check(file: SourceFile, size: int) -> None:
    check_unpacked(size, file.size, MAX_UNPACKED, file.name)


def read_parquet(file: SourceFile) -> Grid:
    with ParquetFile(file.path or file.open()) as parquet:
        schema, metadata = parquet.schema_arrow, parquet.metadata
    check_columns(len(schema), file.name)
    _check(file, sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)))

    def parts(positions: list[int]) -> Iterator[pa.RecordBatch]:
        names = list(dict.fromkeys(schema.field(i).name for i in positions))
        # Arrow reads by name, and gives all the columns of a repeated one together.
        read = [i for name in names for i in schema.get_all_field_indices(name)]
        order = list(map({i: place for place, i in enumerate(read)}.get, positions))
        step = chunk_rows(len(names) + _row_bytes(file, set(names)) // 64)
        buffer = max(4096, min(MIB, 32 * MIB // max(1, len(names))))
        # Without these two settings Arrow holds a whole row group, which may be the whole file.
        with ParquetFile(file.path or file.open(), buffer_size=buffer, pre_buffer=False) as parquet:
            for part in parquet.iter_batches(step, columns=names, use_threads=False):
                yield part.select(order)

    return typed_grid(file.name, schema, parts, partial(_check, file))


def _row_bytes(file: SourceFile, names: set[str]) -> int:
    """How long a row may be. A text that is stored once, in a dictionary, can be in every row."""
    with ParquetFile(file.path or file.open()) as parquet:
        metadata = parquet.metadata
    longest = 0
    for i in range(metadata.num_row_groups):
        group = metadata.row_group(i)
        size = group.total_byte_size // max(1, group.num_rows)
        coded = [
            chunk.path_in_schema
            for chunk in map(group.column, range(group.num_columns))
            if chunk.physical_type == "BYTE_ARRAY"
            and chunk.has_dictionary_page
            and chunk.path_in_schema in names
        ]
        with ParquetFile(
            file.path or file.open(),
            metadata=metadata,
            read_dictionary=coded,
            buffer_size=4096,
            pre_buffer=False,
        ) as parquet:
            first = next(parquet.iter_batches(1, [i], coded, use_threads=False), None)
        longest = max(longest, size + sum(map(longest_level, first.columns if first else ())))
    return longest


def read_parts(folder: Path) -> Grid:
    """The Parquet files in a folder, as one table. A subfolder KEY=VALUE gives a first column."""
    paths, others = _find_parts(folder)
    parts = []
    for path in paths:
        try:
            grid = read_parquet(SourceFile(path))
        except pa.ArrowInvalid as error:
            raise OSError(f"{path.relative_to(folder)}: {error}") from error
        pairs = [name.split("=", 1) for name in path.relative_to(folder).parts[:-1] if "=" in name]
        keys = {unquote(k): unquote(v).replace("__HIVE_DEFAULT_PARTITION__", "") for k, v in pairs}
        parts.append((grid, keys))
    first, first_keys = parts[0]
    names = [*(key for key in first_keys if key not in first.names), *first.names]
    for grid, keys in parts:
        if odd := sorted({*grid.names, *keys} ^ set(names)):
            raise InputError(
                f"{first.source} and {grid.source} are not parts of one table: only one of them "
                f"has {quoted(odd)}. Name one file, or move the others out of {folder}."
            )

    def batches(needs: Needs) -> Iterator[Batch]:
        line = 1
        for grid, keys in parts:
            own = {name: i for i, name in enumerate(grid.names)}
            stored = {i: own[names[i]] for i in needs.columns if names[i] in own}
            for batch in grid.batches(Needs(list(stored.values()))):
                rows = len(batch.lines)
                columns = {i: batch.columns[place] for i, place in stored.items()}
                for i in set(needs.columns) - stored.keys():
                    columns[i] = pa.repeat(strings([keys[names[i]]])[0], rows)
                yield Batch(columns, line_numbers(line, rows))
                line += rows

    ignored = f", but not {quoted(others)}" if others else ""
    notice = f"Read {counted(len(paths), 'Parquet file')} as one table{ignored}."
    return replace(
        make_grid(str(folder), names, batches, [*first.notices, notice]),
        categorical=frozenset(names.index(first.names[i]) for i in first.categorical),
        single=frozenset(names.index(grid.names[i]) for grid, _ in parts for i in grid.single),
    )


def _find_parts(folder: Path) -> tuple[list[Path], list[str]]:
    """The Parquet files in order, and the names of the other files that might be data."""
    if any((folder / log).exists() for log in ("_delta_log", ".hoodie", "metadata")):
        raise InputError(
            f"{folder} is a Delta, Hudi or Iceberg table, whose files may hold deleted rows. "
            "Export it as plain Parquet."
        )
    paths, others = [], []
    for path in itertools.islice(_files(folder), MAX_PARTS + 1):
        with path.open("rb") as file:
            if file.read(4) == b"PAR1" or path.suffix == ".parquet":
                paths.append(path)
            else:
                others.append(path.name)
    if not paths:
        raise InputError(f"{folder} is a folder without Parquet files. Name the data file in it.")
    if len(paths) + len(others) > MAX_PARTS:
        raise InputError(f"{folder} has more than {MAX_PARTS:,} files, the limit. Combine them.")
    return paths, others


def _files(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise error

    for root, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        folders[:] = sorted(name for name in folders if "=" in name or name[0] not in "._")
        paths = (Path(root, name) for name in sorted(names) if name[0] not in "._")
        yield from filter(Path.is_file, paths)


def read_feather(file: SourceFile) -> Grid:
    """Either version of Feather, or Arrow's IPC stream."""
    _check(file, _unpacked_size(file))

    def parts(columns: list[int] | None = None) -> Iterator[pa.RecordBatch]:
        with file.open() as data:
            start = data.peek(4)[:4]
            if start == b"FEA1":
                from pyarrow.feather import read_table

                found = read_table(data).to_batches()
            elif start == b"ARRO":
                reader = pa.ipc.open_file(data)
                found = map(reader.get_batch, range(reader.num_record_batches))
            else:
                found = pa.ipc.open_stream(data)
            for part in found:
                part.validate(full=True)  # Arrow trusts a file's offsets.
                yield part if columns is None else part.select(columns)

    first = next(parts(), None)
    schema = pa.schema([]) if first is None else first.schema
    return typed_grid(file.name, schema, parts, partial(_check, file))


def _unpacked_size(file: SourceFile) -> int:
    """Arrow unpacks a batch without asking. Each packed buffer follows its size, on 8 bytes."""
    size, last = 0, b""
    with file.open() as data:
        while block := data.read(8 * MIB):
            words = np.frombuffer(last + block, "<u8", len(last + block) // 8)
            sizes = words[:-1][np.isin(words[1:].astype(np.uint32), _FRAMES)]
            size, last = size + int(sizes[sizes < 2**44].sum()), block[-8:]
    return size
