"""Reading one column's cells as numbers, or as the labels of levels."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common import Floats, Indices, Mask
from .._arrow import (
    cast_floats,
    distinct,
    ending_in_digits,
    floats,
    from_numpy,
    is_string,
    mask,
    matches,
    strings,
    trimmed,
    where,
)
from .._grid import shown
from .._names import clean
from .._schema import MISSING_LEVEL
from .._sniffing import (
    DASH,
    INFINITY,
    NEGATIVE,
    NUMBER,
    SUFFIXED,
    SYMBOL,
    grouping_marks,
    missing_markers,
)

_SAME_SYMBOL = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
_NUMBER_MARKER = r"[-+]?(\d+(\.\d*|,\d\d?)?(e[-+]?\d+)?|inf|infinity)"


class Unusable(NamedTuple):
    """Distinct cells that are words or infinite, with each one's first row and number of rows."""

    cells: pa.Array
    is_word: Mask
    first: Indices
    counts: Indices


class Numbers(NamedTuple):
    """`values` are NaN where a cell is missing, and infinite where it is `unusable`.

    Numbers that the user has declared missing are still among them. `symbols` has an example of
    each currency, and of %. `has_own` says that a cell is one of the user's markers as text, and
    `has_dash` that one is a dash or the like.
    """

    values: Floats
    unusable: Unusable | None = None
    symbols: Mapping[str, str] = {}
    has_own: bool = False
    has_dash: bool = False


