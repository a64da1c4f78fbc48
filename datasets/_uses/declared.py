"""Reading a source by columns that were declared beforehand: its complete rows, and the others."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...common import InputError
from .._columns import find_rows, interpret
from .._dataset import Declared, Rows, UnknownLevel, Wanted
from .._grid import Grid
from .._names import by_name, find_column
from .._options import ReadOptions
from .._schema import MISSING_LEVEL, Input, NumberInput
from .features import features
from .named import absence, check_ids, gaps, ids_of


def declared_set(
    grid: Grid, declared: Sequence[Input], options: ReadOptions, id_column: str | None
) -> Declared:
    names = [column.name for column in declared]
    found = by_name(grid.names, names)
    if fault := absence(grid, names, found, "which must be there"):
        raise InputError(fault)
    key = None if id_column is None else find_column(id_column, grid.names, "--id")
    inputs = {found[c.name]: c if c.levels else NumberInput(c.name) for c in declared}
    wanted = {i: Wanted.of(column) for i, column in inputs.items()}
    reading = interpret(find_rows(grid, wanted, options, key), wanted, options)
    for fault in filter(None, map(reading.fault, inputs)):
        raise InputError(fault)
    if key is not None:
        check_ids(reading, key)
    incomplete = unknown = 0
    removed_by = dict.fromkeys(["", *options.literal_na, *options.na], 0)
    counts: Counter[tuple[str, str]] = Counter()
    lines: dict[tuple[str, str], int] = {}
    lossy = [i for i, c in inputs.items() if c.levels or reading.scan.profiles[i].missing]
    for part, x, _, unseen in features(reading, inputs, None, options.case) if lossy else ():
        lacking = np.isnan(x).any(axis=1)
        counted = [i for i in lossy if MISSING_LEVEL not in inputs[i].levels]
        for marker in removed_by:
            holds = np.zeros(len(x), dtype=bool)
            for i in counted:
                holds |= gaps(reading, part, i, marker or None)
            removed_by[marker] += int(holds.sum())
            lacking |= holds
        strange = np.zeros(len(x), dtype=bool)
        for i, mask in unseen.items():
            labels, index = reading.labels(part, i)
            strange |= mask & ~lacking
            for row in (mask & ~lacking).nonzero()[0].tolist():
                level = (inputs[i].name, labels[index[row]])
                if level in lines or len(lines) < 100:
                    lines.setdefault(level, int(part.lines[row]))
                    counts[level] += 1
        incomplete, unknown = incomplete + int(lacking.sum()), unknown + int(strange.sum())

    def chunks() -> Iterator[Rows]:
        for part, x, _, unseen in features(reading, inputs, None, options.case):
            ids = None if key is None else ids_of(part.cells[key])
            if not incomplete + unknown:
                yield Rows(x, part.lines, ids)
            elif (kept := ~np.logical_or.reduce([np.isnan(x).any(axis=1), *unseen.values()])).any():
                yield Rows(
                    x[kept], part.lines[kept], ids and [ids[row] for row in kept.nonzero()[0]]
                )

    return Declared(
        source=grid.source,
        unit=grid.unit,
        features=tuple(name for column in declared for name in column.features),
        rows=reading.scan.rows - incomplete - unknown,
        rows_incomplete=incomplete,
        removed_by=removed_by,
        rows_unknown=unknown,
        unknown=tuple(sorted(UnknownLevel(n, *level, counts[level]) for level, n in lines.items())),
        notices=tuple(notice.text for notice in reading.notices),
        chunks=chunks,
        rows_skipped=reading.rows_skipped,
    )
