"""Whose own sums follow from totals over several sets of owners.

Write each set as a vector of zeros and ones. An owner's own sums follow just if its own indicator
is in their span: A and B, B and C, and A and C give away all three.
"""

from collections.abc import Collection, Hashable
from math import gcd
from typing import TypeVar

Owner = TypeVar("Owner", bound=Hashable)


def exposed_owners(groups: Collection[frozenset[Owner]]) -> set[Owner]:
    """By Gauss and Jordan, in whole numbers."""
    alike: dict[tuple[bool, ...], list[Owner]] = {}  # owners that no total tells apart
    for owner in frozenset().union(*groups):
        alike.setdefault(tuple(owner in group for group in groups), []).append(owner)
    basis: dict[int, list[int]] = {}
    for row in ([int(each) for each in row] for row in zip(*alike, strict=True)):
        for pivot, other in basis.items():
            row = _cleared(row, other, pivot)
        if any(row):
            pivot = next(place for place, entry in enumerate(row) if entry)
            basis = {place: _cleared(other, row, pivot) for place, other in basis.items()}
            basis[pivot] = row
    classes = list(alike.values())
    alone = (classes[pivot] for pivot, row in basis.items() if sum(map(bool, row)) == 1)
    return {owners[0] for owners in alone if len(owners) == 1}


def companions(groups: Collection[frozenset[Owner]], owner: Owner) -> set[Owner]:
    """The others that no total tells apart from ``owner``. Any honest one hides its sums."""
    inside = frozenset.intersection(*(group for group in groups if owner in group))
    return set(inside.difference(*(group for group in groups if owner not in group))) - {owner}


def _cleared(row: list[int], other: list[int], place: int) -> list[int]:
    """``row``, less so much of ``other`` that it is zero at ``place``."""
    if not row[place]:
        return row
    mixed = [a * other[place] - b * row[place] for a, b in zip(row, other, strict=True)]
    divisor = gcd(*mixed) or 1
    return [entry // divisor for entry in mixed]
