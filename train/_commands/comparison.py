"""Coded training beside plaintext, on a table split into training and test rows."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...coding._encoding import compile_kernels
from ...common import (
    SILENT,
    Floats,
    InputError,
    Progress,
    check_master_memory,
    check_number,
    finite,
    write_files,
)
from ...datasets import Table
from .._encoding import CodedTable, array_table, encode_table
from .._report import PLAIN_STYLE, legend, log_line, panels, render
from .._solvers import Fit, FitLog, FitOptions, Problem, Record, State, column_notices, fit
from .._storage import (
    COMPARISON,
    ComparedRun,
    Comparison,
    Placement,
    Scorer,
    is_share_set,
    output_folder,
)
from .job import Job, describe_code, describe_model
from .plaintext import in_plaintext, optimum

COMPARISON_FILE, PICTURE_FILE = "comparison.json", "comparison.png"


@dataclass
class _Estimates(FitLog):
    points: list[Floats] = field(default_factory=list)

    def add(self, state: State, record: Record) -> None:
        super().add(state, record)
        self.points.append(state.estimate)


class Traced(NamedTuple):
    """A fit, with its coefficients at each iteration."""

    name: str
    fit: Fit
    path: Floats


def trace(name: str, table: CodedTable, options: FitOptions, progress: Progress = SILENT) -> Traced:
    """Fit, keeping the way there."""
    log, profile = _Estimates(), table.profile
    (result,) = fit(table, options, log, progress)
    if not log.points:  # the direct solver has only its two ends
        return Traced(name, result, np.stack([np.zeros_like(result.coef), result.coef]))
    problem, exponents = Problem(profile, result.conditioning, options), profile.exponents
    path = np.zeros((len(log.points), len(exponents)))
    path[:, problem.active] = np.array(log.points) * problem.unit
    path = np.ldexp(path, exponents - exponents[problem.target])[:, profile.intercept : -1]
    if len(path) < len(result.history):  # it was completed by a direct solve
        path = np.vstack([path, result.coef])
    return Traced(name, result, path)


def run_comparison(
    job: Job, options: FitOptions, bits: Sequence[int], test_size: float, out: Path | None
) -> Comparison:
    """Train coded at each precision and in plaintext, write the files, and return the summary."""
    with output_folder(out, job.source, (COMPARISON_FILE, PICTURE_FILE), "-compare") as folder:
        return _compare(job, options, sorted(set(bits)), test_size, folder)


def _compare(
    job: Job, options: FitOptions, bits: list[int], test_size: float, folder: Path
) -> Comparison:
    check_number("test_size", test_size, 0, 0.9)
    if is_share_set(Path(job.source)):
        raise InputError(
            f"{job.source} is a share set, and comparing needs the plain rows. Give the data file, "
            "or use `codedfit train`."
        )
    if job.has_group:
        raise InputError(
            "scikit-learn has no random intercept to compare with. Take (1 | ...) out of the "
            "formula, or use `codedfit train`."
        )
    settled = job.settle(queries=options.kind.queries)
    encodings = [replace(settled, bits=each) for each in bits]
    dataset = job.read()
    if not dataset.schema.features:
        raise InputError("the formula has no terms, so there is nothing to compare. Add one.")
    job.mind_rare_levels(dataset, settled.mode, queries=options.kind.queries)
    (x, y), test = _split(dataset.table, test_size)
    table = replace(array_table(x, y[:, None]), features=dataset.table.features)

    compile_kernels(job.progress)  # so that no run's time includes it
    coded, seconds = [], []
    for encoding in encodings:
        encoded, start = None, time.perf_counter()  # lets the workers drop the shares before
        encoded = encode_table(
            table, encoding, job.pool, job.cache(queries=options.kind.queries), job.progress
        )
        name = f"coded, {encoding.bits} bits"
        coded.append(trace(name, encoded, options, job.progress))
        seconds.append(time.perf_counter() - start)
    assert encoded is not None
    profile = encoded.profile
    finest = coded[-1].fit
    job.tell(*column_notices(profile, finest.conditioning, table.features), *finest.notices)
    if finest.path:
        options = replace(options, alpha=finest.path.best)

    job.progress.stage("Training in plaintext")
    start = time.perf_counter()
    plain = trace("float64", in_plaintext(encoded, x, y), options)
    seconds.append(time.perf_counter() - start)
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        best, best_intercept = optimum(x, y, options, profile)
    seconds.append(time.perf_counter() - start)
    cautions = [f"{run.name}: {text}" for run in coded for text in run.fit.warnings]
    cautions += [f"scikit-learn: {caught[0].message}"] if caught else []

    units = profile.deviations[profile.intercept : -1] / (profile.deviations[-1] or 1.0)

    def row(name: str, bits: int | None, found: Fit | None) -> ComparedRun:
        coef, intercept = (found.coef, found.intercept) if found else (best, best_intercept)
        (_, train_rmse, train_r2), (_, test_rmse, test_r2) = (
            Scorer().add(targets, features @ coef + intercept).result()
            for features, targets in ((x, y), test)
        )
        gap = finite(np.abs((coef - best) * units).max())
        scores = finite(train_rmse), finite(train_r2), finite(test_rmse), finite(test_r2), gap
        steps, converged = (found.iterations, found.converged) if found else (None, None)
        model = coef.tolist(), intercept
        return ComparedRun(name, bits, steps, converged, *scores, seconds.pop(0), *model)

    rows = [row(run.name, each, run.fit) for run, each in zip(coded, bits, strict=True)]
    rows += [row(plain.name, None, plain.fit), row("scikit-learn", None, None)]
    summary = Comparison(
        job.describe(dataset, dataset.table.rows),
        len(y),
        len(test[1]),
        describe_model(options, finest),
        describe_code(encoded.options, queries=options.kind.queries),
        Placement(encoded.gram.pool.remote, encoded.gram.placement_faults()),
        rows,
        job.notices,
        cautions,
        str(folder),
    )
    heading = f"{Path(job.source).name}: {options.model} by {options.solver}"
    write_files(
        {
            folder / PICTURE_FILE: render(_picture(coded, plain, best, units, heading)),
            folder / COMPARISON_FILE: COMPARISON.dump(summary),
        }
    )
    return summary


def _split(table: Table, test_size: float) -> list[tuple[Floats, Floats]]:
    """The (features, target) of the training rows and of the test rows, the same on every run."""
    # The rows, their split, and the two plaintext fits' working copies.
    needed = 5 * 8 * table.rows * (len(table.features) + 1)
    fix = "Compare on a sample, or use `codedfit train`."
    check_master_memory(needed, "holding the plain rows for comparison", fix)
    held = min(round(test_size * table.rows), table.rows - 1)
    is_test = np.random.default_rng(0).permutation(table.rows) < held
    chunks = list(table.chunks())
    x, y = np.concatenate([c.x for c in chunks]), np.concatenate([c.y[:, 0] for c in chunks])
    return [(x[part], y[part]) for part in (~is_test, is_test)]


def _picture(
    coded: list[Traced], plain: Traced, best: Floats, units: Floats, heading: str
) -> Figure:
    titles = [
        "Gradient norm",
        "Largest coefficient error (σy/σx)",
        "Coded minus plaintext, largest coefficient (σy/σx)",
    ]
    figure, (gradient, error, gap) = panels(titles, heading)
    lines = []
    for run in [*coded, plain]:
        style = PLAIN_STYLE if run is plain else {"linewidth": 1.8}
        lines.append(log_line(gradient, run.fit.history[:, 1], **style))
        log_line(error, np.abs((run.path - best) * units).max(axis=1), **style)
        if run is not plain:
            both = min(len(run.path), len(plain.path))
            apart = (run.path[:both] - plain.path[:both]) * units
            log_line(gap, np.abs(apart).max(axis=1), **style)
    legend(gradient, lines, [run.name for run in [*coded, plain]])
    return figure
