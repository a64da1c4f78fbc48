"""The moments of another model, from sums that exist already. The map is exact, in integers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...coding._numbers import LongMatrix
from ...common import InputError
from ...datasets import Feature, Schema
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
    from ...datasets import express  # which a run on a plain file does not need

    intercept = schema.model.intercept if intercept is None else intercept
    have = [_ONES, *have] if moments.profile.intercept else have
    sums = express(schema.layout, have, source)
    is_choice = all(list(column.values()) == [1] for column in sums)
    if is_choice and (moments.profile.intercept or not intercept):
        *features, target = (min(column) - moments.profile.intercept for column in sums)
        found = moments.select(features, target)
    else:
        try:
            ones = express([_ONES], have, source)
        except InputError:
            if intercept:
                raise
            ones = []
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
    gram = _added(scaled, _added(scaled, moments.gram.integers()).T)
    centres = _added(scaled, np.array([int(centre) for centre in profile.centres], object))
    sizes = [{j: abs(times) for j, times in column.items()} for column in scaled]
    errors = _added(sizes, profile.rounding * profile.norms).astype(float)
    squares = gram.diagonal()
    if has_ones:
        squares = (squares * gram[0, 0] - gram[0] ** 2) / gram[0, 0]
    norms = np.sqrt(squares.astype(float))
    is_sum = np.array([len(column) > 1 for column in sums])
    # Of a cell that no row has, nothing is left but the rounding of the parts. It is zero.
    empty = is_sum & (norms < 4 * errors)
    gram[empty] = gram[:, empty] = centres[empty] = norms[empty] = errors[empty] = 0
    rounding = errors / np.maximum(norms, 1.0)

    kept = profile.take([min(column) for column in sums])
    spreads = None if kept.usual_spreads is None else np.where(is_sum, 0.0, kept.usual_spreads)
    if has_ones:
        found = Moments.from_sums(gram, exponents, centres, rounding, bits=profile.bits)
        return replace(found, profile=replace(found.profile, usual_spreads=spreads))
    means = None if profile.means is None else np.where(empty, 0.0, _added(sums, profile.means))
    reach = np.ldexp(norms, -np.array(exponents)) / np.sqrt(profile.rows)
    centre = 0.0 if means is None else np.minimum(np.abs(means), reach)
    kept = replace(
        kept,
        exponents=np.array(exponents),
        deviations=np.sqrt(reach - centre) * np.sqrt(reach + centre),
        norms=norms,
        rounding=rounding,
        means=means,
        usual_spreads=spreads,
    )
    return Moments(LongMatrix.of_integers(gram), kept)


def _added(sums: list[_Sum], parts: NDArray[Any]) -> NDArray[Any]:
    """Each sum of those entries or rows."""
    totals = [sum(parts[j] * times for j, times in column.items()) for column in sums]
    return np.array(totals, parts.dtype)
