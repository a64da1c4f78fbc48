"""The one command of every party: read, consent, and take every step that it can."""

import contextlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...common import (
    InputError,
    Progress,
    Unreadable,
    as_typed,
    digest,
    is_present,
    listing,
    quoted,
)
from ...datasets import ReadOptions, Source
from .._keys import STUDY_FILE, Home
from .._owner import OwnFile
from .._post import Folder, Incomplete, RefusedFile
from .._seat import Checked, Seat, Waiting, check_open, withdrawals_in_words, withdrawn_here
from .._steps import Own
from .._terms import Document, Rules, check_owners, read_map, unused
from .._words import Paragraph, rows_in_words, terms_in_words
from .protocols import protocol_of
from .watch import Watch


@dataclass(frozen=True)
class JoinOptions:
    """Each is the option of that name. ``rules`` has those that were given."""

    accept: str | None = None
    wait: bool = False
    check: bool = False
    again: bool = False
    drop_exposed: bool = False
    map: Document | None = None
    rules: Mapping[str, float] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)


class Joining:
    """Making one does the local checks. Then come ``terms``, ``accept`` and ``proceed``."""

    def __init__(
        self,
        folder: Folder,
        home: Home,
        data: Source | None,
        options: JoinOptions,
        progress: Progress,
    ) -> None:
        self.seat = seat = Seat(folder, home, again=options.again, checking=options.check)
        self._options, self._protocol = options, protocol_of(seat.terms)
        seat.progress = progress
        if options.accept is not None:
            self._check_fingerprint(options.accept)
        if not seat.entry.answered:
            check_open(seat)
        elif withdrawn := withdrawn_here(seat):
            progress.notice(f"{withdrawals_in_words(withdrawn)} The analyst must amend the study.")
        # What an owner chose in an earlier pass holds until it chooses otherwise.
        self._stored_rules = seat.entry.rules
        self._rules = self._settle_rules(progress)
        self._drop_exposed = options.drop_exposed or (
            seat.entry.drop_exposed and bool(seat.entry.steps)
        )
        self._file = self._own_file(data, progress)
        if seat.accepted and not options.check and self._stored_rules.weaker_than(self._rules):
            self._store(
                self._choose_rules
            )  # at once, for a waiting command, even if this is refused
        self._own: Own | None = None
        self._choose()
        self._read()

    @property
    def must_accept(self) -> bool:
        return not (self.seat.accepted or self._options.check)

    def terms(self) -> list[Paragraph]:
        """What to tell the party before it sends anything."""
        seat, own = self.seat, self._own.vetted if self._own else None
        if not seat.accepted or self._options.check:
            return terms_in_words(seat, own, self._own.objections if self._own else ())
        return rows_in_words(seat.terms, seat.name, own) if own and not seat.entry.steps else []

    def accept(self, fingerprint: str | None) -> None:
        """Consent, with the fingerprint that the party has confirmed."""
        if self.must_accept and not fingerprint:
            raise InputError(
                f"{self.seat.edits() or 'you have not accepted this study.'} Nothing was sent. "
                "Confirm its fingerprint with the other parties, then run the command again with "
                "--accept FINGERPRINT."
            )
        if fingerprint:
            self._check_fingerprint(fingerprint)
        if not self._options.check:
            self._store(self._choose)

    def proceed(self, progress: Progress) -> None:
        """Returns once this party's part is done, and raises ``Waiting`` if it does not wait."""
        seat = self.seat
        seat.progress = progress
        if self._options.check:
            with contextlib.suppress(Checked, Waiting):
                self._protocol.advance(seat, self._own)
            return
        watch = Watch(seat)
        while True:
            watch.glance()
            try:
                return self._advance()
            except (Waiting, RefusedFile, Unreadable) as obstacle:
                if not self._options.wait:
                    raise
                if isinstance(obstacle, Waiting):
                    watch.await_change(f"Waiting for {listing(obstacle.parties)}")
                elif isinstance(obstacle, Incomplete):
                    watch.await_change("Waiting for a file to arrive whole", str(obstacle))
                elif not watch.outlast(obstacle):
                    raise

    def _advance(self) -> None:
        seat = self.seat
        with seat.home.locked(seat.progress):
            seat.reload()
            if not seat.accepted:
                raise InputError("your ledger has no record that you accepted this study.")
            if seat.entry.given not in ("", self._given()) and not self._has_released():
                raise InputError(
                    "another command has given this study other data since this one began, so this "
                    "one stops. Run `join` again, with the data that is to count."
                )
            self._choose()
            if self._own and self._vetted_under != self._rules and not self._has_released():
                seat.progress.notice(
                    "another command has tightened your rules, so they are checked anew."
                )
                self._read()
            self._protocol.advance(seat, self._own)

    def _read(self) -> None:
        self._vetted_under = self._rules
        if self._file:
            self._own = self._protocol.read(self.seat, self._file)

    def _has_released(self) -> bool:
        """Whether this owner's rows have gone into the study, so that its choices are final."""
        return self.seat.name in self.seat.terms.owners and not self._protocol.needs_data(self.seat)

    def _settle_rules(self, progress: Progress) -> Rules:
        seat, terms = self.seat, self.seat.terms
        asked = Rules.given(self._options.rules, seat.entry.rules)
        for rule in asked.weaker_than(terms.rules):
            progress.notice(
                f"{asked.flag(rule)} has no effect: you can only tighten the study's "
                f"{terms.rules.flag(rule)}."
            )
        if self._has_released() and seat.entry.rules.weaker_than(asked):
            if not seat.entry.answered:
                raise InputError(
                    "your shares went out under the earlier rules, and it is too late to tighten "
                    "them. You have sent no reply, and without it there is no result. To stop, run "
                    f"{seat.folder.command('study withdraw')}; to go on, leave out the stricter "
                    "rule."
                )
            progress.notice("your rows have already gone into this study, under the earlier rules.")
        if (rules := terms.rules.tightest(asked)) != terms.rules:
            check_owners(terms, rules)
        return rules

    def _own_file(self, data: Source | None, progress: Progress) -> OwnFile | None:
        seat, terms, document = self.seat, self.seat.terms, self._options.map
        if seat.name not in terms.owners and (data is not None or document is not None):
            raise InputError(
                f"you are this study's {terms.party(seat.name).role}, and bring no data. Run "
                f"{seat.folder.command('study join')}."
            )
        if data is None:
            if self._protocol.needs_data(seat):
                raise InputError(
                    "you are an owner in this study, and it still needs your data. Run "
                    f"{seat.folder.command('study join', 'DATA')}, where DATA is your file."
                )
            return None
        seat.folder.keep_out(data, "your table")
        if document is None:
            return self._with_earlier_map(data, progress)
        seat.folder.keep_out(document, "your map")
        owner_map = read_map(document)
        if idle := unused(owner_map, [*terms.codebook, terms.id_column]):
            progress.notice(f"the map has {quoted(idle)}, and this study has no such column.")
        path = "" if isinstance(document, Mapping) else str(Path(document).resolve())
        return OwnFile(data, self._options.reading, owner_map, path)

    def _with_earlier_map(self, data: Source, progress: Progress) -> OwnFile:
        entry = self.seat.entry
        if entry.map and not self._has_released():
            if (
                entry.map_file
                and is_present(Path(entry.map_file))
                and read_map(entry.map_file) != entry.map
            ):
                raise InputError(
                    f"{entry.map_file} has changed since you gave it as your map, so nothing was "
                    f"sent. To use it as it is now, add --map {as_typed(entry.map_file)}"
                )
            progress.notice("using the map that you gave before. --map FILE replaces it.")
        return OwnFile(data, self._options.reading, entry.map, entry.map_file)

    def _given(self) -> str:
        """What tells one table from another, where an owner may wait with it."""
        if not (self._own and self._own.keyed):
            return self.seat.entry.given
        statistics = self._own.vetted.surveys[0].statistics
        figures = *(statistics.origin + statistics.offset), *statistics.deviation
        return digest([statistics.rows, *(f"{figure:.12g}" for figure in figures)])

    def _choose_rules(self) -> None:
        """Put this command's rules in the entry, but keep what another has tightened since."""
        entry = self.seat.entry
        if entry.rules != self._stored_rules:
            self._rules = self._rules.tightest(entry.rules)
        if not self._has_released():
            entry.rules = self._rules

    def _choose(self) -> None:
        """The same, and its other choices."""
        self._choose_rules()
        if not self._has_released():
            entry = self.seat.entry
            entry.drop_exposed, entry.given = self._drop_exposed, self._given()
            if self._file:
                entry.map, entry.map_file = self._file.map, self._file.map_file
            entry.folder = str(self.seat.folder.path.resolve())

    def _store(self, choose: Callable[[], None]) -> None:
        with self.seat.home.locked():
            self.seat.reload()
            choose()
            self.seat.ledger.save(self.seat.entry)
            self._stored_rules = self.seat.entry.rules

    def _check_fingerprint(self, given: str) -> None:
        digits = re.sub(r"[-\s]", "", given.rpartition(",")[2]).lower()
        if digits != self.seat.terms.fingerprint.replace("-", ""):
            cause = self.seat.edits() or f"It is mistyped, or your {STUDY_FILE} is not theirs."
            if self.seat.terms.earlier:
                cause += " Each edition has a fingerprint of its own."
            raise InputError(
                f"that is not this study's fingerprint, so nothing was sent. {cause} "
                f"{self.seat.folder.command('study status')} shows yours: compare it with the "
                "other parties' directly."
            )
