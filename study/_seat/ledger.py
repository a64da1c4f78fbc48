"""The ledger: what a party has accepted and sent. It is an outbox, kept in the party's home.

A step's messages are stored here, durably, before any is copied to the study folder. So whatever
may have left can be sent again unchanged, and is never made a second time.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...common import InputError, is_present, list_folder, read_file
from .._keys import REMEDY, Home
from .._terms import Terms
from .entry import Entry
from .stored import ENTRY, from_stored, to_stored


class Ledger:
    """A folder for each edition, named by its hash. Hold the home's lock to write."""

    def __init__(self, home: Home) -> None:
        self._home, self._path = home, home.path / "ledger"

    def entry(self, terms: Terms) -> Entry | None:
        return _read(self._folder(terms))

    def others(self, terms: Terms) -> list[Entry]:
        """The entries of all other studies and editions, the oldest first."""
        folders = [folder for folder in list_folder(self._path) if folder != self._folder(terms)]
        entries = [entry for folder in folders if (entry := _read(folder))]
        return sorted(entries, key=lambda entry: (entry.date, entry.terms.edition))

    def save(self, entry: Entry, attachments: Iterable[bytes] = ()) -> None:
        """The entry is written last: until it names them, the attachments count for nothing."""
        folder = self._folder(entry.terms)
        self._home.store({folder / digest_of(content): content for content in attachments})
        self._home.store({folder / "entry.json": ENTRY.dump(to_stored(entry))})

    def state(self, terms: Terms) -> int | None:
        """Something that changes when the entry does."""
        with suppress(OSError):
            return (self._folder(terms) / "entry.json").stat().st_mtime_ns
        return None

    def attachment(self, terms: Terms, digest: str) -> bytes:
        path = self._folder(terms) / digest
        if not is_present(path) or digest_of(content := read_file(path)) != digest:
            raise InputError(f"{path}, in your ledger, is missing or altered. {REMEDY}")
        return content

    def _folder(self, terms: Terms) -> Path:
        return self._path / terms.hash.hex()


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read(folder: Path) -> Entry | None:
    path = folder / "entry.json"
    return from_stored(ENTRY.read(path)) if is_present(path) else None
