"""Weka's ARFF, dense or sparse, streamed.

SciPy's reader lacks sparse rows and strings. liac-arff lacks dates, cuts the fractions off an
INTEGER attribute, and takes exponential time over a list of levels that a comment follows.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from ....common import InputError, counted, quote
from ..._grid import Grid, make_grid
from ..._limits import check_columns
from ..typed import python_batches
from .lines import Text

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*+")
_VALUE = re.compile(rf",((?:{_QUOTED}|[^,])*+)")
_ATTRIBUTE = re.compile(
    rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(?:\{{(.*)\}}|(numeric|real|integer)\b.*|string|date.*)",
    re.IGNORECASE,
)


def read_arff(text: Text) -> Grid:
    names: list[str] = []
    defaults: list[object] = []  # what a sparse row means by leaving a value out
    nominal, numeric = set(), set()
    start = 0
    for start, line in _lines(text):
        if line.lower().startswith("@data"):
            break
        if attribute := _ATTRIBUTE.fullmatch(line):
            name, levels, number = attribute.groups()
            if levels is not None:
                nominal.add(len(names))
            elif number:
                numeric.add(len(names))
            defaults.append(0.0 if number else _unquoted(_split(levels or "")[0]))
            names.append(_unquoted(name))
            check_columns(len(names), text.name)
        elif not line.lower().startswith("@relation"):
            raise _fault(text, start, line, "is not a numeric, nominal, string or date attribute")

    def value(cell: str, column: int) -> object:
        cell = _unquoted(cell)
        try:
            return float(cell) if column in numeric and not cell.isdecimal() else cell
        except ValueError:
            return cell

    def rows() -> Iterator[tuple[int, list[object]]]:
        for number, line in _lines(text):
            if number <= start:
                continue
            if re.search(r",\s*\{[^{}]*\}$", line):
                raise _fault(text, number, line, "gives its row a weight, which is not supported")
            if line.startswith("{") and line.endswith("}"):
                row = defaults.copy()
                for pair in filter(str.strip, _split(line[1:-1])):
                    found = re.fullmatch(r"\s*(\d{1,9})\s+(.+)", pair)
                    if not found or int(found[1]) >= len(names):
                        raise _fault(text, number, pair, "has no attribute for a value")
                    row[int(found[1])] = value(found[2], int(found[1]))
            else:
                row = [value(cell, i) for i, cell in enumerate(_split(line))]
            if len(row) != len(names):
                counts = f"{counted(len(row), 'value')} for {counted(len(names), 'attribute')}"
                raise _fault(text, number, line, f"has {counts}")
            yield number, row

    grid = make_grid(text.name, names, lambda _: python_batches(rows(), len(names)), text.notices)
    return replace(grid, unit="line", categorical=frozenset(nominal))


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    for number, line in text.numbered():
        if "%" in line and (before := _BEFORE_COMMENT.match(line)):
            line = before[0]
        if line := line.strip():
            yield number, line


def _split(line: str) -> list[str]:
    if "," not in line and "\t" in line:
        return line.split("\t")
    return _VALUE.findall(f",{line}") if "'" in line or '"' in line else line.split(",")


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return re.sub(r"\\(.)", lambda found: " " if found[1] in "nrt" else found[1], cell[1:-1])
    return cell


def _fault(text: Text, number: int, line: str, fault: str) -> InputError:
    return InputError(f"{text.name}: line {number} {fault}: {quote(line)}. Correct that line.")
