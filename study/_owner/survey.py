"""One pass over an owner's rows, for all that the rules and the quantizer need to know."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ...coding._numbers import FixedPoint, Statistics
from ...common import Floats, InputError, Progress, quote
from .table import OwnTable


@dataclass(frozen=True)
class Survey:
    """``scatter`` is the float Gram matrix about the means, which may have overflowed."""

    table: OwnTable
    statistics: Statistics
    scatter: Floats
    #: A digest of the rows' lines.
    lines: bytes

    def fixed_point(self, bits: int, *, ones: bool = False) -> FixedPoint:
        """The owner's own scales, after those of a column of plain ones if it is to add that."""
        fixed = FixedPoint.choose(self.statistics, bits, np.ones(len(self.scatter), bool))
        if ones:
            return FixedPoint(np.insert(fixed.exponents, 0, 0), np.insert(fixed.centres, 0, 0))
        return fixed


def rounded(x: Floats, fixed: FixedPoint) -> Floats:
    """The whole numbers that stand for ``x`` in the sums."""
    whole: Floats = np.rint(np.ldexp(x, fixed.exponents.astype(np.int32))) - fixed.centres
    return whole


def take_survey(table: OwnTable, largest: float, progress: Progress) -> Survey:
    """Measure a table that has rows, and refuse values as large as ``largest``."""
    progress.stage("Checking the rules", table.rows)
    width = len(table.names)
    statistics, lines = Statistics(width), hashlib.sha256()
    gram, total, centre = np.zeros((width, width)), np.zeros(width), None
    with np.errstate(all="ignore"):
        for part in table.chunks():
            statistics.add(part.x, np.ones(len(part.x)))
            lines.update(part.lines.tobytes())
            centre = part.x.mean(axis=0) if centre is None else centre
            shifted = part.x - centre
            gram += shifted.T @ shifted
            total += shifted.sum(axis=0)
            progress.advance(statistics.rows)
        scatter = gram - np.outer(total, total) / statistics.rows
        suspects = np.flatnonzero(~(np.abs(statistics.origin) + statistics.reach < largest))
    for part in table.chunks() if suspects.size else ():
        for row, j in np.argwhere(np.abs(part.x[:, suspects]) >= largest)[:1]:
            raise InputError(
                f"{table.source}, {table.place([part.lines[row]])}: "
                f"{quote(table.names[suspects[j]])} is beyond ±{largest:.3g}, the most that "
                "this study can sum. If the value means missing, name it with --na. If not, all "
                "owners of the column must use a larger unit."
            )
    return Survey(table, statistics, scatter, lines.digest())
