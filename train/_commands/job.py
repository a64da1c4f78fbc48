"""What the commands share: the options as given, the workers, and what to tell the user."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...coding._encoding import Mode
from ...common import (
    SILENT,
    InputError,
    Progress,
    check_choice,
    check_number,
    listing,
)
from ...datasets import Dataset, ReadOptions, open_dataset
from ...mpi_runner._mpi import MpiPool
from ...mpi_runner._worker import CACHE_MODES, DEFAULT_TIMEOUT
from .._encoding import EncodeChoices, EncodeOptions
from .._solvers import Fit, FitOptions
from .._storage import (
    MASTER_FILE,
    SHARE_SET,
    CodeFacts,
    DataFacts,
    ModelFacts,
    ShareSet,
    is_share_set,
)


@dataclass(frozen=True)
class RunOptions:
    """How the workers run. None of it changes the model."""

    workers: int | None = None
    worker_cache: str = "auto"
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        check_choice("worker_cache", self.worker_cache, CACHE_MODES)
        check_number("timeout", self.timeout, 0)


@dataclass
class Job:
    """One command's work."""

    source: str
    reading: ReadOptions
    choices: EncodeChoices
    running: RunOptions
    pool: MpiPool | None = None
    progress: Progress = SILENT
    notices: list[str] = field(default_factory=list)
    formula: str | None = None
    where: str | None = None
    #: The notices that were passed on. The models of a plan share it, so that each is shown once.
    shown: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.ranks = self.pool.size if self.pool else None
        if self.pool:
            self.pool.timeout = self.running.timeout

        self.has_group = False
        if self.formula is not None:
            self._admit_formula(self.formula)

    def _admit_formula(self, text: str) -> None:
        """Refuse a faulty formula before any reading, and the options that it leaves no use."""
        from ...datasets import parse_formula

        formula = parse_formula(text)
        if self.reading.target is not None:
            raise InputError("--formula names the target, before its ~. Leave out --target.")
        if (self.reading.keep or self.reading.drop) and not formula.has_dot:
            raise InputError(
                "--keep and --drop choose what a '.' in --formula stands for, and it has none. "
                "Leave them out."
            )
        self.has_group = formula.group is not None
        if not formula.intercept:
            self.choices = replace(self.choices, fit_intercept=False)

    @cached_property
    def shares(self) -> ShareSet | None:
        """The source, if it is a share set."""
        folder = Path(self.source)
        return SHARE_SET.read(folder / MASTER_FILE) if is_share_set(folder) else None

    @property
    def default_solver(self) -> str:
        """Who writes a formula wants its regression table."""
        shares = self.shares
        stored = shares and shares.schema.formula and shares.encoding.mode.serves_gram
        return "direct" if self.formula is not None or stored else FitOptions().solver

    def tell(self, *notices: str) -> None:
        """Pass notices on now, and keep them for the summary."""
        for text in notices:
            self.notices.append(text)
            if text not in self.shown:
                self.shown.add(text)
                self.progress.notice(text)

    def settle(self, *, queries: bool, stored: bool = False) -> EncodeOptions:
        """How to encode for these workers. What cannot work is refused here, before any reading."""
        options = self.choices.options()
        if not queries:
            options.mode.check_gram()
        try:
            options = options.settle(self.ranks, self.running.workers, stored=stored)
        except InputError as error:
            if not queries and options.mode.hide_weights:
                error.add_note("Or leave out --hide-weights: the direct solver sends no weights.")
            raise
        if self.ranks and (idle := self.ranks - options.workers):
            self.tell(
                f"{idle} of the {self.ranks + 1} ranks will be idle: {options.mode.title} takes "
                f"{options.workers} workers for K = {options.blocks}."
            )
        return options

    def read(self) -> Dataset:
        """Open the data, here on the master only."""
        if Path(self.source).name == MASTER_FILE:
            raise InputError(f"give a share set by its folder: {Path(self.source).parent}")
        self.progress.stage("Reading")
        dataset = self._open(intercept=self.choices.fit_intercept is not False)
        self.tell(*dataset.notices)
        return dataset

    def _open(self, *, intercept: bool) -> Dataset:
        """The stages beyond the reader are imported only if they are needed."""
        if self.formula is not None or self.where is not None:
            from ...datasets import open_design

            source, reading = self.source, self.reading
            return open_design(source, reading, self.formula, self.where, intercept=intercept)
        if not intercept:
            from ...datasets import keep_baseline

            return keep_baseline(open_dataset(self.source, self.reading))
        return open_dataset(self.source, self.reading)

    def cache(self, *, queries: bool) -> str:
        """Whether workers keep X̃ᵀX̃. If that is all they will be asked for, they need no share."""
        chosen = self.running.worker_cache
        return "on" if chosen == "auto" and not queries else chosen

    def mind_rare_levels(self, data: Dataset | ShareSet, mode: Mode, *, queries: bool) -> None:
        """Say which rows the queries could give away, before any is sent."""
        if data.rare_levels and queries and not mode.hide_weights:
            fix = "Encode again with" if isinstance(data, ShareSet) else "Add"
            levels = listing([level[:60] for level in data.rare_levels])
            self.tell(
                f"the workers could infer the rows of levels with fewer than five ({levels}) from "
                f"the weights. {fix} --hide-weights, or train with --solver direct, to prevent it."
            )

    def describe(self, data: Dataset | ShareSet, rows: int) -> DataFacts:
        """A summary's entries on the table."""
        schema = data.schema
        return DataFacts(
            self.source,
            schema.target,
            schema.features,
            rows,
            data.rows_dropped,
            data.columns_dropped,
            formula=schema.formula,
            where=schema.where,
        )


def describe_model(options: FitOptions, result: Fit) -> ModelFacts:
    """A summary's entries on the objective and the solver."""
    alpha = result.path.best if result.path else float(options.alpha)
    l1_ratio = options.l1_ratio if options.model == "elastic-net" else None
    return ModelFacts(
        options.model, None if options.model == "ols" else alpha, l1_ratio, options.solver
    )


def describe_code(options: EncodeOptions, *, queries: bool) -> CodeFacts:
    """A summary's entries on the code."""
    return CodeFacts(
        **asdict(EncodeChoices.of(options)),
        code=options.mode.title,
        workers=options.workers,
        privacy=exposure(options.mode, queries=queries),
    )


def exposure(mode: Mode, *, queries: bool) -> str:
    """One line on what the workers can see, when they get ``queries`` or only shares."""
    who = "Each worker alone sees"
    if mode.colluders > 1:
        who = f"Any {mode.colluders} workers together see"
    if not queries:
        seen = "only the table's shape"
    elif mode.hide_weights:
        seen = "only the table's shape and the number and kind of rounds"
    else:
        seen = (
            "the table's shape and the steps of the weights, which reveal the model and in "
            "time XᵀX and Xᵀy (--hide-weights hides them)"
        )
    return f"{who} {seen}; {mode.colluders + 1} together can read data."
