"""Making the next edition of a study, in the same folder.

The new study file is written last. Until then the folder holds the old edition, some of whose
messages may have moved, and the same command finishes the move.
"""

import os
import stat
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec import structs

from ...common import InputError, Progress, listing, move, quote, quoted, write_files
from .._keys import STUDY_FILE, Card, Home
from .._post import Folder, tag
from .._seat import Seat
from .._terms import (
    VERSION,
    AnalysisPlan,
    Document,
    Party,
    Terms,
    check_terms,
    dump_terms,
    read_plan,
    read_terms,
)
from .codebook import planned_columns
from .pooling import analysts_seat, vouch_for_parties


@dataclass(frozen=True)
class Amendment:
    """The options of ``amend``."""

    without: Sequence[str] = ()
    owners: Sequence[str] = ()
    plan: Document | None = None


def amend_study(
    folder: Folder, home: Home, amendment: Amendment, progress: Progress
) -> tuple[Terms, Terms]:
    """The old edition and the new, which are one if the old was as asked already."""
    if folder.latest is not folder:
        raise InputError(f"this is an earlier edition. Run {folder.latest.command('study amend')}.")
    plan = AnalysisPlan() if amendment.plan is None else read_plan(amendment.plan)
    with home.locked(progress):
        seat = analysts_seat(folder, home, "amend")
        if edits := vouch_for_parties(seat):
            progress.notice(edits)
        old = seat.terms
        changed = _changed(old, amendment, plan)
        if changed == old and old.earlier and amendment != Amendment():
            progress.notice(
                f"edition {old.edition} is as you ask already. For one more, unchanged, run "
                f"{folder.command('study amend')} with no option."
            )
            return old, old
        earlier = (*old.earlier, old.as_edition)
        new = structs.replace(changed, version=VERSION, edition=old.edition + 1, earlier=earlier)
        check_terms(new)
        content = dump_terms(new)

        for column in new.columns:
            before = old.codebook.get(column.name, column).missing
            if lost := [value for value in before if value not in column.missing]:
                progress.notice(
                    f"in the new plan, {quoted(lost)} is no missing value of {quote(column.name)}, "
                    "as it was before. If it should be, add it there, and amend again."
                )
        _put_away(seat, new)
        entry = seat.ledger.entry(new) or seat.new_entry(new)
        entry.folder = str(folder.path.resolve())
        seat.ledger.save(entry)
        write_files({folder.path / STUDY_FILE: content})
    return old, new


def _changed(old: Terms, amendment: Amendment, plan: AnalysisPlan) -> Terms:
    gone = set(amendment.without)
    earlier = {name for edition in old.earlier for name in edition.names.values()}
    if strangers := sorted(gone - {*old.names, *earlier}):
        raise InputError(
            f"--without names {quoted(strangers)}: the parties are {listing(old.names)}."
        )
    parties = {party.name: party for party in old.parties}
    for name in gone & parties.keys():
        if parties[name].roles == ("analyst",):
            raise InputError(
                f"{name} is the analyst. Another analyst must create a study of its own."
            )
        if name == old.analyst:
            parties[name] = Party(parties[name].card, ("analyst",))
        else:
            del parties[name]
    for card in (Card.parse(text.strip()) for text in amendment.owners):
        if card.name in gone:
            raise InputError(f"{card.name} is in both --without and --owner. Give --owner alone.")
        roles = parties[card.name].roles if card.name in parties else ("owner",)
        if card.name == old.analyst:
            if card != old.cards[card.name]:
                raise InputError(
                    f"{quote(card.name)} is your own name, and that card is not yours."
                )
            roles = ("analyst", "owner")
        parties[card.name] = Party(str(card), roles)

    models = tuple(
        structs.replace(model, without=tuple(name for name in model.without if name not in gone))
        for model in plan.models or old.models
    )
    columns = planned_columns(
        plan._replace(models=models), [c for c in old.columns if c.owner not in gone]
    )
    return structs.replace(
        old,
        title=plan.title or old.title,
        target="" if models else old.target,
        site_effects=old.site_effects and not models,
        parties=tuple(parties.values()),
        columns=columns,
        models=models,
    )


def _put_away(seat: Seat, new: Terms) -> None:
    """Copy the study file to its edition's folder, and move each message to that of its own."""
    folder, old = seat.folder, seat.terms
    place = _made(folder.earlier(old.edition))
    if place.has(STUDY_FILE) and read_terms(place) != old:
        raise InputError(f"{place.path} holds another study. Move it out of {folder.path}.")
    with folder.open(STUDY_FILE) as file:
        place.put(STUDY_FILE, file.read(1 << 21))
    numbers = {tag(bytes.fromhex(each.hash)): n for n, each in enumerate(new.earlier, 1)}
    for name in folder.names():
        header = seat.post.peek(name)
        if header and header.study in numbers:
            target = _made(folder.earlier(numbers[header.study])).path / name
            move(folder.path / name, target, known_as=folder.path / name)


def _made(folder: Folder) -> Folder:
    for path in (folder.path.parent, folder.path):
        if os.path.lexists(path) and not stat.S_ISDIR(path.lstat().st_mode):
            raise InputError(
                f"{path} is not a plain folder, and codedfit did not make it. Delete it."
            )
        path.mkdir(exist_ok=True)
    return folder
