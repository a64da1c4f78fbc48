"""What one column holds: numbers, words, and what follows the numbers that are not bare."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ...common import Indices
from .._arrow import distinct, mask, matches, strings, where
from .._levels import TRUTH
from .._limits import MAX_LEVELS
from .._sniffing import MOMENT, NUMBER, QUANTITY
from .cells import Numbers, split_suffix

FEW_WORDS = 5
_MOST_STRAYS = 100


class Sighting(NamedTuple):
    """A cell that is no finite number: its first line, and how many rows have it."""

    line: int
    rows: int
    is_word: bool


@dataclass
class Profile:
    """Each row is one of the `numbers`, the `words` or the `missing`.

    `moments`, `quantities` (numbers with anything around them), `misspelt` (numbers with the other
    decimal mark), `truths` (yes and no) and `suffixes` are counted among the words. The `strays`
    (words and infinities), distinct numbers and suffixes are kept only up to a few. `examples` has
    a few cells for each suffix, and `symbols` one for each currency.
    """

    numbers: int = 0
    words: int = 0
    missing: int = 0
    extremes: tuple[float, float] = (math.nan, math.nan)
    moments: int = 0
    quantities: int = 0
    misspelt: int = 0
    truths: int = 0
    has_dash: bool = False
    symbols: dict[str, str] = field(default_factory=dict)
    suffixes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)
    strays: dict[str, Sighting] = field(default_factory=dict)
    distinct_numbers: set[float] = field(default_factory=set)

    @property
    def is_empty(self) -> bool:
        return not self.numbers and not self.words

    @property
    def is_moment(self) -> bool:
        return 2 * self.moments > self.numbers + self.words

    @property
    def is_yes_no(self) -> bool:
        return not self.numbers and 0 < self.truths == self.words

    @property
    def is_numeric(self) -> bool:
        """Whether any words are strays among numbers, rather than the values of a text column."""
        numbers, words = self.numbers + self.misspelt, self.words - self.misspelt
        are_few = len(self.strays) <= FEW_WORDS
        if are_few and len(self.distinct_numbers) > MAX_LEVELS:
            return True
        return words <= numbers / (1 if are_few else 9)

    @property
    def first_stray(self) -> tuple[int, str]:
        """The line and text of the first word, or else of the first infinity."""
        text = max(self.strays, key=lambda text: self.strays[text].is_word)
        return self.strays[text].line, text

    def add(self, found: Numbers, lines: Indices, decimal: str) -> None:
        """Take in what is unusual in the rows on these `lines`."""
        self.symbols = {**found.symbols, **self.symbols}
        self.has_dash |= found.has_dash
        if not found.unusable:
            return
        cells, is_word, first, counts = found.unusable
        for k, text in enumerate(cells[: 10 * _MOST_STRAYS].to_pylist()):
            if text in self.strays or len(self.strays) < _MOST_STRAYS:
                seen = self.strays.get(text) or Sighting(int(lines[first[k]]), 0, bool(is_word[k]))
                self.strays[text] = seen._replace(rows=seen.rows + int(counts[k]))
        self._add_words(where(cells, is_word), counts[is_word], decimal)

    def _add_words(self, cells: pa.Array, counts: Indices, decimal: str) -> None:
        self.words += int(counts.sum())
        self.truths += int(counts[mask(pc.is_in(pc.utf8_lower(cells), strings(list(TRUTH))))].sum())
        has_digit = matches(cells, "[0-9]")
        if not has_digit.any():
            return
        cells, counts = where(cells, has_digit), counts[has_digit]
        self.moments += int(counts[matches(cells, MOMENT)].sum())
        self.quantities += int(counts[matches(cells, QUANTITY)].sum())
        self.misspelt += int(counts[matches(cells, NUMBER["," if decimal == "." else "."])].sum())
        if len(self.suffixes) <= MAX_LEVELS:
            suffixes, index = distinct(split_suffix(cells, decimal)[1])
            for code, suffix in enumerate(suffixes[: MAX_LEVELS + 2].to_pylist()):
                if suffix:
                    self.suffixes[suffix] += int(counts[index == code].sum())
                    seen = self.examples.get(suffix, [])
                    more = where(cells, index == code)[: FEW_WORDS + 1].to_pylist()
                    self.examples[suffix] = list(dict.fromkeys(seen + more))[: FEW_WORDS + 1]
