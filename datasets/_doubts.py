"""Numbers that look like a code for "missing": 0 for a cholesterol, or 999 for a BMI.

Such a code is a column's least or greatest value, several rows have it, and it lies over 4 standard
deviations from the mean of the other values and over 1.5 from the nearest. Nothing is changed.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..common import Floats, as_typed, counted, quote

_NINES = [10.0**digits - 1 for digits in range(2, 8)]
_CODES = {0.0, -1.0, -9.0, 888.0, 998.0, 99.9, 999.9, *_NINES, *(-code for code in _NINES)}
#: These are also ordinary values, as among counts or scores, so they need more evidence.
_ORDINARY = {0.0, -1.0}
_MANY = 10  # distinct values
_SAMPLE = 10_000  # values that are enough to clear a code that lies well among them


class Doubt(NamedTuple):
    """So many `rows` of a column have the `code`, and its other values run from `low` to `high`."""

    column: str
    code: float
    rows: int
    low: float
    high: float

    def __str__(self) -> str:
        return (
            f"{quote(self.column)} is {self.code:.10g} in {counted(self.rows, 'row')}, far from "
            f"its other values ({self.low:.6g} to {self.high:.6g}), as a code for missing would be"
        )

    @property
    def advice(self) -> str:
        return f"{self}. If it is one, add --na {as_typed(f'{self.column}={self.code:.10g}')}."


def find_doubts(
    extremes: Mapping[str, tuple[float, float]],
    chunks: Callable[[Sequence[str]], Iterable[Mapping[str, Floats]]],
) -> list[Doubt]:
    """From each column's least and greatest value, and a way to read some columns again.

    They are read only if an extreme is a usual code, and only until that is settled. NaN is a gap.
    """
    suspects = [
        _Suspect(name, code)
        for name, (least, greatest) in extremes.items()
        for code in (least, greatest)
        if code in _CODES and least < greatest
    ]
    names = list(dict.fromkeys(suspect.column for suspect in suspects))
    for chunk in chunks(names) if names else ():
        for suspect in suspects:
            suspect.add(chunk[suspect.column])
        suspects = [suspect for suspect in suspects if not suspect.is_cleared()]
        if not suspects:
            break
    return [suspect.doubt() for suspect in suspects if suspect.is_doubted()]


class _Suspect:
    """Counts a code, and measures the other values by their distance from it."""

    def __init__(self, column: str, code: float) -> None:
        self.column, self._code = column, float(code) + 0.0
        self._coded = self._others = 0
        self._mean = self._squares = 0.0
        self._low, self._high = math.inf, -math.inf
        self._distinct: set[float] = set()

    def add(self, values: Floats) -> None:
        coded = values == self._code
        others = values[~coded & np.isfinite(values)]
        self._coded += int(coded.sum())
        if not len(others):
            return
        self._low, self._high = min(self._low, others.min()), max(self._high, others.max())
        if len(self._distinct) < _MANY:
            self._distinct.update(np.unique(others)[:_MANY].tolist())
        with np.errstate(all="ignore"):  # Chan's update. If it overflows, there is no doubt.
            count, step = self._others + len(others), others.mean() - self._code - self._mean
            self._squares += (others.var() + step * step * self._others / count) * len(others)
            self._mean, self._others = self._mean + step * len(others) / count, count

    def is_cleared(self) -> bool:
        return self._others >= _SAMPLE and not self._stands_apart(0.5)

    def is_doubted(self) -> bool:
        fewest = 3 if self._code in _ORDINARY else 2
        return self._coded >= fewest and self._stands_apart(1.0)

    def doubt(self) -> Doubt:
        return Doubt(self.column, self._code, self._coded, float(self._low), float(self._high))

    def _stands_apart(self, share: float) -> bool:
        if len(self._distinct) < (_MANY if self._code in _ORDINARY else 2):
            return False
        deviation = share * math.sqrt(self._squares / (self._others - 1))
        gap = min(abs(self._low - self._code), abs(self._high - self._code))
        return bool(abs(self._mean) > 4 * deviation and gap > 1.5 * deviation)
