"""Training runs on a table that nobody holds: one model, or all those of a study's plan."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...common import InputError, is_present, quote
from .._encoding import PooledData
from .._inference import Analysis, analyse_moments
from .._report import Reported
from .._solvers import FitOptions
from .._storage import (
    CHECKPOINT_FILE,
    FILES,
    SUMMARY_FILE,
    DataFacts,
    Placement,
    PooledFacts,
    RunSummary,
    Seconds,
    output_folder,
)
from .job import Job, RunOptions
from .results import find_checkpoint, finish_run, write_joint_report
from .selection import Selection, select_model


class PlanResults(NamedTuple):
    """Each model's summary, by its name, and the folder that holds their folders."""

    summaries: dict[str, RunSummary]
    folder: Path


class _Solved(NamedTuple):
    chosen: Selection
    analysis: Analysis
    seconds: float


def run_on_pooled(
    job: Job, pooled: PooledData, options: FitOptions, out: Path | None = None
) -> RunSummary:
    """Solve directly, write the run folder, and return its summary."""
    _check_options(job, options)
    with output_folder(out, job.source, FILES) as folder:
        find_checkpoint(job, folder / CHECKPOINT_FILE, resume=False)
        return _write(job, folder, pooled, options, _solve(job, pooled, options)).summary


def run_on_models(
    job: Job, models: Mapping[str, PooledData], options: FitOptions, out: Path | None = None
) -> PlanResults:
    """Give each model a run folder of its name, beside one report. All are solved beforehand."""
    _check_options(job, options)
    reading = job.reading
    narrows = reading.keep or reading.drop or reading.target or job.formula is not None
    if narrows or job.choices.fit_intercept is False or options.model != "ols":
        raise InputError(
            f"{job.source} has a plan, whose models are fitted as it states them. To change one, "
            f"name it with --only: {', '.join(models)}."
        )
    if out and is_present(out / SUMMARY_FILE):
        raise InputError(
            f"{out} holds the run of a single model, whose report would be lost. Choose another "
            "--out."
        )
    jobs = {name: replace(job, notices=list(job.notices)) for name in models}
    with ExitStack() as stack:
        folder, solved = stack.enter_context(output_folder(out, job.source, ())), {}
        for name, pooled in models.items():
            stack.enter_context(output_folder(folder / name, job.source, FILES))
            find_checkpoint(jobs[name], folder / name / CHECKPOINT_FILE, resume=False)
            try:
                solved[name] = _solve(jobs[name], pooled, options)
            except InputError as error:
                error.add_note(f"That is the model {quote(name)}. --only fits any one model.")
                raise
        reported = {
            name: _write(jobs[name], folder / name, pooled, options, solved[name])
            for name, pooled in models.items()
        }
        write_joint_report(job, folder, reported)
    return PlanResults({name: each.summary for name, each in reported.items()}, folder)


def _check_options(job: Job, options: FitOptions) -> None:
    if options.kind.queries:
        raise InputError(
            f"{job.source} has no workers to query, so it is solved directly. Leave out --solver."
        )
    if job.running != RunOptions():
        raise InputError(
            f"{job.source} has no workers. Leave out --workers, --worker-cache and --timeout."
        )


def _solve(job: Job, pooled: PooledData, options: FitOptions) -> _Solved:
    pooled.check_choices(job.choices, job.source)
    intercept, context = pooled.schema.model.intercept, pooled.context
    chosen = select_model(job, pooled.schema, intercept=intercept)
    start = time.perf_counter()
    moments = chosen.moments(pooled.moments, job.source)
    job.tell(*pooled.notices, *chosen.notices(pooled.rows_dropped))
    site = _site(pooled)
    if site in chosen.left_out and job.reading.keep:
        job.tell(f"this model has no site effects. Add --keep {site} to have them.")
    context = replace(context, site=None if site in chosen.left_out else site)
    # The sites' own estimates are of the plan's model, and of no other.
    if not chosen.has_same_columns or chosen.intercept != intercept or options.model != "ols":
        context = replace(context, by_site={})
    job.progress.stage("Solving")
    analysis = analyse_moments(moments, chosen.schema, options, job.progress, context)
    return _Solved(chosen, analysis, time.perf_counter() - start)


def _site(pooled: PooledData) -> str | None:
    """The column whose levels are the owners."""
    schema = pooled.schema
    if not schema.design and schema.inputs[-1].levels == pooled.study.owners:
        return schema.inputs[-1].name
    return pooled.context.site


def _write(
    job: Job, folder: Path, pooled: PooledData, options: FitOptions, solved: _Solved
) -> Reported:
    profile, schema = solved.analysis.fit.profile, solved.chosen.schema
    table = DataFacts(
        job.source,
        schema.target,
        schema.features,
        profile.rows,
        pooled.rows_dropped,
        solved.chosen.left_out,
    )
    return finish_run(
        job,
        folder,
        solved.analysis,
        options,
        table=table,
        coding=PooledFacts(profile.bits, profile.intercept, pooled.privacy),
        placement=Placement(mpi=False, privacy_faults=[]),
        rounds=0,
        seconds=Seconds(0.0, 0.0, solved.seconds),
        study=pooled.study,
    )
