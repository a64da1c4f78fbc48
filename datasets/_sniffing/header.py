"""The column names in the rows above the data: one row's, or those of several joined."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._names import clean, fold, unique_names
from .rows import Hints
from .spelling import BRACKETED


class Naming(NamedTuple):
    """Names, and the positions of the `first` and the `last` row that they come from."""

    names: list[str]
    first: int
    last: int

    @property
    def defects(self) -> int:
        """How many columns lack a name of their own."""
        return len(self.names) - len({clean(name) for name in self.names} - {""})


def choose_naming(stack: Sequence[list[str]], singles: Sequence[int], hints: Hints) -> Naming:
    """Names from a `stack` of rows of one width, in which the `singles` could be the header alone.

    One row is enough if it tells all the columns apart; those around it are groups or units. But a
    name that is asked for counts only where no other column could be meant.
    """
    written, stack = stack, _without_title(stack)
    alone = sorted((Naming(stack[i], i, i) for i in singles), key=lambda naming: naming.defects)
    joined = sorted(_joined(stack), key=lambda naming: naming.defects)
    usual = min([*alone[:1], *joined[:1]], key=lambda naming: naming.defects)
    if hints.columns:  # A model knows how its own file was read.
        known = set(map(fold, hints.columns))
        return max(
            [usual, *joined, *alone, *_joined(written)],
            key=lambda naming: len(known & set(map(fold, unique_names(naming.names)[0]))),
        )
    places = Counter(name for column in zip(*stack, strict=True) for name in set(map(fold, column)))
    if len(stack) > 1 and any(places[name] > 1 for name in hints.names):
        # Leaving out a row that has the name could make it seem to be another column's.
        last = max(i for i, row in enumerate(stack) if hints.names & set(map(fold, row)))
        whole = (naming for naming in joined if naming.last >= last)
        return next((naming for naming in whole if hints.fit(_unrepeated(naming))), joined[0])
    # A row with gaps between its names is one of groups, and names no single column.
    complete = [naming for naming in alone if "" not in _without_index(naming.names)]
    for naming in (usual, *joined, *complete):
        if hints.fit(naming.names):
            fuller = naming if naming.defects <= usual.defects else usual
            names = [own or other for own, other in zip(naming.names, fuller.names, strict=True)]
            return naming._replace(names=names)
    return usual


def _without_title(stack: Sequence[list[str]]) -> Sequence[list[str]]:
    """Prose at the top of the first column is a title, if a blank parts it from a name below."""
    firsts = [clean(row[0]) for row in stack]
    end = firsts.index("") if "" in firsts else 0
    if len(firsts[0].split()) < 3 or not any(firsts[end:]):
        return stack
    return [["", *row[1:]] if i < end else row for i, row in enumerate(stack)]


def _unrepeated(naming: Naming) -> list[str]:
    return [name for name, count in Counter(map(fold, naming.names)).items() if count == 1]


def _without_index(names: list[str]) -> list[str]:
    start = next((i for i, name in enumerate(names) if clean(name)), 0)
    return [clean(name) for name in names[start:]]


def _joined(stack: Sequence[list[str]]) -> Iterator[Naming]:
    """Every way to join consecutive rows: the most rows first, but units in brackets last."""
    count = len(stack)
    spans = [(top, bottom) for top in range(count) for bottom in range(top + 1, count)]
    spans.sort(key=lambda span: (_is_bracketed(stack[span[1]]), span[0] - span[1]))
    for top, bottom in spans:
        for reach in ("none", "repeated", "all"):
            names = [clean(name) for name in stack[bottom]]
            for row in reversed(stack[top:bottom]):
                above = _spread([clean(cell) for cell in row], names, reach)
                # A cell that is merged down the header is in each of its rows.
                names = [
                    b if a == b else f"{a} {b}".strip() for a, b in zip(above, names, strict=True)
                ]
            yield Naming(names, top, bottom)


def _is_bracketed(row: list[str]) -> bool:
    cells = [clean(cell) for cell in row if clean(cell)]
    return 2 * sum(re.fullmatch(BRACKETED, cell) is not None for cell in cells) > len(cells)


def _spread(groups: list[str], names: list[str], reach: str) -> list[str]:
    """Give a group's name to the columns on its right, until one of their `names` comes again.

    `reach` says which of them get it: "none", those whose name is "repeated", or "all".
    """
    counts = Counter(names)
    repeated = [i for i, name in enumerate(names) if name and counts[name] > 1]
    first = next((i for i, group in enumerate(groups) if group), 0)
    if reach == "none" or (repeated and first > repeated[0] and names[first] != names[repeated[0]]):
        return groups  # Centred over their columns, groups do not show where they begin.
    spread, group, seen = [], "", set[str]()
    for own, name in zip(groups, names, strict=True):
        if own or name in seen or not name:
            group, seen = own, set()
        seen.add(name)
        spread.append(group if own or reach == "all" or counts[name] > 1 else "")
    return spread
