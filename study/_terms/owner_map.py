"""An owner's map: how its own file meets the codebook. It never leaves the owner."""

import json
import re
from collections.abc import Iterable

from msgspec import Struct, field

from ...common import InputError, quote
from ...datasets import clean, fold
from .toml import Document, entries, label, opened

_ADVICE = "Under each column's [name] it may have from, recode, missing or strip."


class Mapped(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Where one column comes from: a column of the file, or arithmetic on some.

    The file's values that are ``missing`` are set aside first. Then others are recoded, or an id
    loses the prefix ``strip``.
    """

    source: str = field(default="", name="from")
    recode: dict[str, str] = {}
    missing: tuple[str, ...] = ()
    strip: str = ""

    def joined(self, more: "Mapped") -> "Mapped":
        missing = tuple(dict.fromkeys(self.missing + more.missing))
        return Mapped(more.source or self.source, self.recode | more.recode, missing, self.strip)


#: By the folded name of the study's column.
Map = dict[str, Mapped]


class _Written(Struct, forbid_unknown_fields=True):
    source: str = field(default="", name="from")
    recode: dict[str | int, str | float] = {}
    missing: tuple[str | float, ...] = ()
    strip: str = ""


def read_map(document: Document) -> Map:
    with opened(document, "map", _ADVICE) as plain:
        written = entries(plain, _Written, "column")
    found = {}
    for name, entry in written.items():
        if fold(name) in found:
            raise InputError(f"the map has the column {quote(name)} twice. Remove one.")
        recode = {clean(str(old)): clean(label(new)) for old, new in entry.recode.items()}
        missing = tuple(map(label, entry.missing))
        found[fold(name)] = Mapped(entry.source.strip(), recode, missing, entry.strip)
    return found


def unused(owner_map: Map, names: Iterable[str]) -> list[str]:
    """The map's entries that are for none of these columns."""
    return sorted(owner_map.keys() - set(map(fold, names)))


def entry_in_words(name: str, entry: Mapped) -> list[str]:
    """Its lines in a map's file."""

    def text(value: str) -> str:
        return json.dumps(value, ensure_ascii=False)

    def key(value: str) -> str:
        return value if re.fullmatch("[A-Za-z0-9_-]+", value) else text(value)

    def plain(value: str) -> str:
        return value if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", value) else text(value)

    pairs = ", ".join(f"{key(old)} = {plain(new)}" for old, new in entry.recode.items())
    values = {
        "from": entry.source and text(entry.source),
        "recode": pairs and f"{{ {pairs} }}",
        "missing": entry.missing and f"[{', '.join(map(plain, entry.missing))}]",
        "strip": entry.strip and text(entry.strip),
    }
    return [f"[{key(name)}]", *(f"{word} = {value}" for word, value in values.items() if value)]
