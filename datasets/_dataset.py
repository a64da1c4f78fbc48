"""What opening a source gives back, for each of the ways to open one."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from ..common import Floats, Indices, InputError
from ._rules import Rule
from ._schema import Schema


class Chunk(NamedTuple):
    """Consecutive rows: finite features (rows, features), targets (rows, targets), weights > 0."""

    x: Floats
    y: Floats
    weights: Floats | None = None


@dataclass(frozen=True)
class Table:
    """A numeric table that can be read any number of times, in bounded memory."""

    features: tuple[str, ...]
    targets: tuple[str, ...]
    rows: int
    chunks: Callable[[], Iterator[Chunk]]
    #: The spacing of the floats that the features came in, relative to their size.
    epsilon: float = 2.0**-52


@dataclass(frozen=True)
class Dataset:
    """A table to train on, and an account of how it was made from its source.

    `rare_levels` describes the levels of text columns that fewer than five rows have.
    `left_out` counts rows by reason, totals and notes too. `guesses` are the rules that acted.
    """

    table: Table
    schema: Schema
    notices: tuple[str, ...] = ()
    rare_levels: tuple[str, ...] = ()
    columns_dropped: tuple[str, ...] = ()
    guesses: frozenset[Rule] = frozenset()
    left_out: Mapping[str, int] = field(default_factory=dict)

    @property
    def rows_dropped(self) -> int:
        return sum(self.left_out.values())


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


@dataclass(frozen=True)
class Wanted:
    """A column to read.

    Attributes:
        name: Matches exactly, or else in any case and spacing if only one column does.
        kind: "auto" reads it as training would. As "text", both 1 and 1.0 are the label "1".
        missing: More values that mean "missing", in this column only.
        levels: Labels that the caller expects. They settle whether a file's codes or their value
            labels are meant, and a cell that is one of them in another case takes its spelling.
        optional: Whether `check` lets the column be absent, or hold words among its numbers.
    """

    name: str
    kind: Literal["number", "text", "auto"] = "auto"
    missing: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    optional: bool = False


class Stray(NamedTuple):
    """A value that does not belong in its column: its first line, and how many rows have it."""

    line: int
    column: str
    value: str
    rows: int


@dataclass(frozen=True)
class Found:
    """What a wanted column holds, over all the rows.

    Attributes:
        name: As the source spells it.
        kind: How it was read.
        levels: The rows of each level of text, in training's order. Missing is not a level.
        missing: The rows without a value.
        unit: What stood after every number, in lower case and without a plural s, or "".
        strays: The first words and infinities among its numbers. Chunks have NaN for them.
        fault: The message for strays, mixed units or too many levels, or "".
        unfit: Why training would leave the column out, such as "dates or times", or "".
        marked: The cells that each of the user's markers made missing, by the marker as given.
        extremes: The least and the greatest of its numbers.
    """

    name: str
    kind: Literal["number", "text"]
    levels: Mapping[str, int]
    missing: int
    unit: str
    strays: tuple[Stray, ...]
    fault: str
    unfit: str
    marked: Mapping[str, int]
    extremes: tuple[float, float]


class Block(NamedTuple):
    """Consecutive rows, by wanted name. The arrays may be read-only.

    `numbers` are NaN where missing. `codes` are positions among a column's levels, or -1.
    """

    lines: Indices
    numbers: dict[str, Floats]
    codes: dict[str, Indices]
    ids: list[str] | None


class Blocks(Protocol):
    def __call__(self, names: Collection[str] | None = None) -> Iterator[Block]:
        """One pass in bounded memory, over all columns or those with these `names`, ids too."""


@dataclass(frozen=True)
class NamedColumns:
    """Every row of the wanted columns.

    Attributes:
        source: What messages call the source.
        unit: What they call a row's position: "line" or "row".
        names: All of the source's columns.
        rows: The rows that `chunks` gives.
        rows_skipped: The rows among or below them that are not data, such as totals and notes.
        decimal: The source's decimal mark.
        notices: What was guessed.
        columns: Those that were found, by wanted name and in the wanted order.
        absent: The wanted names that the source lacks. An absent id column is among them.
        faults: A message for the absent columns, and one for each column with a fault.
        chunks: Gives the rows, any number of times.
    """

    source: str
    unit: str
    names: tuple[str, ...]
    rows: int
    rows_skipped: int
    decimal: Literal[".", ","]
    notices: tuple[str, ...]
    columns: Mapping[str, Found]
    absent: tuple[str, ...]
    faults: tuple[str, ...]
    chunks: Blocks

    def check(self) -> None:
        """Raise the first fault, with the notices, since a guess may be its cause."""
        if self.faults:
            raise InputError(" ".join([self.faults[0], *self.notices]))
