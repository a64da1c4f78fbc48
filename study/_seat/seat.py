"""A party's seat in one edition: it takes each step once, and receives the others' messages."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from msgspec import structs

from ...common import SILENT, InputError, Progress, listing, printable
from .._keys import STUDY_FILE, Home, Identity, Keyring
from .._post import Address, Folder, Post, RefusedFile
from .._terms import Terms, read_terms
from .entry import WITHDRAW, Entry, Taken
from .ledger import Ledger, digest_of


class Waiting(InputError):
    """The ``parties`` must act first, by sending ``files``."""

    def __init__(self, absent: Sequence[Address], command: str = "join") -> None:
        self.parties = list(dict.fromkeys(address.sender for address in absent))
        super().__init__(
            f"waiting for {listing(self.parties)} to run `codedfit study {command}`. If files are "
            f"mailed, you need {listing([address.file_name for address in absent])}."
        )


class Checked(Exception):
    """``--check`` has come to the first thing that would be written."""


def post_of(folder: Folder, terms: Terms) -> Post:
    earlier = (bytes.fromhex(edition.hash) for edition in terms.earlier)
    return Post(folder, terms.hash, terms.names, earlier)


def editions_with(identity: Identity, terms: Terms) -> list[int]:
    """The numbers of the earlier editions in which this key was an owner's."""
    card = str(identity.card)
    return [number for number, then in enumerate(terms.earlier, 1) if card in then.owners]


def absence(identity: Identity, folder: Folder, terms: Terms) -> str | None:
    """Why this home has no seat in the study, if it has none. It then sees no fingerprint."""
    card = terms.cards.get(identity.name)
    if card == identity.card:
        return None
    if card:
        return (
            f"this study gives your name, {card.name}, another key than yours. Confirm it to "
            "nobody: whoever has that key could pose as you. Warn the other parties directly, and "
            f"ask the analyst to amend the study with your card, {identity.card}"
        )
    if numbers := editions_with(identity, terms):
        earlier = listing([str(number) for number in numbers])
        return (
            f"the study has been amended, and edition {terms.edition} goes on without you. NEVER "
            f"answer the earlier edition ({earlier}), whoever asks: its result less this one's "
            f"would be your own sums. Run {folder.command('study withdraw')} to make sure of that. "
            "If you have answered it already, tell the other owners directly not to answer this "
            "one."
        )
    return (
        f"{identity.name} is not a party to this study. Set CODEDFIT_HOME to the home of one, or "
        f"ask the analyst to amend the study with your card, {identity.card}"
    )


