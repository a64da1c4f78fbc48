"""A whole training run: from a data source or a share set to a run folder."""

import contextlib
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..coding._errors import InputError
from ..datasets._dataset import Dataset
from ..datasets._options import ReadOptions
from ..mpi_runner._files import write_files
from ..mpi_runner._share_file import file_name
from . import _direct, _run_folder, _verdict
from ._checkpoint import CHECKPOINT_FILE, Checkpoints, Saved
from ._documents import finite
from ._encoding import Encoded, encode_table
from ._fitting import Fit, fit
from ._job import Job, describe_code, describe_data, describe_model, describe_workers
from ._model import MODEL_FILE, Model
from ._options import EncodeOptions, FitOptions
from ._problem import Problem
from ._share_set import ShareSet, check_destination, is_share_set, write_share_set


def train(job: Job, out: Path | None = None, *, resume: bool = False) -> dict[str, Any]:
    """Fit, write the run folder, and return its summary."""
    options = FitOptions.of(job.chosen)
    _run_folder.check_folder(out)
    saved = _find_checkpoint(job, out, resume)
    shares = _open_share_set(job, options) if is_share_set(Path(job.source)) else None
    if shares:
        encoding = shares.options
    else:
        encoding = job.settle(saved.inherit(job.chosen) if saved else job.chosen, options.solver)
    if saved:
        saved.admit(encoding, options)

    start = time.perf_counter()
    data = shares or job.read()
    reading = time.perf_counter() - start
    if options.solver == "direct":
        _direct.check_size(len(data.schema.features))
    job.mind_rare_levels(data.rare_levels, encoding.mode.hide_weights or options.solver == "direct")

    folder = _run_folder.make_folder(out, job.source)
    trail = Checkpoints(folder / CHECKPOINT_FILE, encoding, options, saved)
    try:
        if not saved:
            trail.save()  # so that --resume inherits the mode, however early this run is cut off
        start = time.perf_counter()
        encoded = _encode(job, data, encoding)
        seconds = {"read": reading + encoded.measuring_seconds}
        seconds["encode"] = time.perf_counter() - start - encoded.measuring_seconds
        job.tell(*_verdict.of_columns(encoded.scales, data.schema.features))

        start = time.perf_counter()
        trail.identify(encoded)
        if saved and saved.state:
            job.tell(f"resuming from iteration {saved.state['iteration']:,}.")
        result = fit(Problem(encoded.scales, options), encoded, options, trail, job.progress)
        seconds["train"] = time.perf_counter() - start

        summary = _summarize(job, data, encoded, options, result)
        summary |= {"seconds": seconds, "out": str(folder)}
        _write_results(folder, Model(data.schema, result.coef, result.intercept), result, summary)
        trail.save(finished=True)
    except BaseException as error:
        _leave(folder, trail, error, named=out is not None)
        raise
    return _run_folder.SUMMARY.stamp(summary)


def encode(job: Job, out: Path) -> dict[str, Any]:
    """Write a share set, and return a summary of it."""
    check_destination(out, EncodeOptions.of(job.chosen))
    encoding = job.settle(job.chosen)
    dataset = job.read()
    job.mind_rare_levels(dataset.rare_levels, encoding.mode.hide_weights)
    write_share_set(out, dataset, encoding, job.progress)
    job.tell(
        f"the files in {out} together equal the table, so they are owner-only. Give each worker "
        "its own file and no other, and keep master.json."
    )
    return {
        **describe_data(job, dataset, dataset.table.rows),
        **describe_code(encoding, "gd"),
        "bytes_per_worker": (out / file_name(1)).stat().st_size,
        "notices": job.notices,
        "out": str(out),
    }


def _find_checkpoint(job: Job, out: Path | None, resume: bool) -> Saved | None:
    if resume and (out is None or not out.is_dir()):
        raise InputError(
            f"--resume found no run to continue{f' in {out}' if out else ''}. Give the --out of "
            "the run that was cut off, or leave out --resume."
        )
    if out is None:
        return None
    saved = Saved.read(out / CHECKPOINT_FILE) if (out / CHECKPOINT_FILE).exists() else None
    if resume:
        if saved is None:
            job.tell(f"{out} has no checkpoint: training from the start, with only these options.")
        return saved
    if saved and saved.state and saved.state["iteration"] and not saved.finished:
        raise InputError(
            f"{out} holds a run that was cut off at iteration {saved.state['iteration']:,}. Add "
            f"--resume to continue it, or delete {saved.path} to start again."
        )
    if (out / MODEL_FILE).exists():
        job.tell(f"the run in {out} will be replaced.")
    return None


def _open_share_set(job: Job, options: FitOptions) -> ShareSet:
    shares = ShareSet.read(Path(job.source))
    for name in (field.name for field in fields(ReadOptions)):
        if name in job.chosen and (name, job.chosen[name]) != ("target", shares.schema.target):
            raise InputError(
                f"--{name} acts when the data is read, and {job.source} is already encoded, with "
                f"the target {shares.schema.target!r}. Leave it out, or encode again with it."
            )
    shares.options.admit(job.chosen, job.source, options.solver)
    if options.solver == "direct":
        shares.options.mode.check_gram()
    shares.check_workers(job.ranks, job.chosen.get("workers"))
    return shares


def _encode(job: Job, data: Dataset | ShareSet, encoding: EncodeOptions) -> Encoded:
    if isinstance(data, ShareSet):
        return data.load(job.pool, job.cache, job.progress)
    return encode_table(data.table, encoding, job.pool, job.cache, job.progress)


def _leave(folder: Path, trail: Checkpoints, error: BaseException, *, named: bool) -> None:
    """After a failure, keep what is worth resuming and say how."""
    with contextlib.suppress(OSError):  # the first failure is the one to report
        if trail.state is not None and not isinstance(error, InputError):
            trail.save()
            error.add_note(
                f"Iteration {trail.state.iteration:,} is saved. To continue, run the same command "
                f"with --resume --out {folder}"
            )
        elif not named:
            (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
            folder.rmdir()
        elif trail.state is not None:  # it diverged: only the mode is worth keeping
            trail.state = None
            trail.save()


def _summarize(
    job: Job, data: Dataset | ShareSet, encoded: Encoded, options: FitOptions, result: Fit
) -> dict[str, Any]:
    errors = None if result.errors is None else list(map(finite, result.errors))
    return {
        **describe_data(job, data, encoded.scales.rows),
        "coef": result.coef.tolist(),
        "intercept": result.intercept,
        "stderr": errors and errors[:-1],
        "intercept_stderr": errors and errors[-1],
        "rmse": finite(result.rmse),
        "r2": finite(result.r2),
        **describe_model(options),
        "iterations": result.iterations,
        "rounds": encoded.gram.rounds,
        "converged": result.converged,
        **describe_workers(encoded, options.solver),
        "notices": job.notices,
        "warnings": list(result.warnings),
    }


def _write_results(folder: Path, model: Model, result: Fit, summary: dict[str, Any]) -> None:
    from ._plots import convergence, render  # matplotlib is slow to import

    curve = _run_folder.Curve(Path(summary["data"]).name, result.history)
    write_files(
        {
            folder / _run_folder.HISTORY_FILE: _run_folder.dump_history(result.history),
            folder / _run_folder.PLOT_FILE: render(convergence([curve])),
            folder / MODEL_FILE: model.dump(),
            folder / _run_folder.SUMMARY_FILE: _run_folder.SUMMARY.dump(summary),
        }
    )
