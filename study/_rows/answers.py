"""What an owner of a rows study puts in its answer. Its size depends on the study alone.

Under the masks, for each model: the triangle of its Gram matrix, its columns' spreads, and the
rows of the whole file. An owner that a model is without sends zeros. Then, for each column of the
codebook, its missing values and whether the owner doubts it, and last the rows left out as exposed.
After the masked part come the owner's own coefficients for `by_site`.

Version 1 has one triangle, and then the number of rows left out.
"""

import hashlib
from collections.abc import Iterator

import numpy as np

from ...coding._numbers import Longs
from ...train._encoding import Moments
from .._owner import Vetted
from .._seat import digest_of
from .._terms import Planned, Terms, planned_models
from .sums import ENTRY_BYTES, FRACTION_BITS, squares_about_means

_SPREAD_BITS = 8
#: A coefficient and its standard error, which are NaN if it is not estimable.
ESTIMATE = np.dtype(("<f8", 2))


def triangle_entries(planned: Planned) -> int:
    size = 1 + len(planned.schema.layout)
    return size * (size + 1) // 2


def masked_entries(terms: Terms) -> int:
    triangles = sum(map(triangle_entries, planned_models(terms)))
    if terms.version == 1:
        return triangles + 1
    extras = sum(len(planned.measured) + 1 for planned in planned_models(terms))
    return triangles + extras + 2 * len(terms.columns) + 1


def answer_size(terms: Terms) -> int:
    estimates = sum(len(planned.by_site) for planned in planned_models(terms))
    return masked_entries(terms) * ENTRY_BYTES + estimates * ESTIMATE.itemsize


def compares_owners(terms: Terms, planned: Planned) -> bool:
    """Whether spreads are sent. Those of two owners would show both their means."""
    is_safe = bool(planned.site) or len(set(planned.owners) - {terms.analyst}) >= 3
    return terms.version > 1 and is_safe


def answer_body(
    terms: Terms, owner: str, own: Vetted, sums: dict[str, Longs]
) -> tuple[bytes, bytes]:
    """The part that is yet to be masked, and the part that is only sealed."""
    if terms.version == 1:
        return _first_version(terms, owner, own, sums[""]), b""
    pieces, estimates = [], []
    for planned in planned_models(terms):
        spreads = [0] * len(planned.measured)
        if (gram := sums.get(planned.name)) is None:
            pieces.append(bytes((triangle_entries(planned) + len(spreads) + 1) * ENTRY_BYTES))
            estimates += [(np.nan, np.nan)] * len(planned.by_site)
            continue
        if compares_owners(terms, planned):
            spreads = list(map(_coarse, squares_about_means(gram)))
        pieces += [_triangle(planned, owner, gram), _packed([*spreads, own.audit.rows])]
        estimates += _own_estimates(planned, gram, terms.bits)
    pieces.append(_packed([*column_counts(terms, own), own.dropped]))
    return b"".join(pieces), np.array(estimates, "<f8").tobytes()


def column_counts(terms: Terms, own: Vetted) -> Iterator[int]:
    """Over the whole file, never under a `where`."""
    for column in terms.columns:
        tally = own.audit.tallies.get(column.name)
        yield tally.missing if tally else 0
        yield int(column.name in own.audit.doubts)


def answer_digests(
    terms: Terms, owner: str, own: Vetted, sums: dict[str, Longs]
) -> tuple[str, str]:
    """For the ledger: one that the step is held to, and one of the sums alone."""
    if terms.version == 1:
        body = _first_version(terms, owner, own, sums[""])
        return digest_of(body), digest_of(sums[""].pack(ENTRY_BYTES))
    digest = hashlib.sha256()
    for gram in sums.values():
        digest.update(_upper(gram).pack(ENTRY_BYTES))
    return digest.hexdigest(), digest.hexdigest()


def moments_of(gram: Longs, planned: Planned, bits: int, *, with_sites: bool) -> Moments:
    """From sums in the common format."""
    features = planned.schema.layout if with_sites else planned.measured
    rounded = np.array([False, *(not feature.is_indicator for feature in features)])
    size = len(rounded)
    return Moments.from_sums(
        gram, [FRACTION_BITS] * size, [0] * size, rounded * 2.0**-bits, bits=bits
    )


def _first_version(terms: Terms, owner: str, own: Vetted, gram: Longs) -> bytes:
    left_out = own.audit.rows - own.surveys[0].table.rows
    return _triangle(planned_models(terms)[0], owner, gram) + _packed([left_out])


def _triangle(planned: Planned, owner: str, gram: Longs) -> bytes:
    """With the model's column for each site: ones if it is this owner's, and otherwise zeros."""
    if planned.site:
        places, kept, measured = [0], [1], iter(range(1, gram.shape[0]))
        for feature in planned.schema.layout:
            is_site = feature.columns == (planned.site,)
            variable, level = feature.parts[0]
            places.append(0 if is_site else next(measured))
            kept.append(int(not is_site or variable.levels[level] == owner))
        factors = Longs.of(kept)
        gram = gram[np.ix_(places, places)] * (factors[:, None] * factors)
    return _upper(gram).pack(ENTRY_BYTES)


def _upper(gram: Longs) -> Longs:
    return gram[np.triu_indices(gram.shape[0])]


def _packed(numbers: list[int]) -> bytes:
    return Longs.of(numbers).pack(ENTRY_BYTES)


def _coarse(number: int) -> int:
    """The nearest with only its first few bits."""
    spare = max(number.bit_length() - _SPREAD_BITS, 0)
    return (number + (1 << spare) // 2) >> spare << spare


def _own_estimates(planned: Planned, gram: Longs, bits: int) -> list[tuple[float, float]]:
    """Of the model without `site`, whose place an intercept takes."""
    if not planned.by_site:
        return []
    from ...train._inference import own_estimates

    moments = moments_of(gram, planned, bits, with_sites=False)
    has_own_intercept = any(term.name == planned.site for term in planned.schema.terms)
    if not (planned.schema.model.intercept or has_own_intercept):
        moments = moments.through_origin()
    found = own_estimates(moments, [planned.measured.index(each) for each in planned.by_site])
    return [each or (np.nan, np.nan) for each in found]
