"""From columns to features, in the same way for training and for prediction."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...common import Floats, Mask
from .._columns import Parsed, Reading
from .._levels import spellings_to_levels
from .._limits import chunk_rows
from .._schema import Input


class FeatureBatch(NamedTuple):
    """The features and target of some rows: NaN for a gap, and infinite for an unusable cell.

    By source column, `unseen` marks the levels that the inputs lack, which count as the first.
    """

    part: Parsed
    x: Floats
    y: Floats
    unseen: dict[int, Mask]


def features(
    reading: Reading, inputs: Mapping[int, Input], target: int | None, case: str | None
) -> Iterator[FeatureBatch]:
    """One pass. `inputs` are by source column, and `case` is the option."""
    scan = reading.scan
    widths = [len(column.features) for column in inputs.values()]
    starts = dict(zip(inputs, np.cumsum([0, *widths]).tolist(), strict=False))
    numeric = [i for i, column in inputs.items() if not column.levels]
    text = {i: column.levels for i, column in inputs.items() if column.levels}
    gappy = {i: column.fill for i, column in inputs.items() if scan.profiles[i].missing}
    fills = {i: fill for i, fill in gappy.items() if fill is not None}
    for whole in scan.parts():
        for part in whole.split(chunk_rows(sum(widths) + 1)):
            rows, unseen = len(part.lines), {}
            if text:
                x = np.zeros((rows, sum(widths)))
                x[:, [starts[i] for i in numeric]] = scan.numbers(part, numeric).T
            else:
                x = scan.numbers(part, numeric).T.copy()
            for i, fill in fills.items():
                x[np.isnan(x[:, starts[i]]), starts[i]] = fill
            for i, levels in text.items():
                labels, index = reading.labels(part, i)
                level_of = spellings_to_levels(dict.fromkeys(labels, 1), case, levels)
                places = {level: code for code, level in enumerate(levels)}
                codes = np.array([places.get(level_of[label], -1) for label in labels])[index]
                x[codes > 0, starts[i] + codes[codes > 0] - 1] = 1
                if (codes < 0).any():
                    unseen[i] = codes < 0
            y = np.full((1, rows), np.nan) if target is None else scan.numbers(part, [target])
            yield FeatureBatch(part, x, y.T.copy(), unseen)
