"""The report's tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...common import counted, listing
from ...datasets import Part
from .._inference import INTERCEPT, Count, Descriptive, MixedTerm, SiteCount, Spread, Term
from .figures import NONE, chance, interval, rounded
from .markup import Content, Html, join, row, table, tag
from .reported import Reported

_T = TypeVar("_T")
MOST_ROWS = 150
_MOST_MODELS, _MOST_SITES = 4, 6  # the columns that fit across a sheet of paper


class _Line(NamedTuple):
    """A table's line for the feature, level or target ``name``."""

    name: str
    label: str
    #: For a level: the variable that it stands under, and whether it is the baseline.
    variable: str | None = None
    baseline: bool = False


def _lines(model: Reported, *, interactions: bool) -> Iterator[_Line]:
    """A model's features in order, with the baselines. Without interactions: what is described."""
    schema = model.analysis.schema
    for term in schema.terms[:MOST_ROWS]:
        if term.levels:
            variable = term.variables[0]
            title = variable.source if variable.has_arithmetic else model.label(variable.columns[0])
            for place, level in enumerate(term.levels):
                name, label = Part(variable, place).name, level or "(missing)"
                yield _Line(name, label, title, level == term.baseline)
        elif interactions:
            yield from (_Line(one.name, model.label(one.name)) for one in term.features)
        elif len(term.variables) == 1:
            yield _Line(term.features[0].name, model.label(term.features[0].name))


def _rows(lines: Sequence[_Line], columns: Sequence[Mapping[str, Content]]) -> Iterator[Html]:
    """The lines that some column has a cell for, each once, with levels under their variable."""
    groups: dict[tuple[str, bool], dict[str, _Line]] = {}
    for line in lines:
        if any(line.name in cells for cells in columns):
            key = line.variable or line.name, line.variable is not None
            groups.setdefault(key, {}).setdefault(line.name, line)
    room = MOST_ROWS
    for (variable, has_levels), group in groups.items():
        if has_levels and room > 0:
            yield row(variable, *[""] * len(columns), kind="variable")
        for line in list(group.values())[: max(room, 0)]:
            cells = [cells.get(line.name, "") for cells in columns]
            yield row(line.label, *cells, kind="level" if has_levels else "")
        room -= len(group)


def _cut(count: int) -> str | None:
    if count <= MOST_ROWS:
        return None
    return f"Only the first {MOST_ROWS} rows are shown. The file summary.json has them all."


