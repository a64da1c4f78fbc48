"""The levels of a text column: which spellings are one level, and their order."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal

from msgspec import UNSET, UnsetType

from ..common import quote, quoted
from ._limits import MAX_LEVELS
from ._rules import Notice, Rule
from ._schema import MISSING_LEVEL, Input

TRUTH = dict.fromkeys(["true", "yes", "t", "y"], "1") | dict.fromkeys(
    ["false", "no", "f", "n"], "0"
)

_SHORT_WORDS = frozenset({"no", "ja", "si", "sí", "ok", "on", "up", "in"})
_RUNS = re.compile(r"(?:(.)\1++)++")  # as in Aa, AaBb and Aaa


def is_yes_no(levels: Iterable[str]) -> bool:
    """Whether the levels are only words for true and false."""
    words = {level.lower() for level in levels} - {MISSING_LEVEL}
    return bool(words) and words <= TRUTH.keys()


def level_key(levels: Iterable[str], case: str | None) -> Callable[[str], str]:
    """What the spellings of one level have in common, in a column with these levels.

    Unless `case` is "merge" or "keep", words lose their case and codes keep it. A code is letters
    in runs, or up to two letters in a column where at least half of the levels are so short. Where
    one level has two spellings that nobody types, as NPk and nPK, every level is a code.
    """
    if case in ("merge", "keep"):
        return str.casefold if case == "merge" else str
    levels = set(levels)
    typed = {
        way(level) for level in levels for way in (str.lower, str.upper, str.capitalize, str.title)
    }
    if max(Counter(map(str.casefold, levels - typed)).values(), default=0) > 1:
        return str
    lettered = [_letters(level) for level in set(map(str.casefold, levels)) if _letters(level)]
    has_codes = 2 * sum(map(_is_short, lettered)) >= len(lettered)

    def key(level: str) -> str:
        letters = _letters(level)
        is_code = _RUNS.fullmatch(letters) or (has_codes and _is_short(letters))
        return level if is_code else level.casefold()

    return key


def schema_case(
    inputs: Iterable[Input], case: Literal["merge", "keep"] | None
) -> Literal["auto", "merge"] | UnsetType:
    """What the schema must say about case, if it matters to any level."""
    for column in inputs:
        key = level_key(column.levels, case) if column.levels else str
        if any(key(level.upper()) != level.upper() for level in column.levels):
            return "merge" if case else "auto"
    return UNSET


def _letters(level: str) -> str:
    return "".join(filter(str.isalpha, level.casefold()))


def _is_short(letters: str) -> bool:
    return len(letters) <= 2 and letters not in _SHORT_WORDS


def spellings_to_levels(
    spellings: Mapping[str, int], case: str | None, known: Collection[str] = ()
) -> dict[str, str]:
    """The level of each spelling: a `known` one that it matches, or else its commonest spelling."""
    names: dict[str, str] = {}
    if known:
        key = level_key(known, case)
        loose = {key(level): level for level in known}
        names = {s: s if s in known else loose[key(s)] for s in spellings if key(s) in loose}
    key = level_key(spellings, case)
    commonest: dict[str, str] = {}
    for spelling in sorted(spellings.keys() - names.keys(), key=lambda s: (-spellings[s], s)):
        names[spelling] = commonest.setdefault(key(spelling), spelling)
    return names


def merge_levels(counts: Iterable[Mapping[str, int]], case: str | None = None) -> dict[str, int]:
    """Each level's rows in all the counts, in order. A level takes its commonest spelling."""
    spellings: Counter[str] = Counter()
    for count in counts:
        spellings.update(count)
    return tally(spellings, spellings_to_levels(spellings, case))


def tally(spellings: Mapping[str, int], names: Mapping[str, str]) -> dict[str, int]:
    """The rows of each level that `names` gives to the spellings, in order."""
    levels: Counter[str] = Counter()
    for spelling, rows in spellings.items():
        levels[names[spelling]] += rows
    return {level: levels[level] for level in _in_order(levels)}


def unfit_levels(levels: Collection[str], rows: int, is_asked: bool) -> Notice | None:
    """Why a text column is no feature. One that `is_asked` for may differ in every row."""
    if len(levels) - (MISSING_LEVEL in levels) > MAX_LEVELS:
        return Notice(f"text with more than {MAX_LEVELS} distinct values")
    return Rule.ROW_LABELS.notice() if len(levels) >= max(2, 0.9 * rows) and not is_asked else None


def case_notices(column: str, names: Mapping[str, str]) -> list[Notice]:
    """About the spellings that differ only in case, given each one's level."""
    name, levels = quote(column), sorted(set(names.values()))
    folded = Counter(map(str.casefold, levels))
    notices = []
    if apart := [level for level in levels if folded[level.casefold()] > 1]:
        text = f"Kept {quoted(apart)} apart in {name}, though they differ only in case."
        notices.append(Notice(f"{text} To join such levels, add --case merge."))
    if joined := sorted(names.keys() - levels):
        notices.append(Rule.CASE.notice(name=name, levels=quoted(joined)))
    return notices


def _in_order(levels: Mapping[str, int]) -> list[str]:
    """Sorted, by value if all are numbers, with the missing level last."""
    named = sorted(level for level in levels if level != MISSING_LEVEL)
    if all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", level) for level in named):
        named.sort(key=float)
    return [*named, MISSING_LEVEL] if MISSING_LEVEL in levels else named
