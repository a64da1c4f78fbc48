"""Where the table starts among the first rows of a text file or sheet, and what its header is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...common import counted, quote, quoted
from .._names import fold, numbered
from .._rules import Notice, Rule
from .alignment import Span, are_all_used, column_spans, placed
from .header import choose_naming
from .rows import Hints, Row
from .shape import Shape
from .spelling import COMMENT_MARK

SAMPLE_ROWS = 500


@dataclass(frozen=True)
class Arrangement:
    """How a table is laid out.

    Attributes:
        header: A name for each column, if they have any.
        start: The line on which the data start.
        width: The cells in a row.
        needed: How many of them must be there.
        numeric: The columns that hold numbers or dates.
        suffixed: Those that hold numbers with units or flags.
        above: The rows before the data.
        sample: The first rows of data that have all their cells.
        spans: Where each column stands, if they are lined up with spaces.
        problem: Why the table cannot be read so. A wrong guess at the delimiter may have one.
    """

    header: list[str] | None
    start: int
    width: int
    needed: int
    numeric: frozenset[int] = frozenset()
    suffixed: frozenset[int] = frozenset()
    above: Sequence[Row] = ()
    sample: Sequence[Row] = ()
    spans: Sequence[Span] = ()
    notices: tuple[Notice, ...] = ()
    problem: str | None = None

    @property
    def outline(self) -> tuple[object, ...]:
        return self.header, self.start, self.width, self.needed, self.problem


class _Header(NamedTuple):
    """The `names` if any, the positions of the rows `used`, and how many cells those have."""

    names: list[str] | None
    used: range
    cells: int
    notice: Notice | None = None
    problem: str | None = None


def arrange(rows: Sequence[Row], hints: Hints, unit: str, is_spaced: bool = False) -> Arrangement:
    """Lay out the first rows of a source. `unit` is what messages call one: "line" or "row"."""
    rows = [row for row in rows if (hints.header or 0) <= row.line <= (hints.last_line or row.line)]
    if not rows or (hints.header and rows[0].line != hints.header):
        option = f"--header {hints.header}" if hints.header else f"--last-line {hints.last_line}"
        fault = f"{option}: that {unit} is empty or absent. Give another."
        return Arrangement(None, 1, 1, 1, problem=fault)
    if hints.as_is:
        return _as_it_is(rows, hints)
    below = (rows[1:] if hints.header else rows) or rows
    suffixed = _admit_suffixed(below)
    width = _usual_width(below)
    shape = Shape([row for row in below if len(row.cells) == width], hints, is_spaced)
    written, rows = rows, _recut(rows, shape)
    is_known = hints.header or (hints.header is None and shape.is_well_formed(rows))
    block, first = shape.around(rows, 0) if is_known else shape.locate(rows, hints.header is None)
    if block:
        # Empty rows below a header are left for the pass over the data to report.
        start = rows[first - 1].last_line + 1
        header = _named(rows, block, start, shape, unit)
    else:
        start = rows[first].line
        header = _unnamed(rows[:first], start, shape, unit)
    notices = [
        header.notice,
        _skipped(Rule.TITLE, rows[: header.used.start], unit),
        _skipped(Rule.UNITS_ROW, rows[header.used.stop : first], unit),
    ]
    if block and hints.header is None and shape.numbers_the_columns(rows[first:]):
        line, top = rows[first].line, rows[block.start].line
        notices.append(Rule.COLUMN_NUMBERS.notice(1, unit=unit, line=line, header=top))
        first, start = first + 1, line + 1
    sample = [row for row in rows[first:] if len(row.cells) == width and row.values & shape.numeric]
    spans = column_spans(sample) if is_spaced and not any("\t" in r.text for r in sample) else []
    problem = _earlier_table(written, first, shape, unit) or header.problem
    if len(spans) > width and are_all_used(sample, spans):
        problem = problem or (
            f"from {unit} {start} on, {width} values stand in {len(spans)} lined-up columns, so "
            "some cells are blank. Write NA in them, or save the table as CSV."
        )
    needed = max(shape.extent, header.cells)
    width = max(width, needed)
    return Arrangement(
        header.names and (header.names + [""] * width)[:width],
        start,
        width,
        needed,
        frozenset(shape.numeric),
        frozenset(suffixed),
        written[:first],
        sample,
        spans if len(spans) == width else (),
        tuple(filter(None, notices)),
        problem,
    )


def second_table(line: int, text: str, end: int, header: int | None, unit: str) -> str:
    """The fault of a source in which one table ends at `end` and another has begun by `line`."""
    other = (
        f", or --header {header} to read the second."
        if header
        else f". If that {unit} only heads a part of one table, give the table's last {unit} to "
        "--last-line."
    )
    return (
        f"a second table seems to start at {unit} {line}: {quote(text)}. Add --last-line {end} to "
        f"read the first table{other}"
    )


def _as_it_is(rows: Sequence[Row], hints: Hints) -> Arrangement:
    top, width = rows[0], len(rows[0].cells)
    header, start = (None, top.line) if hints.header == 0 else (top.cells, top.last_line + 1)
    sample = [row for row in rows if row.line >= start and len(row.cells) == width]
    numeric = frozenset(i for row in sample[:1] for i in row.values)
    return Arrangement(header, start, width, width, numeric, sample=sample)


def _skipped(rule: Rule, rows: Sequence[Row], unit: str) -> Notice | None:
    if not rows:
        return None
    lost = 0 if rule is Rule.TITLE else len(rows)  # A title is no row of the table.
    return rule.notice(lost, count=counted(len(rows), unit), text=quote(rows[0].content), unit=unit)


def _admit_suffixed(rows: Sequence[Row]) -> set[int]:
    """Count numbers with a unit or a flag as values, in the columns where the data have them."""
    counts = Counter(i for row in rows[len(rows) // 2 :] for i in row.suffixed)
    columns = {i for i, count in counts.items() if count > 1 or len(rows) == 2}
    for row in rows if columns else ():
        row.admit(columns)
    return columns


def _usual_width(rows: Sequence[Row]) -> int:
    """The number of cells in the data, which has more numbers than any prose around it."""
    weights: dict[int, float] = {}
    for row in rows:
        size = len(row.cells)
        weights[size] = weights.get(size, 0) + 0.01 + len(row.values) ** 2 / size**2
    return max(weights, key=weights.__getitem__)


def _recut(rows: Sequence[Row], shape: Shape) -> list[Row]:
    """Cut anew the rows above the data that the delimiter did not split into its columns."""
    recut = list(rows)
    spans = column_spans(shape.body) if shape.is_spaced else []
    spans = spans if len(spans) == shape.width else []
    for i, row in enumerate(rows[: shape.first_data(rows) or 0]):
        if shape.is_as_trained(row):
            continue
        fits = len(shape.names(row)) == shape.width
        moved = placed(row, spans) if spans and len(row.words) > len(row.values) else None
        # Two names of one word each could line up with one column by chance.
        if moved and (not fits or 2 < len(moved.filled) < shape.width):
            recut[i] = moved
        elif row.is_comment and not (fits and shape.hints.fit(shape.names(row))):
            listed = re.sub(r"^\W*(\w+:)?", "", row.text).strip()
            for names in (re.split(r"\s*[,;|\t]\s*", listed), re.split(r"\s+(?![\s(\[])", listed)):
                if len(names) == shape.width and shape.hints.fit(names) and ":" not in listed:
                    recut[i] = Row(row.line, names, row.markers, row.text, is_placed=True)
    return recut


def _named(rows: Sequence[Row], block: range, start: int, shape: Shape, unit: str) -> _Header:
    """The header in the `block` of rows, above data that `start` on that line."""
    hints, stacked = shape.hints, rows[block.start : block.stop]
    stack = [shape.names(row) for row in stacked]
    count = max(shape.extent, *map(len, stack))
    singles = [i for i, row in enumerate(stacked) if shape.is_header(row)] or [len(stacked) - 1]
    if hints.header:
        singles = sorted({0, *singles})
    padded = [names + [""] * (count - len(names)) for names in stack]
    names, top, bottom = choose_naming(padded, singles, hints)
    row = stacked[bottom]
    # Only a first column without a name is an index, as R and pandas print it.
    if row.is_placed and (re.match(COMMENT_MARK, row.text.lstrip()) or not all(names[1:])):
        names = [name or own for name, own in zip(names, numbered(count), strict=True)]
    header = _Header(names, block[top : bottom + 1], max(map(len, stack[top : bottom + 1])))

    cells = len(stack[bottom]) if shape.is_spaced and not row.is_placed else len(row.cells)
    if top == bottom and max(cells, len(stack[bottom])) < shape.extent:
        return header._replace(problem=_mismatch(row, shape, unit))
    # The rows around a header may tell its repeated names apart, in a way that was not seen.
    is_below_a_row = block.start > 0 and rows[block.start - 1].line == stacked[0].line - 1
    has_more = is_below_a_row or start - stacked[0].line > 1
    counts = Counter(map(fold, names))
    doubts = [name for name in names if counts[fold(name)] > 1 and fold(name) in hints.names]
    if has_more and doubts and not hints.columns:
        return header._replace(
            problem=f"the header at {unit} {stacked[0].line} gives the names {quoted(names)}, so "
            f"several could be {quote(doubts[0])}. Give each column its own name, or add "
            "--header 0 and call them c1, c2, ..."
        )
    is_guess = hints.header is None and not hints.fit(names)
    is_numbers = all(re.fullmatch(r"[-+]?\d[\d.,]*\D?", name) for name in names)  # with flags
    if top < bottom:
        rule = Rule.JOINED_HEADER
    elif row.is_placed or (row.is_comment and is_guess):
        rule = Rule.PLACED_NAMES
    elif is_guess and (not row.words or is_numbers):
        rule = Rule.NUMERIC_HEADER
    else:
        return header
    notice = rule.notice(unit=unit, first=stacked[top].line, line=row.line, names=quoted(names))
    return header._replace(notice=notice)


def _unnamed(above: Sequence[Row], start: int, shape: Shape, unit: str) -> _Header:
    """Without a header, refuse a row that looks like one but does not fit the columns."""
    hints, header = shape.hints, _Header(None, range(len(above), len(above)), 0)
    if hints.header == 0:
        return header
    header = header._replace(notice=Rule.NO_HEADER.notice(unit=unit, line=start))
    wanted = [r for r in above if r.is_comment and hints.fit(re.split(r"[\s,;|#]+", r.content))]
    if wanted and not hints.columns:
        return header._replace(problem=_mismatch(wanted[-1], shape, unit))
    if above and len(above[-1].words) > 1 and not shape.is_size(above[-1]):
        lacks_one = len(above[-1].cells) == shape.width and not hints.names
        if lacks_one or not above[-1].is_comment:
            return header._replace(problem=_mismatch(above[-1], shape, unit))
    return header


def _mismatch(row: Row, shape: Shape, unit: str) -> str:
    names = [name for name in shape.names(row) if name.strip()]
    return (
        f"{unit} {row.line} has {counted(len(names), 'name')} ({quoted(names)}), the rows "
        f"below it have {counted(shape.extent, 'value')}, and nothing shows which belongs to "
        "which. Give each column one name, or set --delimiter. Or add --header 0 to skip that "
        f"{unit}, and call the columns c1 to c{shape.extent}."
    )


def _earlier_table(rows: Sequence[Row], first: int, shape: Shape, unit: str) -> str | None:
    """The fault, if the shape is that of a second table, and a smaller one stands above it."""
    # With --header, the rows of the smaller table would pass for damaged ones of the larger.
    stop = shape.first_data(rows) or first
    for i, top in enumerate(rows[:stop]):
        if top.values or top.is_comment or len(top.words) < 2:
            continue
        body = []
        for row in rows[i + 1 : stop]:
            if not row.values or row.extent != top.extent:
                break
            body.append(row)
        # A few lines with one number each are settings or facts, not a table.
        is_long = len(body) > (2 if all(len(row.values) > 1 for row in body) else 7)
        is_table = is_long and body[0].line == top.line + 1 and not body[0].is_comment
        if is_table and i + len(body) + 1 < stop:
            after = rows[i + len(body) + 1]
            goes_on = after.line == body[-1].line + 1 and len(after.cells) == len(top.cells)
            if shape.hints.header != 0 and not (goes_on and after.values & body[-1].values):
                header = shape.locate(rows, True)[0]
                line = rows[header.start].line if header and header.start > i else after.line
                return second_table(after.line, after.content, body[-1].line, line, unit)
    return None
