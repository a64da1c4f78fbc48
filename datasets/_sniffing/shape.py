"""What the rows of a table look like, and so which rows above them are its header.

Columns that hold numbers tell the rows apart: a header has words in them, and data has numbers.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from .._names import fold
from .rows import Hints, Row
from .spelling import BRACKETED, COMMENT_MARK, QUANTITY

_MARK = re.compile(rf"{COMMENT_MARK}(?:\w+:)?|\w+:")
_DECIMAL = r"-?[0-9]+([.,][0-9]+)?"
_TALLEST = 6  # rows in a header


class Shape:
    """Learnt from `rows` of one width, of which the later half are well inside the table."""

    def __init__(self, rows: Sequence[Row], hints: Hints, is_spaced: bool) -> None:
        self.body = body = rows[len(rows) // 2 :]
        values = Counter(i for row in body for i in row.values)
        words = Counter(i for row in body for i in row.words)
        self.rows = rows
        self.hints = hints
        self.is_spaced = is_spaced
        self.width = len(rows[0].cells)
        self.numeric = {i for i in values if values[i] >= words[i]}
        self.extent = max(row.extent for row in body)
        self.filled = sorted(len(row.filled) for row in body)[len(body) // 2]

    def first_data(self, rows: Sequence[Row]) -> int | None:
        return next((i for i, row in enumerate(rows) if self._is_data(row)), None)

    def is_well_formed(self, rows: Sequence[Row]) -> bool:
        """Whether a row of names stands above rows of its width, of which none could be names."""
        names = {fold(cell) for cell in rows[0].cells}
        if len(rows) < 2 or len(names) < self.width or rows[0].values or rows[0].is_comment:
            return False
        return bool(rows[1].values & self.numeric) and all(
            len(row.cells) == len(above.cells) == self.width
            and row.line == above.last_line + 1
            and (row.values or not self.numeric <= row.words)
            for above, row in itertools.pairwise(rows)
        )

    def numbers_the_columns(self, rows: Sequence[Row]) -> bool:
        """Whether the first of these rows is a yearbook's 1, 2, 3, which cannot be one of them."""
        columns = sorted(rows[0].values) if len(rows) > 10 else []
        counted = [rows[0].cells[i].strip() for i in columns]
        if len(columns) < 3 or counted != [str(i + 1) for i in range(len(columns))]:
            return False
        for number, i in enumerate(columns, 1):
            cells = (row.cells[i].strip() for row in rows[1:] if i in row.values)
            others = [float(c.replace(",", ".")) for c in cells if re.fullmatch(_DECIMAL, c)]
            if not others or min(others) <= 2 * number:
                return False
        below = (" ".join(row.cells[i] for i in row.values) for row in rows[1:5])
        have_fractions = all(re.search(r"[.,]\d*[1-9]", numbers) for numbers in below)
        return have_fractions and not self._has_level(rows[0])

    def locate(self, rows: Sequence[Row], may_have_header: bool) -> tuple[range, int]:
        """The positions of the header's rows, if it has any, and of the first row of data."""
        first = self.first_data(rows)
        if first is None:
            top = next((i for i, row in enumerate(rows) if self._is_full(row)), 0)
            names = self.hints.names
            are_numbered = bool(names) and all(re.fullmatch(r"c\d+", name) for name in names)
            if may_have_header and (not are_numbered or self.hints.fit(rows[top].cells)):
                return range(top, top + 1), top + 1
            return range(0), top
        if first == 1 and self.is_size(rows[0]):
            return range(0), 1
        if may_have_header:
            for last in reversed(range(first)):
                if self.is_header(rows[last]):
                    return self.around(rows, self._most_telling(rows, last))
        # Damaged rows at the top are data too: an error is better than skipping them.
        while first and self._may_be_data(rows[first - 1]):
            first -= 1
        if may_have_header and len(rows) > first + 1:
            if self._counts_columns(rows[first]) or self._is_years(rows[first]):
                return self.around(rows, first)
            if self.hints.fit(rows[first + 1].cells) and self._is_years(rows[first + 1]):
                return self.around(rows, first + 1)
        return range(0), first

    def around(self, rows: Sequence[Row], known: int) -> tuple[range, int]:
        """A header's rows above and below one that is `known`, and the first row of data."""
        top, start = self._top(rows, known), known + 1
        while start < len(rows) and (self._is_units(rows[start]) or self._is_years(rows[start])):
            start += 1
        stop = known + 1
        while stop < start and rows[stop].line == rows[stop - 1].line + 1:
            if not self._is_part(rows[stop]):
                break
            stop += 1
        return range(max(top, known + 1 - _TALLEST), min(stop, known + _TALLEST)), start

    def names(self, row: Row) -> list[str]:
        names = row.cells[: row.extent]
        if row.is_placed or self.is_as_trained(row):
            return names
        if self.is_spaced:
            # Neither a comment's mark, nor "Columns:", nor a unit in brackets is a name.
            words = list(itertools.dropwhile(_MARK.fullmatch, names)) or [""]
            names = words[:1]
            for word in words[1:]:
                if re.fullmatch(BRACKETED, word) and not re.fullmatch(BRACKETED, names[-1]):
                    names[-1] += f" {word}"
                else:
                    names.append(word)
        elif len(names) == self.width + 1 and _MARK.fullmatch(names[0]):
            return names[1:]
        is_short = len(row.cells) == self.extent - 1 > 1
        if is_short and len(names) == row.extent and not row.is_comment and self._has_row_names():
            return ["", *names]
        bare = names[0].lstrip("#% ")
        is_wanted = fold(bare) in {*self.hints.names, *map(fold, self.hints.columns[:1])}
        return [bare if is_wanted else re.sub(r"^# (?!of )", "", names[0]), *names[1:]]

    def is_as_trained(self, row: Row) -> bool:
        """Whether the row's cells, as they stand, are the columns that a model was trained on."""
        return len(row.cells) == self.width and tuple(row.cells) == self.hints.columns

    def is_size(self, row: Row) -> bool:
        """Whether the row counts the rows and features, as in scikit-learn's `150,4,setosa`."""
        return row.values == {0, 1} and row.cells[1] == str(self.width - 1) and bool(row.words)

    def is_header(self, row: Row) -> bool:
        names = Row(row.line, self.names(row), row.markers)
        named = len(names.filled & self.numeric - names.values)
        if named <= len(names.values & self.numeric) or not names.words or row.is_rule:
            return False
        if self.is_spaced and row.is_comment and any(name.endswith(":") for name in names.cells):
            return tuple(names.cells) == self.hints.columns  # It is prose: "# Column 1: depth".
        if row.is_placed and self.hints.fit(names.cells):
            return True
        count = len(names.cells) if self.is_spaced and not row.is_placed else len(row.cells)
        fits = max(count, names.extent) >= self.extent and names.extent <= self.width
        return fits and 2 * (len(names.filled) + (0 not in names.filled)) > self.filled

    def _top(self, rows: Sequence[Row], known: int) -> int:
        top, names = known, self.names(rows[known])
        while top and rows[top - 1].line == rows[top].line - 1 and self._is_part(rows[top - 1]):
            # A row with only a first cell is a title, unless it tells that column from another.
            if rows[top - 1].filled == {0} and names.count(names[0]) == 1:
                break
            top -= 1
        return top

    def _most_telling(self, rows: Sequence[Row], last: int) -> int:
        """The row with the most names, of those down to `last`, which may be damaged data."""

        def merit(i: int) -> tuple[bool, int]:
            names = self.names(rows[i])
            return self.hints.fit(names), len({fold(name) for name in names} - {""})

        stack = range(self._top(rows, last), last + 1)
        return max((i for i in stack if self.is_header(rows[i])), key=merit)

    def _is_part(self, row: Row) -> bool:
        """Whether a row next to the header has cells that stand in the table's columns."""
        if row.is_rule or (row.filled == {0} and len(row.content.split()) > 2):
            return False
        if self.is_spaced:
            return row.is_placed or self.extent <= len(self.names(row)) <= self.width
        is_wide = len(row.cells) >= self.extent or 0 not in row.filled
        return is_wide and row.extent <= self.width

    def _is_full(self, row: Row) -> bool:
        return len(row.cells) >= self.extent and 2 * len(row.filled) > self.filled

    def _is_data(self, row: Row) -> bool:
        fits = self._is_full(row) and row.extent <= self.width and not row.is_placed
        return fits and bool(row.values & self.numeric) and not row.words & self.numeric

    def _may_be_data(self, row: Row) -> bool:
        if row.is_placed:
            return False
        if len(row.cells) == self.width and self._is_full(row):
            return bool(row.values & self.numeric) or not row.words & self.numeric
        is_sparse = len(row.cells) == self.width and not row.words & self.numeric
        return (is_sparse or len(row.values) > len(row.words)) and bool(row.values & self.numeric)

    def _is_units(self, row: Row) -> bool:
        """Whether a row describes the columns, and is not data with gaps or damaged numbers."""
        numbering = [f"({i + 1})" for i in range(len(row.filled))]
        is_filler = row.is_rule or row.content.split() in (numbering, ["-"] * len(numbering))
        if is_filler or self._is_scales(row):
            return True
        if len(row.cells) != self.width or row.is_placed:
            if self.is_spaced:  # Spaces also split a unit such as "1000 t".
                return len(row.words) > len(row.values) and not self._has_level(row)
            is_unsplit = len(row.cells) == 1 and re.search(r"\d", row.content)
            return bool(row.words - row.suffixed) and not row.values and not is_unsplit
        if row.values & self.numeric:
            return False
        words = [row.cells[i].strip() for i in row.words & self.numeric]
        if all(re.match(f"#[A-Z]|{QUANTITY}", word) for word in words) or self._has_level(row):
            return False
        # A word in a table's only column of numbers may be a damaged value.
        return len(self.numeric) > 1 or words[0][0] in "(["

    def _is_scales(self, row: Row) -> bool:
        """Whether the row's digits are only multipliers (1000 t), or all widths and types (14n)."""
        cells = [row.cells[i].strip() for i in row.filled]
        if len(cells) == self.width > 1 and all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells):
            return len({cell[-1] for cell in cells}) > 1 and any(c.endswith("n") for c in cells)
        scales = [cell for cell in cells if re.search(r"\d", cell)]
        are_scales = all(re.match(r"1[ ,.]?000\b(?![.,])", cell) for cell in scales)
        return are_scales and bool(scales and row.words & self.numeric) and not self._has_level(row)

    def _has_level(self, row: Row) -> bool:
        """Whether a text column holds a word that it also holds in the data."""
        text = [i for i in row.words - self.numeric if any(map(str.isalnum, row.cells[i]))]
        text = [i for i in text if i < self.width]
        return any(
            other is not row and other.cells[i] == row.cells[i] and other.values & self.numeric
            for other in self.rows
            for i in text
        )

    def _is_years(self, row: Row) -> bool:
        """Whether the row's numbers are all years, in columns whose data are not."""
        if not row.has_years or len(self.body) < 2:
            return False
        numbers = [int(row.cells[i]) for i in row.values]
        if max(numbers) - min(numbers) > 10 * (len(numbers) - 1):
            return False
        # Numbers of the same size in the data would make such a row no surprise.
        cells = [other.cells[i] for other in self.body for i in row.values]
        return 4 * sum(bool(re.match(r"\s*[12]\d{3}\b", cell)) for cell in cells) < len(cells)

    def _counts_columns(self, row: Row) -> bool:
        """Whether the row's numbers are names: 0, 1, 2, ... as pandas writes them, or years."""
        if self.hints.fit(row.cells):
            return True
        cells = [row.cells[i].strip() for i in sorted(row.values)]
        are_small = all(cell.isdecimal() and len(cell) <= 4 for cell in cells)
        if len(cells) < 2 or len(row.cells) != self.width or not are_small:
            return False
        start = int(cells[0])
        if [int(cell) for cell in cells] != list(range(start, start + len(cells))):
            return False
        if len(cells) > 2 and (row.words & self.numeric or 1800 < start < 2200):
            return True
        whole = any(self.rows[-1].cells[i].strip().isdigit() for i in row.values)
        return start == 0 and (len(cells) > 3 or not whole)

    def _has_row_names(self) -> bool:
        """Whether the first column could be R's row names, which the header does not count."""
        labels = {row.cells[0].strip() for row in self.rows}
        if len(labels) < len(self.rows) or len(labels) < 2:
            return False
        if all(row.text.startswith('"') for row in self.rows):
            return True
        if any(self._may_be_split(i) for i in range(1, self.width - 1)):
            return False
        if 0 not in self.numeric:
            return True
        numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 12]
        return len(numbers) == len(labels) and max(numbers) <= 1.5 * len(numbers)

    def _may_be_split(self, column: int) -> bool:
        """Whether a column and the next could be one number, with a comma that lacks quotes."""
        joined = ((",".join(row.cells[column : column + 2]), row.text) for row in self.rows)
        return all(
            re.fullmatch(r"\D{0,2}\d+,(\d+|\d{3}\.\d+)", pair) and pair in text
            for pair, text in joined
        )
