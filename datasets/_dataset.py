"""What opening a source gives back, for each of the ways to open one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..common import Floats, Indices
from ._schema import Schema
from ._table import Chunk, Table


@dataclass(frozen=True)
class Dataset:
    """A table to train on, and an account of how it was made from its source.

    `rare_levels` describes the levels of text columns that fewer than five rows have.
    `corrected` says that codedfit 0.1.0 may have made another table of the same source.
    """

    table: Table
    schema: Schema
    notices: tuple[str, ...] = ()
    rare_levels: tuple[str, ...] = ()
    rows_dropped: int = 0
    columns_dropped: tuple[str, ...] = ()
    corrected: bool = False
    rows_skipped: int = 0


@dataclass(frozen=True)
class Scoring:
    """A table to predict from.

    `chunks()` gives one row for each data row, in order. A row of x is all NaN where it cannot be
    scored, and y is NaN where the target is absent or missing.
    """

    chunks: Callable[[], Iterator[Chunk]]
    _notices: Callable[[], tuple[str, ...]]

    @property
    def notices(self) -> tuple[str, ...]:
        """Sentences for the user, complete once `chunks()` is exhausted."""
        return self._notices()


class Described(NamedTuple):
    """A column of text, with the rows that each level has, or of numbers, with no levels."""

    name: str
    levels: dict[str, int]


@dataclass(frozen=True)
class Description:
    """A table's usable columns. `id_name` is the id column as the table spells it."""

    source: str
    rows: int
    columns: tuple[Described, ...]
    id_name: str | None
    notices: tuple[str, ...]


class Rows(NamedTuple):
    """Finite features (rows, features), each row's line, and its id as the source has it."""

    x: Floats
    lines: Indices
    ids: list[str] | None


class UnknownLevel(NamedTuple):
    """A value that is not among its column's levels: its first line, and how many rows have it."""

    line: int
    column: str
    value: str
    rows: int


@dataclass(frozen=True)
class Declared:
    """A table read by columns that were declared beforehand.

    `chunks()` gives the `rows` that are complete and have only known levels. `removed_by` counts
    the incomplete rows that hold each of the user's missing values, and under "" any of the usual
    ones. `unknown` lists the first unknown levels of the other `rows_unknown`. `unit` is what
    messages call a row's position: "line" or "row".
    """

    source: str
    unit: str
    features: tuple[str, ...]
    rows: int
    rows_incomplete: int
    removed_by: dict[str, int]
    rows_unknown: int
    unknown: tuple[UnknownLevel, ...]
    notices: tuple[str, ...]
    chunks: Callable[[], Iterator[Rows]]
    rows_skipped: int = 0
