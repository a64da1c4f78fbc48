"""A protocol as a table of steps, and the one loop that takes them.

A party goes down the table. It passes over the steps that are not its own. A step that its ledger
has is only sent again, unchanged, unless its ``anew_if`` holds. Any other waits for what it needs,
and is then taken. A party is done when it has no step left. One that has answered is done at once
if all the answers are there, and then sends nothing else again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...common import InputError
from ...train._encoding import PooledData
from .._owner import KeyedTable, OwnFile, Vetted
from .._post import Address, Post
from .._seat import Seat, check_open
from .._terms import Terms

Parties = Callable[[Terms], Sequence[str]]


def everyone(terms: Terms) -> Sequence[str]:
    return terms.names


def the_analyst(terms: Terms) -> Sequence[str]:
    return [terms.analyst]


def the_owners(terms: Terms) -> Sequence[str]:
    return terms.owners


def the_first_owner(terms: Terms) -> Sequence[str]:
    return terms.owners[:1]


def the_other_owners(terms: Terms) -> Sequence[str]:
    return terms.owners[1:]


@dataclass(frozen=True)
class Own:
    """An owner's rows, which have passed the rules."""

    vetted: Vetted
    #: In a columns study, the same with their ids.
    keyed: KeyedTable | None = None
    #: In a rows study, the hashes of the editions that it has answered.
    editions: frozenset[str] = frozenset()
    #: Why answering after those takes --again, if it does.
    objections: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Step:
    #: What the ledger calls it.
    name: str
    taken_by: Parties
    does: str
    #: The kinds of message to this party that must all be there first.
    needs: tuple[str, ...] = ()
    #: The kinds of message that go to each of ``to``.
    sends: tuple[str, ...] = ()
    to: Parties = everyone
    #: The kinds among those that are too large for the ledger, so that they cannot be sent again.
    not_kept: tuple[str, ...] = ()
    #: What the ledger keeps, besides the messages. With nothing, the step is taken every time.
    records: str
    take: Callable[[Seat, Own | None], None]
    #: For a step that takes the owner's data: whether this data is what the ledger's step had.
    is_same_data: Callable[[Seat, Own], bool] | None = None
    #: Whether a step that the ledger has must be taken anew.
    anew_if: Callable[[Seat], bool] | None = None

    def addresses(self, terms: Terms) -> list[Address]:
        """All its messages."""
        senders, recipients = self.taken_by(terms), self.to(terms)
        return [Address(kind, a, b) for a in senders for b in recipients for kind in self.sends]


class Review(NamedTuple):
    """What a folder shows besides which messages are there."""

    problems: Sequence[str] = ()
    outdated: Sequence[Address] = ()
    matched_rows: int | None = None
    size: str | None = None


@dataclass(frozen=True, kw_only=True)
class Protocol:
    steps: tuple[Step, ...]
    #: Reads an owner's file, and holds it to the rules that the seat's entry has.
    read: Callable[[Seat, OwnFile], Own]
    #: The analyst's result, by model.
    pool: Callable[[Seat], dict[str, PooledData]]
    #: For a party that has answered: whether nobody can need its earlier messages any more.
    is_settled: Callable[[Seat], bool] = lambda seat: True
    review: Callable[[Post, Terms], Review] = lambda post, terms: Review()

    @property
    def answer(self) -> Step:
        """The last step that sends anything. Once all have taken it, there is a result."""
        return [step for step in self.steps if step.sends][-1]

    def steps_of(self, seat: Seat) -> list[Step]:
        return [step for step in self.steps if seat.name in step.taken_by(seat.terms)]

    def next_step(self, seat: Seat) -> Step | None:
        pending = (s for s in self.steps_of(seat) if s.records and s.name not in seat.entry.steps)
        return next(pending, None)

    def needs_data(self, seat: Seat) -> bool:
        steps = self.steps_of(seat)
        return any(step.is_same_data and step.name not in seat.entry.steps for step in steps)

    def needed(self, step: Step, seat: Seat) -> list[Address]:
        return [
            Address(kind, sender, seat.name)
            for earlier in self.steps
            if seat.name in earlier.to(seat.terms)
            for sender in earlier.taken_by(seat.terms)
            for kind in earlier.sends
            if kind in step.needs
        ]

    def advance(self, seat: Seat, own: Own | None) -> None:
        """Take every step that this party can. Raises ``Waiting`` if one lacks what it needs."""
        steps, taken = self.steps_of(seat), seat.entry.steps
        for step in steps:
            if (
                own
                and step.is_same_data
                and step.name in taken
                and not step.is_same_data(seat, own)
            ):
                raise _other_data()
        if seat.entry.answered:
            seat.resend(seat.entry.last(self.answer.name))
            if self.is_settled(seat):
                return  # and leave alone what has been cleared away
        for step in steps:
            if step.name in taken:
                seat.resend(seat.entry.last(step.name))
                if not (step.anew_if and step.anew_if(seat)):
                    continue
            check_open(seat)
            self._refuse_twins(seat, step)
            seat.expect(self.needed(step, seat))
            step.take(seat, own)

    def _refuse_twins(self, seat: Seat, present: Step) -> None:
        """A message of this party's for a step that its ledger lacks is from a copy of its key."""
        for step in self.steps_of(seat):
            # The present step's are compared as they are sent, unless they have encodings.
            if step.name not in seat.entry.steps and (step is not present or step.anew_if):
                for kind in set(step.sends) - set(step.not_kept):
                    for recipient in step.to(seat.terms):
                        seat.refuse_a_twin(seat.to(kind, recipient))


def _other_data() -> InputError:
    return InputError(
        "you have already answered this study with other data, and a second answer would give away "
        "the difference, so nothing was sent. To send the first answer again, give the same data "
        "and reading options, or none. To use this data, ask the analyst to amend the study."
    )
