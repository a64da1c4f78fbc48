"""Numbers that are written otherwise: with a unit or a status flag, as yes and no, or as codes."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...common import quoted
from .._grid import shown
from .._limits import MAX_LEVELS
from .._names import clean, unit_key, without_marks
from .cells import CellReader
from .profile import FEW_WORDS, Profile

# Any word after a space may be a unit. These are needed where there is no space, as in 5g but not
# 5G, and to tell units from flags.
_UNITS = re.compile(
    r"[mµck]?[gmlL]|t|lb|oz|ft|in|mi|[mn]?s|sec|min|hr?|[kM]?Wh?|b?hp|cc|[mk]ph|°[CF]?|"
    r"[kKM]|bn|[kKMGT]B|pcs?|psi|rpm|ppm|bpm|[mk]?m[23²³]|K[gm]|KG"
)
_NOT_UNITS = re.compile(
    r"(?i:st|nd|rd|th|[ap]\.?m\.?|jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?: .*)?"
)
# The letters that statistical offices use. Without bare numbers beside them, only the usual ones.
_FLAGS, _USUAL_FLAGS = re.compile(r"[a-fimnprsuvxz]{1,3}|[ABDEPR]"), re.compile(r"[bcenpru]{1,3}")


class Notation(NamedTuple):
    """The `suffixes` to take off a column's numbers: flags, or one `unit`.

    Or else a `fault`, or the finding that numbers with letters are codes (`is_coded`).
    """

    suffixes: Collection[str] = ()
    unit: str = ""
    fault: str = ""
    is_coded: bool = False


def find_notation(profile: Profile, may_be_text: bool) -> Notation:
    """How to make numbers of a column, if its words are mostly numbers with something after."""
    if len(profile.symbols) > 1 and (profile.is_numeric or not may_be_text):
        return Notation(fault=_mixed(list(profile.symbols.values())))
    suffixes, plain = profile.suffixes, profile.numbers
    others = profile.words - suffixes.total()
    is_numbers = profile.is_numeric or 9 * others <= plain + suffixes.total()
    if not suffixes or not is_numbers or profile.is_moment or len(suffixes) > MAX_LEVELS:
        return Notation()
    lettered = {suffix: without_marks(suffix) for suffix in suffixes if without_marks(suffix)}
    # A few values that come again and again are better taken as they stand.
    count = len(profile.strays) + len(profile.distinct_numbers)
    are_few = may_be_text and count <= FEW_WORDS and 2 * count <= plain + profile.words
    if _are_flags(set(lettered.values()), profile):
        is_mixed = len(suffixes) + bool(plain) > 1
        is_coded = _are_codes(lettered, profile) or bool(lettered and are_few and is_mixed)
        return Notation(is_coded=True) if is_coded else Notation(suffixes)
    if not all(_may_be_unit(suffix, profile) for suffix in lettered):
        return Notation()
    examples = {unit_key(suffix): profile.examples[suffix] for suffix in lettered}
    known = {unit_key(suffix) for suffix, unit in lettered.items() if _UNITS.fullmatch(unit)}
    if len(examples) == 1 and profile.distinct_numbers <= {0}:
        is_name = are_few and not known and not any(suffix[0].isspace() for suffix in lettered)
        return Notation() if is_name else Notation(suffixes, next(iter(examples)))  # as in 2Story
    if plain >= suffixes.total() and profile.is_numeric:
        return Notation()  # They are strays.
    # Only units that are known can be mixed up: 1Story beside 1.5Fin are levels.
    if are_few or not known or (len(known) == 1 and len(examples) > FEW_WORDS):
        return Notation()
    bare = [shown(max(profile.distinct_numbers))] if profile.distinct_numbers else []
    return Notation(fault=_mixed([cells[0] for cells in examples.values()] + bare))


def _are_flags(letters: set[str], profile: Profile) -> bool:
    units = {text for text in letters if _UNITS.fullmatch(text)}
    if units and (units == letters or max(map(len, units)) > 1):
        return False
    return all(map((_FLAGS if profile.numbers else _USUAL_FLAGS).fullmatch, letters))


def _are_codes(lettered: Mapping[str, str], profile: Profile) -> bool:
    """Whether letters that touch whole numbers name something, as class 5b or family 136A do.

    They are flags only if they stand for estimated, provisional or revised, on several of many.
    """
    touching = {letters for suffix, letters in lettered.items() if not suffix[0].isspace()}
    cells = [cell for suffix in lettered for cell in profile.examples[suffix]]
    if not touching or any(re.search(r"[.,]\d", cell) for cell in cells):
        return False
    are_many = profile.numbers >= profile.words and len(profile.distinct_numbers) > 2 * FEW_WORDS
    return not (are_many and len(cells) > 1 and set("".join(touching).lower()) <= set("epr"))


def _may_be_unit(suffix: str, profile: Profile) -> bool:
    unit = without_marks(suffix)
    if _NOT_UNITS.fullmatch(unit):
        return False
    is_measured = any(re.search(r"[.,]\d", cell) for cell in profile.examples[suffix])
    is_word = not unit.isascii() or (len(unit) > 1 and not unit.isupper())
    return suffix[0].isspace() or is_measured or is_word or _UNITS.fullmatch(unit) is not None


def _mixed(examples: list[str]) -> str:
    return f"mixes units or currencies, as in {quoted(examples[:4])}"


def value_labels(labels: Mapping[str, str], reader: CellReader) -> dict[str, str]:
    """The level for each code. Codes that share a label stay apart, as "other (2)".

    Levels that the reader knows may be the codes, from a file without their labels, or a label
    that several codes share.
    """
    known = reader.levels
    if len(known & labels.keys()) > len(known & set(labels.values())):
        return {}
    counts = Counter(reader.label(text).casefold() for text in labels.values())
    levels = dict(labels)
    for code, text in labels.items():
        label, own = reader.label(text).casefold(), f"{clean(text)} ({code})"
        if own in known or (label and counts[label] > 1 and label not in map(str.casefold, known)):
            levels[code] = own
    return levels
