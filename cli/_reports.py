"""Summaries for people, on standard output."""

from __future__ import annotations

import math
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..common import as_typed, counted, format_size, listing, printable
from ..train._solvers import SOLVERS

if TYPE_CHECKING:
    from ..train._commands import SchemeCost, SchemeCosts
    from ..train._inference import MetaAnalysis
    from ..train._storage import (
        CodeFacts,
        Comparison,
        DataFacts,
        EncodingSummary,
        ModelFacts,
        Placement,
        RunSummary,
        Score,
    )

_MOST_ROWS = 60
_WIDTH = 70  # of a paragraph, beside its label
_MODELS = {"ols": "Least squares", "ridge": "Ridge", "lasso": "Lasso", "elastic-net": "Elastic net"}
_WEIGHTS = {"clear": "default", "hidden": "--hide-weights", "none": "--solver direct"}


def _line(label: str, text: str) -> None:
    print(f"{label:<9}{printable(text)}")


def _paragraph(label: str, text: str) -> None:
    for line in textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False):
        _line(label, line)
        label = ""


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        side: Literal["left", "right"] = "left" if index < left else "right"
        title = Text("\n".join(map(printable, heading.split("\n"))))
        table.add_column(title, justify=side, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def _number(value: float | None, form: str = ".6g") -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def _data(table: DataFacts) -> None:
    text = f"{counted(table.rows, 'row')}, {counted(len(table.features), 'feature')}"
    left = [(table.rows_dropped, "row"), (len(table.columns_dropped), "column")]
    lost = " and ".join(counted(number, noun) for number, noun in left if number) or "nothing"
    _line("Data", f"{table.data}: {text}, target {table.target}; {lost} left out")
    if table.formula:
        _line("Formula", table.formula)
    if table.where:
        _line("Where", table.where)


def _method(method: ModelFacts) -> str:
    values = {"alpha": method.alpha, "l1_ratio": method.l1_ratio}
    penalty = [f"{name} {value:g}" for name, value in values.items() if value is not None]
    settings = f" ({', '.join(penalty)})" if penalty else ""
    return f"{_MODELS[method.model]}{settings} by {SOLVERS[method.solver].title}"


def _workers(coding: CodeFacts, placement: Placement | None = None) -> None:
    text = counted(coding.workers, "worker")
    if placement:
        text += " on MPI ranks" if placement.mpi else " in this process"
    text += f", {counted(coding.blocks, 'block')}, {coding.code}"
    if coding.master_computes:
        text += f"; the master has one {coding.master_computes}"
    _line("Workers", text)
    _line("Privacy", coding.privacy)
    if placement and (faults := privacy_faults(placement.privacy_faults)):
        _line("", faults[0].upper() + faults[1:])


def privacy_faults(faults: Sequence[str]) -> str:
    """Why the mode's privacy did not hold for this run, if it did not."""
    return f"this run was not private: {'; '.join(faults)}." if faults else ""


def training(summary: RunSummary) -> None:
    """After ``train``."""
    _announce_warnings([summary])
    _results(summary)
    _origin(summary)
    _line("Files", f"{summary.out}: {', '.join(summary.files)}")


def several(summaries: Mapping[str, RunSummary], folder: Path) -> None:
    """After ``train`` on a study with several models."""
    _announce_warnings(list(summaries.values()))
    for name, summary in summaries.items():
        print(printable(f"── {name} ").ljust(60, "─"))
        _results(summary)
    _origin(*summaries.values())
    _line("Files", f"{folder}: report.html, and a folder for each model")


def _announce_warnings(summaries: Sequence[RunSummary]) -> None:
    """A study's warnings can void its figures, and they are printed last, on standard error."""
    warnings = {text for summary in summaries for text in summary.warnings}
    if warnings and summaries[0].study:
        _line(
            "Check",
            f"before you use any figure, read the {counted(len(warnings), 'warning')} below",
        )


def _results(summary: RunSummary) -> None:
    from ..train._inference import INTERCEPT

    data, inference = summary.table, summary.inference
    _data(data)
    method = "Linear mixed model by REML" if summary.random else _method(summary.method)
    if SOLVERS[summary.method.solver].queries:
        outcome = "converged" if summary.converged else "NOT converged"
        method += f": {outcome}, {counted(summary.iterations, 'iteration')}"
    elif not summary.converged:
        method += ": NOT to be trusted; see the warning"
    _line("Model", method)
    _line("Fit", f"RMSE {_number(summary.rmse)}, R² {_number(summary.r2, 'z.4f')}")
    if inference:
        for text in inference.overall():
            _line("", text)
        _first_rows(*inference.coefficients(_MOST_ROWS + 1), len(inference.terms))
        print(textwrap.fill(inference.assumption(), 90))
        if (tests := inference.joint_tests()).rows:
            _first_rows(*tests, len(tests.rows))
        elif not summary.by_site:
            print()
    else:
        if summary.method.model == "ols":
            _line("", "For standard errors, p-values and intervals, add --solver direct.")
        pairs = [(INTERCEPT, summary.intercept)] if summary.coding.fit_intercept else []
        pairs += zip(data.features, summary.coef, strict=True)
        rows = [[name, _number(value)] for name, value in pairs]
        _first_rows(["feature", "coefficient"], rows, len(rows))
    for name, found in (summary.by_site or {}).items():
        _by_site(name, found)


def _first_rows(headings: Sequence[str], rows: Sequence[Sequence[str]], count: int) -> None:
    if (more := count - _MOST_ROWS) > 1:
        rows = [*rows[:_MOST_ROWS], [f"({more:,} more in summary.json)"]]
    _table(headings, rows)


def _by_site(name: str, found: MetaAnalysis) -> None:
    rows = [
        [site.site, _number(site.coef), _number(site.stderr), _number(weight, ".0%")]
        if site.stderr
        else [site.site, "not estimable"]
        for site, weight in zip(found.sites, found.weights(), strict=True)
    ]
    if found.coef is not None:
        rows.append(["(pooled)", _number(found.coef), _number(found.stderr)])
    _table([f"{name}, by site", "coefficient", "std. error", "weight"], rows)
    if found.coef is None:
        print("Fewer than two sites could estimate it, so there is nothing to pool.\n")
        return
    low, high = _number(found.low, ".5g"), _number(found.high, ".5g")
    print(
        f"Random effects: 95% interval {low} to {high}, p {_number(found.p, '.3g')}, "
        f"τ² {_number(found.tau2, '.3g')}, I² {_number(found.i2, '.0%')}"
    )
    print("Its standard error, Knapp and Hartung's, assumes normal differences between sites.\n")


def _origin(summary: RunSummary, *others: RunSummary) -> None:
    from ..train._storage import CodeFacts

    if isinstance(summary.coding, CodeFacts):
        _workers(summary.coding, summary.placement)
        _line("Time", ", ".join(f"{stage} {s:.2f} s" for stage, s in vars(summary.seconds).items()))
    elif study := summary.study:
        studies = [one.study for one in (summary, *others) if one.study]
        owners = list(dict.fromkeys(owner for one in studies for owner in one.owners))
        _paragraph("Study", f"{study.split} split among {listing(owners)}")
        _line("", study.fingerprint)
        for text in dict.fromkeys(one.coding.privacy for one in (summary, *others)):
            _paragraph("Privacy", text)


def comparison(summary: Comparison) -> None:
    """After ``compare``."""
    _data(summary.table)
    split = f"{summary.train_rows:,} rows to train, {summary.test_rows:,} to test"
    _line("Model", f"{_method(summary.method)}; {split}")
    columns = {
        "train\nRMSE": [_number(run.train_rmse, ".7g") for run in summary.runs],
        "test\nRMSE": [_number(run.test_rmse, ".7g") for run in summary.runs],
        "train\nR²": [_number(run.train_r2, ".5f") for run in summary.runs],
        "test\nR²": [_number(run.test_r2, ".5f") for run in summary.runs],
        "coef.\ndiff.*": [_number(run.max_coef_difference, ".1e") for run in summary.runs],
        "iters": [_number(run.iterations, ",") for run in summary.runs],
        "sec": [_number(run.seconds, ".3f") for run in summary.runs],
    }
    names = [run.name for run in summary.runs]
    _table(["", *columns], zip(names, *columns.values(), strict=True))
    print("* The largest difference from scikit-learn's coefficients, in units of σy/σx.")
    print("  A coded run's seconds include encoding.\n")
    _workers(summary.coding, summary.placement)
    _line("Files", f"{summary.out}: comparison.json, comparison.png")


def share_set(summary: EncodingSummary) -> None:
    """After ``encode``."""
    _data(summary.table)
    _workers(summary.coding)
    each = format_size(summary.bytes_per_worker)
    _line("Files", f"{summary.out}: master.json, and one file of {each} for each worker")
    _line("Next", f"mpirun -n {summary.coding.workers + 1} codedfit train {as_typed(summary.out)}")


def score(result: Score, out: Path | None) -> str:
    """After ``predict``."""
    text = f"Predicted {counted(result.rows, 'row')}{f' into {out}' if out else ''}."
    if result.compared:
        text += (
            f" On the {result.compared:,} with a target and a prediction: "
            f"RMSE {_number(result.rmse)}, R² {_number(result.r2, '.4f')}."
        )
    return text


def plan(summary: SchemeCosts) -> None:
    """After ``plan``."""
    shape = f"{counted(summary.rows, 'row')}, {counted(summary.features, 'feature')}"
    _line("Table", f"{shape}, {summary.bits} bits: {summary.primes} primes")

    def row(cost: SchemeCost) -> list[str]:
        start = [cost.scheme, _WEIGHTS[cost.weights]]
        if not cost.fits:
            return [*start, "-", f"needs {cost.workers:,}", "-", "-"]
        traffic = format_size(cost.bytes_per_iteration)
        if cost.weights == "none":
            traffic += " once"
        counts = [f"{cost.blocks:,}", f"{cost.workers:,}"]
        return [*start, *counts, format_size(cost.bytes_per_worker), traffic]

    headings = ["scheme", "mode", "blocks", "workers", "storage\nper worker"]
    _table([*headings, "traffic per\niteration"], map(row, summary.schemes), left=2)
    for weights, text in {cost.weights: cost.privacy for cost in summary.schemes}.items():
        print(f"{_WEIGHTS[weights]}: {text}")
