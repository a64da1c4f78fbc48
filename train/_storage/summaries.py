"""What each command reports. As JSON, a section's keys stand at the top level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...common import Format, Section

if TYPE_CHECKING:  # a summary is only written, so reading a model need not import these
    from .._encoding import StudyFacts
    from .._inference import Descriptive, Inference, MetaAnalysis, RandomIntercept


@dataclass(frozen=True)
class DataFacts(Section):
    """What was used, and what was left out."""

    data: str
    target: str
    features: tuple[str, ...]
    rows: int
    rows_dropped: int
    columns_dropped: tuple[str, ...]
    formula: str | None = None
    where: str | None = None


@dataclass(frozen=True)
class ModelFacts(Section):
    """The objective and the solver."""

    model: str
    alpha: float | None
    l1_ratio: float | None
    solver: str


@dataclass(frozen=True)
class CodeFacts(Section):
    """The encoding, and what it lets the workers see."""

    scheme: str
    hide_weights: bool
    colluders: int
    master_computes: str | None
    stragglers: int
    bits: int
    fit_intercept: bool
    blocks: int
    code: str
    workers: int
    privacy: str


@dataclass(frozen=True)
class PooledFacts(Section):
    """The same keys for pooled sums, which have no workers."""

    bits: int
    fit_intercept: bool
    privacy: str
    scheme: None = None
    hide_weights: None = None
    colluders: None = None
    master_computes: None = None
    stragglers: None = None
    blocks: None = None
    code: None = None
    workers: None = None


@dataclass(frozen=True)
class Placement(Section):
    """Where the workers ran, and any reasons why the mode's privacy did not hold."""

    mpi: bool
    privacy_faults: list[str]


@dataclass(frozen=True)
class Seconds:
    """How long each stage took."""

    read: float
    encode: float
    train: float


@dataclass(frozen=True)
class RunSummary:
    """``summary.json``."""

    table: DataFacts
    coef: list[float]
    intercept: float
    stderr: list[float | None] | None
    intercept_stderr: float | None
    rmse: float | None
    r2: float | None
    inference: Inference | None
    descriptives: list[Descriptive] | None
    random: RandomIntercept | None
    by_site: dict[str, MetaAnalysis] | None
    between_owners: dict[str, float] | None
    method: ModelFacts
    iterations: int
    rounds: int
    converged: bool
    coding: CodeFacts | PooledFacts
    placement: Placement
    study: StudyFacts | None
    notices: list[str]
    warnings: list[str]
    seconds: Seconds
    out: str
    files: list[str]


@dataclass(frozen=True)
class ComparedRun:
    """One way of fitting the training rows."""

    name: str
    bits: int | None
    iterations: int | None
    converged: bool | None
    train_rmse: float | None
    train_r2: float | None
    test_rmse: float | None
    test_r2: float | None
    max_coef_difference: float | None
    seconds: float
    coef: list[float]
    intercept: float


@dataclass(frozen=True)
class Comparison:
    """``comparison.json``."""

    table: DataFacts
    train_rows: int
    test_rows: int
    method: ModelFacts
    coding: CodeFacts
    placement: Placement
    runs: list[ComparedRun]
    notices: list[str]
    warnings: list[str]
    out: str


@dataclass(frozen=True)
class EncodingSummary:
    """Of a new share set."""

    table: DataFacts
    coding: CodeFacts
    bytes_per_worker: int
    notices: list[str]
    out: str


#: Its version is that of the whole run folder, history.csv included.
SUMMARY = Format("run", 1, RunSummary, "Give a folder that `codedfit train` wrote.")
COMPARISON = Format("comparison", 1, Comparison, "")
