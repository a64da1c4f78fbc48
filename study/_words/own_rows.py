"""What a steward is shown of its own file, for its eyes only."""

from collections import Counter
from collections.abc import Iterator

from ...common import counted, listing, quote
from ...datasets import fold
from .._owner import Tally, Vetted
from .._terms import Terms, assignments
from .wording import Paragraph, Verbatim, under

_LONGEST_NAME = 22


def rows_in_words(terms: Terms, owner: str, own: Vetted) -> list[Paragraph]:
    audit, table = own.audit, own.surveys[0].table
    lines = [f"{table.source} has {counted(audit.rows, 'row')}.", *_table(own), *_levels(own)]
    for assignment, found in zip(assignments(terms, owner), own.surveys, strict=True):
        rows, outside = found.table.rows, audit.outside[assignment.model]
        lost = audit.usable[assignment.model] - rows + len(audit.stray_lines)
        causes = [f"{max(audit.rows - rows - outside - lost, 0):,} incomplete"]
        if assignment.where:
            causes.append(f"{outside:,} that do not meet `{assignment.where.text}`")
        if lost:
            causes.append(f"{lost:,} for --drop-exposed")
        model = f"{assignment.model}: " if assignment.model else ""
        lines.append(f"{model}{counted(rows, 'row')} to use, leaving out {', '.join(causes)}.")
    lines += _markers(terms, own)
    for name, tally in audit.tallies.items():
        if tally.stray_rows and tally.column.range:
            rows_out = counted(tally.stray_rows, "row")
            lines.append(f"The range of {quote(name)}, {tally.column.span}, removes {rows_out}.")
    doubts = [f"{doubt}." for doubt in audit.doubts.values()]
    if doubts:
        advice = (
            "If such a value means that there is none, list it under `missing` in a --map. If your "
            "unit is another, convert it there."
        )
        if terms.version > 1:
            advice += " If all is right, go on: the analyst is told that the column is in doubt."
        doubts.append(advice)
    return under("Yours", lines) + under("DOUBT", doubts)


def _levels(own: Vetted) -> Iterator[str]:
    """With the file's own labels, so that a recoding the wrong way round can be seen."""
    for name, tally in own.audit.tallies.items():
        parts = []
        for value, labels in tally.labels.items():
            yours = f" (your {', '.join(labels)})" if list(labels) != [value] else ""
            parts.append(f"{value} in {counted(sum(labels.values()), 'row')}{yours}")
        if not parts and (mapped := own.file.map.get(fold(name))):
            parts = [f"{new} where you have {old}" for old, new in mapped.recode.items()]
        if parts:
            yield f"{name} is {listing(parts, 20)}."


def _markers(terms: Terms, own: Vetted) -> list[str]:
    """The analyst's missing values, even where they take nothing, and the owner's that do."""
    marked, everywhere = own.audit.marked, Counter(dict.fromkeys(terms.missing, 0))
    single = {
        (c.name, v): 0 for c in terms.columns if c.name in own.audit.tallies for v in c.missing
    }
    for (name, value), cells in marked.items():
        if value in everywhere:
            everywhere[value] += cells
        elif cells:
            single[name, value] = cells
    lines = [
        f"The missing value {quote(value)} removes {counted(cells, 'value')}."
        for value, cells in everywhere.items()
    ]
    lines += [
        f"In {quote(name)}, the missing value {quote(value)} removes {counted(cells, 'value')}."
        for (name, value), cells in single.items()
    ]
    if terms.missing or any(tally.column.missing for tally in own.audit.tallies.values()):
        lines.append("If such a value is a real one, the analyst is selecting people by it.")
    return lines


def _table(own: Vetted) -> list[str]:
    rows = [["column", "unit", "missing", "least", "mean", "greatest"]]
    rows += [_cells(tally, own.units[name]) for name, tally in own.audit.tallies.items()]
    widths = [max(len(row[k]) for row in rows) for k in range(len(rows[0]))]
    return [
        Verbatim(
            "  ".join(
                cell.ljust(width) if k < 2 else cell.rjust(width)
                for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
        )
        for row in rows
    ]


def _cells(tally: Tally, unit_in_cells: str) -> list[str]:
    column, figures = tally.column, ["", "", ""]
    if tally.count and not column.levels:
        figures = [f"{x:.5g}" for x in (tally.least, tally.total / tally.count, tally.greatest)]
    unit = "(text)" if column.levels else column.unit or unit_in_cells
    return [_short(column.name, _LONGEST_NAME), _short(unit, 10), f"{tally.missing:,}", *figures]


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."
