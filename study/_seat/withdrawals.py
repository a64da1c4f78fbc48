"""Withdrawing: a party's sealed word to every other that it will never answer an edition."""

from contextlib import suppress

from ...common import InputError, Unreadable, printable
from .._keys import Keyring
from .._post import Address, Folder, RefusedFile, TwoCopies
from .._terms import Terms
from .entry import WITHDRAW, Entry
from .seat import Seat, post_of

LONGEST_REASON = 500
_SIZES = range(4 * LONGEST_REASON + 1)


def withdraw(seat: Seat, reason: str, answers: list[Address]) -> None:
    """The ledger has it before any note leaves. ``answers`` are what this party would have sent."""
    if WITHDRAW in seat.entry.steps:
        seat.resend(seat.entry.last(WITHDRAW))
        return
    if seat.entry.answered or any(map(seat.post.whole, answers)):
        raise InputError(
            f"you have answered edition {seat.terms.edition}, and an answer cannot be called back: "
            "the analyst may have a copy. If it was wrong, tell the analyst, who can amend the "
            "study."
        )
    others = [name for name in seat.terms.names if name != seat.name]
    body = reason.encode(errors="replace")
    seat.take(WITHDRAW, "", {seat.to(WITHDRAW, name): body for name in others})


def withdrawn_here(seat: Seat) -> dict[str, str]:
    """Each party whose note of withdrawal from this edition is in its folder, and its reason."""
    found = _notes(seat, seat.terms, seat.folder)
    if WITHDRAW in seat.entry.steps:
        found[seat.name] = ""
    return found


def withdrawn_from(seat: Seat, entry: Entry) -> set[str]:
    """The owners whose notes of withdrawal from another edition or study are at hand.

    They may be in this folder, or where that was joined. One out of reach excuses nobody.
    """
    found: set[str] = set()
    for folder in (seat.folder.latest, *([Folder(entry.folder)] if entry.folder else [])):
        for place in (folder, folder.earlier(entry.terms.edition)):
            with suppress(Unreadable):
                found.update(_notes(seat, entry.terms, place))
    return found & set(entry.terms.owners)


def withdrawals_in_words(withdrawn: dict[str, str]) -> str:
    """A reason is its sender's own text."""
    return " ".join(
        f"{name} has withdrawn, and writes: {reason!r}." if reason else f"{name} has withdrawn."
        for name, reason in withdrawn.items()
    )


def _notes(seat: Seat, terms: Terms, folder: Folder) -> dict[str, str]:
    post, keys, found = post_of(folder, terms), None, {}
    for name in terms.names:
        address = Address(WITHDRAW, name, seat.name)
        with suppress(RefusedFile, TwoCopies):
            if name != seat.name and (header := post.look(address)) and header.size in _SIZES:
                keys = keys or Keyring(seat.identity, terms.cards.values(), terms.hash)
                with post.opening(keys, address) as opener:
                    text = opener.finish().decode(errors="replace")
                found[name] = printable(" ".join(text.split()))[:LONGEST_REASON]
    return found
