"""Whether the numbers in a row are a statistic of other rows, and how likely that is by chance."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, Indices, Mask

SMALL = 50_000  # rows of a table that is searched as a whole
FOOT = 12  # rows
_REACH = 40  # labelled rows that a subtotal may span


class Findings(NamedTuple):
    """For each labelled row: its line and numbers, and the `chance` that they agree so well.

    That is infinite if they do not agree. A row `closes` the table if it sums up all above it.
    """

    lines: Indices
    values: Floats
    chance: Floats
    closes: Mask


def chances(
    rows: Indices, kinds: NDArray[np.str_], once: Mask, parts: Iterable[tuple[Indices, Floats]]
) -> Findings:
    """Test the `rows` for their `kinds` of statistic: of their neighbours, or if `once` of all."""
    lines, values, sums, sample = _add_up(rows, parts)
    count, here = len(rows), np.arange(1, len(rows) + 1)
    filled = (np.isfinite(values) & (values != 0)).sum(axis=1)
    mean, spread = _mean_and_spread(*sums[:, -1])
    # A statistic is rounded, and so are the data that it was made from.
    rounding = _half_unit(values) + np.fmin(2e-3 * abs(values), spread / 20)
    # A row of data hits a given number rarely if it has many digits, or lies far from the others.
    spread = np.fmax(spread, 2 * _half_unit(values))  # A few rows may be all alike.
    odds = np.fmin(1, rounding / spread) * np.fmin(1, (spread / (values - mean)) ** 2)
    chance, closes = np.full(count, np.inf), np.zeros(count, dtype=bool)

    def test(kind: Mask, found: Floats, tolerance: Floats, least: Floats, tries: int = 1) -> Mask:
        near = (abs(found - values) <= tolerance) & (values != 0)
        agrees: Mask = kind & (near.sum(axis=1) >= least)
        # A column that does not agree is another try.
        together = np.where(near, odds, 1).prod(axis=1) * (1 + filled - near.sum(axis=1))
        np.minimum(chance, tries * together, out=chance, where=agrees)
        return agrees

    most = np.maximum(0.75 * filled, 1)
    if "order" in kinds:
        columns = [column[np.isfinite(column)] for column in sample.T]
        order = [np.quantile(c, [0, 0.5, 1]) if len(c) else [np.nan] * 3 for c in columns]
        for found in np.array(order).T:
            test(once & (kinds == "order"), found, rounding, most, 3)
    # Spans of rows, by the labelled rows around them: all, the group above, all above, and others.
    above = np.searchsorted(sums[0].sum(axis=1), sums[0, here].sum(axis=1)) - 1
    spans = [(0 * here, 0 * here + count + 1), (np.maximum(above, 0), here), (0 * here, here)]
    for reach in range(1, min(_REACH, count) + 1):
        spans += [(np.maximum(here - reach, 0), here), (here, np.minimum(here + reach, count + 1))]
    for position, (start, stop) in enumerate(spans):
        n, total, squares = sums[:, stop] - sums[:, start]
        size = n.max(axis=1, initial=0)
        exact = np.where(n > 1, 2e-3, 1e-9) * abs(values)
        may, tries = once | (position > 0), 1 if position < 2 else len(spans)
        # Rates and years do not add up. But the sums of a few rows may agree by chance.
        half = np.clip(filled / 2, 1, np.where(size > 4, 2, np.inf))
        agrees = test(may & (kinds == "sum"), total, exact, half, tries)
        if position < 2:  # So would some mean, among those of many spans.
            mean, spread = _mean_and_spread(n, total, squares)
            test(may & (size > 2) & (kinds == "blank"), total, exact, np.maximum(most, 2))
            test(may & (kinds == "spread"), spread, rounding, most)
            agrees |= test(may & (size > 1) & np.isin(kinds, ["mean", "sum"]), mean, rounding, most)
        if position > 0:
            closes |= agrees & (sums[0, start].sum(axis=1) == 0) & (stop == here)
    return Findings(lines, values, chance, closes)


def _mean_and_spread(n: Floats, total: Floats, squares: Floats) -> tuple[Floats, Floats]:
    return total / n, np.sqrt(np.maximum(0, squares - total**2 / n) / (n - 1))


def _add_up(
    rows: Indices, parts: Iterable[tuple[Indices, Floats]]
) -> tuple[Indices, Floats, Floats, Floats]:
    """The lines and values of the labelled `rows`, sums over the others, and the first of those.

    The sums are of the powers 0, 1 and 2 in each column: at the start, over all that is above
    each labelled row, and at the end.
    """
    lines, values, others, sums, start = [], [], [], np.zeros(1), 0
    for numbered, table in parts:
        positions = start + np.arange(len(table))
        is_labelled = np.isin(positions, rows)
        lines.append(numbered[is_labelled])
        values.append(table[is_labelled])
        groups, table = np.searchsorted(rows, positions[~is_labelled]) + 1, table[~is_labelled]
        others.append(table[: max(0, SMALL - start)].copy())
        known = np.nan_to_num(table)
        added = np.zeros((3, len(rows) + 2, table.shape[1]))
        for power, terms in enumerate((np.isfinite(table), known, known**2)):
            for k in range(table.shape[1]):
                added[power, :, k] = np.bincount(groups, terms[:, k], len(rows) + 2)
        sums, start = sums + added, start + len(positions)
    sample = np.concatenate(others)
    return np.concatenate(lines), np.concatenate(values), sums.cumsum(axis=1), sample


def unlabelled(parts: Iterable[tuple[Indices, Floats]], known: set[int]) -> set[int]:
    """The lines of the rows, beside those that are `known`, that only their numbers give away."""
    lines, table = map(np.concatenate, zip(*parts, strict=True))
    kept = ~np.isin(lines, list(known))
    lines, table = lines[kept], table[kept]
    if table.shape[1] < 2 or len(table) < 9:
        return set()
    feet = _heads(table[::-1])[::-1]  # A last row alone has a rule of its own.
    found = _below_the_data(table) | _heads(table) | (feet & feet[:-1].any())
    return set(lines[found].tolist())


def _half_unit(values: Floats) -> Floats:
    """Of the last digit that each value shows."""
    digits = sum(np.round(values, places) != values for places in range(7))
    return np.asarray(0.51 * 10.0**-digits)


def _below_the_data(table: Floats) -> Mask:
    """The last few rows, from one that holds the mean or the sum of each column above it."""
    count = len(table)
    for row in range(max(8, count - min(FOOT, count // 3)), count):
        filled = np.isfinite(table[row]) & np.isfinite(table[:row]).any(axis=0)
        values, above = table[row, filled], table[:row, filled]
        half, total = _half_unit(values), np.nansum(above, axis=0)
        is_mean = abs(total / np.isfinite(above).sum(axis=0) - values) <= half
        is_sum = abs(total - values) <= half
        if len(values) > 1 and (is_mean | is_sum).all() and is_mean.any():
            chance = np.minimum(1, half / np.nanstd(above, axis=0)).prod()
            if chance < 1e-5:
                return np.arange(count) >= row
    return np.zeros(count, dtype=bool)


def _heads(table: Floats) -> Mask:
    """The rows that are the sums of those below them, if they account for most of the table."""
    table = np.nan_to_num(table)
    table = table[:, (table >= 0).all(axis=0) & (np.count_nonzero(table, axis=0) > len(table) / 2)]
    here, found = np.arange(len(table)), np.zeros(len(table), dtype=bool)
    sums, covered = table.cumsum(axis=0), 0
    for lead in range(min(3, table.shape[1] - 1)):  # Some columns, such as rates, do not add up.
        wanted = sums[:, lead] + table[:, lead] * (1 - 1e-6)
        ends = np.minimum(np.searchsorted(sums[:, lead], wanted), len(table) - 1)
        added = (np.isclose(sums[ends] - sums, table, rtol=1e-6) & (table > 0)).sum(axis=1)
        new = ~found & (ends - here > 2) & (added >= max(2, 0.75 * table.shape[1]))
        found, covered = found | new, covered + int((ends - here)[new].sum())
    is_layout = covered >= max(8, 0.6 * len(table)) and 4 * found.sum() <= len(table)
    return found if is_layout else np.zeros_like(found)
