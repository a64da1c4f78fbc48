"""The end of any training run: its summary, and the files in its folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...common import InputError, finite, is_present, write_files
from .._encoding import StudyFacts
from .._inference import Analysis
from .._report import Reported, draw_pictures, is_report, report
from .._solvers import FitOptions, column_notices
from .._storage import (
    CHECKPOINT,
    CHECKPOINT_FILE,
    HISTORY_FILE,
    MODEL,
    MODEL_FILE,
    PLOT_FILE,
    REPORT_FILE,
    SUMMARY,
    SUMMARY_FILE,
    TABLE_FILE,
    Checkpoint,
    CodeFacts,
    DataFacts,
    FittedModel,
    Placement,
    PooledFacts,
    RunSummary,
    Seconds,
    dump_history,
    dump_table,
    extras_in,
)
from .job import Job, describe_model


def find_checkpoint(job: Job, path: Path, *, resume: bool) -> Checkpoint | None:
    """The run to resume. Refuses to replace one that was cut off."""
    saved, out = CHECKPOINT.read(path) if is_present(path) else None, path.parent
    if resume:
        if saved is None:
            job.tell(f"{out} has no checkpoint: training from the start, with only these options.")
        return saved
    if saved and saved.state and saved.state.iteration and not saved.finished:
        raise InputError(
            f"{out} holds a run that was cut off at iteration {saved.state.iteration:,}. Add "
            f"--resume to continue it, or delete {path} to start again."
        )
    if is_present(out / MODEL_FILE):
        job.tell(_replacing(out))
    return None


def _replacing(folder: Path) -> str:
    return f"the run in {folder} will be replaced."


def _not_ours(path: Path) -> str:
    return f"{path} was not written by codedfit, so it is left as it is."


def finish_run(
    job: Job,
    folder: Path,
    analysis: Analysis,
    options: FitOptions,
    *,
    table: DataFacts,
    coding: CodeFacts | PooledFacts,
    placement: Placement,
    rounds: int,
    seconds: Seconds,
    study: StudyFacts | None = None,
) -> Reported:
    """Write the run folder, and return its summary with all else that a report takes."""
    result, schema, inference = analysis.fit, analysis.schema, analysis.inference
    job.tell(*column_notices(result.profile, result.conditioning, schema.features), *result.notices)
    notes = [text for text in job.notices if text != _replacing(folder)]
    pictures = draw_pictures(analysis, options.solver, Path(job.source).name)
    contents = ({TABLE_FILE: dump_table(inference)} if inference else {}) | pictures
    extras, earlier = [], extras_in(folder)
    for name in [*(name for name in contents if name != PLOT_FILE), REPORT_FILE]:
        if name in earlier or not is_present(folder / name):
            extras.append(name)
        else:
            job.tell(_not_ours(folder / name))

    errors = [term.stderr for term in inference.terms] if inference else None
    between = analysis.context.between_owners
    summary = RunSummary(
        replace(table, formula=schema.formula, where=schema.where),
        coef=result.coef.tolist(),
        intercept=result.intercept,
        stderr=errors and errors[int(result.profile.intercept) :],
        intercept_stderr=errors[0] if errors and result.profile.intercept else None,
        rmse=finite(result.rmse),
        r2=finite(result.r2),
        inference=inference,
        descriptives=analysis.descriptives,
        random=analysis.random,
        by_site=analysis.by_site or None,
        between_owners=None if between is None else dict(between),
        method=describe_model(options, result),
        iterations=result.iterations,
        rounds=rounds,
        converged=result.converged,
        coding=coding,
        placement=placement,
        study=study,
        notices=list(job.notices),
        warnings=[*analysis.context.warnings, *result.warnings],
        seconds=seconds,
        out=str(folder),
        files=[MODEL_FILE, SUMMARY_FILE, HISTORY_FILE, PLOT_FILE, *extras],
    )
    reported = Reported(summary, analysis, pictures, notes)
    contents |= {
        HISTORY_FILE: dump_history(result.history),
        MODEL_FILE: MODEL.dump(FittedModel.of(analysis)),
        SUMMARY_FILE: SUMMARY.dump(summary),
        REPORT_FILE: report({"": reported}),
    }
    # A study has no checkpoint, so any in its folder is of the run that this one replaces.
    outdated = earlier.difference(extras) | ({CHECKPOINT_FILE} if study else set())
    write_files(
        {folder / name: contents[name] for name in summary.files},
        private=[folder / SUMMARY_FILE, folder / REPORT_FILE],  # their notices can quote cells
        remove=[folder / name for name in sorted(outdated)],
    )
    return reported


def write_joint_report(job: Job, folder: Path, models: Mapping[str, Reported]) -> Path | None:
    """One report of a study's models, beside their folders. None if a user's own file is there."""
    path = folder / REPORT_FILE
    if is_present(path) and not is_report(path):
        job.tell(_not_ours(path))
        return None
    write_files({path: report(models)}, private=True)
    return path
