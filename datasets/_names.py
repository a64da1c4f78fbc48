"""Names of columns and units: making them unique, and matching what a user typed against them."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from ..common import InputError, quote, quoted


def clean(text: str) -> str:
    """Text without the differences that cannot be seen: spacing, padding and composed accents."""
    visible = text.replace("\0", "").replace("\ufeff", "").replace("\u200b", "")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold(name: str) -> str:
    return clean(name).casefold()


def without_marks(suffix: str) -> str:
    """What follows a number, without the stars or footnote marks at its end."""
    return re.sub(r" ?(?:[*†‡]+|^[¹²³⁴-⁹]+|[(\[](?:[A-Za-z]{1,3}|\d\d?)[)\]])$", "", clean(suffix))


def unit_key(text: str) -> str:
    """The same for a unit's spellings. Only M and m differ: mega and milli."""
    unit = without_marks(text).removesuffix(".")
    unit = unit.removesuffix("s") if len(unit) > 2 and "/" not in unit else unit
    return unit[:1] + unit[1:].lower() if re.match("[mM].?$|[mM][A-Z]", unit) else unit.lower()


def numbered(count: int) -> tuple[str, ...]:
    """The names of columns that have none."""
    return tuple(f"c{i + 1}" for i in range(count))


def unique_names(header: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """A distinct name for each column, and those of the names that replace a repeated one."""
    given = [clean(name) for name in header]
    taken = set(given)
    copies: dict[str, int] = {}
    names, renamed = [], []
    for own, fallback in zip(given, numbered(len(given)), strict=True):
        name = base = own or fallback
        if own and own not in copies:
            copies[own] = 0
        else:
            while name in taken:
                copies[base] = copies.get(base, 0) + 1
                name = f"{base}.{copies[base]}"
            taken.add(name)
            if own:
                renamed.append(name)
        names.append(name)
    return tuple(names), renamed


def suggestion(wanted: str, names: Sequence[str], noun: str = "columns") -> str:
    """A sentence with the names nearest to one that was not found."""
    by_fold = {fold(name)[:200]: name for name in names}
    key = fold(wanted)[:200]
    near = difflib.get_close_matches(key, by_fold) or [n for n in by_fold if key and key in n]
    if near:
        return f"Did you mean {' or '.join(quote(by_fold[name]) for name in near[:3])}?"
    return f"The {noun} are {quoted(names)}."


def named_columns(wanted: str, names: Sequence[str]) -> list[int]:
    """The column with exactly this name, or else those that have it in any case."""
    if clean(wanted) in names:
        return [names.index(clean(wanted))]
    key = fold(wanted)
    return [i for i, name in enumerate(names) if fold(name) == key]


def by_name(columns: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """The position of each of the `names` that is among the `columns`."""
    exact = {name: i for i, name in enumerate(columns)}
    found = {name: exact.pop(name) for name in names if name in exact}
    loose: dict[str, list[int]] = {}
    for name, i in exact.items():
        loose.setdefault(fold(name), []).append(i)
    wanted = Counter(fold(name) for name in names if name not in found)
    for name in names:
        if name not in found and len(loose.get(fold(name), ())) == wanted[fold(name)] == 1:
            found[name] = loose[fold(name)][0]
    return found


def find_column(wanted: str, names: Sequence[str], option: str) -> int:
    found = named_columns(wanted, names)
    if not found:
        raise InputError(
            f"{option}: there is no column {quote(wanted)}. {suggestion(wanted, names)}"
        )
    if len(found) > 1:
        raise InputError(
            f"{option}: {quote(wanted)} could be any of {quoted([names[i] for i in found])}. "
            "Give the name in its exact case."
        )
    return found[0]


def column_and_value(entry: str, names: Sequence[str]) -> tuple[str, str] | None:
    """The two parts of --na NAME=VALUE, if it names a column. Either part may hold a "="."""
    for at in range(1, len(entry)):
        if entry[at] == "=" and named_columns(entry[:at], names):
            return names[find_column(entry[:at], names, "--na")], entry[at + 1 :]
    return None


def find_columns(entries: Iterable[str], names: Sequence[str], option: str) -> set[int]:
    """The columns named by entries that are each a name, or else a comma-separated list."""
    return {
        find_column(wanted, names, option)
        for entry in entries
        for wanted in ([entry] if named_columns(entry, names) else entry.split(","))
        if wanted.strip()
    }


def find_target(
    wanted: str | None, names: Sequence[str], dropped: set[int], candidates: Iterable[int]
) -> int:
    """The column asked for, or by default the last of the candidates that is not dropped."""
    if wanted is None:
        target = max((i for i in candidates if i not in dropped), default=None)
        if target is None:
            raise InputError("No column is left to be the target. Give fewer to --drop.")
        return target
    target = find_column(wanted, names, "--target")
    if target in dropped:
        raise InputError(f"{quote(names[target])} is the target. Remove it from --drop.")
    return target


def find_unkept(keep: Sequence[str], names: Sequence[str], dropped: set[int]) -> set[int]:
    """The columns that --keep leaves out, if it is given. The caller spares the target."""
    kept = find_columns(keep, names, "--keep")
    if both := [names[i] for i in sorted(kept & dropped)]:
        raise InputError(f"--keep and --drop both name {quoted(both)}. Give only one of them.")
    return set(range(len(names))) - kept - dropped if keep else set()
