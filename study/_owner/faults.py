"""Where an owner's file does not meet the codebook: every fault, and the map that would mend it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...common import InputError, counted, listing, printable, quote, quoted
from ...datasets import fold, parse_arithmetic, spelled, unit_key
from .._terms import Map, Mapped, entry_in_words
from .audit import Audit, Tally
from .mapping import MappedFile, Origin

_MOST = 40
_NAME = Mapped("YOUR NAME FOR IT")


class Fault(NamedTuple):
    """``mend`` is what the ``column``'s entry in the map lacks, with capitals to fill in."""

    text: str
    column: str = ""
    mend: Mapped | None = None
    remark: str = ""
    #: Whether leaving out some rows would do instead.
    is_of_rows: bool = False


def find_faults(file: MappedFile, audit: Audit, id_column: str) -> list[Fault]:
    faults = [_absent(origin, file) for origin in file.lacking]
    if file.id_name and file.id_name in file.read.absent:
        faults.append(
            Fault(f"there is no column {quote(file.id_name)}, for the ids.", id_column, _NAME)
        )
    for name, origin in file.origins.items():
        faults += _of_cells(origin, file)
        if audit.tallies[name].stray_rows:
            faults.append(_of_strays(origin, audit.tallies[name], file.read.unit))
    return faults


def refusal(file: MappedFile, faults: list[Fault], owner_map: Map) -> InputError:
    """One message for all of them."""
    read, shown = file.read, faults[:_MOST]
    lines = [f"{read.source} does not fit the study as it stands, so nothing was sent:"]
    lines += [f"  {fault.text}" for fault in shown]
    if len(faults) > _MOST:
        lines.append(f"  and {len(faults) - _MOST:,} more")
    if any(fault.mend == _NAME for fault in shown):
        lines.append(f"Its columns are {listing([quote(name) for name in read.names], 30)}.")
    entries: dict[str, Mapped] = {}
    for fault in shown:
        if fault.mend:
            known = entries.get(fault.column) or owner_map.get(fold(fault.column), Mapped())
            entries[fault.column] = known.joined(fault.mend)
    if entries:
        where = "in your map, in place of those with the same [heading]."
        if not owner_map:
            where = "in a text file, and give that as --map FILE."
        lines.append(
            f"You need not edit the data. Put these lines {where} Fill in what is in capitals."
        )
    for name, entry in entries.items():
        remarks = [f"# {fault.remark}" for fault in shown if fault.column == name and fault.remark]
        lines += [f"  {line}" for line in (*entry_in_words(name, entry), *remarks)]
    if any(fault.is_of_rows for fault in faults):
        lines.append(
            "If those values are true, and in the study's unit, ask the analyst to amend the "
            "codebook, or go on without those rows by --drop-exposed."
        )
    return InputError("\n".join(map(printable, [*lines, *read.notices])))


def _absent(origin: Origin, file: MappedFile) -> Fault:
    column, source = origin.column, origin.mapped.source
    if not source:
        meaning = f" ({column.meaning})" if column.meaning else ""
        return Fault(f"there is no column {quote(column.name)}{meaning}.", column.name, _NAME)
    absent = quoted([each for each in origin.names if each not in file.read.columns])
    text = f"there is no column {absent}, which the map gives for {quote(column.name)}."
    try:
        if parse_arithmetic(source).operation != "column" and not origin.arithmetic:
            text += " Levels and `recode` take one column, and no arithmetic."
    except InputError as error:
        if re.search("[0-9],[0-9]", source):
            text += " In arithmetic, write decimals with a point."
        elif re.search(r"[-+*/^(]", source):
            text += f" Nor is that arithmetic: {' '.join(str(error).split())}"
    return Fault(text, column.name, _NAME)


def _of_cells(origin: Origin, file: MappedFile) -> Iterator[Fault]:
    """What the reader saw: words among numbers, and units."""
    column, name = origin.column, quote(origin.column.name)
    for found in (file.read.columns[each] for each in origin.names):
        is_other_unit = column.unit and found.unit not in ("", unit_key(column.unit))
        if words := tuple(stray.value for stray in found.strays):
            place = f"{file.read.unit} {found.strays[0].line}"
            text = f"{name} must be numbers, and has {quoted(words)}, first at {place}."
            yield Fault(text, column.name, Mapped(missing=words), _IF_NO_VALUE)
        elif found.fault:
            yield Fault(found.fault)
        elif is_other_unit and not origin.arithmetic:
            text = (
                f"{name} is in {quote(found.unit)}, and the study takes it in {quote(column.unit)}."
            )
            yield Fault(
                text, column.name, _scaled(origin), "The factor is 1 if those are one unit."
            )


_IF_NO_VALUE = "That is if they mean no value. If they stand for numbers, use recode."


def _of_strays(origin: Origin, tally: Tally, unit: str) -> Fault:
    """The values are named as the file has them."""
    column, name = origin.column, quote(origin.column.name)
    first = min(stray.line for stray in tally.strays.values())
    rows = f"{counted(tally.stray_rows, 'row')}, first at {unit} {first}"
    labels = [value for value in tally.strays if isinstance(value, str)]
    if column.levels:
        text = (
            f"{name} is {quoted(labels)} in {rows}, and the study has only {quoted(column.levels)}."
        )
        mend = Mapped(recode=dict.fromkeys(labels, "LEVEL"))
        return Fault(
            text, column.name, mend, "List any that means no value under missing instead.", True
        )

    numbers = sorted(value for value in tally.strays if not isinstance(value, str))
    values = labels or [f"{number:.15g}" for number in numbers if math.isfinite(number)]
    allowed = column.span if column.range else "a number"
    text = f"{name} must be {allowed}, and is {listing(values, 4)} in {rows}."
    if origin.arithmetic:
        text = f"by the map's arithmetic, {name} is not {allowed} in {rows}."
        if len(origin.names) > 1:
            return Fault(text, is_of_rows=True)
        text += f" There your file has {listing(values, 4)}."
    # So many are no slips, and the rest would be as wrong without showing it.
    is_few = tally.stray_rows <= max(5, tally.count / 10)
    if len(values) <= 3:
        return Fault(text, column.name, Mapped(missing=tuple(values)), _IF_NO_VALUE, is_few)
    if origin.arithmetic:
        return Fault(f"{text} Check the arithmetic.", is_of_rows=is_few)
    remark = "That is if yours is in another unit. If not, ask the analyst about the range."
    return Fault(text, column.name, _scaled(origin), remark, is_few)


def _scaled(origin: Origin) -> Mapped:
    return Mapped(f"{spelled(origin.name)} * FACTOR")
