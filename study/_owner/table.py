"""The rows and columns that an owner sums for one model."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...common import Floats, Indices, InputError, listing, plural
from ...datasets import Feature, Part, Values, Variable, level_codes, make_columns
from .._terms import Assignment
from .audit import Audit, rows_of
from .mapping import MappedFile

_ENTRIES = 1 << 19  # of a chunk, however many columns a formula makes of few


class Rows(NamedTuple):
    """Consecutive rows: [X | y], each one's line, and its level of each factor."""

    x: Floats
    lines: Indices
    codes: Indices


class Factor(NamedTuple):
    """A variable that sorts rows into groups: one of levels, or of numbers with two values."""

    name: str
    levels: tuple[str, ...]


@dataclass(frozen=True)
class OwnTable:
    """Complete rows, which can be read any number of times. ``unit`` is "line" or "row"."""

    source: str
    unit: str
    #: What messages call each column of x.
    names: tuple[str, ...]
    rows: int
    chunks: Callable[[], Iterator[Rows]]
    model: str = ""
    features: tuple[Feature, ...] = ()
    factors: tuple[Factor, ...] = ()
    #: The factors of each term that has any, and whether it has other numbers too.
    terms: frozenset[tuple[frozenset[int], bool]] = frozenset()
    #: For each column of x, the same wherever a row of this file has the same value.
    origins: tuple[Hashable, ...] = ()
    #: In a columns study, the rows' ids as the file has them.
    ids: Callable[[], Iterator[list[str]]] = lambda: iter(())

    def place(self, lines: Sequence[int]) -> str:
        """Where some rows are, in words."""
        return f"{plural(len(lines), self.unit)} {listing([str(line) for line in lines])}"


def chunk_rows(width: int) -> int:
    return max(_ENTRIES // width, 1024)


def make_table(
    file: MappedFile, audit: Audit, assignment: Assignment, exposed: Indices
) -> OwnTable:
    """The assignment's rows, without the audit's strays and the ``exposed`` lines."""
    left_out = np.union1d(audit.stray_lines, exposed)
    columns, features = assignment.columns, assignment.features

    def stretches() -> Iterator[Values]:
        step = chunk_rows(len(features))
        for part in file.parts(columns):
            values = part.values.take(rows_of(assignment, part.values, left_out))
            for start in range(0, len(values.lines), step):
                yield _slice(values, slice(start, start + step))

    variables = dict.fromkeys(part.variable for feature in features for part in feature.parts)
    pairs = {}
    if any(len(feature.parts) > 1 for feature in features):
        pairs = _two_values([each for each in variables if not each.levels], stretches())
    factors = {
        each: Factor(each.name, each.levels or tuple(f"{value:g}" for value in pairs[each]))
        for each in variables
        if each.levels or each in pairs
    }
    places = {variable: place for place, variable in enumerate(factors)}
    sets = {frozenset(part.variable for part in feature.parts) for feature in features}
    terms = {
        (frozenset(places[v] for v in term if v in places), not term <= places.keys())
        for term in sets
    }

    def chunks() -> Iterator[Rows]:
        for values in stretches():
            x = _columns(assignment, values, file.read.source)
            codes = np.empty((len(x), len(factors)), np.int64, order="F")
            for out, each in zip(codes.T, factors, strict=True):
                out[:] = (
                    level_codes(each, values)
                    if each.levels
                    else _own(each, values) > pairs[each][0]
                )
            yield Rows(x, values.lines, codes)

    def ids() -> Iterator[list[str]]:
        for values, texts in file.ids(columns):
            yield list(compress(texts, rows_of(assignment, values, left_out).tolist()))

    rows = audit.usable[assignment.model]
    if len(exposed):
        rows = sum(int(rows_of(assignment, p.values, left_out).sum()) for p in file.parts(columns))
    return OwnTable(
        file.read.source,
        file.read.unit,
        tuple(":".join(part.variable.name for part in feature.parts) for feature in features),
        rows,
        chunks,
        assignment.model,
        features,
        tuple(factors.values()),
        frozenset(term for term in terms if term[0]),
        tuple(
            (f.atoms, *(repr(file.origins[name].mapped) for name in f.columns)) for f in features
        ),
        ids,
    )


def _two_values(
    numbers: list[Variable], stretches: Iterator[Values]
) -> dict[Variable, list[float]]:
    """Those that have just two among these rows. In an interaction they act as levels."""
    seen: dict[Variable, set[float]] = {variable: set() for variable in numbers}
    for values in stretches:
        for variable, known in list(seen.items()):
            column = _own(variable, values)
            known.update(np.unique(column[~np.isin(column, list(known))])[:3].tolist())
            if len(known) > 2:
                del seen[variable]
        if not seen:
            break
    return {variable: sorted(known) for variable, known in seen.items() if len(known) == 2}


def _own(variable: Variable, values: Values) -> Floats:
    return make_columns([Feature((Part(variable),))], values, strict=False)[:, 0]


def _slice(values: Values, rows: slice) -> Values:
    if rows.start == 0 and rows.stop >= len(values.lines):
        return values
    columns = {name: column[rows] for name, column in values.columns.items()}
    return values._replace(columns=columns, lines=values.lines[rows])


def _columns(assignment: Assignment, values: Values, source: str) -> Floats:
    try:
        return make_columns(assignment.features, values)
    except InputError as error:
        cause = str(error).partition(". Leave such rows")[0].removesuffix(".")
        raise InputError(
            f"{source}, {cause}. Nothing was sent. If such a value means that there is none, list "
            "it under `missing` in a --map. If not, ask the analyst to amend the plan."
        ) from None
