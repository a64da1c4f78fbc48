"""Where an owner's file does not meet the codebook: every fault, and the map that would mend it."""

import json
import math
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

from ...common import InputError, counted, listing, printable, quote, quoted
from ...datasets import parse_arithmetic, spelled, unit_key
from .._terms import Column
from .audit import Audit, Tally
from .mapping import MappedFile, Origin

_SHOWN = 12


class Fault(NamedTuple):
    """``mend`` has the lines for the ``column``'s entry in a map."""

    text: str
    column: str = ""
    mend: tuple[str, ...] = ()
    #: Whether leaving out some rows would do instead.
    is_of_rows: bool = False


def range_in_words(column: Column) -> str:
    low, high = column.range
    unit = f" {column.unit}" if column.unit else ""
    if high == sys.float_info.max:
        return f"{low:.10g}{unit} or more"
    return (
        f"{high:.10g}{unit} or less"
        if low == -sys.float_info.max
        else f"{low:.10g} to {high:.10g}{unit}"
    )


def find_faults(file: MappedFile, audit: Audit, id_column: str) -> list[Fault]:
    faults = [_absent(origin, file) for origin in file.lacking]
    if file.id_name and file.id_name in file.read.absent:
        faults.append(
            Fault(f"there is no column {quote(file.id_name)}, for the ids.", id_column, (_FROM,))
        )
    for name, origin in file.origins.items():
        faults += _of_cells(origin, file)
        if audit.tallies[name].stray_rows:
            faults += _of_strays(origin, audit.tallies[name], file.read.unit)
    return faults


def refusal(file: MappedFile, faults: list[Fault]) -> InputError:
    """One message for all of them."""
    read = file.read
    lines = [f"{read.source} does not fit the study as it stands, so nothing was sent:"]
    lines += [f"  {fault.text}" for fault in faults[: 3 * _SHOWN]]
    if len(faults) > 3 * _SHOWN:
        lines.append(f"  and {len(faults) - 3 * _SHOWN:,} more")
    if read.absent and any(_FROM in fault.mend for fault in faults):
        lines.append(f"Its columns are {listing([quote(name) for name in read.names], 30)}.")
    entries: dict[str, dict[str, str]] = {}
    for fault in faults[: 3 * _SHOWN]:
        for line in fault.mend:
            entries.setdefault(fault.column, {}).setdefault(line.partition(" ")[0], line)
    if entries:
        lines.append(
            "You need not edit the data. Put the lines that apply in a text file, fill in what is "
            "in capitals, and give that file as --map FILE:"
        )
    for name, entry in entries.items():
        lines += [f"  [{_key(name)}]", *(f"  {line}" for line in entry.values())]
    if any(fault.is_of_rows for fault in faults):
        lines.append(
            "If the values are right, ask the analyst to amend the codebook, or go on without "
            "those rows by --drop-exposed."
        )
    return InputError("\n".join(map(printable, [*lines, *read.notices])))


_FROM = 'from = "YOUR NAME FOR IT"'


def _absent(origin: Origin, file: MappedFile) -> Fault:
    name, source = origin.column.name, origin.mapped.source
    absent = quoted([each for each in origin.names if each not in file.read.columns])
    if not source:
        return Fault(f"there is no column {absent}.", name, (_FROM,))
    text = f"there is no column {absent}, which the map gives for {quote(name)}."
    try:
        if parse_arithmetic(source).operation != "column" and (
            origin.is_text or origin.mapped.recode
        ):
            text += " Levels and `recode` take one column, and no arithmetic."
    except InputError as error:
        if re.search(r"[-+*/^(]", source):
            text += f" Nor is that arithmetic: {' '.join(str(error).split())}"
    return Fault(text, name, (_FROM,))


def _of_cells(origin: Origin, file: MappedFile) -> Iterator[Fault]:
    """What the reader saw: words among numbers, and units."""
    column = origin.column
    for found in (file.read.columns[name] for name in origin.names):
        if found.strays:
            words = [stray.value for stray in found.strays]
            yield Fault(
                f"{quote(column.name)} must be numbers, and has {quoted(words)}, first at "
                f"{file.read.unit} {found.strays[0].line}.",
                column.name,
                (_missing(words), _instead(_recode(words, "NUMBER"))),
            )
        elif found.fault:
            yield Fault(found.fault)
        elif (
            column.unit and not origin.arithmetic and found.unit not in ("", unit_key(column.unit))
        ):
            yield Fault(
                f"{quote(column.name)} is in {quote(found.unit)}, and the study takes it in "
                f"{quote(column.unit)}.",
                column.name,
                (_scaled(origin) + "  # 1, if those are one unit",),
            )


def _of_strays(origin: Origin, tally: Tally, unit: str) -> Iterator[Fault]:
    column, name = origin.column, quote(origin.column.name)
    first = min(stray.line for stray in tally.strays.values())
    rows = f"{counted(tally.stray_rows, 'row')}, first at {unit} {first}"
    labels = [value for value in tally.strays if isinstance(value, str)]
    numbers = [value for value in tally.strays if not isinstance(value, str)]
    if labels:
        allowed = f"has only {quoted(column.levels)}" if column.levels else "takes numbers"
        if column.range:
            allowed += f", {range_in_words(column)}"
        mend = _recode(labels, "LEVEL" if column.levels else "NUMBER"), _instead(_missing(labels))
        text = f"{name} is {quoted(labels)} in {rows}, and the study {allowed}."
        yield Fault(text, column.name, mend, is_of_rows=True)
    elif any(map(math.isinf, numbers)):
        text = f"{name} has no value as a number in {rows}."
        yield Fault(text, column.name, (_missing(["VALUE"]),), is_of_rows=True)
    else:
        shown = [f"{number:.6g}" for number in sorted(numbers)]
        text = f"{name} must be {range_in_words(column)}, and is {listing(shown, 4)} in {rows}."
        if origin.arithmetic:
            yield Fault(
                text + " Check the map's arithmetic.", column.name, (_missing(["VALUE"]),), True
            )
        elif len(numbers) > 3:
            yield Fault(
                text, column.name, (_scaled(origin) + "  # if yours is in another unit",), True
            )
        else:
            exact = [f"{number:.15g}" for number in sorted(numbers)]
            mend = _missing(exact), _instead(_recode(exact, "NUMBER"))
            yield Fault(text, column.name, mend, is_of_rows=True)


def _instead(line: str) -> str:
    return f"# or else: {line}"


def _missing(values: list[str]) -> str:
    return f"missing = [{', '.join(map(_value, values[:_SHOWN]))}]  # if that means no value"


def _recode(values: list[str], new: str) -> str:
    target = json.dumps(new) if new == "LEVEL" else new
    return f"recode = {{ {', '.join(f'{_key(v)} = {target}' for v in values[:_SHOWN])} }}"


def _scaled(origin: Origin) -> str:
    return f"from = {json.dumps(spelled(origin.name) + ' * FACTOR', ensure_ascii=False)}"


def _key(text: str) -> str:
    return text if re.fullmatch("[A-Za-z0-9_-]+", text) else json.dumps(text, ensure_ascii=False)


def _value(text: str) -> str:
    is_number = re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?|VALUE", text)
    return text if is_number else json.dumps(text, ensure_ascii=False)
