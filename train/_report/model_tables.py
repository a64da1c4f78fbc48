"""The report's tables of coefficients and tests."""

from collections.abc import Callable, Iterator, Mapping

from ...common import counted
from .._inference import INTERCEPT, Coefficient, MixedCoefficient
from .figures import NONE, chance, decimals, estimate, rounded
from .intervals import WITH_INTERACTIONS, has_interactions, levels_of, title_of
from .markup import Content, Html, join, row, table, tag
from .outline import MOST_MODELS, MOST_ROWS, Line, cut_short, level_lines, of_model, pages, rows_of
from .reported import Reported


def _entries(model: Reported) -> dict[Line, Coefficient | None]:
    """The first lines of a model's table, with their figures. A baseline has none."""
    summary, entries = model.summary, dict[Line, Coefficient | None]()
    first = int(summary.coding.fit_intercept)

    def figures(j: int) -> Coefficient:
        if summary.inference:
            return summary.inference.terms[first + j]
        coef = summary.coef[j] if j >= 0 else summary.intercept
        return Coefficient("", coef, None, None, None, None, None, None)

    if first:
        entries[Line(INTERCEPT, "Intercept")] = figures(-1)
    for term in model.analysis.schema.terms[: MOST_ROWS + 1]:
        names = [feature.name for feature in term.features]
        if term.levels:
            lines = level_lines(model, term)
        elif any(variable.knots for variable in term.variables):
            # Its first piece has the variable's name, but is not a slope like another model's.
            lines = [Line(f"{term.name} {name}", name, title_of(term)) for name in names]
        elif any(variable.levels for variable in term.variables):
            lines = [Line(one.name, levels_of(one), title_of(term)) for one in term.features]
        else:
            lines = [Line(name, model.label(name)) for name in names]
        if term.baseline is not None:
            entries[lines.pop(0)] = None
        entries.update(zip(lines, map(figures, term.columns), strict=True))
    return entries


def _estimate(model: Reported, term: Coefficient | None) -> tuple[str, str]:
    """A coefficient and its interval. Among collinear columns, its value would be arbitrary."""
    inference = model.summary.inference
    if term is None:
        return "baseline", ""
    if inference and inference.residual_se is not None and term.stderr is None:
        return "not estimable", ""
    return estimate(term.coef, term.low, term.high)


def coefficients(name: str, model: Reported) -> Html:
    """One model's regression table."""
    inference, entries = model.summary.inference, _entries(model)

    def column(cell: Callable[[Coefficient], str]) -> dict[str, str]:
        return {line.key: cell(term) for line, term in entries.items() if term}

    columns = {"Coefficient": {line.key: _estimate(model, t)[0] for line, t in entries.items()}}
    notes = ["This fit has no standard errors: only least squares that is solved directly does."]
    if inference:
        columns["95% interval"] = column(lambda term: _estimate(model, term)[1])
        columns["p"] = column(lambda term: chance(term.p))
        columns["Std. error"] = column(lambda term: rounded(term.stderr, term.stderr))
        if model.summary.random:
            columns["df"] = column(
                lambda t: rounded(t.df) if isinstance(t, MixedCoefficient) else NONE
            )
        notes = [inference.assumption()]
        if inference.residual_se is None:
            notes = ["The fit leaves too little residual to estimate its standard errors from."]
    if has_interactions(model.analysis.schema):
        notes.append(WITH_INTERACTIONS)
    return table(
        f"Coefficients for {model.label(model.summary.table.target)}{of_model(name)}",
        ["Term", *columns],
        rows_of(list(entries), list(columns.values())),
        " ".join(notes),
        cut_short(len(entries)),
    )


def joint_tests(name: str, model: Reported) -> Html | None:
    """One model's F tests, unless they repeat its coefficients' own."""
    tests = model.summary.inference.further_tests() if model.summary.inference else []
    if not tests:
        return None
    titles = {term.name: title_of(term) for term in model.analysis.schema.terms}
    rows = [
        row(titles[test.term], decimals(test.f, 2), str(test.df), test.residual(), chance(test.p))
        for test in tests[:MOST_ROWS]
    ]
    return table(
        f"Joint tests{of_model(name)}",
        ["Term", "F", "df", "Residual df", "p"],
        rows,
        "Type II: each term is tested after all the others, except its own interactions.",
        cut_short(len(tests)),
    )


def side_by_side(models: Mapping[str, Reported]) -> Iterator[Html]:
    """A column for each model."""
    for ending, page in pages(list(models.items()), MOST_MODELS):
        lines: list[Line] = []
        headings, columns = [], []
        for name, model in page:
            cells: dict[str, Content] = {}
            for line, term in _entries(model).items():
                text, ends = _estimate(model, term)
                cells[line.key] = join(text, tag("small", ends))
                lines.append(line)
            columns.append(cells)
            headings.append(join(name, tag("small", model.label(model.summary.table.target))))
        feet = [_whole_fit(model) for _, model in page]
        totals = [
            row(label, *(foot[label] for foot in feet), kind="foot" if label == "Rows" else "")
            for label in feet[0]
            if any(foot[label] for foot in feet)
        ]
        yield table(
            f"Coefficients of the {counted(len(models), 'model')}, with 95% intervals{ending}",
            ["Term", *headings],
            [rows_of(lines, columns), totals],
            "Under each model's name is its outcome. Its own table says what its intervals assume.",
            cut_short(len({line.key for line in lines})),
        )


def _whole_fit(model: Reported) -> dict[str, str]:
    inference, random = model.summary.inference, model.summary.random
    return {
        "Rows": f"{model.summary.table.rows:,}",
        "Adjusted R²": decimals(inference.adj_r2, 3) if inference and not random else "",
        "Residual SD": rounded(inference.residual_se) if inference else "",
        "Random intercept's SD": rounded(random.variance**0.5) if random else "",
    }