@dataclass(frozen=True)
class CellReader:
    """How a column is written.

    Attributes:
        decimal: The decimal mark.
        na: The user's markers for missing values.
        as_is: Whether only bare numbers count as such, and labels stay as they are written.
        levels: Labels that are known to be levels, whatever else they look like.
        words: What to put for a cell before it is read: a code's label, or 1 for yes.
        is_suffix: Which texts after a number are to be taken off.
    """

    decimal: str
    na: tuple[str, ...] = ()
    as_is: bool = False
    levels: frozenset[str] = frozenset()
    words: Mapping[str, str] = field(default_factory=dict)
    is_suffix: Callable[[str], bool] | None = None

    @cached_property
    def _own(self) -> frozenset[str]:
        return frozenset(clean(marker).lower() for marker in self.na)

    @cached_property
    def _markers(self) -> frozenset[str]:
        return missing_markers(self.na)

    @cached_property
    def missing_numbers(self) -> list[float]:
        """A marker that is a number matches however it is written: -200, -200.0 or -200,0."""
        exact = [float(m.replace(",", ".")) for m in self._own if re.fullmatch(_NUMBER_MARKER, m)]
        # A file of single precision holds -999.9 or 1e20 only roughly.
        rough = [n for n in exact if abs(n) < 1e38 and (not n.is_integer() or abs(n) > 2**53)]
        return exact + [float(np.float32(number)) for number in rough]

    def without_markers(self, values: Floats) -> Floats:
        for number in self.missing_numbers:
            values = np.where(values == number, np.nan, values)
        return values

    def labels(self, column: pa.Array) -> tuple[list[str], Indices]:
        """Labels, which may repeat, and each cell's position among them."""
        cells, index = distinct(column)
        return [self.label(value) for value in cells.to_pylist()], index

    def label(self, value: str | float | None) -> str:
        """The same label for a value, whichever format and program it was saved in."""
        text = clean(shown(value))
        if self.words and self._tidy(text):
            text = clean(self.words.get(self._tidy(text), text))
        return self._tidy(text)

    def _tidy(self, text: str) -> str:
        if text.lower() in self._own:
            return MISSING_LEVEL
        if self.as_is or text in self.levels:
            return text
        if whole := re.fullmatch(r"(-?\d+)(\.0+|,0)", text):
            text = whole[1]
        if text.lower() in self._markers:
            return MISSING_LEVEL
        return text.capitalize() if text.lower() in ("true", "false") else text

    def numbers(self, column: pa.Array) -> Numbers:
        """Most cells are cast at once. Of the rest, each distinct one is looked at."""
        if self.words:
            cells, index = distinct(column)
            texts = [shown(cell) for cell in cells.to_pylist()]
            said = [self.words.get(self._tidy(clean(text)).lower(), text) for text in texts]
            column = strings(said).take(from_numpy(index))
        plain = self._plain(ending_in_digits(column)) if is_string(column) else floats(column)
        values = np.full(len(column), np.nan) if plain is None else plain
        rest = ~np.isfinite(values) if is_string(column) else np.isinf(values)
        if not rest.any():
            return Numbers(values)
        cells, index = distinct(where(column, rest).cast(pa.string()))
        found, is_word = self._unusual(trimmed(cells))
        values = values.copy()
        values[rest] = found.values[index]
        symbols = found.symbols
        if list(symbols) == ["%"]:  # Beside 5%, 0.07 is a fraction too, but 7 is in doubt.
            sizes = abs(self.without_markers(values))
            bare = (sizes > 1) & (sizes < np.inf) & ~matches(column, "%")
            symbols = {**symbols, "": column[bare.argmax()].as_py()} if bare.any() else symbols
        unusable = None
        if (bad := np.isinf(found.values)).any():
            # The cells are in the order in which they first come.
            first = np.searchsorted(np.maximum.accumulate(index), bad.nonzero()[0])
            rows, counts = rest.nonzero()[0][first], np.bincount(index)[bad]
            unusable = Unusable(trimmed(where(cells, bad)), is_word[bad], rows, counts)
        return found._replace(values=values, unusable=unusable, symbols=symbols)

    def _unusual(self, text: pa.Array) -> tuple[Numbers, Mask]:
        """The numbers of distinct cells, and which of those are words."""
        lower = pc.utf8_lower(text)
        has_own = bool(mask(pc.is_in(lower, strings(list(self._own)))).any())
        is_missing = pc.is_in(lower, strings(list(self._markers)))
        text = pc.if_else(is_missing, pa.nulls(len(text), pa.string()), text)
        if self.is_suffix:
            text = self._without_suffix(text, self.is_suffix)
        if (plain := self._plain(text)) is not None:
            return Numbers(plain, has_own=has_own), np.zeros(len(text), dtype=bool)
        values, symbols = self._decorated(text)
        is_dash = matches(text, DASH) & (not self.as_is)
        is_word = np.isnan(values) & ~mask(is_missing) & ~is_dash
        values[is_word] = np.inf
        return Numbers(values, None, symbols, has_own, bool(is_dash.any())), is_word

    def _without_suffix(self, text: pa.Array, accept: Callable[[str], bool]) -> pa.Array:
        numbers, suffixes = split_suffix(text, self.decimal)
        found, index = distinct(suffixes)
        accepted = np.array([bool(suffix) and accept(suffix) for suffix in found.to_pylist()])
        return pc.if_else(from_numpy(accepted[index]), numbers, text)

    def _plain(self, text: pa.Array) -> Floats | None:
        if self.decimal == ",":
            if pc.any(pc.match_substring(text, ".")).as_py():
                return None
            text = pc.replace_substring(text, ",", ".")
        return cast_floats(text)

    def _decorated(self, text: pa.Array) -> tuple[Floats, dict[str, str]]:
        """The numbers with grouping, brackets or symbols, and an example of each symbol."""
        values = np.where(matches(text, INFINITY), np.inf, np.nan)
        is_number = matches(text, "[0-9]")
        if is_number.any():
            bare = (
                rf"^[-+]?([0-9]+[{self.decimal}]?[0-9]*|[{self.decimal}][0-9]+)([eE][-+]?[0-9]+)?$"
            )
            is_number = matches(text, bare if self.as_is else NUMBER[self.decimal])
        if not is_number.any():
            return values, {}
        numbers = where(text, is_number)
        around = f"^[^0-9{self.decimal}]+|[^0-9]+$|{grouping_marks(self.decimal)}"
        digits = pc.replace_substring(pc.replace_substring_regex(numbers, around, ""), ",", ".")
        # An exponent divides by 100 without a second rounding.
        endings = strings(["", "e-2"])
        percent = endings.take(from_numpy(matches(numbers, "%").astype(np.int8)))
        digits = pc.binary_join_element_wise(digits, percent, endings[0])
        signs = np.where(matches(numbers, NEGATIVE), -1.0, 1.0)
        values[is_number] = signs * floats(digits.cast(pa.float64()))
        found, index = distinct(pc.struct_field(pc.extract_regex(numbers, SYMBOL), "symbol"))
        symbols: dict[str, str] = {}
        for code, symbol in enumerate(found.to_pylist()):
            if symbol:
                example = numbers[int((index == code).argmax())].as_py()
                symbols.setdefault(_SAME_SYMBOL.get(symbol, symbol), example)
        return values, symbols


def split_suffix(text: pa.Array, decimal: str) -> tuple[pa.Array, pa.Array]:
    """Each trimmed cell's number and what follows it. Both are null in a cell of another form."""
    numbers, suffixes = pc.extract_regex(text, SUFFIXED[decimal]).flatten()
    return numbers, suffixes
