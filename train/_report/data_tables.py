"""The report's tables on the rows: those that were analysed, and those that were not."""

from collections.abc import Iterator, Mapping, Sequence

from ...common import listing
from .._inference import Count, Descriptive, SiteCount, Spread
from .figures import rounded
from .markup import Html, join, row, table, tag
from .outline import (
    MOST_MODELS,
    MOST_ROWS,
    MOST_SITES,
    Line,
    cut_short,
    level_lines,
    of_model,
    pages,
    rows_of,
)
from .reported import Reported


def _described_lines(models: Sequence[Reported]) -> list[Line]:
    """The targets, the main effects, and last the sites."""
    lines = [Line(m.summary.table.target, m.label(m.summary.table.target)) for m in models]
    for model in models:
        for term in model.analysis.schema.terms[:MOST_ROWS]:
            if term.levels and term.name != model.analysis.context.site:
                lines += level_lines(model, term)
            elif not term.levels:
                lines.append(Line(term.features[0].name, model.label(term.features[0].name)))
    for model in models:
        lines += [Line(one.name, name, model.analysis.context.site) for name, one in _sites(model)]
    return lines


def _sites(model: Reported) -> list[tuple[str, SiteCount]]:
    prefix, entries = f"{model.analysis.context.site}=", model.analysis.descriptives or ()
    return [(one.name.removeprefix(prefix), one) for one in entries if isinstance(one, SiteCount)]


def _with_count(heading: str, rows: int) -> Html:
    return join(heading, tag("small", f"n = {rows:,}", kind="count"))


def _described(entry: Descriptive) -> str:
    if isinstance(entry, Count):
        percent = "<0.1" if 0 < entry.percent < 0.1 else f"{entry.percent:.1f}"
        return f"{entry.count:,} ({percent}%)"
    return f"{rounded(entry.mean, entry.sd, 3)} ({rounded(entry.sd)})"


def descriptives(models: Mapping[str, Reported]) -> Iterator[Html]:
    """A column for each model, as each has its own rows. Models that agree share one."""
    columns: list[tuple[list[str], int, dict[str, str]]] = []
    for name, model in models.items():
        entries, rows = model.analysis.descriptives or [], model.summary.table.rows
        cells = {entry.name: _described(entry) for entry in entries[: MOST_ROWS + 1]}
        for names, other_rows, others in columns:
            if rows == other_rows and _agree(cells, others):
                names.append(name)
                others.update(cells)
                break
        else:
            columns += [([name], rows, cells)] if cells else []
    lines = _described_lines(list(models.values()))
    for ending, page in pages(columns, MOST_MODELS):
        headings = [
            _with_count(listing(names) if len(names) < len(models) else "All rows", rows)
            for names, rows, _ in page
        ]
        yield table(
            f"The rows that were analysed{ending}",
            ["Variable", *headings],
            rows_of(lines, [cells for _, _, cells in page]),
            "Mean (standard deviation), or rows (%).",
            cut_short(len({name for _, _, cells in page for name in cells})),
        )


def _agree(cells: Mapping[str, str], others: Mapping[str, str]) -> bool:
    shared = cells.keys() & others.keys()
    return bool(shared) and all(cells[name] == others[name] for name in shared)


def site_means(name: str, model: Reported) -> Iterator[Html]:
    """A column for each site, if the model has site effects."""
    entries = model.analysis.descriptives or []
    spreads = {entry.name: entry.sd for entry in entries if isinstance(entry, Spread)}

    def cell(key: str, mean: float) -> str:
        return rounded(mean, spreads[key], 3) if key in spreads else f"{mean:.1%}"

    for ending, page in pages(_sites(model), MOST_SITES):
        yield table(
            f"Each site's rows{of_model(name)}{ending}",
            ["Variable", *(_with_count(site, one.count) for site, one in page)],
            rows_of(
                _described_lines([model]),
                [{key: cell(key, mean) for key, mean in one.means.items()} for _, one in page],
            ),
            "Mean, or share of the site's rows.",
            cut_short(max(len(one.means) for _, one in page)),
        )


def rows_left_out(models: Mapping[str, Reported]) -> Iterator[Html]:
    """From the rows that there were to those that were analysed."""
    for ending, names in pages(list(models), MOST_MODELS):
        facts = [models[name].summary.table for name in names]
        reasons = [models[name].analysis.context.left_out for name in names]
        rows = [row("Left out", *(f"{one.rows_dropped:,}" for one in facts))]
        for reason in dict.fromkeys(reason for counts in reasons for reason in counts):
            rows.append(row(reason, *(f"{c.get(reason, 0):,}" for c in reasons), kind="level"))
        rows.append(row("Analysed", *(f"{one.rows:,}" for one in facts), kind="foot"))
        explained = any(reasons) or not any(models[name].notes for name in names)
        headings = ["Rows", *(name or "Count" for name in names)]
        note = None if explained else "The notes below say why."
        yield table(f"Rows left out{ending}", headings, rows, note)


def column_checks(models: Sequence[Reported]) -> Html | None:
    """What a study counted of each column: its gaps, and how much its owners differ."""
    contexts = [model.analysis.context for model in models]
    missing = {name: count for one in contexts for name, count in one.missing.items()}
    between: dict[str, float] = {}
    for context in contexts:
        for name, share in (context.between_owners or {}).items():
            between[name] = max(share, between.get(name, 0.0))
    columns, notes = {}, []
    if missing:
        columns["Missing values"] = {name: f"{count:,}" for name, count in missing.items()}
        notes.append(
            "Missing values are counted in the owners' whole files; a row may have several."
        )
    if between:
        columns["Variance between owners"] = {name: f"{x:.0%}" for name, x in between.items()}
        notes.append("A large share between owners may mean that one has another unit or coding.")
    if not columns:
        return None
    lines = [Line(name, models[0].label(name)) for name in missing | between]
    rows = rows_of(lines, list(columns.values()))
    return table(
        "Checks on the columns", ["Column", *columns], rows, " ".join(notes), cut_short(len(lines))
    )
