"""``report.html``: one file, with no scripts and no outside links, to read and to print."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from ...common import counted, listing, open_file
from .._storage import PATH_FILE, PLOT_FILE, RunSummary
from .data_tables import column_checks, descriptives, rows_left_out, site_means
from .figures import decimals, p_is, rounded
from .intervals import coefficient_plot, forest_plots
from .markup import Content, Html, interval_plot, join, picture, tag
from .methods import methods, owners
from .model_tables import coefficients, joint_tests, side_by_side
from .pictures import iterated
from .reported import Reported
from .style import STYLE

_START = '<!DOCTYPE html>\n<html lang="en"><head><meta name="generator" content="codedfit">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

Models = Mapping[str, Reported]


def is_report(path: Path) -> bool:
    """Whether codedfit wrote this file."""
    if not path.is_file():
        return False
    with open_file(path) as file:
        return file.read(len(_START)) == _START.encode()


def report(models: Models) -> bytes:
    """The page for these models of one table or study, by name. A single one needs no name."""
    first = next(iter(models.values()))
    targets = list(dict.fromkeys(model.summary.table.target for model in models.values()))
    title = first.analysis.context.title or f"Regression of {listing(targets)}"
    head = join(
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(STYLE)),
    )
    warnings = _bullets(_said(models, lambda model: model.summary.warnings))
    parts = [
        tag(
            "header",
            tag("h1", title),
            tag("p", _origin([model.summary for model in models.values()])),
        ),
        _section("Read this first", warnings, kind="warnings"),
        _section("Descriptives", descriptives(models), _site_means(models)),
        _section("The models side by side", side_by_side(models) if len(models) > 1 else ()),
        *(
            _section(f"Model “{name}”" if name else "Model", _model(name, models))
            for name in models
        ),
        _section("What was left out", _left_out(models)),
        _section("Notes", _bullets(_said(models, lambda model: model.notes))),
        _section("Methods", tag("p", methods(list(models.values())))),
        _section("Who learned what", _privacy(models)),
    ]
    body = "\n".join(filter(None, parts))
    return f"{_START}{head}</head>\n<body>\n{body}\n</body></html>\n".encode()


def _section(heading: str, *content: Content, kind: str = "") -> Html | None:
    inner = join(*content)
    return tag("section", tag("h2", heading), inner, kind=kind) if inner else None


def _bullets(sentences: list[str]) -> Html | None:
    return tag("ul", (tag("li", text) for text in sentences)) if sentences else None


def _said(models: Models, texts: Callable[[Reported], Iterable[str]]) -> list[str]:
    """Each text once, after the models that it is about unless that is all of them."""
    names: dict[str, list[str]] = {}
    for name, model in models.items():
        for text in dict.fromkeys(texts(model)):
            names.setdefault(text, []).append(name)
    return [
        _sentence(text) if len(own) == len(models) else f"In {listing(own)}: {text}"
        for text, own in names.items()
    ]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _origin(summaries: list[RunSummary]) -> str:
    if names := owners(summaries):
        return f"A study of {counted(len(names), 'owner')}: {listing(names, 100)}"
    return f"{Path(summaries[0].table.data).name}, {counted(summaries[0].table.rows, 'row')}"


def _site_means(models: Models) -> Iterator[Html]:
    """Once for each set of rows and variables."""
    seen = []
    for name, model in models.items():
        if model.analysis.descriptives not in seen:
            seen.append(model.analysis.descriptives)
            yield from site_means(name, model)


def _model(name: str, models: Models) -> Iterator[Content]:
    model, summary = models[name], models[name].summary
    facts = [(tag("dt", label), tag("dd", text)) for label, text in _facts(summary, models) if text]
    yield tag("dl", facts)
    yield coefficients(name, model)
    yield joint_tests(name, model)
    plots = [coefficient_plot(model.analysis), *forest_plots(model.analysis)]
    yield [interval_plot(plot) for plot in plots if plot]
    if PATH_FILE in model.pictures:
        yield picture("The choice of the penalty α", model.pictures[PATH_FILE])
    if iterated(summary.method.solver, summary.iterations):
        title = f"Convergence, in {counted(summary.iterations, 'iteration')}"
        yield picture(title, model.pictures[PLOT_FILE])


def _facts(summary: RunSummary, models: Models) -> Iterator[tuple[str, str | None]]:
    data, table = summary.table, summary.inference
    yield "Formula", data.formula and tag("code", data.formula)
    yield "Rows", join(f"{data.rows:,}", data.where and [", where ", tag("code", data.where)])
    everyone, own = owners([model.summary for model in models.values()]), owners([summary])
    yield "Without", listing([name for name in everyone if name not in own], 100)
    if random := summary.random:
        yield (
            "Groups",
            f"{random.groups:,} by {random.group}, with random intercepts of SD "
            f"{rounded(random.variance**0.5)}",
        )
        yield (
            "Fit",
            f"residual SD {rounded(random.residual_variance**0.5)}, intraclass correlation "
            f"{random.correlation:.3f}",
        )
    elif table and table.f is not None:
        yield (
            "Fit",
            f"adjusted R² {decimals(table.adj_r2, 3)}, residual SD "
            f"{rounded(table.residual_se)} on {table.df_residual:,} degrees of freedom, "
            f"F {decimals(table.f, 2)} ({p_is(table.f_p)})",
        )
    else:
        yield "Fit", f"R² {decimals(summary.r2, 3)}, RMSE {rounded(summary.rmse)}"


def _left_out(models: Models) -> Iterator[Content]:
    if any(m.summary.table.rows_dropped or m.analysis.context.left_out for m in models.values()):
        yield rows_left_out(models)
    elif any(model.summary.table.where for model in models.values()):
        yield tag("p", "No row that met a model's condition was left out.")
    else:
        yield tag("p", "No row was left out.")
    yield column_checks(list(models.values()))

    def columns(model: Reported) -> list[str]:
        names = model.summary.table.columns_dropped
        return [f"columns that were not used: {listing(names, 30)}."] if names else []

    yield [tag("p", text) for text in _said(models, columns)]


def _privacy(models: Models) -> Iterator[Html]:
    for text in _said(models, lambda model: [model.summary.coding.privacy]):
        yield tag("p", text)
    summary = next(iter(models.values())).summary
    if faults := summary.placement.privacy_faults:
        yield tag("p", tag("strong", "But this run was not private: "), "; ".join(faults), ".")
    if summary.study:
        yield tag("p", "The study's fingerprint is ", tag("code", summary.study.fingerprint), ".")
