"""The command by which a party says that it will not answer."""

from ...common import InputError, Progress
from .._keys import STUDY_FILE, Home
from .._post import Folder
from .._seat import LONGEST_REASON, Seat, editions_with, withdraw
from .._terms import read_terms
from .protocols import protocol_of


def withdraw_from(folder: Folder, home: Home, reason: str, progress: Progress) -> list[Seat]:
    """From the folder's edition, or if that leaves this party out, from the earlier ones."""
    if len(reason) > LONGEST_REASON:
        raise InputError(f"--reason may have {LONGEST_REASON} characters. Shorten it.")
    terms, identity = read_terms(folder), home.require_identity()
    folders = [folder]
    if identity.card not in terms.cards.values() and (numbers := editions_with(identity, terms)):
        folders = [folder.earlier(n) for n in numbers if folder.earlier(n).has(STUDY_FILE)]
        if not folders:
            raise InputError(
                f"edition {terms.edition} is without you, and {folder.path} has no earlier one. "
                f"Put the {STUDY_FILE} that you were sent before in a folder, and run this there."
            )
    seats = [Seat(each, home) for each in folders]
    with home.locked(progress):
        for seat in seats:
            seat.reload()
        for seat in [seat for seat in seats if not seat.entry.answered] or seats[-1:]:
            if seat.terms.party(seat.name).roles == ("analyst",):
                raise InputError(
                    "you are the analyst, and have nothing to withdraw. To change the study, run "
                    f"{folder.command('study amend')}."
                )
            sent = protocol_of(seat.terms).answer.addresses(seat.terms)
            withdraw(seat, reason, [address for address in sent if address.sender == seat.name])
    return [seat for seat in seats if not seat.entry.answered]
