"""The commands. Each imports its work when run, so that none pays for another's libraries."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..coding._numbers import DEFAULT_BITS
from ..common import Draft, InputError, Progress, Setting, as_flag, printable, write_files
from ..datasets import ReadOptions
from ..train._encoding import EncodeChoices
from ..train._solvers import MODELS, FitOptions
from . import _options as o, _pooled, _reports, _study
from ._progress import watching

if TYPE_CHECKING:
    from ..mpi_runner._mpi import MpiPool
    from ..train._commands import Job

T = TypeVar("T")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="codedfit")
def codedfit() -> None:
    """Linear regression on workers that see only coded data.

    \b
    mpirun -n 6 codedfit train wine.csv --target quality
    mpirun -n 6 codedfit compare diabetes

    Rank 0 owns the data, and the other ranks are the workers. Without mpirun the workers run in
    this process, which gives the same model and hides nothing.

    If the data has several owners, see `codedfit study`.
    """


codedfit.add_command(_study.study)


def dispatch(arguments: Sequence[str] | None, pool: "MpiPool | None") -> int:
    """Run the command that ``arguments`` name, and return its status."""
    try:
        return codedfit.main(arguments, "codedfit", standalone_mode=False, obj=pool) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "codedfit"
        raise InputError(f"{error.format_message()}\nSee `{command} --help`.") from None
    except click.Abort as error:  # click's name for an interrupt
        raise error.__cause__ or KeyboardInterrupt from None


def _command(*parameters: click.Parameter) -> Callable[[Callable[..., Any]], click.Command]:
    return codedfit.command(cls=o.Command, params=list(parameters))


def _pool() -> "MpiPool | None":
    pool: MpiPool | None = click.get_current_context().obj
    return pool


def _job(data: str, given: dict[str, Any], progress: Progress, pool: "MpiPool | None") -> "Job":
    from ..train._commands import Job, RunOptions

    return o.record(
        Job,
        given,
        source=data,
        reading=o.record(ReadOptions, given),
        choices=o.record(EncodeChoices, given),
        running=o.record(RunOptions, given),
        pool=pool,
        progress=progress,
    )


def _fit_options(given: dict[str, Any], solver: str) -> FitOptions:
    """With that ``solver`` by default. Refuses penalty settings that the model would ignore."""
    options = o.record(FitOptions, {"solver": solver} | given)
    for name, models in (("alpha", MODELS[1:]), ("l1_ratio", MODELS[3:])):
        if name in given and options.model not in models:
            raise InputError(
                f"{as_flag(Setting(name, given[name]))} has no effect on --model {options.model}. "
                f"Add --model {' or '.join(models)}, or leave it out."
            )
    return options


def _finish(
    summary: T, document: dict[str, Any], given: dict[str, Any], report: Callable[[T], None]
) -> None:
    """Print a summary for people, or its ``document`` for programs."""
    if given.get("as_json"):
        print(json.dumps(document, indent=2), flush=True)
    elif not given.get("quiet"):
        report(summary)
    faults = _reports.privacy_faults(document.get("privacy_faults", ()))
    if faults and (given.get("as_json") or given.get("quiet")):
        print(f"note: {printable(faults)}", file=sys.stderr)
    runs = document.get("models", {"": document}).values()
    for text in dict.fromkeys(text for run in runs for text in run.get("warnings", ())):
        print(f"warning: {printable(text)}", file=sys.stderr)


_SOURCE = click.Argument(["data"])
_FOLDER = o.output("--out", "The folder to write. [default: new, under runs/]", type=o.PATH)


@_command(
    _SOURCE, *o.DATA, *o.MODEL, o.ONLY, *o.SOLVER, o.BITS, *o.PRIVACY, *o.RUNNING, o.RESUME,
    _FOLDER, o.JSON, o.QUIET,
)  # fmt: skip
def train(data: str, out: Path | None = None, resume: bool = False, **given: Any) -> int:
    """Fit a model, and write a run folder.

    DATA is a file (text, Excel, Parquet, Stata, SPSS, SAS and more), - for standard input, a share
    set's folder, a study's folder, `diabetes`, or `synthetic:ROWSxFEATURES`.

    \b
    mpirun -n 6 codedfit train wine.csv --target quality
    mpirun -n 7 codedfit train diabetes --hide-weights --model ridge --alpha 10
    codedfit train claims.csv --formula "log(cost) ~ spline(age, 25, 40, 60) + bmi*smoker"
    codedfit train trial --keep age,dose
    """
    from ..train._commands import run_training
    from ..train._storage import SUMMARY

    if _pooled.is_study(data):
        if resume:
            raise InputError("a study is solved directly, in one step. Leave out --resume.")
        return _train_on_study(data, out, given)
    if "only" in given:
        raise InputError(f"--only names a model of a study, and {data} is none. Leave it out.")
    with watching(given.get("quiet", False)) as progress:
        job = _job(data, given, progress, _pool())
        summary = run_training(job, _fit_options(given, job.default_solver), out, resume=resume)
    _finish(summary, SUMMARY.stamp(summary), given, _reports.training)
    return 0


def _train_on_study(data: str, out: Path | None, given: dict[str, Any]) -> int:
    from ..train._commands import run_on_models, run_on_pooled
    from ..train._storage import SUMMARY

    with watching(given.get("quiet", False)) as progress:
        job, options = _job(data, given, progress, _pool()), _fit_options(given, "direct")
        pooled = _pooled.pool(data, given.get("only"), out, progress)
        if pooled is None:
            return _study.WAITING
        if isinstance(pooled, dict):
            found = run_on_models(job, pooled, options, out)
        else:
            summary = run_on_pooled(job, pooled, options, out)
    if isinstance(pooled, dict):
        models = {name: SUMMARY.stamp(each) for name, each in found.summaries.items()}
        _finish(found, {"models": models}, given, lambda found: _reports.several(*found))
    else:
        _finish(summary, SUMMARY.stamp(summary), given, _reports.training)
    return 0


@_command(
    _SOURCE, *o.DATA,
    o.Option("Data", "--test-size", "The part of the rows held out. [default: 0.2]", type=float),
    *o.MODEL, *o.SOLVER, o.BIT_SWEEP, *o.PRIVACY, *o.RUNNING, _FOLDER, o.JSON, o.QUIET,
)  # fmt: skip
def compare(
    data: str,
    bits: Sequence[int] = (DEFAULT_BITS,),
    test_size: float = 0.2,
    out: Path | None = None,
    **given: Any,
) -> None:
    """Put coded training beside plaintext.

    Holds out a test split, and sets the coded run beside the same solver in float64 and
    scikit-learn's optimum. DATA is a file, `diabetes`, or `synthetic:ROWSxFEATURES`.

    \b
    mpirun -n 6 codedfit compare diabetes --bits 8,12,16,24
    """
    from ..train._commands import run_comparison
    from ..train._storage import COMPARISON

    with watching(given.get("quiet", False)) as progress:
        job = _job(data, given, progress, _pool())
        summary = run_comparison(job, _fit_options(given, job.default_solver), bits, test_size, out)
    _finish(summary, COMPARISON.stamp(summary), given, _reports.comparison)


@_command(
    _SOURCE, *o.DATA, o.FORMULA, o.NO_INTERCEPT, o.BITS, *o.PRIVACY, *o.WORKERS,
    o.output("--out", "The new folder to write.", type=o.PATH, required=True), o.JSON, o.QUIET,
)  # fmt: skip
def encode(data: str, out: Path, **given: Any) -> None:
    """Write a share set, to train from later.

    The folder gets master.json and one file for each worker. It needs no mpirun.

    \b
    codedfit encode wine.csv --target quality --workers 5 --out shares
    mpirun -n 6 codedfit train shares --model lasso --alpha 0.01
    """
    from ..common import as_plain
    from ..train._commands import run_encoding

    pool = _pool()
    with watching(given.get("quiet", False)) as progress:
        summary = run_encoding(
            _job(data, given, progress, pool if pool and pool.size else None), out
        )
    _finish(summary, as_plain(summary), given, _reports.share_set)


@_command(
    click.Argument(["model"], type=o.PATH), _SOURCE, *o.LAYOUT,
    o.output("--out", "The CSV file to write. [default: standard output]", type=o.PATH), o.QUIET,
)  # fmt: skip
def predict(
    model: Path, data: str, out: Path | None = None, quiet: bool = False, **given: Any
) -> None:
    """Predict from a saved model, as CSV.

    MODEL is a run folder or its model.json. Columns of DATA are matched by name, and each of its
    rows gets one row of output. With the target present, RMSE and R² go to standard error.

    \b
    codedfit predict runs/wine new-wines.csv --out predictions.csv
    """
    from ..train._storage import FILES, output_file, read_model

    fitted = read_model(model)
    rows = fitted.open(data, o.record(ReadOptions, given))
    if out:
        run = model if model.is_dir() else model.parent
        path = output_file(out, [model, Path(data), *(run / name for name in FILES)])
        with Draft(path.parent) as draft:
            score = fitted.write_predictions(rows, draft.file)
            draft.publish(path)
    else:
        score = fitted.write_predictions(rows, sys.stdout.buffer)
        sys.stdout.flush()
    for text in (*rows.notices, *fitted.notices):
        print(f"note: {printable(text)}", file=sys.stderr)
    if not quiet:
        print(printable(_reports.score(score, out)), file=sys.stderr)


@_command(
    click.Argument(["runs"], nargs=-1, required=True, type=o.PATH, metavar="RUN..."),
    o.output("--out", "A .png, .svg or .pdf file. [default: convergence.png]", type=o.PATH),
)
def plot(runs: Sequence[Path], out: Path = Path("convergence.png")) -> None:
    """Draw the convergence of one or more runs.

    \b
    codedfit plot runs/momentum runs/plain --out both.png
    """
    from ..train._report import FORMATS, convergence, render
    from ..train._storage import PLOT_FILE, output_file, read_curve

    out = out / PLOT_FILE if out.is_dir() else out
    if (kind := out.suffix[1:].lower()) not in FORMATS:
        raise InputError(f"--out must name a .png, .svg or .pdf file, not {out}.")
    curves = [read_curve(run) for run in runs]
    write_files({output_file(out, runs): render(convergence(curves), kind)})
    print(printable(f"Wrote {out}"))


@_command(
    o.Option("Table", "--rows", "Its rows. [default: 1000000]", type=int),
    o.Option("Table", "--features", "Its features. [default: 100]", type=int),
    o.NO_INTERCEPT, o.BITS, *o.PRIVACY,
    o.Option("Running", "--ranks", "MPI ranks, the master included.", type=int),
    *o.WORKERS, o.JSON,
)  # fmt: skip
def plan(rows: int = 1_000_000, features: int = 100, **given: Any) -> None:
    """Show each scheme's workers, storage and traffic.

    Give the table's shape, and either --ranks or --blocks.

    \b
    codedfit plan --rows 1000000 --features 100 --ranks 11
    """
    from ..common import as_plain
    from ..train._commands import make_plan

    choices = o.record(EncodeChoices, given)
    found = make_plan(rows, features, choices, given.get("ranks"), given.get("workers"))
    _finish(found, as_plain(found), given, _reports.plan)


@_command()
def worker() -> None:
    """Serve a master started beside it by mpirun.

    The workers then never run the master's script.

    \b
    mpirun -n 1 python script.py : -n 5 codedfit worker
    """
    # Every other rank began serving before its arguments were read.
    raise InputError(
        "a worker needs a master, at rank 0 of the same mpirun. Start them together:\n"
        "mpirun -n 1 python script.py : -n 5 codedfit worker"
    )