def _pages(items: Sequence[_T], most: int) -> Iterator[tuple[str, Sequence[_T]]]:
    """Even parts of at most so many columns, each with the ending of its title."""
    pages = -(-len(items) // most)
    size = -(-len(items) // max(pages, 1))
    for page in range(pages):
        yield ", continued" if page else "", items[page * size : (page + 1) * size]


def _described_lines(models: Sequence[Reported]) -> list[_Line]:
    targets = [_Line(m.summary.table.target, m.label(m.summary.table.target)) for m in models]
    lines = targets + [line for model in models for line in _lines(model, interactions=False)]
    for model in models:
        lines += [_Line(one.name, name, model.analysis.context.site) for name, one in _sites(model)]
    return lines


def _sites(model: Reported) -> list[tuple[str, SiteCount]]:
    prefix, entries = f"{model.analysis.context.site}=", model.analysis.descriptives or ()
    return [(one.name.removeprefix(prefix), one) for one in entries if isinstance(one, SiteCount)]


def _described(entry: Descriptive) -> str:
    if isinstance(entry, Count):
        return f"{entry.count:,} ({entry.percent:.1f}%)"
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
    for ending, page in _pages(columns, _MOST_MODELS):
        headings = [
            join(listing(names) or "All rows", tag("small", f"n = {rows:,}"))
            for names, rows, _ in page
        ]
        yield table(
            f"The rows that were analysed{ending}",
            ["Variable", *headings],
            _rows(lines, [cells for _, _, cells in page]),
            "Mean (standard deviation), or rows (%).",
            _cut(len({name for _, _, cells in page for name in cells})),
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

    for ending, page in _pages(_sites(model), _MOST_SITES):
        yield table(
            f"Each site's rows{f' in {name}' if name else ''}{ending}",
            ["Variable", *(join(site, tag("small", f"n = {one.count:,}")) for site, one in page)],
            _rows(
                _described_lines([model]),
                [{key: cell(key, mean) for key, mean in one.means.items()} for _, one in page],
            ),
            "Mean, or share of the site's rows.",
            _cut(max(len(one.means) for _, one in page)),
        )


def _coefficient_lines(model: Reported) -> list[_Line]:
    return [_Line(INTERCEPT, "Intercept"), *_lines(model, interactions=True)]


def _terms(model: Reported) -> Sequence[Term]:
    """The rows of the regression table. A fit without one has only their coefficients."""
    summary = model.summary
    if summary.inference:
        return summary.inference.terms[:MOST_ROWS]
    pairs = [(INTERCEPT, summary.intercept)] if summary.coding.fit_intercept else []
    pairs += zip(summary.table.features[:MOST_ROWS], summary.coef, strict=False)
    return [Term(name, coef, None, None, None, None, None, None) for name, coef in pairs]


def _baselines(model: Reported) -> dict[str, Content]:
    return {line.name: "baseline" for line in _coefficient_lines(model) if line.baseline}


def _cut_coefficients(*models: Reported) -> str | None:
    return _cut(len({line.name for model in models for line in _coefficient_lines(model)}))


def coefficients(name: str, model: Reported) -> Html:
    """One model's regression table."""
    inference, terms = model.summary.inference, _terms(model)
    estimates = {term.name: rounded(term.coef, term.stderr) for term in terms}
    columns: dict[str, Mapping[str, Content]] = {"Coefficient": _baselines(model) | estimates}
    notes = ["This fit has no standard errors: only least squares that is solved directly does."]
    if inference:
        columns["95% interval"] = {t.name: interval(t.low, t.high, t.stderr) for t in terms}
        columns["p"] = {t.name: chance(t.p) for t in terms}
        columns["Std. error"] = {t.name: rounded(t.stderr, t.stderr) for t in terms}
        if model.summary.random:
            columns["df"] = {t.name: rounded(t.df) for t in terms if isinstance(t, MixedTerm)}
        notes = [inference.assumption()]
        if any(term.stderr is None for term in terms):
            notes.append(f"{NONE} marks what the data does not determine.")
    target = model.label(model.summary.table.target)
    return table(
        f"Coefficients for {target}{f' in {name}' if name else ''}",
        ["Term", *columns],
        _rows(_coefficient_lines(model), list(columns.values())),
        " ".join(notes),
        _cut_coefficients(model),
    )


def joint_tests(name: str, model: Reported) -> Html | None:
    """One model's F tests, unless they repeat its coefficients' own."""
    tests = model.summary.inference.further_tests() if model.summary.inference else []
    if not tests:
        return None
    return table(
        f"Joint tests{f' in {name}' if name else ''}",
        ["Term", "F", "df", "Residual df", "p"],
        (
            row(t.term, rounded(t.f), str(t.df), t.residual(), chance(t.p))
            for t in tests[:MOST_ROWS]
        ),
        "Type II: each term is tested after all the others, except its own interactions.",
        _cut(len(tests)),
    )


def side_by_side(models: Mapping[str, Reported]) -> Iterator[Html]:
    """A column for each model."""
    for ending, names in _pages(list(models), _MOST_MODELS):
        page, columns = [models[name] for name in names], []
        for model in page:
            cells = _baselines(model)
            for term in _terms(model):
                ends = tag("small", interval(term.low, term.high, term.stderr))
                cells[term.name] = join(rounded(term.coef, term.stderr), ends)
            columns.append(cells)
        summaries = [model.summary for model in page]
        feet = [row("Rows", *(f"{one.table.rows:,}" for one in summaries), kind="foot")]
        tables, randoms = [s.inference for s in summaries], [s.random for s in summaries]
        fits: dict[str, list[float | None]] = {
            "Adjusted R²": [t.adj_r2 if t else None for t in tables],
            "Residual SD": [t.residual_se if t else None for t in tables],
            "SD of the random intercept": [r.variance**0.5 if r else None for r in randoms],
        }
        for label, values in fits.items():
            if any(value is not None for value in values):
                feet.append(row(label, *("" if v is None else rounded(v) for v in values)))
        headings = [
            join(name, tag("small", model.label(model.summary.table.target)))
            for name, model in zip(names, page, strict=True)
        ]
        yield table(
            f"Coefficients of the {counted(len(models), 'model')}, with 95% intervals{ending}",
            ["Term", *headings],
            [_rows([line for model in page for line in _coefficient_lines(model)], columns), feet],
            "Under each model's name is its outcome. The intervals assume what is said under "
            "that model's own table.",
            _cut_coefficients(*page),
        )


def rows_left_out(models: Mapping[str, Reported]) -> Iterator[Html]:
    """From the rows that there were to those that were analysed."""
    for ending, names in _pages(list(models), _MOST_MODELS):
        facts = [models[name].summary.table for name in names]
        reasons = [models[name].analysis.context.left_out for name in names]
        rows = [row("Left out", *(f"{one.rows_dropped:,}" for one in facts))]
        for reason in dict.fromkeys(reason for counts in reasons for reason in counts):
            rows.append(row(reason, *(f"{c.get(reason, 0):,}" for c in reasons), kind="level"))
        rows.append(row("Analysed", *(f"{one.rows:,}" for one in facts), kind="foot"))
        yield table(f"Rows left out{ending}", ["Rows", *(name or "Count" for name in names)], rows)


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
    lines = [_Line(name, models[0].label(name)) for name in missing | between]
    rows = _rows(lines, list(columns.values()))
    return table(
        "Checks on the columns", ["Column", *columns], rows, " ".join(notes), _cut(len(lines))
    )
