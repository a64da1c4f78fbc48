"""Files of Stata, SPSS and SAS, read through ReadStat and held in memory."""

import re
import struct
import subprocess
import sys
from dataclasses import replace
from typing import Any

import pyreadstat

from ...common import InputError, quote, quoted
from .._file import SourceFile
from .._grid import Grid, make_grid
from .._limits import (
    MAX_CELLS,
    MAX_LEVELS,
    MAX_UNPACKED,
    MIB,
    check_cells,
    check_columns,
    check_size,
)
from .typed import labels_in_use, python_batches

# A year (%ty) is a number like any other.
_DATE_FORMAT = re.compile(
    r"%-?(?:t[cCdwmqhb]|d).*"  # Stata
    r"|(?:[AEJS]?DATE|DATETIME|[DM]?TIME|YMDHMS|MOYR|QYR|WKYR"  # SPSS, and some of SAS
    r"|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YYWEEK[UVW]|WEEK[UVW]|JULIAN"
    r"|JULDAY|WEEKDAT[EX]|WORDDAT[EX]|DAY|WEEKDAY|DOWNAME|MONTH|MONNAME|QTRR?|YEAR|DATEAMPM|MDYAMPM"
    r"|TIMEAMPM|TOD|HHMM|HOUR|MMSS|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|(?:[BE]|IS)8601[A-Z]{2}"
    r"|(?:NLDAT|NLTIM|EURDF)[A-Z]*|MINGUO|NENGO)[0-9.]*"
)
_TRIAL = """
import io, sys, pyreadstat
pyreadstat.read_sav(io.BytesIO(sys.stdin.buffer.read()), metadataonly=True, output_format="dict")
"""


def read_statistical(file: SourceFile, kind: str, encoding: str | None) -> Grid:
    """`kind` is ReadStat's name for the format. Values that are declared missing come as None."""

    def read(**settings: Any) -> tuple[dict[str, list[Any]], Any]:
        reader = getattr(pyreadstat, f"read_{kind}")
        # Before version 14 Stata had no encoding, and many programs wrote UTF-8 all the same.
        tries = ["utf-8", None] if kind == "dta" and not encoding else [encoding]
        for attempt in tries:
            named = {"encoding": attempt} if attempt and kind != "por" else {}
            try:
                with file.open() as data:
                    columns, about = reader(data, output_format="dict", **settings, **named)
                return columns, about
            except UnicodeError:
                pass
            except pyreadstat.ReadstatError:
                if attempt == tries[-1]:
                    raise
        raise InputError(
            f"{file} has text in an encoding that it does not declare. Name it with "
            "--encoding, such as cp1252."
        )

    check_size(file.size, MAX_UNPACKED, file.name)
    if kind == "xport":
        _check_transport(file)
    elif kind == "sav":
        _check_dictionary(file)
    about = read(metadataonly=True)[1]
    width, row_bytes = len(about.column_names), sum(about.variable_storage_width.values())
    check_columns(width, file.name)

    def check(rows: int) -> None:
        check_cells(rows * width, file.name)
        check_size(rows * row_bytes, MAX_UNPACKED, file.name)

    check(about.number_rows or 0)
    # Some of the formats do not say how many rows they have.
    most = min(MAX_CELLS // max(1, width), MAX_UNPACKED // max(1, row_bytes))
    columns, about = read(row_limit=0 if about.number_rows else most + 1)
    check(max(map(len, columns.values()), default=0))
    batches = list(python_batches(enumerate(zip(*columns.values(), strict=True), 1), width))
    tables, notices = _catalog(file) if kind == "sas7bdat" else ({}, [])
    labels, categorical = {}, set()
    for i, (name, cells) in enumerate(columns.items()):
        if table := (about.value_labels or tables).get(about.variable_to_label.get(name)):
            labels[i], is_complete = labels_in_use(cells, table)
            if is_complete or (labels[i] and about.variable_measure.get(name) == "nominal"):
                categorical.add(i)
    types = [about.readstat_variable_types.get(name) for name in columns]
    as_text = [(i, cells) for i, cells in enumerate(columns.values()) if types[i] == "string"]
    texts = {i: set(cells) - {None, ""} for i, cells in as_text}
    digits = [i for i, cells in texts.items() if cells and all(map(str.isdecimal, cells))]
    coded = {i for i in digits if len(texts[i]) <= MAX_LEVELS}
    if others := [about.column_names[i] for i in digits if i not in coded]:
        notices.append(f"Read {quoted(others)} as numbers, though stored as text.")
    if weight := _weight(file, kind, about):
        notices.append(
            f"The file declares {quote(weight)} as a case weight. It is not applied: each row "
            "counts once, and that column is one like the others, unless it is given to --drop."
        )
    forms = [about.original_variable_types.get(name) or "" for name in columns]
    return replace(
        make_grid(file.name, list(columns), lambda _: iter(batches), notices),
        is_parsed=True,
        labels=labels,
        categorical=frozenset(categorical | coded),
        dates=frozenset(i for i, form in enumerate(forms) if _DATE_FORMAT.fullmatch(form)),
        single=frozenset(i for i, stored in enumerate(types) if stored == "float"),
    )


def _weight(file: SourceFile, kind: str, about: Any) -> str | None:
    """The column that SPSS's WEIGHT BY or Stata's svyset has named. The library does not say."""
    with file.open() as data:
        start = data.read(16 * MIB)
    if kind == "dta":
        found = re.search(rb"_dta\0.{0,130}?_svy_wvar\0.*?([^\0]+)\0", start, re.DOTALL)
        name = found[1].decode(errors="replace") if found else None
        return name if name in about.column_names else None
    if kind == "sav":
        order = "<" if start[64] else ">"
        (wanted,), place = struct.unpack_from(f"{order}i", start, 76), 1
        for name in about.column_names:  # The header counts in cells of 8 bytes.
            if place == wanted:
                return str(name)
            place += -(-about.variable_storage_width[name] // 8)
    return None


def _check_transport(file: SourceFile) -> None:
    """ReadStat would give the rows before a cut, and take a second table's header for rows."""
    if file.size % 80:
        raise EOFError("it ends in the middle of a record")
    with file.open() as data:
        blocks = iter(lambda: data.read(80 << 16), b"")
        if sum(block.count(b"HEADER RECORD*******MEMB") for block in blocks) > 1:
            raise InputError(f"{file} holds several tables. Export the one to use on its own.")


def _check_dictionary(file: SourceFile) -> None:
    """A damaged list of variables can crash the library, so another process tries it first."""
    with file.open() as data:
        start = data.read(16 * MIB)
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=start, capture_output=True)
    if trial.returncode not in (0, 1):  # An exception will come again here, with its cause.
        raise ValueError("its list of variables is not valid")


def _catalog(file: SourceFile) -> tuple[Any, list[str]]:
    """SAS keeps value labels in a file of their own, beside the data."""
    for stem in (file.path.stem, "formats") if file.path else ():
        if file.path and (path := file.path.with_name(f"{stem}.sas7bcat")).is_file():
            with path.open("rb") as data:
                tables = pyreadstat.read_sas7bcat(data, output_format="dict")[1].value_labels
            return tables, [f"Took value labels from {quote(path.name)}."]
    return {}, []
