"""The choices a user can make about how a table is read."""

import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ..common import InputError, quote
from ._names import column_and_value

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


class Frame(Protocol):
    """A pandas data frame, known without importing pandas."""

    @property
    def iloc(self) -> object: ...


Source = str | os.PathLike[str] | Frame


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each field is the command-line option of the same name.

    Attributes:
        target: The column to predict; by default the last.
        drop: Columns to leave out. An entry is a name, or else names separated by commas.
        keep: The only columns to use beside the target; given like `drop`.
        missing: Whether a row that lacks a number is dropped, filled with the mean, or an error.
        na: More values that mean "missing". NAME=VALUE is for one column, if there is such a one.
        sheet: The sheet of a workbook, by name or by number from 1.
        categorical: Columns to one-hot encode even though they hold numbers; given like `drop`.
        header: The line that holds the column names, from 1, or 0 if there is none.
        last_line: The line on which the table ends.
        case: Whether levels that differ only in case are one; by default words are, codes not.
        delimiter: One character, "tab", or "space" for runs of spaces and tabs.
        decimal: The decimal mark.
        encoding: The encoding of a text file.
        as_is: Whether to guess nothing: one header, then only data, with cells as they are written.
        literal_na: No option, but `na` as a model or a study has stored it: for every column.
    """

    target: str | None = None
    drop: tuple[str, ...] = ()
    missing: Literal["drop", "mean", "error"] = "drop"
    na: tuple[str, ...] = ()
    sheet: str | None = None
    categorical: tuple[str, ...] = ()
    header: int | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    keep: tuple[str, ...] = ()
    last_line: int | None = None
    case: Literal["merge", "keep"] | None = None
    as_is: bool = False
    literal_na: tuple[str, ...] = ()

    def markers(self, names: Sequence[str]) -> tuple[tuple[str, ...], dict[str, tuple[str, ...]]]:
        """The user's missing values for all of these columns, and by name those for only one."""
        common = list(self.literal_na)
        own: dict[str, tuple[str, ...]] = {}
        for entry in self.na:
            if found := column_and_value(entry, names):
                name, value = found
                own[name] = (*own.get(name, ()), value)
            else:
                common.append(entry)
        return tuple(dict.fromkeys(common)), own

    def __post_init__(self) -> None:
        if self.as_is and self.case is None:
            object.__setattr__(self, "case", "keep")
        if self.missing not in ("drop", "mean", "error"):
            raise InputError(f"--missing must be drop, mean or error, not {quote(self.missing)}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {quote(str(self.decimal))}.")
        if self.header is not None and self.header < 0:
            raise InputError(f"--header must be a line number, or 0 for none, not {self.header}.")
        if self.last_line is not None and self.last_line <= (self.header or 0):
            raise InputError(f"--last-line must be a line below the header, not {self.last_line}.")
        if self.case not in (None, "merge", "keep"):
            raise InputError(f"--case must be merge or keep, not {quote(str(self.case))}.")
        if self.delimiter is not None:
            mark = _NAMED_DELIMITERS.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise InputError(
                    "--delimiter must be 'tab', 'space' or one ASCII character other than a "
                    f"quote, not {quote(mark)}."
                )
            object.__setattr__(self, "delimiter", mark)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {quote(self.encoding)} is not a known text encoding. "
                    "Use a name such as utf-8, utf-16 or cp1252."
                ) from None
