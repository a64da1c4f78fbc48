"""A ledger's entry as it is stored, which is not quite how the code holds it.

An entry is of version 1 whenever that can say all that matters, so that a study of version 1 can
be finished with either release.
"""

from typing import Annotated, Any

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from ...common import Format
from .._keys import REMEDY
from .._terms import Mapped, Rules, Terms
from .entry import WITHDRAW, Entry, Release, Taken

Digest = Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]


class _Taken(Struct):
    input: str
    messages: dict[str, Digest]
    facts: dict[str, Any] = {}


class _Release(Struct):
    rows: int
    digest: str
    matched: Digest | None = None
    id_key: Digest | None = None


class _Added(Struct):
    """What version 2 adds."""

    study_version: Annotated[int, Meta(ge=1, le=2)]
    folder: str
    given: str
    map: dict[str, Mapped]
    map_file: str
    left_out: list[int] | None


class StoredEntry(Struct):
    """``steps`` has each step's last taking. Every reply is kept, as "reply" and its input."""

    terms: dict[str, Any]
    rules: Rules
    drop_exposed: bool
    date: str
    steps: dict[str, _Taken]
    release: _Release | None
    answered: bool
    compared: list[str]
    added: _Added | UnsetType = UNSET

    def __post_init__(self) -> None:
        self.study()  # so that a fault in it is found on reading

    def study(self) -> Terms:
        return Terms.from_stored(self.terms, self.added.study_version if self.added else 1)


ENTRY = Format(
    "ledger entry", 2, StoredEntry, REMEDY, sealed=True, version_for=lambda e: 2 if e.added else 1
)


def to_stored(entry: Entry) -> StoredEntry:
    steps = {
        f"{name} {taken.input}" if name == "reply" else name: _Taken(*taken)
        for name, takings in entry.steps.items()
        for taken in takings
    }
    release = entry.release
    added: _Added | UnsetType = UNSET
    if entry.terms.version > 1 or entry.map or WITHDRAW in entry.steps:
        left_out = None if not release or release.left_out is None else list(release.left_out)
        added = _Added(
            entry.terms.version, entry.folder, entry.given, entry.map, entry.map_file, left_out
        )
    return StoredEntry(
        entry.terms.stored(),
        entry.rules,
        entry.drop_exposed,
        entry.date,
        steps,
        msgspec.convert(release, _Release, from_attributes=True) if release else None,
        entry.answered,
        entry.compared,
        added,
    )


def from_stored(stored: StoredEntry) -> Entry:
    added = stored.added or _Added(1, "", "", {}, "", None)
    steps: dict[str, list[Taken]] = {}
    for key, taken in stored.steps.items():
        steps.setdefault(key.split()[0], []).append(Taken(taken.input, taken.messages, taken.facts))
    release = None
    if kept := stored.release:
        left_out = None if added.left_out is None else tuple(added.left_out)
        release = Release(kept.rows, kept.digest, kept.matched, kept.id_key, left_out)
    return Entry(
        stored.study(),
        stored.rules,
        stored.drop_exposed,
        added.map,
        added.map_file,
        added.folder,
        added.given,
        stored.date,
        steps,
        release,
        stored.answered,
        stored.compared,
    )
