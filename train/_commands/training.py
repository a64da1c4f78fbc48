"""A whole training run: from a data source or a share set to a run folder."""

import time
from dataclasses import replace
from pathlib import Path

from ...common import InputError
from ...datasets import Dataset
from ...mpi_runner._worker import share_file_name
from .._encoding import CodedTable, EncodeOptions, StudyContext, check_direct_size, encode_table
from .._inference import Analysis, analyse, analyse_moments
from .._solvers import FitOptions, fit
from .._storage import (
    CHECKPOINT_FILE,
    FILES,
    CheckpointWriter,
    EncodingSummary,
    IterateOptions,
    Placement,
    RunSummary,
    Seconds,
    ShareSet,
    check_destination,
    output_folder,
    write_share_set,
)
from .job import Job, describe_code
from .results import find_checkpoint, finish_run
from .selection import Selection, lacks_baseline, select_model


def run_training(
    job: Job, options: FitOptions, out: Path | None = None, *, resume: bool = False
) -> RunSummary:
    """Fit, write the run folder, and return its summary."""
    queries = options.kind.queries
    shares = job.shares
    chosen = _choose_from(job, shares, queries=queries) if shares else None
    has_group = chosen.schema.group is not None if chosen else job.has_group
    if has_group and (queries or options.model != "ols"):
        raise InputError(
            "a random intercept is fitted from XᵀX, by --solver direct and with no penalty. "
            "Leave out --solver and --model, or take (1 | ...) out of the formula."
        )
    # Starting afresh would lose the mode that the user expects to inherit. A set has its own.
    if resume and not (out and (out.is_dir() or shares)):
        raise InputError(
            f"--resume found no run to continue{f' in {out}' if out else ''}. Give the --out of "
            "the run that was cut off, or leave out --resume."
        )
    with output_folder(out, job.source, FILES) as folder:
        path = folder / CHECKPOINT_FILE
        saved = find_checkpoint(job, path, resume=resume)
        job.choices = saved.inherit(job.choices) if saved else job.choices
        encoding = shares.encoding if shares else job.settle(queries=queries)
        iterates = IterateOptions.of(encoding, options, job.formula, job.where)
        if saved:
            saved.admit(path, encoding.mode, iterates)
        with CheckpointWriter(path, encoding.mode, iterates, saved, named=out is not None) as log:
            data, encoded, reading, sending = _prepare(job, shares, encoding, log, queries=queries)
            start = time.perf_counter()
            log.identify(encoded, corrected=isinstance(data, Dataset) and _is_corrected(data))
            if saved and saved.state and not log.checkpoint.state:
                job.tell(
                    "an earlier release made this checkpoint, and its reading of such data has "
                    "been corrected: training from the start, in the same privacy mode."
                )
            elif saved and saved.state:
                done = saved.state.iteration
                past = ", which is already past --max-iter" if done > options.max_iter else ""
                job.tell(f"resuming from iteration {done:,}{past}.")
            table = job.describe(data, encoded.profile.rows)
            if chosen:
                table = replace(table, columns_dropped=table.columns_dropped + chosen.left_out)
            analysis = _analyse(job, data, encoded, chosen, options, log)
            table = replace(table, target=analysis.schema.target, features=analysis.schema.features)
            as_fitted = replace(encoding, fit_intercept=analysis.fit.profile.intercept)
            return finish_run(
                job,
                folder,
                analysis,
                options,
                table=table,
                coding=describe_code(as_fitted, queries=queries),
                placement=Placement(encoded.gram.pool.remote, list(log.checkpoint.privacy_faults)),
                rounds=encoded.gram.rounds,
                seconds=Seconds(reading, sending, time.perf_counter() - start),
            ).summary


def run_encoding(job: Job, out: Path) -> EncodingSummary:
    """Write a share set, and return a summary of it."""
    check_destination(out, job.choices.options())
    encoding = job.settle(queries=True, stored=True)
    dataset = job.read()
    job.mind_rare_levels(dataset, encoding.mode, queries=True)
    write_share_set(out, dataset, encoding, job.progress)
    job.tell(
        f"the files in {out} together equal the table, so they are owner-only. Give each worker "
        "its own file and no other, and keep master.json, which is as confidential as XᵀX."
    )
    table, coding = job.describe(dataset, dataset.table.rows), describe_code(encoding, queries=True)
    size = (out / share_file_name(1)).stat().st_size
    return EncodingSummary(table, coding, size, job.notices, str(out))


def _choose_from(job: Job, shares: ShareSet, *, queries: bool) -> Selection:
    """The model to fit, once it is clear that the shares serve it."""
    encoding = shares.encoding
    chosen = select_model(job, shares.schema, intercept=encoding.fit_intercept)
    if queries and not (chosen.has_same_columns and chosen.intercept == encoding.fit_intercept):
        raise InputError(
            f"{job.source} is already encoded, with the target {shares.schema.target!r}, and only "
            "the direct solver can choose among its columns or leave out its intercept. Add "
            "--solver direct, or encode again."
        )
    replace(job.choices, fit_intercept=None).check_against(encoding, job.source, queries=queries)
    if not queries:
        encoding.mode.check_gram()
    shares.check_workers(Path(job.source), job.ranks, job.running.workers)
    return chosen


def _is_corrected(data: Dataset) -> bool:
    """Whether an earlier release may have made another table of the same source."""
    gained_baseline = bool(data.schema.design) and data.schema.formula is None
    return bool(data.guesses) or gained_baseline


def _analyse(
    job: Job,
    data: Dataset | ShareSet,
    encoded: CodedTable,
    chosen: Selection | None,
    options: FitOptions,
    log: CheckpointWriter,
) -> Analysis:
    if chosen:
        job.tell(*chosen.notices(data.rows_dropped))
    schema, warnings = chosen.schema if chosen else data.schema, []
    if lacks_baseline(data.schema, intercept=encoded.profile.intercept):
        warnings.append(
            f"{job.source} was encoded with no intercept and without the first level of its text, "
            "so the fit forces that level's rows through zero. Encode it again."
        )
    left_out = data.left_out if isinstance(data, Dataset) else {}
    context = StudyContext(left_out=left_out, warnings=warnings)
    if options.kind.queries:
        analysis = analyse(fit(encoded, options, log, job.progress)[0], schema)
        return replace(analysis, context=context)
    job.progress.stage("Solving")
    moments = chosen.moments(encoded.moments, job.source) if chosen else encoded.moments
    return analyse_moments(moments, schema, options, job.progress, context)


def _prepare(
    job: Job,
    shares: ShareSet | None,
    encoding: EncodeOptions,
    log: CheckpointWriter,
    *,
    queries: bool,
) -> tuple[Dataset | ShareSet, CodedTable, float, float]:
    """Get the shares to the workers. The floats are the seconds of reading and of encoding."""
    start, cache = time.perf_counter(), job.cache(queries=queries)
    data = shares or job.read()
    if not queries:
        check_direct_size(len(data.schema.encoded))
    job.mind_rare_levels(data, encoding.mode, queries=queries)
    log.place(job.pool, encoding)
    opened = time.perf_counter()
    if isinstance(data, ShareSet):
        encoded = data.load(Path(job.source), job.pool, cache, job.progress)
    else:
        encoded = encode_table(data.table, encoding, job.pool, cache, job.progress)
    measured = opened + encoded.measuring_seconds
    return data, encoded, measured - start, time.perf_counter() - measured
