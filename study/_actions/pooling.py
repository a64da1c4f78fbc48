"""The analyst opens the answers."""

from dataclasses import replace

from ...common import InputError, Progress
from ...train._encoding import PooledData
from .._keys import Home
from .._post import Folder
from .._seat import Seat, Waiting, check_nobody_withdrew
from .._words import confirmation
from .protocols import protocol_of


def pool_models(folder: Folder, home: Home, progress: Progress) -> dict[str, PooledData]:
    """Each model's sums, by its name. A study without a plan of models has one, called ""."""
    seat = analysts_seat(folder, home, "open the answers of")
    progress.stage("Pooling")
    try:
        models = protocol_of(seat.terms).pool(seat)
    except Waiting:
        check_nobody_withdrew(seat)
        raise
    if not (edits := vouch_for_parties(seat)):
        return models
    doubt = f"{edits} Your line is now: {confirmation(seat.terms, seat.name)}"
    return {name: replace(each, notices=(*each.notices, doubt)) for name, each in models.items()}


def analysts_seat(folder: Folder, home: Home, verb: str) -> Seat:
    seat = Seat(folder, home)
    if seat.name != (analyst := seat.terms.analyst):
        raise InputError(
            f"only the analyst, {analyst}, can {verb} this study, and you are {seat.name}. "
            f"Ask {analyst}."
        )
    return seat


def vouch_for_parties(seat: Seat) -> str | None:
    """Refuse parties that the analyst did not choose, and return any other edits in words.

    Whoever can write to the folder could have put other keys there, and answered with them.
    """
    if seat.accepted:
        return None
    earlier = seat.unedited()
    if not earlier or earlier.terms.parties != seat.terms.parties:
        raise InputError(
            f"{seat.edits() or 'you did not create this study.'} If these are the parties that you "
            f"meant, confirm the fingerprint with them and run "
            f"{seat.folder.command('study join', '--accept FINGERPRINT')} first."
        )
    return seat.edits()
