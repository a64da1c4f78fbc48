"""Which column a word belongs to, in text that is lined up with spaces."""

import re
from collections.abc import Sequence

from .rows import Row
from .spelling import COMMENT_MARK

Span = tuple[int, int]
_QUOTE = '"'


def column_spans(rows: Sequence[Row]) -> list[Span]:
    """Where each column starts and ends: the stretches between those that all rows leave blank."""
    spans: list[Span] = []
    for start, end in sorted({word.span() for row in rows for word in _words(row.text)}):
        if spans and start <= spans[-1][1]:
            start, end = spans[-1][0], max(end, spans.pop()[1])
        spans.append((start, end))
    return spans


def are_all_used(rows: Sequence[Row], spans: Sequence[Span]) -> bool:
    """Whether each span is a column, and not the place of a word or two that are out of line."""
    counts = (sum(bool(row.text[start:end].strip()) for row in rows) for start, end in spans)
    return min(counts) >= max(3, len(rows) / 5)


def has_blank(line: str, spans: Sequence[Span]) -> bool:
    """Whether a lined-up column is blank in this line."""
    return "   " in line and not all(line[start:end].strip() for start, end in spans)


def by_place(line: str, spans: Sequence[Span]) -> list[str] | None:
    """A cell for each column, if each word of the line stands in just one."""
    cells = [""] * len(spans)
    for word in _words(line):
        columns = _columns_under(word, spans)
        if len(columns) != 1:
            return None
        cells[columns[0]] = f"{cells[columns[0]]} {word[0].strip(_QUOTE)}".strip()
    return cells


def placed(row: Row, spans: Sequence[Span]) -> Row | None:
    """The row with a cell for each column, unless it is not clear where its words stand."""
    text = re.sub(rf"^\s*{COMMENT_MARK}", lambda mark: " " * len(mark[0]), row.text.expandtabs())
    words = _words(text)
    if "  " not in row.text.expandtabs().rstrip():
        return None  # Nobody lined it up.
    above = [_columns_under(word, spans) for word in words]
    if any(len(columns) > 1 for columns in above):
        return None
    # A name that is wider than its numbers juts out on the side where they are not aligned.
    ends = sum(bool(c) and w.end() == spans[c[0]][1] for w, c in zip(words, above, strict=True))
    starts = sum(bool(c) and w.start() == spans[c[0]][0] for w, c in zip(words, above, strict=True))
    pairs = [
        (i, i + 1) for i in range(len(words) - 1) if words[i].end() + 1 == words[i + 1].start()
    ]
    leftwards, rightwards = pairs[::-1], [(second, first) for first, second in pairs]
    for word, neighbour in leftwards + rightwards if ends >= starts else rightwards + leftwards:
        above[word] = above[word] or above[neighbour]
    if not words or not all(above):
        return None
    cells = [""] * len(spans)
    for found, (column,) in zip(words, above, strict=True):
        cells[column] = f"{cells[column]} {found[0].strip(_QUOTE)}".strip()
    named = sum(map(bool, cells))
    # With a column left over, only names that share an edge with their numbers are sure.
    if named < len(spans) and max(ends, starts) < named:
        return None
    return Row(row.line, cells, row.markers, row.text, is_placed=True)


def _columns_under(word: re.Match[str], spans: Sequence[Span]) -> list[int]:
    return [i for i, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]


def _words(text: str) -> list[re.Match[str]]:
    return list(re.finditer(r'"[^"]*"|\S+', text.expandtabs()))
