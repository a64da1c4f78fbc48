"""An owner's map: how its own file meets the codebook. It never leaves the owner."""

from collections.abc import Iterable

from msgspec import Struct, field

from ...common import InputError, quote
from ...datasets import clean, fold
from .toml import Document, entries, label, opened

_ADVICE = (
    "Under each column's [name] it may have from, recode, missing or strip. Put a value with a "
    'point or a space in quotes, as in recode = { "1.5" = "low" }.'
)


class Mapped(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Where one column comes from: a column of the file, or arithmetic on some.

    The file's values that are ``missing`` are set aside first. Then others are recoded, or an id
    loses the prefix ``strip``.
    """

    source: str = field(default="", name="from")
    recode: dict[str, str] = {}
    missing: tuple[str, ...] = ()
    strip: str = ""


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