class Seat:
    """``again`` and ``checking`` are ``--again`` and ``--check``. Lock the home to take steps."""

    def __init__(
        self, folder: Folder, home: Home, *, again: bool = False, checking: bool = False
    ) -> None:
        self.folder, self.home, self.again, self.checking = folder, home, again, checking
        self._file_state = folder.state(STUDY_FILE)
        self.terms = terms = read_terms(folder)
        home.keep_out_of(folder.latest.path)
        self.identity = identity = home.require_identity()
        if fault := absence(identity, folder, terms):
            raise InputError(fault)
        self.name = identity.name
        self.keys = Keyring(identity, terms.cards.values(), terms.hash)
        self.post, self.ledger = post_of(folder, terms), Ledger(home)
        self.progress: Progress = SILENT
        #: Large messages of this party that it has seen to be sound, and their files' states then.
        self.sound: dict[str, object] = {}
        self.reload()
        #: ``--again`` allows one more answer, and only to a party that had given one beforehand.
        self.may_answer_anew = again and self.entry.answered

    def reload(self) -> None:
        """Read the ledger again, where another command may have taken a step."""
        self.post.refresh()
        entry = self.ledger.entry(self.terms)
        self.accepted = entry is not None
        self.entry = entry or self.new_entry(self.terms)

    def check_unchanged(self) -> None:
        """Stop if the study file has become another since this command read it."""
        state = self.folder.state(STUDY_FILE)
        if state not in (None, self._file_state) and (now := read_terms(self.folder)) != self.terms:
            how = "amended" if now.edition > self.terms.edition else "edited"
            raise InputError(
                f"{self.folder.path / STUDY_FILE} was {how} while this command waited, so it has "
                "another fingerprint. Run the command again, to see what has changed."
            )
        self._file_state = state

    def editions(self) -> list[Entry]:
        """This party's entries for the editions that the study lists, the earliest first."""
        if not (listed := [edition.hash for edition in self.terms.earlier]):
            return []
        found = {entry.hash: entry for entry in self.ledger.others(self.terms)}
        return [found[each] for each in listed if each in found]

    def unedited(self) -> Entry | None:
        """The entry of a study file that this party accepted, and that this one is an edit of."""
        own = self.terms.id, self.terms.edition
        for entry in () if self.accepted else reversed(self.ledger.others(self.terms)):
            if (entry.terms.id, entry.terms.edition) == own and WITHDRAW not in entry.steps:
                return entry
        return None

    def edits(self) -> str | None:
        """How the study file differs from that one, if there is one."""
        if not (entry := self.unedited()):
            return None
        before, now = structs.asdict(entry.terms), structs.asdict(self.terms)
        changed = listing([key for key in now if now[key] != before[key]])
        return (
            f"{self.folder.path / STUDY_FILE} has been edited since you accepted it on "
            f"{entry.date} (changed: {changed}), which makes it another study."
        )

    def resend(self, taken: Taken) -> None:
        """Copy a step's messages from the ledger to the folder."""
        for name, content in () if self.checking else taken.messages.items():
            self.folder.put(name, self.ledger.attachment(self.terms, content))

    def about_to_write(self) -> None:
        if self.checking:
            raise Checked

    def take(
        self,
        step: str,
        digest: str,
        bodies: Mapping[Address, bytes],
        *,
        encoding: str = "",
        facts: dict[str, Any] | None = None,
        attachments: Iterable[bytes] = (),
    ) -> None:
        """Seal a step's messages, store them with the ledger's entry, and only then send them."""
        for address, body in bodies.items():
            self.refuse_a_twin(address, body, encoding)
        self.about_to_write()
        files = {
            address.file_name: self.post.seal(self.keys, address, body, encoding)
            for address, body in bodies.items()
        }
        digests = {name: digest_of(content) for name, content in files.items()}
        self.entry.steps.setdefault(step, []).append(Taken(digest, digests, facts or {}))
        self.ledger.save(self.entry, [*files.values(), *attachments])
        for name, content in files.items():
            self.folder.put(name, content)

    def to(self, step: str, recipient: str) -> Address:
        return Address(step, self.name, recipient)

    def expect(self, addresses: Sequence[Address]) -> None:
        """Wait, unless all these messages are there."""
        if absent := [address for address in addresses if not self.post.look(address)]:
            raise Waiting(absent)

    def inbox(self, step: str, senders: Iterable[str]) -> list[Address]:
        """The addresses of a step's messages to this party, once all are there."""
        addresses = [Address(step, sender, self.name) for sender in senders]
        self.expect(addresses)
        return addresses

    def receive(self, address: Address, sizes: range) -> tuple[bytes, str]:
        """The verified body of a message, which must have one of ``sizes``, and its encoding."""
        with self.post.opening(self.keys, address) as opener:
            if opener.header.size not in sizes:
                raise self.post.refusal(address, "is not of the size that this study gives")
            return opener.finish(), opener.header.encoding

    def refuse_a_twin(
        self, address: Address, body: bytes | None = None, encoding: str = ""
    ) -> None:
        """Catch a key that was copied without its ledger, while its answer is in the folder.

        That is any message of this ``encoding`` but ``body``, or with no ``body`` any at all.
        """
        for name in self.post.copies(address):
            header = self.post.peek(name)
            if header and body is None:
                encoding = header.encoding
            if not header or header != self.post.header(address, header.size, encoding):
                continue
            path = printable(str(self.folder.path / name))
            try:
                with self.post.opening(self.keys, address, name) as opener:
                    if body is not None and header.size == len(body) and opener.finish() == body:
                        continue
                    opener.verify()
            except RefusedFile:
                raise InputError(
                    f"{path} says that it is yours, but your ledger does not know it, and it is "
                    "not whole, so nothing was sent. If it is still being copied, wait. If you are "
                    "sure that no copy of your key has answered, delete it."
                ) from None
            raise InputError(
                f"{path} was sealed with your key, but your ledger does not know it. A second "
                "answer could give away the difference, so nothing was sent. Run this in the home "
                "that sent it, or ask the analyst to amend the study with a new card of yours."
            )

    def new_entry(self, terms: Terms) -> Entry:
        """An owner's stricter rules and its map hold from one edition to the next."""
        entry, listed = Entry(terms, terms.rules), {edition.hash for edition in terms.earlier}
        joined = (
            [each for each in self.ledger.others(terms) if each.hash in listed] if listed else []
        )
        if last := max(joined, key=lambda each: each.terms.edition, default=None):
            entry.rules = terms.rules.tightest(last.rules)
            entry.map, entry.map_file = last.map, last.map_file
        return entry
