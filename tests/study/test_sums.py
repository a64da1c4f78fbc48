"""The running total of packed entries, against Python's integers."""

import random

from codedfit.coding._numbers import Longs
from codedfit.study._rows.sums import ENTRY_BYTES, Total


def test_carries_run_through_an_entry_and_stop_at_its_end():
    rng, half = random.Random(0), 1 << 639
    edges = [0, 1, -1, half - 1, -half, 2**64 - 1, -(2**64), 2**576 - 1]
    total, expected = Total(3000), [0] * 3000
    for sign in 1, -1, -1, 1, 1:
        values = [rng.choice([*edges, rng.randrange(-half, half)]) for _ in expected]
        total.add(Longs.of(values).pack(ENTRY_BYTES), sign)
        expected = [old + sign * value for old, value in zip(expected, values, strict=True)]
        found = Longs.unpack(total.packed(), ENTRY_BYTES).integers().tolist()
        assert found == [(value + half) % (2 * half) - half for value in expected]
