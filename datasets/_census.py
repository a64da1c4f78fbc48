"""The second pass, for a source with gaps or text: the rows that stay, their levels and means."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._cells import CellReader
from ._grid import Grid
from ._limits import MAX_LEVELS
from ._schema import MISSING_LEVEL


@dataclass
class Census:
    """A column's `levels` are counted only until they are too many."""

    rows: int
    levels: dict[int, Counter[str]]
    means: dict[int, float]


def has_too_many(levels: Counter[str]) -> bool:
    return len(levels) - (MISSING_LEVEL in levels) > MAX_LEVELS


def take_census(
    grid: Grid,
    reader: CellReader,
    required: Sequence[int],
    text: Sequence[int],
    averaged: Sequence[int],
) -> Census:
    """Go through the rows that have a number in every `required` column."""
    census = Census(0, {i: Counter() for i in text}, dict.fromkeys(averaged, 0.0))
    counts = dict.fromkeys(averaged, 0)
    for batch in grid.batches():
        kept = np.ones(len(batch.lines), dtype=bool)
        for i in required:
            kept &= ~np.isnan(reader.numbers(batch.columns[i]).values)
        census.rows += int(kept.sum())
        for i, levels in census.levels.items():
            if not has_too_many(levels):
                labels, index = reader.levels(batch.columns[i].filter(kept))
                for label, count in zip(labels, np.bincount(index).tolist(), strict=True):
                    levels[label] += count
        for i in averaged:
            values = reader.numbers(batch.columns[i]).values
            values = values[kept & ~np.isnan(values)]
            if len(values):
                # Dividing first keeps the sum finite; clipping keeps a constant column constant.
                mean = float(np.clip((values / len(values)).sum(), values.min(), values.max()))
                counts[i] += len(values)
                census.means[i] += (mean - census.means[i]) * (len(values) / counts[i])
    census.means = {i: mean for i, mean in census.means.items() if counts[i]}
    return census
