"""What the parties agree on, whichever version of the study file says it."""

import sys
from functools import cached_property
from typing import Any, Literal

import msgspec
from msgspec import Struct

from ...common import quoted
from ...datasets import Input, NumberInput, TextInput
from .._keys import Card
from .kinds import KINDS, Split, StudyKind
from .rules import Rules
from .stored import FORMS, VERSION, stored_form, study_hash

Role = Literal["analyst", "owner", "helper"]


class Party(Struct, frozen=True):
    card: str
    roles: tuple[Role, ...]

    @property
    def name(self) -> str:
        return self.card.partition(":")[0]

    @property
    def role(self) -> str:
        return " and ".join(self.roles)


class Column(Struct, frozen=True):
    """An entry of the codebook: numbers, or text if it has ``levels``, the baseline first.

    ``range`` is empty, or the least and the greatest value. ``varies`` says that owners may differ.
    """

    name: str
    levels: tuple[str, ...] = ()
    owner: str = ""
    note: str = ""
    unit: str = ""
    range: tuple[float, ...] = ()
    missing: tuple[str, ...] = ()
    varies: bool = False

    @property
    def span(self) -> str:
        """Its range in words, with its unit."""
        (low, high), unit = self.range, f" {self.unit}" if self.unit else ""
        if high == sys.float_info.max:
            return f"{low:.10g}{unit} or more"
        if low == -sys.float_info.max:
            return f"{high:.10g}{unit} or less"
        return f"{low:.10g} to {high:.10g}{unit}"

    @property
    def meaning(self) -> str:
        """What the codebook asks of it, in words."""
        parts = [quoted(self.levels), self.span if self.range else self.unit]
        if self.missing:
            parts.append(f"missing if {quoted(self.missing)}")
        return "; ".join(filter(None, parts))

    @property
    def input(self) -> Input:
        return TextInput(self.name, self.levels) if self.levels else NumberInput(self.name)


class ModelEntry(Struct, frozen=True):
    """A model as the plan writes it. planned.py works out what it means."""

    name: str
    formula: str
    where: str = ""
    without: tuple[str, ...] = ()
    by_site: tuple[str, ...] = ()


class Edition(Struct, frozen=True, dict=True):
    """What a study says of an earlier edition: its owners' cards, and whom its models left out."""

    hash: str
    owners: tuple[str, ...]
    without: tuple[tuple[str, ...], ...]

    @cached_property
    def names(self) -> dict[bytes, str]:
        """The owners by their keys, which tell them apart, since an analyst chooses the names."""
        return {card.key: card.name for card in map(Card.parse, self.owners)}

    @cached_property
    def groups(self) -> set[frozenset[bytes]]:
        """Each set of owners whose sums are added up."""
        names = self.names
        return {frozenset(key for key in names if names[key] not in out) for out in self.without}


class Terms(Struct, frozen=True, dict=True, kw_only=True):
    """An edition of a study. The order of its parties, columns, levels and models matters.

    Without ``models`` it has one model, of its ``target`` on all the other columns.
    """

    version: int = VERSION
    id: str
    title: str = ""
    split: Split
    target: str = ""
    id_column: str = ""
    missing: tuple[str, ...] = ()
    bits: int
    site_effects: bool = False
    colluders: int = 1
    rules: Rules = Rules()
    parties: tuple[Party, ...]
    columns: tuple[Column, ...]
    models: tuple[ModelEntry, ...] = ()
    edition: int = 1
    earlier: tuple[Edition, ...] = ()

    @classmethod
    def from_stored(cls, plain: dict[str, Any], version: int) -> "Terms":
        """Raises ``msgspec.ValidationError`` unless ``plain`` is of that version's form."""
        checked = msgspec.to_builtins(msgspec.convert(plain, FORMS[version]))
        return msgspec.convert(checked | {"version": version}, cls)

    def stored(self) -> dict[str, Any]:
        return stored_form(self, self.version)

    @cached_property
    def hash(self) -> bytes:
        return study_hash(self, self.version)

    @property
    def fingerprint(self) -> str:
        """160 bits of the hash, in groups that can be read aloud."""
        digits = self.hash.hex()
        return "-".join(digits[start : start + 5] for start in range(0, 40, 5))

    @property
    def kind(self) -> StudyKind:
        return KINDS[self.split]

    @cached_property
    def as_edition(self) -> Edition:
        """What later editions must say of this one."""
        without = {tuple(sorted(model.without)) for model in self.models} or {()}
        cards = tuple(party.card for party in self.parties if "owner" in party.roles)
        return Edition(self.hash.hex(), cards, tuple(sorted(without)))

    @cached_property
    def cards(self) -> dict[str, Card]:
        return {party.name: Card.parse(party.card) for party in self.parties}

    @cached_property
    def codebook(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def names(self) -> list[str]:
        return [party.name for party in self.parties]

    def having(self, role: Role) -> list[str]:
        return [party.name for party in self.parties if role in party.roles]

    @property
    def owners(self) -> list[str]:
        return self.having("owner")

    @property
    def analyst(self) -> str:
        return self.having("analyst")[0]

    def party(self, name: str) -> Party:
        return self.parties[self.names.index(name)]

    @property
    def site(self) -> str:
        """The name of the column that says whose a row is."""
        name, taken = "site", {column.name.casefold() for column in self.columns}
        while name in taken:
            name = f"study_{name}"
        return name
