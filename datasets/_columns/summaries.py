"""Rows that sum up other rows: totals and subtotals, means, standard deviations and the like.

A label proves nothing, since Total may be a company and SD a state. It only says which statistic
to test. Without a label, the numbers must leave no room for chance.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, Indices, Mask, counted, quote, quoted
from .._arrow import distinct, is_string, matches
from .._names import clean
from .._rules import Notice, Rule
from .cells import CellReader
from .evidence import FOOT, SMALL, chances, unlabelled
from .scan import Scan, ScanPlan, scan_grid
from .store import Parsed

_TOTAL = (
    "(?:sub|grand)?[- ]?total[se]?|totaal|totaux|sum|summe|zwischensumme|gesamt|insgesamt|"
    "итого|всего|合计|合計|小计|小計"
)
_MEAN = "means?|averages?|avg|mittelwert|moyenne"
_SPREAD = r"s\.?d|std|(?:std?|standard)[. ]*dev(?:iation|\.[ps])?"
_OTHER = r"n|count|range|var(?:iance)?|cv|s\.?e\.?m?|[257][05]%"
_KINDS = {
    "sum": rf"(?:.*[ (-])?(?:{_TOTAL})|(?:{_TOTAL}|all|overall)(?:[ :(,-].*)?",
    "mean": rf"(?:.* )?(?:{_MEAN})|(?:{_MEAN})[ :(,-].*",
    "spread": rf"(?:.* )?(?:{_SPREAD})(?: ?\(.*\))?",
    "order": r"(?:.* )?(?:median|min(?:imum)?|max(?:imum)?)",
    "other": rf"(?:.* )?(?:{_OTHER})|std[. ]*err(?:or)?|standard error",
    "note": r"(?:foot)?notes?\b.*|sources?\b.*|remarks?|base (?:year|period)",
}
_LABEL = rf"(?i)^\s*(?:{'|'.join(_KINDS.values())})?[\s.:*]*$"

_MOST = 20_000  # rows with one label, and labels in one column
_COLUMNS = 20  # of numbers that are compared
# At most, that rows of data would agree so well: with no, one or two reasons to doubt the labels.
_CHANCES = (0.02, 1e-4, 1e-12)

#: A pass that gives lines, and a table (rows, columns) of the numbers on them.
Numbers = Callable[[], Iterator[tuple[Indices, Floats]]]


class _Labels:
    """The labelled `rows` of one column, in a table of `size` rows. Each array has one for each."""

    def __init__(self, rows: Indices, texts: NDArray[np.str_], size: int) -> None:
        self.rows, self.texts, self.size = rows, texts, size
        names, first, self._index = np.unique(texts, return_index=True, return_inverse=True)
        self._bare = [str(name).rstrip(" .:*") for name in names]
        self._counts = np.bincount(self._index)
        self.first = first[self._index]  # the first with the same label
        self.kinds = np.array([_kind(name) for name in self._bare])[self._index]
        self.once = self._counts[self._index] == 1
        self.runs = rows - np.arange(len(rows))  # the same for consecutive rows
        self.at_foot = self.once & (self.runs == size - len(rows))

    def share(self, found: Mask) -> Floats:
        """Of the rows with the same label, how many are `found`."""
        return np.asarray(np.bincount(self._index, found) / self._counts)[self._index]

    def named(self, pattern: str) -> Mask:
        return np.array([bool(re.fullmatch(pattern, s, re.I)) for s in self._bare])[self._index]


@np.errstate(all="ignore")
def find_summaries(scan: Scan, needs_label: bool) -> tuple[set[int], list[Notice]]:
    """The lines to skip, and what to say about them and about doubtful rows that stay."""
    is_laid_out = scan.grid.numeric is not None
    labelled = list(_labelled(scan)) if is_laid_out else []
    may_guess = is_laid_out and not needs_label and 8 < scan.rows <= SMALL
    numbers = _evidence(scan) if labelled or may_guess else lambda: iter(())
    unit, last = scan.grid.unit, int(scan.last.lines[-1])
    lines: set[int] = set()
    notices: list[Notice] = []
    for labels, has_levels in labelled:
        found, said = _judge(labels, has_levels, numbers, lines, unit)
        lines, notices = lines | found, notices + said
    if may_guess and (found := unlabelled(numbers(), lines)):
        notices.append(_skipped(Rule.UNLABELLED_SUMMARIES, found, unit, last=last))
        lines |= found
    if last not in lines and (sums := _last_sums(scan, lines)):
        notices.append(Rule.LAST_SUMS.notice(1, names=quoted(sums)))
        lines.add(last)
    if is_laid_out and not notices and (why := _why_apart(scan)):
        fix = "If it is a note, end the table above it with --last-line."
        notices.append(Notice(f"Kept {unit} {last} as data, though {why}. {fix}"))
    return lines, notices


def _skipped(rule: Rule, lines: set[int], unit: str, **facts: object) -> Notice:
    count = counted(len(lines), "row")
    return rule.notice(len(lines), count=count, place=f"{unit} {min(lines)}", **facts)


def _why_apart(scan: Scan) -> str | None:
    """What makes the last row look like a note that is written in numbers, if anything."""
    steps = np.diff(scan.last.lines)
    if len(steps) > 4 and steps[-1] > 1 and (steps[:-1] == 1).all():
        return "it stands apart from the table"
    first = scan.profiles.get(0)
    lacks_one_label = first and first.missing == 1 and first.words > 4
    if lacks_one_label and np.isnan(scan.numbers(scan.last, [0])[0, -1]):
        return f"only it has no {quote(scan.grid.names[0])}"
    return None


def _labelled(scan: Scan) -> Iterator[tuple[_Labels, bool]]:
    """For each column with such labels: the rows that may be summaries, and if any are levels."""
    labels: dict[int, dict[str, list[int]]] = defaultdict(dict)
    readers, start = scan.plan.readers, 0
    for part in scan.parts() if scan.has_cells else ():
        for i, column in part.cells.items():
            cells, index = distinct(column)
            found, known = labels[i], readers[i].levels if i in readers else ()
            for code in matches(cells, _LABEL).nonzero()[0][:_MOST] if is_string(cells) else ():
                label = clean(cells[code].as_py())
                is_level = label and label in known
                if not is_level and len(found) < _MOST and len(found.get(label, ())) <= _MOST:
                    positions = start + (index == code).nonzero()[0]
                    found.setdefault(label, []).extend(positions.tolist())
        start += len(part.lines)
    for found in labels.values():
        # A label that many rows have, or two together, is a level.
        levels = {label for label, rows in found.items() if len(rows) > _MOST or 1 in np.diff(rows)}
        others = found.keys() - levels
        # Blanks are labels only where there is no other, as they may also be gaps.
        if others != {""} or len(found[""]) == 1:
            others.discard("")
        labelled = sorted((row, label) for label in others for row in found[label])
        if 0 < len(labelled) < min(5 * _MOST, scan.rows):
            rows, texts = map(np.array, zip(*labelled, strict=True))
            yield _Labels(rows, texts, scan.rows), bool(levels - {""})


def _evidence(scan: Scan) -> Numbers:
    """The table's last columns of numbers, wanted or not, so that every use has the same rows.

    A large table is not parsed again for that, if a few of its columns are at hand.
    """
    plan = scan.plan
    numeric = sorted((scan.grid.numeric or frozenset()) - plan.text)
    at_hand = [i for i in numeric if i in plan.readers]
    columns = (at_hand if scan.rows > SMALL and len(at_hand) > 2 else numeric)[-_COLUMNS:]
    if any(i not in plan.readers or scan.profiles[i].suffixes for i in columns):
        na = {i: reader.na for i, reader in plan.readers.items()}
        readers = {i: CellReader(plan.decimal, na.get(i, ()), is_suffix=bool) for i in columns}
        scan = scan_grid(scan.grid, ScanPlan(plan.decimal, readers))

    def numbers() -> Iterator[tuple[Indices, Floats]]:
        for part in scan.parts():
            values = scan.numbers(part, columns).T
            yield part.lines, np.where(np.isinf(values), np.nan, values)

    return numbers


def _judge(
    labels: _Labels, has_levels: bool, numbers: Numbers, known: set[int], unit: str
) -> tuple[set[int], list[Notice]]:
    """The summaries among one column's labelled rows, beside those that are `known`."""
    lines, found = _test(labels, has_levels, numbers)
    is_found = np.isin(lines, list(found))
    again = is_found | labels.at_foot
    if (again != is_found).any() and not again.all():
        # The other labelled rows are data, so the statistics at the foot would include them.
        fewer = _Labels(labels.rows[again], labels.texts[again], labels.size)
        found |= _test(fewer, True, numbers)[1]
    notices = []
    if found := found - known:
        named = labels.texts[np.isin(lines, list(found)) & (labels.kinds != "blank")]
        shown = quoted(list(dict.fromkeys(named.tolist())))
        notices.append(_skipped(Rule.SUMMARIES, found, unit, labels=shown and f" ({shown})"))
    is_odd = labels.named(rf".*\b(?:{_TOTAL}|mean)\b.*")
    is_odd |= labels.at_foot & labels.named(f"{_MEAN}|median|{_KINDS['note']}")
    if (doubts := is_odd & ~np.isin(lines, list(found | known))).any():
        text = (
            f"Kept {counted(int(doubts.sum()), 'row')} labelled like "
            f"{quote(str(labels.texts[doubts][0]))} as data, the first at {unit} "
            f"{lines[doubts][0]}: the numbers do not show it to be a summary. If it is no "
            "data, delete it, or end the table above it with --last-line."
        )
        notices.append(Notice(text))
    return found, notices


