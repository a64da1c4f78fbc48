"""Delimited text: which delimiter it has, judged by how its first lines would then be laid out."""

import csv
import re
from dataclasses import replace
from functools import partial

import numpy as np

from ....common import InputError, counted
from ..._arrow import strings
from ..._grid import Batch, Grid, make_grid
from ..._limits import MAX_COLUMNS, MAX_LINE, check_columns
from ..._options import ReadOptions
from ..._sniffing import SAMPLE_ROWS, Arrangement, Hints, Row, arrange, laid_out_grid
from .lines import Lines, Text
from .splitting import records, split_rows

_DELIMITERS = "\t;|, "  # in order of preference, when they split a file equally well
_SAMPLE_CHARACTERS = 1 << 18


def read_delimited(text: Text, options: ReadOptions, hints: Hints) -> Grid:
    with text.open() as lines:
        sample = _sample(lines, options.header or 0)[: options.last_line]
    _check_is_table(text.name, "".join(sample))
    given = options.delimiter
    if declared := re.fullmatch(r'"?sep=([\t -~])"?\s*', sample[0]):
        given, sample[0] = given or declared[1], "\n"
    delimiter, table = _choose_delimiter(text.name, sample, given, hints)
    batches = partial(split_rows, text, delimiter, table, hints)
    grid = make_grid(text.name, table.header or table.width, batches, text.notices)
    columns = dict(enumerate(map(strings, zip(*(row.cells for row in table.sample), strict=True))))
    first = Batch(columns, np.array([row.line for row in table.sample]))
    grid = replace(grid, unit="line", delimiter=delimiter, sample=first)
    return laid_out_grid(grid, table, hints)


def _sample(lines: Lines, header: int) -> list[str]:
    sample: list[str] = []
    size = 0
    for line in lines:
        sample.append(line if len(sample) + 1 >= header else "\n")
        size += len(sample[-1])
        rows = len(sample) - header
        if rows >= SAMPLE_ROWS or size > (_SAMPLE_CHARACTERS if rows > 8 else MAX_LINE):
            break
    return sample


def _check_is_table(source: str, text: str) -> None:
    if not text:
        raise InputError(f"{source} is empty. Check that it was saved or copied completely.")
    if re.match(r"\s*(<[?!]\w|<html|<table)", text, re.IGNORECASE):
        raise InputError(f"{source} holds HTML or XML, not delimited text. Save it as CSV.")


def _choose_delimiter(
    source: str, sample: list[str], given: str | None, hints: Hints
) -> tuple[str, Arrangement]:
    """The delimiter that puts the most text into numbers and dates; a header counts double."""
    text = "".join(sample)
    absent = next((mark for mark in _DELIMITERS if mark not in text), None)
    spaces = " " if "\t" in text else None
    found: dict[str, Arrangement] = {}
    scores: dict[str, float] = {}
    widths: dict[str, set[int]] = {}

    def is_settled(mark: str) -> bool:
        """Whether a header and numbers make up so much of the text that no other guess can win."""
        is_named = not hints.names or hints.fit(found[mark].header or ())
        return mark != "\t" and is_named and scores[mark] > 4 / 3 * len(text)

    marks = [mark for mark in _DELIMITERS if mark in text or mark in (absent, spaces)]
    for mark in given or sorted(marks, key=lambda mark: mark in (" ", absent)):
        if mark in (" ", absent) and not given and any(map(is_settled, found)):
            continue
        rows = _sample_rows(sample, mark, hints.markers)
        widest = max((len(row.cells) for row in rows), default=0)
        if mark != " " or given or not any(scores.values()):
            check_columns(widest, source)
        if any(row.filled for row in rows) and widest <= MAX_COLUMNS:
            rows = [row for row in rows if row.filled]
            table = found[mark] = arrange(rows, hints, "line", is_spaced=mark == " ")
            widths[mark] = {len(row.cells) for row in rows if row.line >= table.start}
            # Any line passes for the header of one column, so that needs a known name.
            named = table.header and (table.width > 1 or hints.fit(table.header))
            scores[mark] = (2 if named and not table.problem else 1) * sum(
                len(row.cells[i].strip()) + 1
                for row in rows
                if row.line >= table.start and len(row.cells) >= table.needed
                for i in row.values
            )
    if not found and hints.header:
        raise InputError(
            f"--header {hints.header}: {source} has no such line. Give an earlier one."
        )
    if not found:
        raise InputError(
            f"{source} has no values in its first {counted(len(sample), 'line')}. Check that it is "
            "the right file; if the table starts later, give its first line to --header."
        )
    # Spaces also stand inside cells, so they must do much better than a real delimiter.
    if " " in found and any(found[mark].width > 1 for mark in found if mark != " "):
        scores[" "] /= 1.5
    fits = {mark: hints.fit(table.header or ()) for mark, table in found.items()}
    ranked = sorted(found, key=_DELIMITERS.find)
    best = max(ranked, key=lambda mark: (fits[mark], scores[mark], found[mark].width > 1))
    is_padded = best == "\t" and len(widths[best]) > 1 and widths.get(" ") == {min(widths[best])}
    if is_padded and found[" "].outline == found[best].outline:
        best = " "  # Some tabs are doubled, to line the columns up.
    if found[best].problem:
        raise InputError(f"{source}: {found[best].problem}")
    return best, found[best]


def _sample_rows(sample: list[str], delimiter: str, markers: frozenset[str]) -> list[Row]:
    rows: list[Row] = []
    done = 0
    while done < len(sample):
        first = done
        try:
            for before, after, cells, text in records(sample[first:], delimiter):
                rows.append(Row(first + before + 1, cells, markers, text))
                done = first + after
        except csv.Error:
            # Prose may quote as it likes. In the data, the pass over the file reports this line.
            rows.append(Row(done + 1, [sample[done]], markers))
            done += 1
    return rows
