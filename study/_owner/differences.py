"""The rule --min-count, on the rows that one model has and another lacks.

Subtracting two models gives the sums of those rows. Leverage finds a row that stands alone there in
any one column, but not one that is alone in a cell of two terms: its number shows at low leverage.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...common import Indices
from .counts import Crossing, weighted_sets
from .stack import Layer, aligned
from .table import Factor, OwnTable, chunk_rows


def rare_in_differences(layers: Sequence[Layer], least: int) -> Iterator[tuple[str, list[int]]]:
    """Each such cell that has too few rows, in words, with its lines."""
    crossed = {k: _crossed(layer.found.table) for k, layer in enumerate(layers)}
    for j, k in combinations([k for k in crossed if crossed[k] and least > 1], 2):
        one, other = layers[j], layers[k]
        shared = {names for a in crossed[j] for b in crossed[k] if len(names := a & b) > 1}
        if shared and one.found.lines != other.found.lines:
            for crossing in _count(one.found.table, other.found.table, shared, least):
                for words, lines in crossing.rare():
                    yield f"{words} of those by which {one.label} and {other.label} differ", lines


def _crossed(table: OwnTable) -> set[frozenset[str]]:
    sets = (places for places in weighted_sets(table) if len(places) > 1)
    return {frozenset(table.factors[place].name for place in places) for places in sets}


def _count(
    one: OwnTable, other: OwnTable, shared: set[frozenset[str]], least: int
) -> list[Crossing]:
    names = sorted(set().union(*shared))
    labels: dict[str, dict[str, None]] = {name: {} for name in names}
    for factor in (*one.factors, *other.factors):
        labels.get(factor.name, {}).update(dict.fromkeys(factor.levels))
    factors = [Factor(name, tuple(labels[name])) for name in names]
    sets = sorted(sorted(map(names.index, each)) for each in shared)
    crossings = [Crossing([factors[place] for place in places], least) for places in sets]
    for _, parts in aligned([_codes(one, factors), _codes(other, factors)], chunk_rows(len(names))):
        for (codes, lines), (_, theirs) in (parts, parts[::-1]):
            alone = ~np.isin(lines, theirs)
            for places, crossing in zip(sets, crossings, strict=True):
                crossing.add(codes[alone][:, places], lines[alone])
    return crossings


def _codes(table: OwnTable, factors: list[Factor]) -> Iterator[tuple[Indices, Indices]]:
    """Each row's places among these factors' levels, which may be more than its own."""
    own = {factor.name: (place, factor.levels) for place, factor in enumerate(table.factors)}
    lookups = [
        (own[f.name][0], np.array([f.levels.index(x) for x in own[f.name][1]])) for f in factors
    ]
    for part in table.chunks():
        yield (
            np.column_stack([lookup[part.codes[:, place]] for place, lookup in lookups]),
            part.lines,
        )
