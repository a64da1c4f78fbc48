"""A columns study finds the rows that all owners have, without showing their ids."""

import secrets

import numpy as np

from ...common import Indices, InputError, counted, listing
from .._owner import (
    PSEUDONYM,
    KeyedTable,
    OwnFile,
    Pseudonyms,
    is_ascending,
    list_mac,
    locate,
    read_and_vet,
    too_few_rows,
)
from .._post import Address
from .._seat import Entry, Seat, digest_of
from .._steps import Own
from .._terms import Terms

MOST_ROWS = 1 << 28
_LIST_SIZES = range(0, (MOST_ROWS + 1) * PSEUDONYM.itemsize, PSEUDONYM.itemsize)


def read_with_ids(seat: Seat, file: OwnFile) -> Own:
    entry, terms = seat.entry, seat.terms
    vetted = read_and_vet(
        file, terms, seat.name, entry.rules, seat.progress, drop_exposed=entry.drop_exposed
    )
    return Own(vetted, KeyedTable(vetted.surveys[0].table, terms, seat.progress))


def rows_with_ids(seat: Seat, own: Own | None, purpose: str) -> KeyedTable:
    if own is None or own.keyed is None:
        raise InputError(
            f"{purpose} takes your data. Run {seat.folder.command('study join', 'DATA')}."
        )
    return own.keyed


def draw_key(seat: Seat, own: Own | None) -> None:
    key = secrets.token_bytes(32)
    bodies = {seat.to("key", owner): key for owner in seat.terms.owners[1:]}
    seat.take("key", "", bodies, facts={"key": key.hex()})


def owners_key(seat: Seat) -> bytes:
    for step in ("ids", "key"):
        if step in seat.entry.steps:
            return bytes.fromhex(seat.entry.last(step).facts["key"])
    return seat.receive(Address("key", seat.terms.owners[0], seat.name), range(32, 33))[0]


def send_pseudonyms(seat: Seat, own: Own | None) -> None:
    keyed, key = rows_with_ids(seat, own, "making pseudonyms"), owners_key(seat)
    seat.progress.stage("Making pseudonyms")
    message = {seat.to("ids", seat.terms.analyst): keyed.listed(key).pseudonyms.tobytes()}
    seat.take("ids", _ids_digest(seat, keyed), message, facts={"key": key.hex()})


def has_same_ids(seat: Seat, own: Own) -> bool:
    return _ids_digest(seat, rows_with_ids(seat, own, "this")) == seat.entry.last("ids").input


def send_match(seat: Seat, own: Own | None) -> None:
    terms = seat.terms
    lists = [_receive_list(seat, address) for address in seat.inbox("ids", terms.owners)]
    seat.progress.stage("Matching")
    matched = lists[0]
    for other in lists[1:]:
        matched = matched[locate(matched, other)[1]]
    facts = {"rows": len(matched), "sizes": list(map(len, lists))}
    # A match that can give no result would still show each owner whom the others have.
    body = b"" if too_few_rows(len(matched), terms, terms.rules) else matched.tobytes()
    seat.take("match", "", {seat.to("match", owner): body for owner in terms.owners}, facts=facts)
    seat.progress.notice(match_in_words(seat))


def refuse_small_match(seat: Seat, own: Own | None) -> None:
    if fault := too_small_match(seat.terms, seat.entry.last("match").facts["rows"]):
        raise InputError(fault)


def match_in_words(seat: Seat) -> str:
    """What the analyst knows of the match."""
    facts = seat.entry.last("match").facts
    sizes = [f"{o} has {size:,}" for o, size in zip(seat.terms.owners, facts["sizes"], strict=True)]
    return f"the owners have {counted(facts['rows'], 'row')} in common ({listing(sizes)})."


def too_small_match(terms: Terms, rows: int, words: str = "") -> str | None:
    """Why no owner will send shares for a match of so many rows, if none will."""
    if not (fault := too_few_rows(rows, terms, terms.rules)):
        return None
    return (
        f"the owners have {words or counted(rows, 'row')} in common, and {fault}. Each owner's "
        "`codedfit study join` shows it how its ids look. Once they spell them alike, by a map if "
        "need be, the analyst must amend the study."
    )


def pin_match(seat: Seat, own: Own | None) -> None:
    """One list only: by trying many, an analyst could learn from which ones an owner refuses."""
    matched, _ = matched_rows(seat, rows_with_ids(seat, own, "checking the match"))
    if not seat.checking:
        seat.take("matched", list_mac(owners_key(seat), matched), {})


def matched_rows(seat: Seat, own: KeyedTable) -> tuple[Pseudonyms, Indices]:
    """The match, checked, and this owner's row for each of its pseudonyms."""
    analyst, key = seat.terms.analyst, owners_key(seat)
    if seat.entry.release:
        matched = stored_match(seat, seat.entry)
    else:
        matched = _receive_list(seat, *seat.inbox("match", [analyst]))
    places, present = locate(matched, own.listed(key).pseudonyms)
    if not present.all():
        raise _dishonest(analyst, "has rows that you do not have")
    if "matched" in seat.entry.steps and seat.entry.last("matched").input != list_mac(key, matched):
        raise _dishonest(analyst, "is not the one that it sent you before")
    return matched, own.listed(key).order[places]


def stored_match(seat: Seat, entry: Entry) -> Pseudonyms:
    assert entry.release is not None
    return np.frombuffer(seat.ledger.attachment(entry.terms, str(entry.release.matched)), PSEUDONYM)


def _ids_digest(seat: Seat, own: KeyedTable) -> str:
    """Version 1 holds an owner to its values from this step on, and not only to its ids."""
    listed = own.listed(owners_key(seat))
    if seat.terms.version == 1:
        return own.digest(listed.order, listed.pseudonyms.tobytes())
    return digest_of(listed.pseudonyms.tobytes())


def _receive_list(seat: Seat, address: Address) -> Pseudonyms:
    items = np.frombuffer(seat.receive(address, _LIST_SIZES)[0], PSEUDONYM)
    if not is_ascending(items):  # a repeated row could be read from the means
        raise _dishonest(address.sender, "repeats a row, or is out of order")
    return items


def _dishonest(sender: str, fault: str) -> InputError:
    return InputError(
        f"the list of rows from {sender} {fault}, which codedfit never does: {sender} is faulty or "
        "dishonest. Nothing more was sent. Tell the other parties directly."
    )
