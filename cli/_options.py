"""The options that commands share, and help that lists them by group."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from ..coding._encoding import MASTER_PARTS, SCHEMES
from ..coding._numbers import DEFAULT_BITS
from ..mpi_runner._worker import CACHE_MODES, DEFAULT_TIMEOUT
from ..train._encoding import DEFAULT_WORKERS
from ..train._solvers import DEFAULT_MAX_ITER, DEFAULT_TOL, MODELS, SOLVERS

T = TypeVar("T")

PATH = click.Path(path_type=Path, readable=False)


class Option(click.Option):
    """An option with a heading in the help. Defaults live in the library, not here."""

    def __init__(self, heading: str, flags: str, text: str, **settings: Any) -> None:
        super().__init__(flags.split(), help=text, **settings)
        self.heading = heading


class Command(click.Command):
    """A command whose callback gets only the options that the user gave."""

    def invoke(self, ctx: click.Context) -> Any:
        ctx.params = {
            name: value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE
        }
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "heading", "Output"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


def fields_of(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the ``given`` options that are fields of the record ``kind``."""
    names = inspect.signature(kind).parameters
    return {name: value for name, value in given.items() if name in names}


def record(kind: type[T], given: Mapping[str, Any], **others: Any) -> T:
    """A record of the library, from the ``given`` options that are its fields, and ``others``."""
    return kind(**fields_of(kind, given) | others)


def _whole_numbers(text: str) -> list[int]:
    return [click.INT(part) for part in text.split(",")]


def _number_or_auto(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()  # the library says what else it may be


def _under(heading: str) -> Callable[..., Option]:
    return lambda flags, text, **settings: Option(heading, flags, text, **settings)


# For a flag that turns one of the library's options off.
_OFF: dict[str, Any] = {"is_flag": True, "callback": lambda context, parameter, given: not given}

_data, _model, _solver = _under("Data"), _under("Model"), _under("Solver")
_privacy, _running, output = _under("Privacy"), _under("Running"), _under("Output")

LAYOUT = [
    _data(
        "--na",
        "A value that means missing, or NAME=VALUE for one column; repeatable.",
        multiple=True,
        metavar="TEXT",
    ),
    _data("--sheet", "A sheet by name or number, or a data frame in .rda.", metavar="NAME"),
    _data("--header", "The line with the column names, or 0 for none.", type=int, metavar="LINE"),
    _data("--last-line", "The line on which the table ends.", type=int, metavar="LINE"),
    _data("--delimiter", "One character, 'tab' or 'space'.", metavar="CHAR"),
    _data("--decimal", "The decimal mark.", type=click.Choice([".", ","])),
    _data("--encoding", "A text file's encoding, such as cp1252.", metavar="NAME"),
    _data(
        "--as-is",
        "Guess nothing: the first line is the header, every other line is data, and cells are "
        "read as written.",
        is_flag=True,
    ),
]
TARGET = _data("--target", "The column to predict. [default: the last]", metavar="NAME")
_NAMES: dict[str, Any] = {"multiple": True, "metavar": "NAME,..."}
DROP = _data("--drop", "Columns to leave out; repeatable.", **_NAMES)
KEEP = _data("--keep", "The only columns to use beside the target; repeatable.", **_NAMES)
CATEGORICAL = _data("--categorical", "Columns to one-hot encode.", **_NAMES)
CASE = _data(
    "--case",
    "Join or part levels that differ only in case. [default: join words, part short codes]",
    type=click.Choice(["merge", "keep"]),
)
WHERE = _data("--where", """The rows to use, such as "age >= 50 and sex == 'f'".""", metavar="TEXT")
DATA = [
    TARGET,
    DROP,
    KEEP,
    _data(
        "--missing",
        "What to do with a row that lacks a number. [default: drop]",
        type=click.Choice(["drop", "mean", "error"]),
    ),
    WHERE,
    CATEGORICAL,
    CASE,
    *LAYOUT,
]
FORMULA = _model(
    "--formula",
    'The model in R\'s notation, such as "log(cost) ~ age*sex + (1 | site)".',
    metavar="TEXT",
)
ONLY = _model("--only", "The one model of a study's plan to fit.", metavar="MODEL")
NO_INTERCEPT = _model("--no-intercept fit_intercept", "Fit through the origin.", **_OFF)
MODEL = [
    FORMULA,
    _model("--model", "The objective. [default: ols]", type=click.Choice(MODELS)),
    _model(
        "--alpha",
        "The penalty's weight, as in scikit-learn, or auto to choose it from XᵀX. [default: 1]",
        type=_number_or_auto,
        metavar="FLOAT|auto",
    ),
    _model("--l1-ratio", "The elastic net's part of L1. [default: 0.5]", type=float),
    NO_INTERCEPT,
]
SOLVER = [
    _solver(
        "--solver",
        "Gradient descent, conjugate gradients, or one round for XᵀX. "
        "[default: gd, or direct with a formula]",
        type=click.Choice(list(SOLVERS)),
    ),
    _solver("--no-momentum momentum", "Plain gradient descent.", **_OFF),
    _solver("--learning-rate", "The step on standardized columns. [default: found]", type=float),
    _solver("--max-iter", f"The most iterations. [default: {DEFAULT_MAX_ITER}]", type=int),
    _solver(
        "--tol",
        "Stop this near the optimum, in units of σy/σx; 0 runs all iterations. "
        f"[default: {DEFAULT_TOL:g}]",
        type=float,
    ),
]
_BITS = f"Fixed-point bits for one standard deviation, 8 to 64. [default: {DEFAULT_BITS}]"
BITS = _solver("--bits", _BITS, type=int)
BIT_SWEEP = _solver(
    "--bits",
    f"{_BITS} Several, as in 8,12,16,24, are compared.",
    type=_whole_numbers,
    metavar="N,...",
)
PRIVACY = [
    _privacy("--scheme", "The code. [default: harmonic]", type=click.Choice(SCHEMES)),
    _privacy("--hide-weights", "Encode the weights too; takes more workers.", is_flag=True),
    _privacy("--colluders", "How many workers may pool what they see. [default: 1]", type=int),
    _privacy(
        "--master-computes",
        "Do one share's work on the master, to need fewer workers.",
        type=click.Choice(MASTER_PARTS),
    ),
    _privacy("--blocks", "Split the rows K ways. [default: the most possible]", type=int),
]
WORKERS = [
    _running("--workers", f"How many, without mpirun. [default: {DEFAULT_WORKERS}]", type=int),
    _running("--stragglers", "Go on without this many slow workers (lagrange).", type=int),
]
RUNNING = [
    *WORKERS,
    _running(
        "--timeout",
        f"Give up on a silent worker; 0 never does. [default: {DEFAULT_TIMEOUT:g}]",
        type=float,
        metavar="SECONDS",
    ),
    _running(
        "--worker-cache",
        "Let a worker form its Gram matrix once and answer from that. [default: auto]",
        type=click.Choice(CACHE_MODES),
    ),
]
RESUME = _running("--resume", "Continue from the checkpoint in --out.", is_flag=True)
JSON = output(
    "--json as_json", "Print the summary as JSON, alone, on standard output.", is_flag=True
)
QUIET = output("--quiet", "Print only notices, warnings and errors.", is_flag=True)
