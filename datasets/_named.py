"""Reading named columns with their gaps: what to ask for, and what comes back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..common import Floats, Indices, InputError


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
    """

    name: str
    kind: Literal["number", "text"]
    levels: Mapping[str, int]
    missing: int
    unit: str
    strays: tuple[Stray, ...]
    fault: str
    unfit: str


class Block(NamedTuple):
    """Consecutive rows, by wanted name. The arrays may be read-only.

    `numbers` are NaN where missing. `codes` are positions among a column's levels, or -1.
    """

    lines: Indices
    numbers: dict[str, Floats]
    codes: dict[str, Indices]
    ids: list[str] | None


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
        chunks: Makes one pass over the rows, in bounded memory.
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
    chunks: Callable[[], Iterator[Block]]

    def check(self) -> None:
        """Raise the first fault, with the notices, since a guess may be its cause."""
        if self.faults:
            raise InputError(" ".join([self.faults[0], *self.notices]))
