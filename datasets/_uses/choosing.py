"""Which of a source's columns are numbers, which are levels, and which are left out, and why."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ...common import InputError, quote, quoted
from .._columns import Reading, find_rows, interpret, is_side_notes
from .._dataset import Described, Description, Wanted
from .._grid import Grid
from .._levels import case_notices, spellings_to_levels, tally, unfit_levels
from .._limits import MAX_LEVELS, MAX_SPELLINGS
from .._names import find_column, find_columns, find_target, find_unkept, named_columns
from .._options import ReadOptions
from .._rules import Notice


@dataclass(frozen=True)
class Choice:
    """The `target` if any, the other columns by what they are, and those `asked` for as levels.

    `padding` is the columns with neither a name nor a value, of which nothing is said.
    """

    reading: Reading
    target: int | None
    numeric: list[int]
    text: list[int]
    asked: set[int]
    padding: set[int]
    left_out: dict[int, Notice]
    notices: list[Notice]


def choose_columns(
    grid: Grid, options: ReadOptions, *, needs_target: bool, key: int | None = None
) -> Choice:
    """Read all the columns that the options leave, but for the ids at `key`."""
    names, everything = grid.names, range(len(grid.names))
    dropped = find_columns(options.drop, names, "--drop")
    targets: Iterable[int] = ()
    # A mistyped name should not wait for a pass over the file.
    if options.target is not None and (needs_target or named_columns(options.target, names)):
        targets = [find_target(options.target, names, dropped, ())]
    elif needs_target:
        # By default it is the last usable column: the last with a name, or one to its right.
        named = set(everything) - dropped - grid.unnamed - grid.dates
        targets = everything[max(named, default=0) :]
    unkept = find_unkept(options.keep, names, dropped) - {key}
    asked = find_columns(options.categorical, names, "--categorical")
    ignored = dropped | (unkept - set(targets)) | {key}
    read = [i for i in everything if i not in ignored]
    wanted = {i: Wanted(names[i], "text" if i in asked else "auto") for i in read}
    scan = find_rows(grid, wanted, options)

    padding = {i for i in wanted if i in grid.unnamed and scan.profiles[i].is_empty}
    target = None
    if targets:
        unusable = padding | grid.dates
        usable = [i for i in wanted if i not in unusable and not is_side_notes(scan, i)]
        target = find_target(options.target, names, dropped, usable or wanted)
        if target in asked:
            raise InputError(f"{quote(names[target])} is the target. Remove it from --categorical.")
        wanted[target] = Wanted(names[target], "number")
    wanted = {i: column for i, column in wanted.items() if i == target or i not in padding | unkept}
    reading = interpret(scan, wanted, options)
    if target is not None:
        _check_target(reading, target)

    left_out = dict.fromkeys(dropped, Notice("named in --drop"))
    left_out |= dict.fromkeys(unkept - padding - wanted.keys(), Notice("not named in --keep"))
    numeric, text, notices = [], [], list(reading.notices)
    for i, column in reading.columns.items():
        if column.unfit:
            left_out[i] = column.unfit
        elif fault := reading.fault(i, may_be_text=True):
            raise InputError(fault)
        elif column.kind == "text":
            text.append(i)
        elif i != target:
            numeric.append(i)
            if re.search(r"(?<![a-z])(date|timestamp)(?![a-z])|^index$", names[i].lower()):
                fix = "If they are dates or row numbers, consider --drop."
                notices.append(Notice(f"Used {quote(names[i])} as plain numbers. {fix}"))
    return Choice(reading, target, numeric, text, asked, padding, left_out, notices)


def choose_levels(
    choice: Choice, spellings: Mapping[int, Counter[str]], rows: int, options: ReadOptions
) -> tuple[dict[int, dict[str, int]], dict[int, Notice], list[Notice]]:
    """The levels of the text columns that stay, why the others are left out, and notices."""
    scan, grid = choice.reading.scan, choice.reading.scan.grid
    usable, left_out, notices = {}, {}, []
    for i, counts in spellings.items():
        name, profile = quote(grid.names[i]), scan.profiles[i]
        level_of = spellings_to_levels(counts, options.case)
        levels = tally(counts, level_of)
        if unfit := unfit_levels(levels, rows, is_asked=options.as_is or i in choice.asked):
            if i in choice.asked:
                raise InputError(
                    f"--categorical: {name} has more than {MAX_LEVELS} distinct values, the limit. "
                    "Group them, or give the column to --drop."
                )
            left_out[i] = unfit
        else:
            usable[i] = levels
            notices += case_notices(grid.names[i], level_of)
        is_declared = i in choice.asked or i in grid.categorical
        are_numbers = 2 * (profile.numbers + profile.quantities) > profile.numbers + profile.words
        if are_numbers and not is_declared:
            line, word = profile.first_stray
            text = (
                f"Treated {name} as text, since {grid.cell(line, i, word)}. To use it as numbers, "
                "remove the words from its cells, or give those that mean missing to --na."
            )
            notices.append(Notice(text))
    return usable, left_out, notices


def omissions(grid: Grid, left_out: Mapping[int, Notice]) -> list[Notice]:
    by_reason: dict[Notice, list[str]] = {}
    for i in sorted(left_out):
        by_reason.setdefault(left_out[i], []).append(grid.names[i])
    return [
        reason._replace(text=f"Left out {quoted(names)}: {reason.text}.")
        for reason, names in by_reason.items()
    ]


def describe(grid: Grid, options: ReadOptions, id_column: str | None) -> Description:
    key = None if id_column is None else find_column(id_column, grid.names, "--id")
    choice = choose_columns(grid, options, needs_target=False, key=key)
    rows = choice.reading.scan.rows
    spellings = choice.reading.spellings(choice.text, MAX_SPELLINGS)
    levels, left_out, notices = choose_levels(choice, spellings, rows, options)
    targets = [] if choice.target is None else [choice.target]
    notices = [*choice.notices, *notices, *omissions(grid, choice.left_out | left_out)]
    used = sorted([*choice.numeric, *levels, *targets])
    columns = tuple(Described(grid.names[i], levels.get(i, {})) for i in used)
    id_name = None if key is None else grid.names[key]
    return Description(grid.source, rows, columns, id_name, tuple(n.text for n in notices))


def _check_target(reading: Reading, target: int) -> None:
    grid, profiles = reading.scan.grid, reading.scan.profiles
    profile, name = profiles[target], quote(grid.names[target])
    if not reading.columns[target].mixture and (profile.is_empty or not profile.is_numeric):
        others = [grid.names[i] for i, p in profiles.items() if p.numbers and not p.words]
        fix = f"Choose another with --target: {quoted(others)}."
        if not others:
            fix = "No column holds only numbers: check the file, --delimiter and --header."
        fault = "has no values"
        if not profile.is_empty:
            line, word = profile.first_stray
            fault = f"is text: {grid.cell(line, target, word)}"
        raise InputError(f"{grid.source}: the target must be numbers, but {name} {fault}. {fix}")
    if fault := reading.fault(target):
        raise InputError(fault)
