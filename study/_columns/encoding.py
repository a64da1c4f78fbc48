"""An owner of a columns study holds its matched rows to the rules, and sends their shares."""

import secrets
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct, structs

from ...common import Indices, InputError, as_plain, counted
from .._owner import KeyedTable, Survey, find_breaches, list_mac, survey_of, too_few_rows, worded
from .._seat import Release, Seat, digest_of
from .._steps import Own
from .._terms import columns_of
from .earlier_matches import weigh_earlier_matches
from .matching import MOST_ROWS, matched_rows, owners_key, rows_with_ids
from .shares import write_shares


class Note(Struct, frozen=True):
    """Makes the shares of its encoding count. ``mac`` is that of the matched list."""

    rows: Annotated[int, Meta(ge=1, le=MOST_ROWS)]
    mac: str


def send_shares(seat: Seat, own: Own | None) -> None:
    """The shares count once the notes name their encoding."""
    keyed, key = rows_with_ids(seat, own, "encoding your shares afresh"), owners_key(seat)
    assert own is not None
    matched, order = matched_rows(seat, keyed)
    found = _hold_to_rules(seat, keyed, order)
    digest = keyed.digest(np.sort(order))
    seat.entry.release = Release(len(matched), digest, digest_of(matched.tobytes()), key.hex())
    weigh_earlier_matches(seat, own, order)
    encoding = secrets.token_hex(16)
    scales = write_shares(seat, keyed.x, order, found, encoding)
    facts = {"encoding": encoding}
    if seat.terms.version > 1:
        doubted = [c.name in own.vetted.audit.doubts for c in columns_of(seat.terms, seat.name)]
        scales = structs.replace(scales, doubted=np.flatnonzero(doubted).tolist())
        facts["values"] = keyed.digest(order)
    note = Note(len(matched), list_mac(key, matched))
    seat.take(
        "note",
        note.mac,
        {seat.to("note", name): msgspec.json.encode(note) for name in seat.terms.names},
        encoding=encoding,
        facts=facts | {"scales": as_plain(scales)},
        attachments=[matched.tobytes()],
    )


def has_same_values(seat: Seat, own: Own) -> bool:
    """In version 1, the step "ids" has seen to that."""
    if seat.terms.version == 1:
        return True
    keyed = rows_with_ids(seat, own, "this")
    return bool(
        keyed.digest(matched_rows(seat, keyed)[1]) == seat.entry.last("note").facts["values"]
    )


def _hold_to_rules(seat: Seat, own: KeyedTable, order: Indices) -> Survey:
    terms, rules = seat.terms, seat.entry.rules
    some = f"{len(order):,}" if len(order) else "too few"  # which the analyst sends as none
    common = f"{some} of your {counted(len(own.ids), 'row')} are at every other owner too"
    if fault := too_few_rows(len(order), terms, rules):
        raise InputError(
            f"{common}, and {fault}. No share was sent. {own.looks()} Compare that with the other "
            "owners directly. Once all spell their ids alike, by a map if need be, ask the analyst "
            "to amend the study."
        )
    is_tiny = 10 * len(order) < len(own.ids)
    seat.progress.notice(f"{common}. {own.looks()}" if is_tiny else f"{common}.")
    table = own.subset(np.sort(order))  # in the file's order, so that no scale depends on the key
    found = survey_of(table, terms, seat.progress)
    if breaches := find_breaches([found], terms.bits, rules, seat.progress):
        remedy = "Ask the analyst to amend the study, and join that without those rows."
        if terms.version > 1:
            remedy = (
                "But you may still correct those values, or merge a rare level into another by "
                f"`recode` in a --map, and run the command again. Or else: {remedy}"
            )
        raise InputError(
            f"among the matched rows, the sums could expose some of {table.source}, so no share "
            f"was sent:{worded(breaches, table)}\nRows cannot be left out after matching. {remedy}"
        )
    return found
