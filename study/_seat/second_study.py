"""Two results can be subtracted. An owner sees what that shows, before it answers a second time."""

from collections.abc import Sequence

from ...common import InputError, listing, quote, quoted
from .._owner import source_names
from .._terms import Terms, columns_of
from .entry import Entry
from .seat import Seat


def not_yet_weighed(seat: Seat) -> list[Entry]:
    """The other studies and editions for which this owner has sent sums.

    Each is dealt with once: ``require_again`` notes it, and the owner's next step records that.
    """
    others = seat.ledger.others(seat.terms)
    return [e for e in others if e.release and e.answered and e.hash not in seat.entry.compared]


def shared_columns(seat: Seat, earlier: Entry) -> list[str]:
    """This study's columns that the earlier one had too, by their names there or in the file."""
    before = {
        name
        for column in columns_of(earlier.terms, seat.name)
        for name in source_names(column.name, earlier.map)
    }
    columns = columns_of(seat.terms, seat.name)
    return [c.name for c in columns if before & source_names(c.name, seat.entry.map)]


def study_in_words(earlier: Entry) -> str:
    title = f"{quote(earlier.terms.title)} " if earlier.terms.title else ""
    return f"the study {title}of {earlier.date} ({earlier.terms.fingerprint[:11]}...)"


def account_of(seat: Seat, earlier: Entry, own_change: str) -> str:
    """What the difference from an earlier study would show."""
    return (
        f"You sent sums for {quoted(shared_columns(seat, earlier))} to {study_in_words(earlier)}. "
        f"{_exposed_owners(earlier.terms, seat.terms)} {own_change}"
    )


def require_again(seat: Seat, weighed: Sequence[Entry], accounts: Sequence[str]) -> None:
    """Stop if there is anything to account for, unless the owner has given --again."""
    if accounts and not seat.again:
        lines = "".join(f"\n  {account}" for account in accounts)
        what = "a later edition" if seat.terms.earlier else "a second study of your data"
        raise InputError(
            f"this is {what}, and two results can be subtracted, so nothing was sent.{lines}\n"
            "Ask any owner that is named, and for your own rows your privacy officer. If they "
            "agree, run the command again with --again."
        )
    for account in accounts:
        seat.progress.notice(f"going on, as you gave --again. {' '.join(account.split())}")
    seat.entry.compared += [entry.hash for entry in weighed]


def _exposed_owners(earlier: Terms, later: Terms) -> str:
    before, after = earlier.as_edition.names, later.as_edition.names
    exposed = [f"{name} (only then)" for key, name in before.items() if key not in after]
    exposed += [f"{name} (only now)" for key, name in after.items() if key not in before]
    if exposed:
        return f"The difference would expose {listing(exposed, 20)}, who should agree first."
    if earlier.as_edition.groups != later.as_edition.groups:
        out = {name for each in (earlier, later) for model in each.models for name in model.without}
        return (
            f"The owners are the same, but some models are without {listing(sorted(out), 20)}, "
            "whom the difference would expose, and who should agree first."
        )
    return "The owners are the same, so the difference shows any change in their rows."
