"""The moments of another model, from sums that exist already. The map is exact, in integers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...coding._numbers import LongMatrix
from ...common import InputError
from ...datasets import Feature, Schema, express
from .moments import Moments

_ONES = Feature(())

#: A column, as the multiples of others that add up to it, by their places.
_Sum = dict[int, int]


def recode(
    moments: Moments,
    have: Sequence[Feature],
    schema: Schema,
    source: str = "the table",
    *,
    intercept: bool | None = None,
) -> Moments:
    """The moments of ``schema``, from those of the columns that we ``have`` beside any ones.

    They have ones if ``intercept``, or by default if the schema has an intercept.
    """
    intercept = schema.model.intercept if intercept is None else intercept
    have = [_ONES, *have] if moments.profile.intercept else have
    sums = express(schema.layout, have, source)
    is_choice = all(list(column.values()) == [1] for column in sums)
    if is_choice and (moments.profile.intercept or not intercept):
        *features, target = (min(column) - moments.profile.intercept for column in sums)
        found = moments.select(features, target)
    else:
        ones = []
        with suppress(*([] if intercept else [InputError])):
            ones = express([_ONES], have, source)
        found = _combine(moments, ones + sums, has_ones=bool(ones))
    return found.through_origin() if found.profile.intercept and not intercept else found


def _combine(moments: Moments, sums: list[_Sum], *, has_ones: bool) -> Moments:
    """Each new column takes the finest scale among its parts, so that it stays whole."""
    profile = moments.profile
    powers = profile.exponents.tolist()
    exponents = [max(powers[j] for j in column) for column in sums]
    scaled = [
        {j: times << (exponent - powers[j]) for j, times in column.items()}
        for column, exponent in zip(sums, exponents, strict=True)
    ]
    gram = moments.gram.integers()
    for _ in range(2):
        gram = np.array([sum(gram[j] * times for j, times in each.items()) for each in scaled]).T
    centres = [sum(int(profile.centres[j]) * times for j, times in c.items()) for c in scaled]
    worst = profile.rounding * profile.norms
    errors = np.array([sum(worst[j] * abs(times) for j, times in c.items()) for c in scaled])
    kept = profile.take([min(column) for column in sums])
    spreads = kept.usual_spreads
    if spreads is not None:  # which are unknown for a sum
        spreads = spreads * [len(column) == 1 for column in sums]
    if has_ones:
        squares = ((gram.diagonal() * gram[0, 0] - gram[0] ** 2) / gram[0, 0]).astype(float)
        rounding = errors / np.maximum(np.sqrt(squares), 1.0)
        found = Moments.from_sums(gram, exponents, centres, rounding, bits=profile.bits)
        return replace(found, profile=replace(found.profile, usual_spreads=spreads))

    norms, old = np.sqrt(gram.diagonal().astype(float)), profile.means
    means = np.zeros(len(sums))
    if old is not None:
        means = np.array([sum(old[j] * times for j, times in column.items()) for column in sums])
    sizes = np.ldexp(norms, -np.array(exponents)) / np.sqrt(profile.rows)
    return Moments(
        LongMatrix.of_integers(gram),
        replace(
            kept,
            exponents=np.array(exponents),
            deviations=np.sqrt(np.maximum(sizes - means, 0) * np.maximum(sizes + means, 0)),
            norms=norms,
            rounding=errors / np.maximum(norms, 1.0),
            means=None if old is None else means,
            usual_spreads=spreads,
        ),
    )
