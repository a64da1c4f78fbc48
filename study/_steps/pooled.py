"""From decoded sums to what `train` fits, the same for both kinds of study."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...coding._numbers import Longs
from ...common import InputError, quote
from ...train._encoding import Moments, PooledData, StudyContext, StudyFacts
from .._terms import Planned, Terms


def symmetric(triangle: Longs, size: int) -> Longs:
    """The matrix with this upper triangle, row by row."""
    places = np.empty((size, size), np.int64)
    rows, columns = np.triu_indices(size)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return triangle[places]


def check_spreads(gram: Longs) -> None:
    """Refuse sums, the first of ones, that give a negative variance."""
    first, squares = gram[0].integers(), gram[np.diag_indices(gram.shape[0])].integers()
    if first[0] <= 0 or (squares * first[0] < first**2).any():
        raise impossible()


def check_correlations(moments: Moments) -> None:
    """Refuse any beyond ±1."""
    norms = moments.profile.norms
    if (np.abs(moments.gram.floats()) > np.outer(norms, norms) * (1 + 1e-12)).any():
        raise impossible()


def context_of(terms: Terms, planned: Planned, doubters: Mapping[str, str]) -> StudyContext:
    """``doubters`` says, by column, who doubts it."""
    columns = [terms.codebook[name] for name in planned.columns]
    return StudyContext(
        title=terms.title,
        units={column.name: column.unit for column in columns if column.unit},
        site=planned.site,
        warnings=tuple(_doubt(c.name, doubters[c.name]) for c in columns if c.name in doubters),
    )


def pooled_data(
    terms: Terms,
    planned: Planned,
    moments: Moments,
    privacy: str,
    rows_dropped: int,
    notices: Sequence[str],
    context: StudyContext,
) -> PooledData:
    study = StudyFacts(terms.fingerprint, terms.split, planned.owners)
    return PooledData(
        moments, planned.schema, study, privacy, rows_dropped, tuple(notices), context
    )


def impossible() -> InputError:
    return InputError(
        "the answers add up to sums that no table could have, so there is no model. A party is "
        "faulty or dishonest, and the sums do not say which. Ask all to check their installation "
        "of codedfit, and amend the study."
    )


def _doubt(name: str, who: str) -> str:
    verb = "doubt" if who.endswith(" owners") else "doubts"
    return (
        f"{who} {verb} {quote(name)}: "
        "it has what looks like a code for missing, or one value in every row, or values outside "
        "the codebook. `join` told the steward which. Ask, before you rely on this result."
    )
