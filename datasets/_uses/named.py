"""Reading named columns with their gaps, as formulas, studies and predictions do."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...common import InputError, Mask, counted, plural, quote, quoted
from .._arrow import floats
from .._columns import Parsed, Reading, find_rows, interpret
from .._dataset import Block, Found, NamedColumns, Stray, Wanted
from .._grid import Grid, Needs, shown
from .._levels import case_notices, spellings_to_levels, tally, unfit_levels
from .._limits import MAX_COLUMNS
from .._names import by_name, column_and_value, find_columns, numbered, suggestion
from .._options import ReadOptions
from .._rules import Notice, Rule
from .._schema import MISSING_LEVEL, Schema


def named_set(
    grid: Grid,
    wanted: Sequence[Wanted],
    options: ReadOptions,
    id_column: str | None,
    trained: Schema | None,
) -> NamedColumns:
    names = [column.name for column in wanted]
    grid, found = as_trained(grid, trained) if trained else (grid, {})
    ids = [id_column] if id_column else []
    found = {**by_name(grid.names, names), **by_name(grid.names, ids), **found}
    asked = find_columns(options.categorical, grid.names, "--categorical")
    there = {found[column.name]: column for column in wanted if column.name in found}
    for i in asked & there.keys():
        if there[i].kind == "auto":
            there[i] = replace(there[i], kind="text")
    key = found.get(id_column or "")
    reading = interpret(find_rows(grid, there, options, key, trained), there, options, trained)
    scan, notices = reading.scan, list(reading.notices)
    if key is not None:
        _check_ids(reading, key)

    text = [i for i in there if reading.columns[i].kind == "text"]
    spellings = reading.spellings(text, 2 * MAX_COLUMNS)
    columns, codes = {}, {}
    for i, column in there.items():
        how, profile = reading.columns[i], scan.profiles[i]
        missing, fault = profile.missing, reading.fault(i, may_be_text=column.kind == "auto")
        levels: dict[str, int] = {}
        if i in spellings:
            missing = spellings[i].pop(MISSING_LEVEL, 0)
            level_of = spellings_to_levels(spellings[i], options.case, column.levels)
            levels = tally(spellings[i], level_of)
            places = {level: code for code, level in enumerate(levels)}
            codes[i] = {spelling: places[level] for spelling, level in level_of.items()}
            if len(spellings[i]) > MAX_COLUMNS:
                fault = (
                    f"{grid.source}: column {quote(grid.names[i])} has more than "
                    f"{MAX_COLUMNS:,} levels, the limit. Group them."
                )
            if not column.levels and not how.unfit:
                notices += case_notices(grid.names[i], level_of)
        unfit = how.unfit or unfit_levels(levels, scan.rows, options.as_is or column.kind == "text")
        strays = profile.strays.items() if how.kind == "number" else ()
        columns[column.name] = Found(
            name=grid.names[i],
            kind=how.kind,
            levels=levels,
            missing=missing,
            unit=how.unit,
            strays=tuple(Stray(s.line, column.name, text, s.rows) for text, s in strays),
            fault=fault,
            unfit=unfit.text if unfit else "",
            marked=_marked(reading, i, options) if missing and how.reader.na else {},
            extremes=profile.extremes,
        )

    def chunks(names: Collection[str] | None = None) -> Iterator[Block]:
        only = set(found if names is None else names)
        chosen = {i: column.name for i, column in there.items() if column.name in only}
        for part in scan.parts():
            yield _block(reading, part, chosen, codes, key if id_column in only else None)

    needed = [column.name for column in wanted if not column.optional] + ids
    faults = [absence(grid, needed, found, "which must be there")]
    faults += [columns[column.name].fault for column in there.values() if not column.optional]
    return NamedColumns(
        source=grid.source,
        unit=grid.unit,
        names=grid.names,
        rows=scan.rows,
        rows_skipped=reading.rows_skipped,
        decimal="," if scan.plan.decimal == "," else ".",
        notices=tuple(notice.text for notice in notices),
        columns=columns,
        absent=tuple(name for name in (*names, *ids) if name not in found),
        faults=tuple(filter(None, faults)),
        chunks=chunks,
    )


def as_trained(grid: Grid, schema: Schema) -> tuple[Grid, dict[str, int]]:
    """Where a model's columns are. Without names they are in order, with or without the target."""
    names, count = schema.columns, len(grid.names)
    found = by_name(grid.names, names) if grid.has_header else {}
    in_place = all(names[i] == name for name, i in found.items() if i < len(names))
    if grid.has_header and not (names == numbered(count) and in_place and len(found) < count):
        return grid, found
    first = next((b for b in grid.batches(Needs(range(count))) if len(b.lines)), None)
    if first is None:
        raise grid.no_rows()
    while count > len(names) and not any(map(shown, first.columns[count - 1].to_pylist())):
        count -= 1  # Separators at the ends of the lines.
    if count < len(names):
        targets = set(schema.model.target.columns) - {column.name for column in schema.inputs}
        names = tuple(name for name in names if name not in targets)
    if count != len(names):
        raise InputError(
            f"{grid.source} has no header and {counted(count, 'column')}, but the model was "
            f"trained from {len(schema.columns):,}: {quoted(schema.columns)}. Add a header, or "
            "give all of those columns in that order, with or without the target."
        )
    why = "The model's columns have no names" if grid.has_header else "Found no header"
    notices = [notice for notice in grid.notices if notice.rule != Rule.NO_HEADER]
    notices.append(Notice(f"{why}, so took the columns to be {quoted(names)}."))
    grid = replace(grid, names=names + grid.names[count:], notices=tuple(notices))
    return grid, {name: i for i, name in enumerate(names)}


