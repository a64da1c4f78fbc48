"""The analyst reads the total of a rows study's answers. answers.py says what is in it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...coding._numbers import Longs
from ...common import counted, listing, plural, quote
from ...train._encoding import PooledData, SiteEstimate, StudyContext
from .._steps import (
    check_correlations,
    check_spreads,
    context_of,
    impossible,
    pooled_data,
    symmetric,
)
from .._terms import Planned, Terms, exposed_owners, planned_models
from .answers import ESTIMATE, compares_owners, moments_of, triangle_entries
from .sums import ENTRY_BYTES, FRACTION_BITS, squares_about_means

_MOST_ROWS = 1 << 55
_LARGE_SHARE = 0.25
_BY_CHANCE = 0.001


@dataclass(frozen=True)
class _ModelTotal:
    planned: Planned
    gram: Longs
    #: Each column's squares about its owners' own means.
    within: list[int]
    file_rows: int

    @property
    def rows(self) -> int:
        return _rows(self.gram)


class _Entries:
    """Hands out the total's entries in order."""

    def __init__(self, packed: bytes) -> None:
        self._all, self._start = Longs.unpack(packed, ENTRY_BYTES), 0

    def take(self, count: int) -> Longs:
        self._start += count
        return self._all[self._start - count : self._start]

    def counts(self, count: int) -> list[int]:
        found: list[int] = self.take(count).integers().tolist()
        if not all(0 <= each < _MOST_ROWS for each in found):
            raise impossible()
        return found


def read_totals(
    terms: Terms, packed: bytes, estimates: Mapping[str, bytes]
) -> dict[str, PooledData]:
    entries = _Entries(packed)
    totals = [_model_total(terms, planned, entries) for planned in planned_models(terms)]
    counts = [0] * (2 * len(terms.columns) + 1)
    if terms.version > 1:
        counts = entries.counts(len(counts))
    missing = dict(zip(terms.codebook, counts[:-1:2], strict=True))
    doubts = dict(zip(terms.codebook, counts[1::2], strict=True))
    if max(doubts.values()) > len(terms.owners):
        raise impossible()
    by_site, privacy = _by_site(terms, estimates), _privacy(terms)

    found = {}
    for total in totals:
        planned, left_out = total.planned, total.file_rows - total.rows
        moments = moments_of(total.gram, planned, terms.bits, with_sites=True)
        check_correlations(moments)
        doubters = {n: f"{k} owners" if k > 1 else "one owner" for n, k in doubts.items() if k}
        is_of_all = len(planned.owners) == len(terms.owners)  # as the counts are
        context = context_of(terms, planned, doubters)
        context = replace(
            context,
            by_site=by_site[planned.name],
            missing={
                name: missing[name] for name in planned.columns if missing[name] and is_of_all
            },
            left_out={_reason(planned, counts[-1]): left_out} if terms.version > 1 else {},
        )
        notices = []
        if compares_owners(terms, planned):
            context = _compared(terms, total, context)
        elif terms.version > 1:
            notices.append(
                "the owners were not compared with each other, as that takes three besides the "
                "analyst, or `site` in the model. Another unit or coding at one of them would not "
                "show."
            )
        found[planned.name] = pooled_data(
            terms, planned, moments, privacy, left_out, notices, context
        )
    return found


def _model_total(terms: Terms, planned: Planned, entries: _Entries) -> _ModelTotal:
    gram = symmetric(entries.take(triangle_entries(planned)), 1 + len(planned.schema.layout))
    rows = _rows(gram)
    check_spreads(gram)
    if terms.version == 1:
        return _ModelTotal(planned, gram, [], rows + entries.counts(1)[0])
    within = entries.take(len(planned.measured)).integers().tolist()
    (file_rows,) = entries.counts(1)
    if file_rows < rows or min(within) < 0:
        raise impossible()
    return _ModelTotal(planned, gram, within, file_rows)


def _rows(gram: Longs) -> int:
    rows, fraction = divmod(int(gram[0, :1].integers()[0]), 1 << 2 * FRACTION_BITS)
    if fraction or not 0 < rows < _MOST_ROWS:
        raise impossible()
    return rows


