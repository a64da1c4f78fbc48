"""An owner's own Gram matrix against Python's integers."""

import numpy as np
import pytest

from codedfit.coding._numbers import ExactGram, FixedPoint, Statistics
from tests.support import quantized


@pytest.mark.parametrize("bits", [24, 28, 64])
@pytest.mark.parametrize("shape", [(1, 1), (17_000, 7), (600, 130)])
def test_the_sums_are_exact_with_small_and_large_entries(shape, bits):
    x = np.random.default_rng(bits).standard_normal(shape) + 3
    x[-1, -1] = -1e4  # too large for one prime to serve all, in the last batch alone
    table = np.insert(x, 0, 1.0, axis=1)
    statistics = Statistics(table.shape[1])
    statistics.add(table, np.ones(len(x)))
    fixed = FixedPoint.choose(statistics, bits, np.arange(table.shape[1]) > 0)
    gram = ExactGram(fixed, len(x), bits)
    for part in np.array_split(x, 7):
        gram.add(part)
    some = sorted({0, 1, shape[1] // 2, shape[1]})
    entries = quantized(table[:, some], FixedPoint(fixed.exponents[some], fixed.centres[some]))
    assert (gram.total()[np.ix_(some, some)].integers() == entries.T @ entries).all()
