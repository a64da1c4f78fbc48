"""The study file as each version stores it.

A study's hash covers every key and default of its version, so these records never change. A new
key takes a new version, with records of its own. The code itself works on those of terms.py.
"""

import hashlib
import json
from typing import Any, Literal

import msgspec
from msgspec import Struct


class _Record(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class _Rules(_Record, frozen=True):
    min_rows: int = 10
    min_count: int = 3
    max_leverage: float = 0.9
    min_owners: int = 2


class _Party(_Record, frozen=True):
    card: str
    roles: tuple[Literal["analyst", "owner", "helper"], ...]


class Column1(_Record, frozen=True):
    """Also a column of a description."""

    name: str
    levels: tuple[str, ...] = ()
    owner: str = ""
    note: str = ""


class _Study1(_Record, frozen=True, kw_only=True):
    id: str
    title: str = ""
    split: Literal["rows", "columns"]
    target: str
    id_column: str = ""
    missing: tuple[str, ...] = ()
    bits: int
    site_effects: bool = False
    colluders: int = 1
    rules: _Rules = _Rules()
    parties: tuple[_Party, ...]
    columns: tuple[Column1, ...]


class _Column2(Column1, frozen=True):
    unit: str = ""
    range: tuple[float, ...] = ()
    missing: tuple[str, ...] = ()
    varies: bool = False


class _Model2(_Record, frozen=True):
    name: str
    formula: str
    where: str = ""
    without: tuple[str, ...] = ()
    by_site: tuple[str, ...] = ()


class _Edition2(_Record, frozen=True):
    hash: str
    owners: tuple[str, ...]
    without: tuple[tuple[str, ...], ...]


class _Study2(_Study1, frozen=True, kw_only=True):
    target: str = ""
    columns: tuple[_Column2, ...]
    models: tuple[_Model2, ...] = ()
    edition: int = 1
    earlier: tuple[_Edition2, ...] = ()


FORMS: dict[int, type[_Study1]] = {1: _Study1, 2: _Study2}
VERSION = max(FORMS)


def stored_form(terms: object, version: int) -> dict[str, Any]:
    """The keys that ``version`` has, as plain data, with every default written out."""
    record = msgspec.convert(terms, FORMS[version], from_attributes=True)
    plain: dict[str, Any] = msgspec.to_builtins(record)
    return plain


def study_hash(terms: object, version: int) -> bytes:
    """SHA-256 of the stored form as canonical JSON."""
    plain = {"format": "codedfit study", "version": version} | stored_form(terms, version)
    text = json.dumps(plain, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).digest()
