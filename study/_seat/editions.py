"""Which editions a party may still answer, and what a change of owners between them gives away."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...common import InputError, listing, plural
from .._terms import Edition, Terms, exposed_owners
from .entry import WITHDRAW, Entry
from .seat import Seat
from .withdrawals import withdrawals_in_words, withdrawn_from, withdrawn_here


def check_open(seat: Seat) -> None:
    """Refuse a new step in an edition that is closed to this party, or is not as it says."""
    terms, folder = seat.terms, seat.folder
    seat.check_unchanged()
    if WITHDRAW in seat.entry.steps:
        raise InputError(
            "you have withdrawn from this edition, and that is for good. To take part after all, "
            "ask the analyst to amend the study."
        )
    if folder.latest is not folder:
        raise InputError(
            "this edition has been amended, and must not be answered: its result less the later "
            "one's could be your own sums. Nothing was sent. "
            f"{folder.latest.command('study status')} shows the present edition."
        )
    if fault := conflict(terms, seat.ledger.others(terms)):
        raise InputError(f"{fault} Nothing was sent.")
    check_nobody_withdrew(seat)


def check_nobody_withdrew(seat: Seat) -> None:
    if withdrawn := withdrawn_here(seat):
        without = (word for name in withdrawn for word in ("--without", name))
        raise InputError(
            f"{withdrawals_in_words(withdrawn)} So this edition can give no result. To go on, the "
            f"analyst runs {seat.folder.command('study amend', *without)}."
        )


def conflict(terms: Terms, ledger: Sequence[Entry]) -> str | None:
    """Why the ledger's other entries forbid this edition, if they do."""
    listed = {edition.hash: edition for edition in terms.earlier}
    weighed = {each for entry in ledger if entry.hash in listed for each in entry.compared}
    for entry in ledger:
        then = entry.terms
        if any(edition.hash == terms.hash.hex() for edition in then.earlier):
            return (
                f"this edition was replaced by edition {then.edition}, which you joined on "
                f"{entry.date}. Answering both could give away an owner's own sums."
            )
        is_false = entry.hash in listed and terms.earlier[: then.edition] != (
            *then.earlier,
            then.as_edition,
        )
        if entry.hash in listed and then.cards[then.analyst] != terms.cards[terms.analyst]:
            return (
                "this study says that it follows one that you joined, whose analyst, "
                f"{then.analyst}, had another key. `amend` never does that. Tell the other owners "
                "directly."
            )
        is_hidden = listed and then.id == terms.id and entry.hash not in {*listed, *weighed}
        if is_false or (is_hidden and entry.steps):
            return (
                f"this study's list of earlier editions {'misstates' if is_false else 'hides'} the "
                f"one that you joined on {entry.date} ({then.fingerprint[:11]}...). `amend` never "
                "does that. Tell the other owners directly."
            )
    return None


@dataclass(frozen=True)
class Standing:
    """What an owner of a rows study knows of who answers what. Owners are known by their keys.

    ``answered`` has, for each listed edition that it answered, the owners whose withdrawal from
    that edition it holds.
    """

    terms: Terms
    name: str
    answered: Mapping[str, frozenset[bytes]]

    @classmethod
    def of(cls, seat: Seat) -> "Standing":
        answered = {
            entry.hash: frozenset(entry.terms.cards[n].key for n in withdrawn_from(seat, entry))
            for entry in seat.editions()
            if entry.answered
        }
        return cls(seat.terms, seat.name, answered)

    @property
    def is_exposed_by_models(self) -> bool:
        """Whether this edition alone gives the analyst the owner's own sums."""
        return self._is_exposed([])

    @property
    def is_exposed(self) -> bool:
        """Whether it does together with the earlier editions that may have a result."""
        return self._is_exposed([then for _, then in self._live()])

    def left_out(self) -> list[str]:
        """The earlier owners who could still complete an edition."""
        gone = (
            name
            for _, then in self._live()
            for key, name in then.names.items()
            if name not in self.terms.owners and key not in self.answered.get(then.hash, ())
        )
        return list(dict.fromkeys(gone))

    def objections(self) -> Iterator[str]:
        """Why answering takes --again, as far as the owners go."""
        changes: dict[str, list[str]] = {}
        for number, then in self._live():
            if then.hash in self.answered:
                for change in self._changes(then, self.terms.as_edition):
                    changes.setdefault(change, []).append(str(number))
        for change, numbers in changes.items():
            yield f"You answered {plural(len(numbers), 'edition')} {listing(numbers)}, and {change}"
        strange = [then for _, then in self._live() if then.hash not in self.answered]
        if any(self.name in then.names.values() for then in strange):
            yield (
                "An earlier edition had another key under your name. If you answered it, the "
                "difference gives away any rows that have changed since. If that key was not "
                "yours, it may be your own sums."
            )
        if strange and self.is_exposed:
            yield (
                "You are new to this study, and the others may have answered it without you. The "
                "difference between the two results would be YOUR OWN SUMS."
            )

    def _changes(self, then: Edition, now: Edition) -> Iterator[str]:
        excused = self._excused(then)
        gone = [name for key, name in then.names.items() if key not in {*now.names, *excused}]
        come = [name for key, name in now.names.items() if key not in then.names]
        if rekeyed := [name for name in gone if name in come]:
            yield (
                f"{listing(rekeyed)} now {plural(len(rekeyed), 'has', 'have')} another key. Ask "
                "directly whether that is so: with a false key, the difference is their own sums."
            )
        if gone := [name for name in gone if name not in rekeyed]:
            yield (
                f"this one is without {listing(gone)}, whose withdrawal from it you do not hold. "
                "If they answer it, or have, the difference is their sums. Ask them directly."
            )
        if come := [name for name in come if name not in rekeyed]:
            yield f"this one adds {listing(come)}. The difference is their sums."
        if not (rekeyed or gone or come) and now.groups - {g - excused for g in then.groups}:
            yield (
                "a model now has other owners than any had then, by `without`. The difference is "
                "the sums of those that it leaves out or takes in."
            )

    def _key(self, name: str) -> bytes:
        return self.terms.cards[name].key

    def _live(self) -> list[tuple[int, Edition]]:
        """An edition that awaits this owner has no result, and never will once it joins this."""
        key = self._key(self.name)
        numbered = enumerate(self.terms.earlier, 1)
        return [
            (n, then) for n, then in numbered if then.hash in self.answered or key not in then.names
        ]

    def _excused(self, then: Edition) -> frozenset[bytes]:
        return self.answered.get(then.hash, frozenset()) - self.terms.as_edition.names.keys()

    def _is_exposed(self, earlier: list[Edition]) -> bool:
        groups = {group - self._excused(then) for then in earlier for group in then.groups}
        groups |= {*self.terms.as_edition.groups, frozenset([self._key(self.terms.analyst)])}
        return self.name != self.terms.analyst and self._key(self.name) in exposed_owners(groups)
