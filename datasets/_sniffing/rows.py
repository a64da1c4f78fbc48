"""One row as it was written, and what the user has said about the rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._names import clean, fold
from .spelling import DASH, INFINITY, MOMENT, NUMBER, YEAR

VALUE = "|".join([*NUMBER.values(), INFINITY, MOMENT])

_MAY_BE_VALUE = re.compile(r"^\W?(?i:inf|∞)|^(?!(?!kr)[a-z_]\w*$).*[0-9]", re.ASCII).match
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?").fullmatch
# Looser than the pattern that reads the cells, which Python would take 0.1 s to compile.
_SUFFIXED = re.compile(
    r"(\D{0,5}\d(?:[\d.,]*\d)?)\s?[^\s\d.,;|\t-][^\s,;|]{0,11}(?: [^\s\d,;|]{1,6})?"
)


def _is_value(cell: str) -> bool:
    # The pattern takes long to compile, and most tables never need it.
    return bool(_MAY_BE_VALUE(cell) and re.match(VALUE, cell))


class Hints(NamedTuple):
    """The lines of the header and of the last row, and the markers for missing values.

    The header must hold the `names` (folded). `columns` are all those of a model's training file,
    and `levels` are words known to be data, even where they look like a note or a total.
    """

    header: int | None
    last_line: int | None
    names: frozenset[str]
    markers: frozenset[str]
    columns: tuple[str, ...] = ()
    levels: frozenset[str] = frozenset()
    as_is: bool = False

    def fit(self, header: Sequence[str]) -> bool:
        return bool(self.names) and self.names <= {fold(name) for name in header}


@dataclass
class Row:
    """A record that is not blank, with its first line and the markers for missing values.

    `text` is the record as a text file has it. A row `is_placed` if its cells were found by where
    its words stand, and `is_ragged` if they do not fit the table's columns.
    """

    line: int
    cells: list[str]
    markers: frozenset[str]
    text: str = "\n"
    is_placed: bool = False
    is_ragged: bool = False

    @cached_property
    def values(self) -> set[int]:
        """The columns that hold a number, a date or a time."""
        return {i for i, cell in enumerate(self.cells) if _PLAIN(cell) or _is_value(cell.strip())}

    @cached_property
    def filled(self) -> set[int]:
        return {i for i, cell in enumerate(self.cells) if cell.strip()}

    @cached_property
    def words(self) -> set[int]:
        cells = ((i, self.cells[i].strip()) for i in self.filled - self.values)
        return {i for i, c in cells if c.lower() not in self.markers and not re.match(DASH, c)}

    @cached_property
    def suffixed(self) -> set[int]:
        """The words that are a number with a unit or a flag."""
        found = ((i, _SUFFIXED.fullmatch(self.cells[i].strip())) for i in self.words)
        return {i for i, parts in found if parts and _is_value(parts[1])}

    def admit(self, columns: set[int]) -> None:
        """In these columns, count a number with a unit or a flag as a value."""
        admitted = self.suffixed & columns
        self.values.update(admitted)
        self.words.difference_update(admitted)

    @property
    def has_years(self) -> bool:
        """Whether its numbers are several years, and nothing else."""
        cells = (self.cells[i].strip() for i in self.values)
        return len(self.values) > 1 and all(re.fullmatch(YEAR, cell) for cell in cells)

    @property
    def last_line(self) -> int:
        return self.line + self.text.count("\n") - 1

    @property
    def extent(self) -> int:
        return max(self.filled, default=-1) + 1

    @property
    def content(self) -> str:
        return clean(" ".join(self.cells))

    @property
    def is_comment(self) -> bool:
        """Excel's errors, such as #REF!, are not comments."""
        return re.match(r"#(?![A-Z/0]+[!?]|N/A)", self.content) is not None

    @property
    def is_rule(self) -> bool:
        return all(re.fullmatch(r"[-=_+|:─]{3,}", self.cells[i].strip()) for i in self.filled)
