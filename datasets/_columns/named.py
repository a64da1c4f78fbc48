"""Reading named columns with their gaps."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...common import InputError
from .._arrow import where
from .._grid import Grid, shown
from .._levels import level_key, merge_levels
from .._named import Block, Found, NamedColumns, Stray, Wanted
from .._options import ReadOptions
from .._schema import Schema
from .cells import CellReader
from .decimal_mark import find_decimal
from .declared import _ids
from .matching import by_name, by_position, check_found
from .notation import apply_labels
from .survey import Survey


def named_set(
    grid: Grid,
    wanted: Sequence[Wanted],
    options: ReadOptions,
    id_column: str | None,
    trained: Schema | None,
) -> NamedColumns:
    names = [w.name for w in wanted]
    found = by_position(grid, trained) if trained and not grid.has_header else by_name(grid, names)
    found |= by_name(grid, [id_column] if id_column else [])
    faults = []
    try:
        needed = [w.name for w in wanted if not w.optional] + ([id_column] if id_column else [])
        check_found(grid, needed, found, "which must be there")
    except InputError as error:
        faults.append(str(error))
    key, there = found.get(id_column or ""), {found[w.name]: w for w in wanted if w.name in found}
    text = {
        i
        for i, w in there.items()
        if w.kind == "text" or (w.kind == "auto" and i in grid.categorical)
    }
    numeric = [i for i in there if i not in text]
    decimal = options.decimal or find_decimal(grid, numeric, trained.decimal if trained else None)
    common, own = options.markers(grid.names)
    reader = CellReader(decimal, common)
    readers = {
        i: CellReader(decimal, (*common, *own.get(grid.names[i], ()), *w.missing))
        for i, w in there.items()
    }
    apply_labels(grid, reader, text, numeric)
    survey = Survey(grid, reader, list(there), text, key)
    if not survey.rows:
        raise grid.no_rows()
    mixed = survey.read_as_numbers(numeric, [i for i in numeric if there[i].kind == "number"])
    text |= {i for i in numeric if there[i].kind == "auto" and not survey.profiles[i].is_numeric}
    survey.keep_text(text)
    counts: dict[int, Counter[str]] = {i: Counter() for i in there}
    first: dict[tuple[int, str], int] = {}
    for batch in grid.batches():
        for i, count in counts.items():
            if i in text:
                labels, index = readers[i].levels(batch.columns[i])
                for label, n in zip(labels, np.bincount(index).tolist(), strict=True):
                    count[label] += n
                continue
            numbers = readers[i].numbers(batch.columns[i])
            bad = numbers.unusable
            count[""] += int((np.isnan(numbers.values) & ~bad).sum())
            cells = where(batch.columns[i], bad).to_pylist()
            for cell, line in zip(cells, batch.lines[bad].tolist(), strict=True):
                count[shown(cell)] += 1
                first.setdefault((i, shown(cell)), line)
    columns, codes = {}, {}
    for i, w in there.items():
        missing, fault = counts[i].pop("", 0), ""
        levels, strays = {}, []
        if i in text:
            levels = merge_levels([counts[i]], options.case)
            fold = level_key(counts[i], options.case)
            places = {fold(level): k for k, level in enumerate(levels)}
            codes[i] = {label: places[fold(label)] for label in counts[i]}
        elif counts[i] or i in mixed:
            strays = [Stray(first[i, v], w.name, v, n) for v, n in counts[i].items()][:100]
            try:
                survey.check_numbers([i], mixed)
            except InputError as error:
                fault = str(error)
                faults += [] if w.optional else [fault]
        columns[w.name] = Found(
            grid.names[i],
            "text" if i in text else "number",
            levels,
            missing,
            survey.units.get(i, ""),
            tuple(strays),
            fault,
            "dates or times" if survey.profiles[i].is_moment else "",
        )

    def chunks() -> Iterator[Block]:
        for batch in grid.batches():
            block = Block(batch.lines, {}, {}, None if key is None else _ids(batch.columns[key]))
            for i, w in there.items():
                if i in text:
                    labels, index = readers[i].levels(batch.columns[i])
                    block.codes[w.name] = np.array([codes[i].get(x, -1) for x in labels])[index]
                else:
                    values = readers[i].numbers(batch.columns[i]).values
                    block.numbers[w.name] = np.where(np.isinf(values), np.nan, values)
            yield block

    absent = tuple(name for name in (*names, id_column) if name and name not in found)
    return NamedColumns(
        grid.source,
        grid.unit,
        grid.names,
        survey.rows,
        0,
        "," if decimal == "," else ".",
        (*grid.notices, *survey.percent_notices(numeric)),
        columns,
        absent,
        tuple(faults),
        chunks,
    )
