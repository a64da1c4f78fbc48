"""One pass that holds an owner's whole file to the codebook, and looks for what seems wrong.

Columns are counted over the whole file. Counted under a model's `where`, their gaps would tell the
analyst about single people.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, Indices, Mask, Progress, counted, quote
from ...datasets import Values, as_number, complete_rows, find_doubts
from .._terms import Assignment, Column
from .mapping import UNKNOWN, MappedFile, Marked, Stretch

_MOST_VALUES = 20  # that are kept of a column's strays


class Misfit(NamedTuple):
    """A value that the codebook does not allow: its rows, and the first of them."""

    rows: int
    line: int


@dataclass
class Tally:
    """One column. Its figures leave out the ``strays``, of which some are kept, by value."""

    column: Column
    missing: int = 0
    count: int = 0
    total: float = 0.0
    least: float = math.inf
    greatest: float = -math.inf
    strays: dict[str | float, Misfit] = field(default_factory=dict)
    stray_rows: int = 0
    #: For each of the study's levels or recoded numbers, the file's labels for it, with their rows.
    labels: dict[str, dict[str, int]] = field(default_factory=dict)


@dataclass
class Audit:
    """By model, ``usable`` counts its rows, and ``outside`` those that its `where` leaves out."""

    rows: int
    tallies: dict[str, Tally]
    usable: Counter[str] = field(default_factory=Counter)
    outside: Counter[str] = field(default_factory=Counter)
    marked: Marked = field(default_factory=Counter)
    #: The rows that a model would use, but for a value that the codebook does not allow.
    stray_lines: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    #: By column, what looks wrong.
    doubts: dict[str, str] = field(default_factory=dict)


def audit_file(file: MappedFile, assignments: Sequence[Assignment], progress: Progress) -> Audit:
    """Assignments for columns that the file lacks are passed over."""
    progress.stage("Checking the codebook", file.read.rows)
    audit = Audit(file.read.rows, {n: Tally(o.column) for n, o in file.origins.items()})
    wanted = [(r, r.columns) for r in assignments if audit.tallies.keys() >= set(r.columns)]
    numeric = [tally for tally in audit.tallies.values() if not tally.column.levels]
    text = [tally for tally in audit.tallies.values() if tally.column.levels]
    stray_lines, done = [audit.stray_lines], 0
    for part in file.parts(list(audit.tallies), audit.marked):
        values = part.values
        before = {name: tally.missing for name, tally in audit.tallies.items()}
        strays = _add(numeric, _matrix(numeric, values)) | _add(text, _matrix(text, values))
        gappy = {name for name, tally in audit.tallies.items() if tally.missing > before[name]}
        present = {name: values.present(name) | strays.get(name, False) for name in gappy}
        complete, lost = {}, np.zeros(len(values.lines), bool)
        for assignment, names in wanted:
            masks = [present[name] for name in gappy.intersection(names)]
            complete[assignment.model] = np.logical_and.reduce([np.ones_like(lost), *masks])
        for name, rows in strays.items():
            users = [complete[assignment.model] for assignment, names in wanted if name in names]
            rows = rows & np.logical_or.reduce(users) if users else rows
            _note_strays(audit.tallies[name], file, part, rows)
            lost |= rows
        for assignment, _ in wanted:
            rows = complete[assignment.model] & ~lost
            chosen = rows & assignment.where.mask(values) if assignment.where else rows
            audit.usable[assignment.model] += int(chosen.sum())
            audit.outside[assignment.model] += int(rows.sum() - chosen.sum())
        stray_lines.append(values.lines[lost])
        progress.advance(done := done + len(lost))
    audit.stray_lines = np.concatenate(stray_lines)
    _count_labels(audit, file)
    audit.doubts = _doubts(audit, file)
    return audit


def _matrix(tallies: list[Tally], values: Values) -> Floats:
    """(columns, rows), where a level is its place, a gap NaN, and an unknown level infinity."""
    matrix = np.empty((len(tallies), len(values.lines)))
    for row, tally in zip(matrix, tallies, strict=True):
        row[:] = values.columns[tally.column.name]
    if tallies and tallies[0].column.levels:
        matrix[matrix == UNKNOWN] = np.inf
        matrix[matrix < 0] = np.nan
    return matrix


def _add(tallies: list[Tally], matrix: Floats) -> dict[str, Mask]:
    """Count the rows in, and return the strays of the columns that have any."""
    strays = {}
    with np.errstate(all="ignore"):
        figures = matrix.min(axis=1, initial=np.inf), matrix.max(axis=1, initial=-np.inf)
        totals = matrix.sum(axis=1).tolist()
    for tally, row, least, greatest, total in zip(
        tallies, matrix, figures[0].tolist(), figures[1].tolist(), totals, strict=True
    ):
        low, high = tally.column.range or (-1.7e308, 1.7e308)
        if not low <= least <= greatest <= high:  # there are gaps, or strays
            gaps, outside = np.isnan(row), (row < low) | (row > high)
            tally.missing += int(gaps.sum())
            if outside.any():
                strays[tally.column.name] = outside
            if not len(row := row[~(gaps | outside)]):
                continue
            with np.errstate(all="ignore"):
                least, greatest, total = float(row.min()), float(row.max()), float(row.sum())
        tally.count, tally.total = tally.count + len(row), tally.total + total
        tally.least, tally.greatest = min(tally.least, least), max(tally.greatest, greatest)
    return strays


def _note_strays(tally: Tally, file: MappedFile, part: Stretch, rows: Mask) -> None:
    origin = file.origins[tally.column.name]
    cells: NDArray[Any] = part.values.columns[tally.column.name]
    labels: list[str] = []
    if origin.is_text:
        cells, labels = part.block.codes[origin.name], list(file.read.columns[origin.name].levels)
    elif len(origin.names) == 1:
        cells = file.numbers(origin.names[0], part.block)
    tally.stray_rows += int(rows.sum())
    found, first, counts = np.unique(cells[rows], return_index=True, return_counts=True)
    lines = part.values.lines[rows][first]
    for cell, line, count in zip(found.tolist(), lines.tolist(), counts.tolist(), strict=True):
        value = labels[cell] if labels else cell
        if value in tally.strays or len(tally.strays) < _MOST_VALUES:
            known = tally.strays.get(value, Misfit(0, line))
            tally.strays[value] = Misfit(known.rows + count, known.line)


def _count_labels(audit: Audit, file: MappedFile) -> None:
    """The missing values that the reader took, and what each label of text stands for."""
    for name, origin in file.origins.items():
        for found in (file.read.columns[each] for each in origin.names):
            for marker, cells in found.marked.items():
                audit.marked[name, marker] += cells
            for label, rows in found.levels.items() if origin.is_text else ():
                if (value := origin.recoded(label)) is None:
                    audit.marked[name, label] += rows
                elif value in origin.column.levels or value != label:
                    audit.tallies[name].labels.setdefault(value, {})[label] = rows


def _doubts(audit: Audit, file: MappedFile) -> dict[str, str]:
    tallies = {name: tally for name, tally in audit.tallies.items() if tally.count}

    def chunks(names: Sequence[str]) -> Iterator[Mapping[str, Floats]]:
        for part in file.parts(names):
            yield part.values.take(~np.isin(part.values.lines, audit.stray_lines)).columns

    numeric = {n: (t.least, t.greatest) for n, t in tallies.items() if not t.column.levels}
    doubts = {doubt.column: str(doubt) for doubt in find_doubts(numeric, chunks)}
    for name in tallies:
        if file.origins[name].arithmetic and (doubt := _doubt_before_arithmetic(file, name)):
            doubts[name] = f"for {quote(name)}, the file's {doubt}"
    for name, tally in tallies.items():
        if tally.stray_rows:
            rows = counted(tally.stray_rows, "row")
            doubts[name] = f"{quote(name)} does not meet the codebook in {rows}"
        elif tally.least == tally.greatest and not tally.column.varies:
            levels = tally.column.levels
            value = quote(levels[int(tally.least)]) if levels else f"{tally.least:g}"
            doubts[name] = f"{quote(name)} is {value} in every row"
    return {name: doubts[name] for name in tallies if name in doubts}


def _doubt_before_arithmetic(file: MappedFile, name: str) -> str | None:
    """A map's arithmetic turns a code for missing into a number that nobody would know."""
    markers = {as_number(marker) for marker in file.origins[name].column.missing}
    extremes: dict[str, tuple[float, float]] = {}
    for columns in file.sources(name):
        for source, column in columns.items():
            least, greatest = extremes.get(source, (math.inf, -math.inf))
            extremes[source] = column.min(initial=least), column.max(initial=greatest)
    for source, ends in extremes.items():
        for value in markers.intersection(ends):
            return f"{quote(source)} has {value:g}, which the codebook takes for missing"
    return next(map(str, find_doubts(extremes, lambda _: file.sources(name))), None)


def rows_of(assignment: Assignment, values: Values, left_out: Indices) -> Mask:
    """The rows that a model takes."""
    rows = complete_rows(assignment.columns, values)
    if assignment.where:
        rows &= assignment.where.mask(values)
    return rows & ~np.isin(values.lines, left_out) if len(left_out) else rows
