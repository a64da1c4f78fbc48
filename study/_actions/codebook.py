"""A study's columns: those that the plan declares, and those that descriptions supply."""

import re
from collections.abc import Callable, Mapping, Sequence

from msgspec import structs

from ...common import InputError, Progress, quote, quoted
from ...datasets import fold, merge_levels, parse_formula, spelled
from .._terms import AnalysisPlan, Column
from .describing import Outline

_SETTLE = (
    "Say in a --plan what the study means by it, as in\n  [columns]\n  {key} = {{ {entry} }}\n"
    "An owner that writes it otherwise then gives `join` a --map, which recodes it."
)


def planned_columns(plan: AnalysisPlan, supplied: Sequence[Column]) -> tuple[Column, ...]:
    """The plan's columns and then the others, but only those that its models use."""
    others = {fold(column.name): column for column in supplied}
    columns = []
    for column in plan.columns:
        other = others.get(fold(column.name), column)
        levels = column.levels if _is_settled(column) else other.levels
        levels = tuple(level for level in levels if column.levels or level not in column.missing)
        columns.append(structs.replace(column, levels=levels, owner=column.owner or other.owner))
    declared = {fold(column.name) for column in plan.columns}
    columns += [column for column in supplied if fold(column.name) not in declared]
    is_used = _users(plan)
    return tuple(column for column in columns if is_used(column.name))


def shared_columns(
    outlines: Sequence[Outline], plan: AnalysisPlan, case: str | None, progress: Progress
) -> list[Column]:
    """For a rows study, with all their levels: those that the plan names, or all sources have."""
    settled = {fold(column.name) for column in plan.columns if _is_settled(column)}
    declared, is_used = {fold(column.name) for column in plan.columns}, _users(plan)
    columns: list[Column] = []
    lacking: dict[str, str] = {}
    for number, outline in enumerate(outlines):
        for column in outline.columns:
            name = column.name
            copies = [(each.source, copy) for each in outlines if (copy := each.find(name))]
            is_new = not any(earlier.find(name) for earlier in outlines[:number])
            if not is_new or fold(name) in settled or not is_used(name):
                continue
            if len(copies) == len(outlines) or fold(name) in declared or _is_named(name, plan):
                columns.append(_merged(copies, case))
            else:
                lacking[fold(name)] = name
    if lacking:
        progress.notice(f"left out {quoted(list(lacking.values()))}: not usable in every --like.")
    return _varying(columns, declared, progress)


def owned_columns(
    outlines: Mapping[str, Outline], plan: AnalysisPlan, progress: Progress
) -> list[Column]:
    """For a columns study. Two copies of a column that differed in one row would expose it."""
    chosen = {fold(column.name): column.owner for column in plan.columns}
    columns: list[Column] = []
    for owner, outline in outlines.items():
        earlier = Outline("", list(columns))
        for column in outline.columns:
            if (chosen.get(fold(column.name)) or owner) != owner:
                continue
            if first := earlier.find(column.name):
                progress.notice(
                    f"{first.owner} and {owner} both have {quote(column.name)}, and the study "
                    f"takes it from {first.owner}."
                )
            else:
                columns.append(structs.replace(column, owner=owner))
    return _varying(columns, set(chosen), progress)


def _is_settled(column: Column) -> bool:
    """Whether the plan says that it is text or that it is numbers."""
    return bool(column.levels or column.range or column.unit)


def _users(plan: AnalysisPlan) -> Callable[[str], bool]:
    try:
        takes_all = not plan.models or any(parse_formula(m.formula).has_dot for m in plan.models)
    except InputError:
        takes_all = False  # the study's own checks word that fault
    return lambda name: takes_all or _is_named(name, plan)


def _is_named(name: str, plan: AnalysisPlan) -> bool:
    """Even if only to be taken away. A column "site" also decides what study_site means."""
    pattern = rf"(?<![\w.])(study_)*{re.escape(fold(spelled(name).strip('`')))}(?!\w)"
    return any(re.search(pattern, fold(f"{m.formula} {m.where}")) for m in plan.models)


def _merged(copies: list[tuple[str, Column]], case: str | None) -> Column:
    """One column of what several sources say of it, unless they plainly disagree."""
    name = copies[0][1].name
    key = name if re.fullmatch("[A-Za-z0-9_-]+", name) else f'"{name}"'
    texts = [(source, copy) for source, copy in copies if copy.levels]
    if texts and (numbers := [source for source, copy in copies if not copy.levels]):
        source, text = texts[0]
        raise InputError(
            f"{quote(name)} is text in {source} and numbers in {numbers[0]}, so they may not mean "
            f"the same. " + _SETTLE.format(key=key, entry=_levels_entry(text))
        )
    if pair := _apart([each for each in texts if len(each[1].levels) > 1]):
        (one, first), (other, second) = pair
        raise InputError(
            f"{quote(name)} is {quoted(first.levels)} in {one} and {quoted(second.levels)} in "
            f"{other}, with no level in common. If those are two spellings of the same things, "
            "taking them all would give a wrong model. "
            + _SETTLE.format(key=key, entry=_levels_entry(first))
            + " If each owner truly has levels of its own, list them all there."
        )
    levels = merge_levels((dict.fromkeys(copy.levels, 1) for _, copy in copies), case)
    return Column(name, tuple(levels), note=next((c.note for _, c in copies if c.note), ""))


def _apart(copies: list[tuple[str, Column]]) -> tuple[tuple[str, Column], ...] | None:
    """Two sources that no chain of shared levels joins."""
    joined, rest = set[str](), copies
    while rest:
        linked = [c for c in rest if joined & set(map(fold, c[1].levels))] if joined else rest[:1]
        if not linked:
            return copies[0], rest[0]
        joined.update(fold(level) for _, copy in linked for level in copy.levels)
        rest = [each for each in rest if each not in linked]
    return None


def _levels_entry(column: Column) -> str:
    shown = [f'"{level}"' for level in column.levels[:6]] + ["..."] * (len(column.levels) > 6)
    return f"levels = [{', '.join(shown)}]"


def _varying(columns: list[Column], declared: set[str], progress: Progress) -> list[Column]:
    single = [c.name for c in columns if len(c.levels) == 1 and fold(c.name) not in declared]
    if single:
        progress.notice(f"left out {quoted(single)}: text with only one level.")
    return [column for column in columns if column.name not in single]
