"""Making a study: its caller is the analyst."""

import os
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec import structs

from ...coding._numbers import check_bits
from ...common import InputError, Progress, check_choice, listing, quote, write_files
from ...datasets import ReadOptions, Source, find_target, fold
from .._keys import STUDY_FILE, Card, Home
from .._post import Folder
from .._seat import Entry, Ledger
from .._terms import (
    KINDS,
    AnalysisPlan,
    Column,
    Document,
    Party,
    Rules,
    Split,
    Terms,
    check_parties,
    check_terms,
    dump_terms,
    read_description,
    read_plan,
)
from .codebook import owned_columns, planned_columns, shared_columns
from .describing import Outline, outline_all


@dataclass(frozen=True)
class Proposal:
    """The options of ``create``. ``like`` pairs each source with its owner, or with ""."""

    split: Split
    owners: Sequence[str]
    like: Sequence[tuple[str, Source]]
    reading: ReadOptions
    helpers: Sequence[str] = ()
    id_column: str = ""
    colluders: int = 1
    site_effects: bool = False
    title: str = ""
    bits: int | None = None
    rules: Mapping[str, float] = field(default_factory=dict)
    plan: Document | None = None


def create_study(folder: Folder, home: Home, proposal: Proposal, progress: Progress) -> Terms:
    """Write the study file, and accept it. What takes no data is refused before any is read."""
    check_choice("split", proposal.split, tuple(KINDS))
    bits = KINDS[proposal.split].bits if proposal.bits is None else proposal.bits
    check_bits(bits)
    rules = Rules.given(proposal.rules)
    plan = AnalysisPlan() if proposal.plan is None else read_plan(proposal.plan)
    if not (plan.models or proposal.reading.target):
        raise InputError("say what is predicted: give --target NAME, or a --plan with [models].")
    home.keep_out_of(folder.path)
    if os.path.lexists(folder.path / STUDY_FILE):
        raise InputError(f"{folder.path} already holds a study. Give a new one its own folder.")
    if os.path.lexists(folder.path) and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file. Give the study a folder of its own.")
    parties = _parties(home.require_identity().card, proposal)
    check_parties(proposal.split, parties, proposal.colluders, rules)
    owners = [party.name for party in parties if "owner" in party.roles]
    for _, source in proposal.like:
        if isinstance(source, str | os.PathLike) and read_description(Path(source)) is None:
            folder.keep_out(source, "the table")
    supplied = _SUPPLIERS[proposal.split](proposal, plan, owners, progress)
    missing, own = proposal.reading.markers([column.name for column in (*plan.columns, *supplied)])
    columns = tuple(
        structs.replace(column, missing=(*column.missing, *own.get(column.name, ())))
        for column in planned_columns(plan, supplied)
    )
    terms = Terms(
        id=secrets.token_hex(16),
        title=proposal.title or plan.title,
        split=proposal.split,
        target=_target(proposal, plan, columns),
        id_column=proposal.id_column,
        missing=missing,
        bits=int(bits),
        site_effects=bool(proposal.site_effects),
        colluders=int(proposal.colluders),
        rules=rules,
        parties=parties,
        columns=columns,
        models=plan.models,
    )
    check_terms(terms)
    content = dump_terms(terms)
    folder.path.mkdir(parents=True, exist_ok=True)
    with home.locked(progress):
        Ledger(home).save(Entry(terms, rules, folder=str(folder.path.resolve())))
    write_files({folder.path / STUDY_FILE: content})
    return terms


def _parties(analyst: Card, proposal: Proposal) -> tuple[Party, ...]:
    """The owners in their order, then the helpers, then the analyst unless it is an owner."""
    parties = [
        Party(str(card), ("analyst", "owner") if card == analyst else ("owner",))
        for card in (Card.parse(text.strip()) for text in proposal.owners)
    ]
    parties += [Party(str(Card.parse(text.strip())), ("helper",)) for text in proposal.helpers]
    if not any("analyst" in party.roles for party in parties):
        parties.append(Party(str(analyst), ("analyst",)))
    return tuple(parties)


def _target(proposal: Proposal, plan: AnalysisPlan, columns: Sequence[Column]) -> str:
    if plan.models:
        return proposal.reading.target or ""  # which is then refused
    names = [column.name for column in columns]
    try:
        return names[find_target(proposal.reading.target, names, set(), ())]
    except InputError as error:
        who = "one owner's --like" if proposal.id_column else "every --like"
        raise InputError(f"{error}\nThe target must be a column of numbers in {who}.") from None


def _for_rows(
    proposal: Proposal, plan: AnalysisPlan, owners: list[str], progress: Progress
) -> list[Column]:
    if proposal.id_column:
        raise InputError("a rows study matches no rows. Leave out --id, and --drop that column.")
    if any(owner for owner, _ in proposal.like) or not (proposal.like or plan.columns):
        raise InputError(
            "give a --plan with [columns], or --like FILE: a table, or what `codedfit study "
            "describe` printed."
        )
    return shared_columns(_outlines(proposal, progress), plan, proposal.reading.case, progress)


def _for_columns(
    proposal: Proposal, plan: AnalysisPlan, owners: list[str], progress: Progress
) -> list[Column]:
    named = [owner for owner, _ in proposal.like]
    if not proposal.id_column:
        raise InputError("give --id NAME: the column by which the owners' rows are matched.")
    expected = [owner for owner in owners if owner in named or not plan.columns]
    if sorted(named) != sorted(expected):
        raise InputError(
            f"give --like OWNER=FILE once for each owner ({listing(owners)}), where FILE is a "
            "table or what `codedfit study describe` printed. Or give a --plan in which each "
            "column has an owner."
        )
    if fold(proposal.id_column) == fold(str(proposal.reading.target)):
        raise InputError(f"{quote(proposal.id_column)} cannot be both --id and --target.")
    outlines = dict(zip(named, _outlines(proposal, progress), strict=True))
    return owned_columns({owner: outlines[owner] for owner in expected}, plan, progress)


def _outlines(proposal: Proposal, progress: Progress) -> list[Outline]:
    sources, least = [source for _, source in proposal.like], Rules.given(proposal.rules).min_count
    return outline_all(sources, proposal.reading, least, proposal.id_column, progress)


_SUPPLIERS = {"rows": _for_rows, "columns": _for_columns}