def _reason(planned: Planned, dropped: int) -> str:
    """The owners count no row under a `where`, so the causes cannot be told apart."""
    causes = ["lacked a value"]
    if planned.where:
        causes.append("did not meet the condition")
    if dropped:
        causes.append(f"were among the {dropped:,} that owners left out to protect people")
    return ", or ".join(causes)


def _compared(terms: Terms, total: _ModelTotal, context: StudyContext) -> StudyContext:
    """With the share of each column's variance that lies between owners."""
    planned = total.planned
    squares = dict(zip(planned.schema.layout, squares_about_means(total.gram), strict=True))
    shares = {}
    for feature, within in zip(planned.measured, total.within, strict=True):
        if within > squares[feature] * 1.01 + len(planned.owners):
            raise impossible()
        if squares[feature]:
            shares[feature] = max(1 - within / squares[feature], 0.0)

    warnings, warned = [], set[str]()
    for feature in sorted(shares, key=lambda each: (len(each.parts), -shares[each])):
        share, names = shares[feature], feature.columns
        if warned & set(names) or any(terms.codebook[name].varies for name in names):
            continue
        if share > _LARGE_SHARE and not _is_chance(share, len(planned.owners), total.rows):
            warned.update(names)
            warnings.append(
                f"the owners differ in {' and '.join(map(quote, names))}: {share:.0%} of the "
                f"variance of {quote(feature.name)} lies between them. Ask whether all use one "
                "unit and one coding. If the difference is real, say varies = true in the "
                "codebook."
            )
    between = {feature.name: share for feature, share in shares.items()}
    return replace(context, between_owners=between, warnings=(*context.warnings, *warnings))


def _is_chance(share: float, owners: int, rows: int) -> bool:
    """By the F test. Among few rows, owners that are alike in every way differ by that much."""
    from scipy.special import betainc

    return rows <= owners or betainc((rows - owners) / 2, (owners - 1) / 2, 1 - share) > _BY_CHANCE


def _by_site(terms: Terms, bodies: Mapping[str, bytes]) -> dict[str, dict[str, list[SiteEstimate]]]:
    pairs = {owner: iter(np.frombuffer(body, ESTIMATE).tolist()) for owner, body in bodies.items()}

    def estimates(planned: Planned) -> Iterator[SiteEstimate]:
        for owner in terms.owners:
            coef, stderr = next(pairs[owner])
            if owner not in planned.owners:
                continue
            if np.isnan(coef):
                yield SiteEstimate(owner, None, None)
            elif abs(coef) < 1e150 and 0 <= stderr < 1e150:
                yield SiteEstimate(owner, coef, stderr)
            else:
                raise impossible()

    return {
        planned.name: {feature.name: list(estimates(planned)) for feature in planned.by_site}
        for planned in planned_models(terms)
    }


def _privacy(terms: Terms) -> str:
    models = planned_models(terms)
    learned = [f"the total sums of {counted(len(terms.owners), 'owner')}"]
    if any(planned.site for planned in models):
        learned.append("each one's row count and means")
    if any(planned.by_site for planned in models):
        learned.append("some of each one's own coefficients")
    groups = {frozenset(planned.owners) for planned in models} | {frozenset([terms.analyst])}
    if exposed := sorted(exposed_owners(groups) - {terms.analyst}):
        learned.append(f"so, by subtraction, the own sums of {listing(exposed)}")
    told = ", ".join(learned[:-1]) + f", and {learned[-1]}" if len(learned) > 1 else learned[0]
    keys = terms.as_edition.groups.union(*(edition.groups for edition in terms.earlier))
    names = {
        k: n for edition in (*terms.earlier, terms.as_edition) for k, n in edition.names.items()
    }
    alone = exposed_owners(keys | {frozenset([terms.cards[terms.analyst].key])})
    if more := sorted({names[key] for key in alone if key in names} - {*exposed, terms.analyst}):
        told += (
            f". If the earlier editions were complete, it also has the own sums of {listing(more)}"
        )
    return (
        f"The analyst learned {told}. The last digits can show some of an owner's own sums, where "
        "its values have a form that no other's have. The "
        f"{plural(len(terms.owners), 'owner')} learned nothing."
    )
