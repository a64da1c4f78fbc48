"""What a party's ledger knows of one edition of a study."""

import datetime
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._terms import Map, Rules, Terms

#: The one step that a party may take in place of all the rest.
WITHDRAW = "withdraw"


class Taken(NamedTuple):
    """A digest of a step's ``input``, each message's by its file name, and ``facts`` for later."""

    input: str
    messages: dict[str, str]
    facts: dict[str, Any]


@dataclass(frozen=True)
class Release:
    """Which rows go into the sums. In a columns study, also their pseudonyms and the key.

    ``left_out`` has the lines that broke a rule, unless the entry's version could not keep them.
    """

    rows: int
    digest: str
    matched: str | None = None
    id_key: str | None = None
    left_out: tuple[int, ...] | None = None


@dataclass
class Entry:
    """An edition that this party accepted, in ``folder``, under its own ``rules`` and ``map``.

    A party has ``answered`` once the analyst may be able to get a result. ``compared`` has the
    hashes of the earlier studies that it has weighed against this one.
    """

    terms: Terms
    rules: Rules
    drop_exposed: bool = False
    map: Map = field(default_factory=dict)
    map_file: str = ""
    folder: str = ""
    #: Tells apart the tables that this owner has given, while it may still correct them.
    given: str = ""
    date: str = field(default_factory=lambda: datetime.date.today().isoformat())
    #: Each time that a step was taken, the latest last.
    steps: dict[str, list[Taken]] = field(default_factory=dict)
    release: Release | None = None
    answered: bool = False
    compared: list[str] = field(default_factory=list)

    @property
    def hash(self) -> str:
        return self.terms.hash.hex()

    def last(self, step: str) -> Taken:
        return self.steps[step][-1]
