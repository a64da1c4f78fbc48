"""The pass that parses a source: it profiles each column, and keeps the result for later passes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from ...common import Floats, Indices
from .._arrow import ahead, from_numpy, is_string
from .._file import changed
from .._grid import Batch, Grid, Needs
from .._limits import MAX_LEVELS
from .._rules import Notice
from .cells import CellReader, Numbers
from .profile import Profile
from .store import Parsed, Store


@dataclass(frozen=True)
class ScanPlan:
    """What to keep of a grid.

    Attributes:
        decimal: The source's decimal mark.
        readers: For the columns to read as numbers, as far as they are.
        text: The columns to keep as they are written: 007 is not the level 7.
        others: Those of which only the words matter.
    """

    decimal: str
    readers: Mapping[int, CellReader]
    text: frozenset[int] = frozenset()
    others: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Scan:
    """A grid's `rows`, which `parts` gives again cheaply, and the `profiles` of its columns.

    `last` is the last part. The cells of the `converted` columns are lost in some part, and
    `has_cells` says whether any are kept.
    """

    grid: Grid
    plan: ScanPlan
    rows: int
    parts: Callable[[], Iterator[Parsed]]
    last: Parsed
    profiles: Mapping[int, Profile]
    converted: frozenset[int]
    has_cells: bool
    notices: tuple[Notice, ...]

    @cached_property
    def places(self) -> dict[int, int]:
        """Where each column is among a part's values."""
        return {i: place for place, i in enumerate(self.plan.readers)}

    def numbers(self, part: Parsed, columns: Sequence[int]) -> Floats:
        """(columns, rows), NaN where missing and infinite where unusable. It may be a view."""
        places, readers = [self.places[i] for i in columns], self.plan.readers
        marked = [k for k, i in enumerate(columns) if readers[i].missing_numbers]
        if places and not marked and places == list(range(places[0], places[-1] + 1)):
            return part.values[places[0] : places[-1] + 1]
        values = part.values[places]
        for k in marked:
            values[k] = readers[columns[k]].without_markers(values[k])
        return values

    def cells(self, part: Parsed, column: int) -> pa.Array:
        if column in part.cells:
            return part.cells[column]
        return from_numpy(part.values[self.places[column]])

    def cell(self, part: Parsed, row: int, column: int) -> str:
        """The start of a sentence about one cell."""
        return self.grid.cell(int(part.lines[row]), column, self.cells(part, column)[row].as_py())


@dataclass(frozen=True)
class _Outcome:
    """A part, the columns that were more than plain numbers, and figures for all that were read."""

    part: Parsed
    unusual: dict[int, Numbers]
    missing: Indices
    least: Floats
    greatest: Floats


def scan_grid(grid: Grid, plan: ScanPlan) -> Scan:
    """Parse the grid from end to end."""
    profiles = {i: Profile() for i in plan.readers}
    missing = np.zeros(len(profiles), dtype=np.int64)
    least = greatest = np.full(len(profiles), np.nan)
    store = None if grid.is_parsed else Store()
    notices = dict.fromkeys(grid.notices)
    sizes: list[tuple[int, int]] = []
    converted: set[int] = set()
    last, has_cells = None, False
    for found in _outcomes(grid, plan, notices):
        last = found.part
        if store:
            store.add(last)
        for i, numbers in found.unusual.items():
            profiles[i].add(numbers, last.lines, plan.decimal)
        converted |= profiles.keys() - last.cells.keys()
        has_cells |= bool(last.cells)
        sizes.append((len(last.lines), int(found.missing.sum())))
        missing += found.missing
        least, greatest = np.fmin(least, found.least), np.fmax(greatest, found.greatest)
    if last is None:
        raise grid.no_rows()
    rows = sum(count for count, _ in sizes)
    for place, profile in enumerate(profiles.values()):
        profile.missing = int(missing[place])
        profile.numbers = rows - profile.missing - profile.words
        profile.extremes = float(least[place]), float(greatest[place])

    def parsed_again() -> Iterator[Parsed]:
        expected = iter(sizes)
        for found in _outcomes(grid, plan, {}):
            has_new = any(n.unusable and not profiles[i].strays for i, n in found.unusual.items())
            if has_new or next(expected, None) != (len(found.part.lines), found.missing.sum()):
                raise changed(grid.source)
            yield found.part
        if next(expected, None):
            raise changed(grid.source)

    parts = store.parts if store and store.is_whole else parsed_again
    scan = Scan(
        grid, plan, rows, parts, last, profiles, frozenset(converted), has_cells, tuple(notices)
    )
    _note_distinct(scan, [i for i, p in profiles.items() if p.words and p.numbers])
    return scan


def _outcomes(grid: Grid, plan: ScanPlan, notices: dict[Notice, None]) -> Iterator[_Outcome]:
    """One pass, which adds what the grid finds on the way to the `notices`."""
    columns = sorted({*plan.readers, *plan.text, *plan.others})
    numbers = {i for i in columns if i not in plan.text}

    def with_rows() -> Iterator[Batch]:
        for batch in grid.batches(Needs(columns, numbers, plan.decimal)):
            notices.update(dict.fromkeys(batch.notices))
            if len(batch.lines):
                yield batch

    return (outcome for _, outcome in ahead(lambda batch: _parse(batch, plan), with_rows()))


def _parse(batch: Batch, plan: ScanPlan) -> _Outcome:
    values = np.empty((len(plan.readers), len(batch.lines)))
    cells = {i: batch.columns[i] for i in plan.text}
    cells |= {i: batch.columns[i] for i in plan.others if is_string(batch.columns[i])}
    unusual, marked = {}, {}
    for place, (i, reader) in enumerate(plan.readers.items()):
        numbers = reader.numbers(batch.columns[i])
        values[place] = numbers.values
        if numbers.unusable or numbers.symbols or numbers.has_dash:
            unusual[i] = numbers
        if numbers.unusable or numbers.has_own or i in cells:
            cells[i] = batch.columns[i].dictionary_encode(null_encoding="encode")
        if reader.missing_numbers:
            marked[place] = reader.without_markers(numbers.values)
    masked = values.copy() if marked else values
    for place, column in marked.items():
        masked[place] = column
    least, greatest = masked.min(axis=1), masked.max(axis=1)
    missing = np.zeros(len(values), dtype=np.int64)
    if (gappy := np.isnan(least)).any():
        some = masked[gappy]
        missing[gappy] = np.isnan(some).sum(axis=1)
        least[gappy], greatest[gappy] = np.fmin.reduce(some, axis=1), np.fmax.reduce(some, axis=1)
    return _Outcome(Parsed(batch.lines, values, cells), unusual, missing, least, greatest)


def _note_distinct(scan: Scan, columns: Collection[int]) -> None:
    """Only where words stand among numbers does it matter how many different numbers there are."""
    for part in scan.parts() if columns else ():
        for i in columns:
            found = scan.profiles[i].distinct_numbers
            if len(found) <= MAX_LEVELS:
                values = scan.numbers(part, [i])[0]
                found.update(np.unique(values[np.isfinite(values)])[: MAX_LEVELS + 1].tolist())