def _test(labels: _Labels, has_levels: bool, numbers: Numbers) -> tuple[Indices, set[int]]:
    """The line of each labelled row, and the lines that the numbers show not to be data."""
    rows, kinds, once, runs = labels.rows, labels.kinds, labels.once, labels.runs
    lines, values, chance, closes = chances(rows, kinds, once, numbers())
    # The rows of a level called Average may all be alike, and the means of groups are not.
    is_constant = labels.share((values != values[labels.first]).any(axis=1)) == 0
    agrees = labels.share(np.isfinite(chance) & ~(is_constant & (kinds == "mean") & ~once)) >= 0.75
    # Statistics that are not tested go with those above them, or with a mean below.
    follows = runs == np.maximum.accumulate(np.where(agrees, runs, -1))
    precedes = np.isin(kinds, ["other", "order"]) & np.isin(runs, runs[agrees & (kinds != "sum")])
    skipped = agrees | (labels.share(follows | precedes) >= 0.75)
    # Among many labelled rows some are bound to agree, the more so if rows of data have such
    # labels too. If most rows have one, few are left to judge the chance by.
    together = np.minimum(1, chance[agrees] * len(rows) / max(1, agrees.sum())).prod()
    are_levels = has_levels or (~skipped & ~np.isin(kinds, ["blank", "note"])).any()
    doubts = int(are_levels) + int(2 * len(rows) > labels.size)
    if together > _CHANCES[doubts]:
        return lines, set()
    found = set(lines[skipped].tolist())
    # Nothing is data in the few rows below the mean or total of all the rows above.
    closes &= agrees & once & labels.named(f"(?!sub)(?:{_TOTAL})|{_MEAN}")
    if (ends := rows[closes & (labels.size - rows <= min(FOOT, labels.size // 3))]).size:
        foot = np.concatenate([lines[-FOOT:] for lines, _ in numbers()])
        found.update(foot[ends[0] - labels.size :].tolist())
    return lines, found


def _kind(label: str) -> str:
    kinds = (kind for kind, form in _KINDS.items() if re.fullmatch(form, label, re.IGNORECASE))
    return next(kinds, "blank")


def _last_sums(scan: Scan, skipped: set[int]) -> list[str]:
    """The columns whose sums are in a last row without a label.

    One sum may be chance, so it takes a second, or the only gap in another column. Signed values
    may cancel, and 1, 2, 4, 8 nearly ends in its sum too, so one must be far above the rest.
    """
    columns, unwanted = list(scan.plan.readers), [*skipped, scan.last.lines[-1]]
    last = scan.numbers(scan.last, columns)[:, -1]

    def others(part: Parsed) -> Floats:
        values = scan.numbers(part, columns)[:, ~np.isin(part.lines, unwanted)]
        return np.where(np.isfinite(values), values, 0)

    def is_far_above(values: Floats) -> Mask:
        return np.asarray(abs(last) > 2.1 * abs(values).max(axis=1, initial=0))

    towers = np.isfinite(last) & is_far_above(others(scan.last))
    if not towers.any():  # Most tables need no pass.
        return []
    totals, seen = np.zeros(len(columns)), [set[float]() for _ in columns]
    for values in map(others, scan.parts()):
        totals += values.sum(axis=1)
        towers &= is_far_above(values)
        for found, column in zip(seen, values, strict=True):
            found.update(np.unique(column)[:4].tolist() if len(found) < 4 else ())
    are_sums = np.isfinite(last) & (last != 0) & np.array([len(found) >= 4 for found in seen])
    are_sums &= np.isclose(2 * last, totals + last, rtol=1e-4, atol=0)
    has_gap = any(scan.profiles[columns[k]].missing == 1 for k in np.isnan(last).nonzero()[0])
    if are_sums.sum() + has_gap < 2 or not (are_sums & towers).any():
        return []
    return [scan.grid.names[columns[k]] for k in are_sums.nonzero()[0]]