def absence(grid: Grid, names: Sequence[str], found: Mapping[str, int], why: str) -> str:
    """The message for the `names` that were not found, or ""."""
    absent, used = [name for name in names if name not in found], set(found.values())
    if not absent:
        return ""
    spare = [name for i, name in enumerate(grid.names) if i not in used]
    return (
        f"{grid.source} lacks {quoted(absent)}, {why}. "
        f"Add or rename {plural(len(absent), 'that column', 'those columns')}. "
        + suggestion(absent[0], spare or grid.names, "other columns" if spare else "columns")
    )


def _gaps(reading: Reading, part: Parsed, column: int, marker: str | None) -> Mask:
    """The cells that one of the user's markers makes missing, or with None the usual ones."""
    how, cells = reading.columns[column], reading.scan.cells(part, column)
    reader = replace(how.reader, na=() if marker is None else (marker,))
    if how.kind == "text":
        labels, index = reader.labels(cells)
        found: Mask = np.array([label == MISSING_LEVEL for label in labels])[index]
    else:
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        found = np.isnan(reader.without_markers(reader.numbers(cells).values))
    return found if marker is None else found & ~_gaps(reading, part, column, None)


def _marked(reading: Reading, column: int, options: ReadOptions) -> dict[str, int]:
    """The cells that each marker made missing, by the marker as it was given."""
    names, markers = reading.scan.grid.names, reading.columns[column].reader.na
    given = {column_and_value(entry, names): entry for entry in options.na}
    counts = dict.fromkeys(markers, 0)
    for part in reading.scan.parts():
        for marker in counts:
            counts[marker] += int(_gaps(reading, part, column, marker).sum())
    return {given.get((names[column], marker), marker): count for marker, count in counts.items()}


def _block(
    reading: Reading,
    part: Parsed,
    names: Mapping[int, str],
    codes: Mapping[int, Mapping[str, int]],
    key: int | None,
) -> Block:
    scan = reading.scan
    block = Block(part.lines, {}, {}, None if key is None else _ids(part.cells[key]))
    for i, name in names.items():
        if i in codes:
            labels, index = reading.labels(part, i)
            block.codes[name] = np.array([codes[i].get(label, -1) for label in labels])[index]
        else:
            values = scan.plan.readers[i].without_markers(part.values[scan.places[i]])
            if i in part.cells:  # Only then can it have strays.
                values = np.where(np.isinf(values), np.nan, values)
            block.numbers[name] = values
    return block


def _ids(column: pa.Array) -> list[str]:
    cells = column.to_pylist()
    if pa.types.is_string(column.type):
        return list(cells)
    return [str(int(c)) if type(c) is float and c.is_integer() else shown(c) for c in cells]


def _check_ids(reading: Reading, key: int) -> None:
    """Refuse ids that the file has rounded: different people could have become one."""
    scan, grid = reading.scan, reading.scan.grid
    precision, limit = ("single", 2**24) if key in grid.single else ("double", 2**53)
    for part in scan.parts():
        cells = part.cells[key]
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        if pa.types.is_floating(cells.type) and (lost := abs(floats(cells)) >= limit).any():
            raise InputError(
                f"{grid.source}: {scan.cell(part, int(lost.argmax()), key)}, but the file stores "
                f"these ids as floats of {precision} precision, which lose digits from {limit:,} "
                "on. They would match the wrong rows. Export the ids again from their origin, as "
                "text or as whole numbers (in Stata, str or long)."
            )
