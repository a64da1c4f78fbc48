"""The variables as they enter the model: means and deviations, or each level's rows."""

import math
from dataclasses import dataclass

import numpy as np

from ...common import finite
from ...datasets import Part, Schema, Term, level_name
from .._encoding import Moments, TableProfile
from .groups import group_sums


@dataclass(frozen=True)
class Spread:
    """Of a column of numbers. ``sd`` divides by n − 1."""

    name: str
    mean: float
    sd: float | None


@dataclass(frozen=True)
class Count:
    """Of a level."""

    name: str
    count: int
    percent: float


@dataclass(frozen=True)
class SiteCount(Count):
    """Of a site, with its mean of each other entry. A level's mean is its share, from 0 to 1."""

    means: dict[str, float]


Descriptive = Spread | Count


def describe(profile: TableProfile, schema: Schema) -> list[Descriptive] | None:
    """The target, and then each main effect. Share sets of version 1 may lack the means."""
    if profile.means is None:
        return None
    first, rows = int(profile.intercept), profile.rows
    means = profile.means[first:].tolist()
    correction = math.sqrt(rows / (rows - 1)) if rows > 1 else math.nan
    deviations = (profile.deviations[first:] * correction).tolist()
    entries: list[Descriptive] = [Spread(schema.target, means[-1], finite(deviations[-1]))]
    for term in _main_effects(schema):
        if term.levels:
            counts = _counts(term, means, rows)
            entries += [Count(name, count, 100 * count / rows) for name, count in counts.items()]
        else:
            j = term.columns[0]
            entries.append(Spread(schema.features[j], means[j], finite(deviations[j])))
    return entries


def _main_effects(schema: Schema) -> list[Term]:
    """A spline stands for its first column, which is its variable unless another term is that."""
    terms = [term for term in schema.terms if len(term.variables) == 1]
    return [term for term in terms if term.levels or not term.features[0].parts[0].place]


def _counts(term: Term, means: list[float], rows: int) -> dict[str, int]:
    """The rows of each of a term's levels, from the features' means."""
    counts = [round(means[j] * rows) for j in term.columns]
    if term.baseline is not None:
        counts.insert(0, rows - sum(counts))
    names = [Part(term.variables[0], place).name for place in range(len(term.levels))]
    return dict(zip(names, counts, strict=True))


def with_sites(
    entries: list[Descriptive], moments: Moments, schema: Schema, site: str
) -> list[Descriptive]:
    """The entries, ending with each site's rows and means if the model has the column ``site``."""
    profile, first = moments.profile, int(moments.profile.intercept)
    last, terms = len(moments.gram) - 1, _main_effects(schema)
    if schema.group and schema.group.name == site:
        levels, columns = schema.group.levels, range(last - len(schema.group.levels), last)
    elif own := next((term for term in terms if term.name == site and term.levels), None):
        levels, columns = own.levels, range(first + own.columns.start, first + own.columns.stop)
        terms.remove(own)
    else:
        return entries

    # Each site's totals of the features and the target, in the user's units.
    others = [*range(first, first + len(schema.features)), last]
    sizes, sums = group_sums(moments, columns, others)
    totals = sums.astype(float) + np.outer(sizes, profile.centres[others])
    totals = np.ldexp(totals, -profile.exponents[others])
    if len(columns) < len(levels):  # the baseline has what the others leave
        assert profile.means is not None
        sizes = np.append(profile.rows - sizes.sum(), sizes)
        totals = np.vstack([profile.means[others] * profile.rows - totals.sum(axis=0), totals])
    sites = []
    for level, size, total in zip(levels, sizes.tolist(), totals, strict=True):
        means = {}
        if size:
            values = (total / size).tolist()
            means[schema.target] = values[-1]
            for term in terms:
                if term.levels:
                    shares = _counts(term, values, int(size))
                    means |= {name: count / size for name, count in shares.items()}
                else:
                    means[schema.features[term.columns[0]]] = values[term.columns[0]]
        name = level_name(site, level)
        sites.append(SiteCount(name, int(size), 100 * size / profile.rows, means))
    names = {one.name for one in sites}
    return [*(entry for entry in entries if entry.name not in names), *sites]
