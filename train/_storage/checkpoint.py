"""``checkpoint.json``: enough to continue a fit to the same bits as an unbroken one."""

import contextlib
import hashlib
import time
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from ...coding._encoding import Mode
from ...common import (
    Floats,
    Format,
    InputError,
    OptionError,
    Setting,
    as_typed,
    digest,
    is_present,
    patiently,
    read_file,
    write_files,
)
from ...mpi_runner._pools import LocalPool, Pool
from ...mpi_runner._worker import ReportedError
from .._encoding import STRENGTHS, CodedTable, EncodeChoices, EncodeOptions
from .._solvers import SOLVERS, FitLog, FitOptions, Gradients, Record, State

_INTERVAL = 2.0  # seconds
_READING = 3


@dataclass(frozen=True)
class IterateOptions:
    """The options that shape the iterates. When to stop is not one, and may change on resuming."""

    model: str
    alpha: float | str
    l1_ratio: float
    solver: str
    momentum: bool
    learning_rate: float | None
    bits: int
    fit_intercept: bool
    formula: str | None = None
    where: str | None = None

    @classmethod
    def of(
        cls,
        encoding: EncodeOptions,
        options: FitOptions,
        formula: str | None = None,
        where: str | None = None,
    ) -> Self:
        """Those among a run's options."""
        both: dict[str, Any] = (
            asdict(encoding) | asdict(options) | {"formula": formula, "where": where}
        )
        return cls(**{field.name: both[field.name] for field in fields(cls)})

    @property
    def queries(self) -> bool:
        """Whether the solver sends the workers vectors."""
        return SOLVERS[self.solver].queries


@dataclass(frozen=True)
class StoredState:
    """A solver's ``State``, with the long integers of its position in hexadecimal."""

    iteration: int
    weights: list[str]
    products: list[str]
    estimate: Floats
    residual: float
    exhausted: bool
    memory: tuple[Floats, ...]


def _fingerprint(encoded: CodedTable, *, queries: bool) -> str:
    """Identifies the quantized table, whatever the keys, the code and the number of workers."""
    gram, profile = encoded.gram, encoded.profile
    parts = [profile.rows, profile.exponents.tolist(), profile.centres.tolist()]
    parts.append(profile.norms.tolist())
    if (ignored := np.flatnonzero(profile.norms[:-1] * ~profile.varies[:-1])).size:
        parts.append(ignored.tolist())  # the first release gave these columns a weight
    if queries:  # the direct solver promises to send no vector, and has no state to resume
        noise = hashlib.shake_128(b"codedfit fingerprint").digest(2 * gram.columns)
        parts.append(gram.multiply(np.frombuffer(noise, "<i2").astype(np.int64)).tolist())
    return digest(parts)


@dataclass(frozen=True)
class Checkpoint:
    """The file's content. ``data`` is the table's fingerprint, once a run has got that far."""

    mode: Mode
    options: IterateOptions
    data: str | None = None
    privacy_faults: tuple[str, ...] = ()
    finished: bool = False
    state: StoredState | None = None
    history: tuple[Record, ...] = ()
    #: Which rules made the table that ``data`` identifies. The first release's did not say.
    reading: int = 1

    def inherit(self, choices: EncodeChoices) -> EncodeChoices:
        """``choices``, with this run's privacy mode wherever they are silent."""
        mode = {name: getattr(self.mode, name) for name in ("scheme", *STRENGTHS)}
        return EncodeChoices(**mode | choices.given())

    def faults_under(self, mode: Mode) -> tuple[str, ...]:
        """Why ``mode``'s privacy does not cover the part of the run that is already done."""
        faults = self.privacy_faults
        if mode.hide_weights and not self.mode.hide_weights:
            faults += ("it began with no --hide-weights",)
        if mode.colluders > self.mode.colluders:
            faults += (f"it began with --colluders {self.mode.colluders}",)
        return faults

    def covers(self, mode: Mode, options: IterateOptions) -> bool:
        """Whether resuming this run would hide as much as one with ``mode`` and ``options``."""
        strong = all(getattr(self.mode, name) >= getattr(mode, name) for name in STRENGTHS)
        return strong and (options.queries or self.options.solver == options.solver)

    def admit(self, path: Path, mode: Mode, options: IterateOptions) -> None:
        """Refuse to resume in a weaker mode, or with other model options."""
        start = f"{path} is from a run with "
        for name in STRENGTHS:
            before, now = getattr(self.mode, name), getattr(mode, name)
            if now < before:
                raise OptionError(
                    start, Setting(name, before), ", and ", Setting(name, now),
                    " is weaker. Resume with ", Setting(name, before), ".",
                )  # fmt: skip
        for name, now in asdict(options).items():
            if now != (before := getattr(self.options, name)):
                raise OptionError(
                    start, Setting(name, before), ", and this one has ", Setting(name, now),
                    ". Resume with the same options, or choose another ", Setting("out"), ".",
                )  # fmt: skip


CHECKPOINT = Format("checkpoint", 1, Checkpoint, "Delete it to train from the start.", sealed=True)


class CheckpointWriter(FitLog):
    """Saves the log on entering, every few seconds, and on leaving, even by a failure.

    A run that is refused puts the file back as it was. On a worker's word, that happens only if
    it restores an earlier run that was as private. ``named`` is whether the user chose the folder,
    and so might resume in it a run that has not got anywhere.
    """

    def __init__(
        self,
        path: Path,
        mode: Mode,
        options: IterateOptions,
        saved: Checkpoint | None,
        *,
        named: bool,
    ) -> None:
        super().__init__(records=list(saved.history) if saved else [])
        self._path, self._queries = path, options.queries
        self._named, self._before = named, read_file(path) if is_present(path) else None
        self._replaces_as_private = (
            saved is None
            and self._before is not None
            and CHECKPOINT.read(path).covers(mode, options)
        )
        #: What was last written.
        self.checkpoint = Checkpoint(mode, options)
        if saved:
            faults = saved.faults_under(mode)
            self.checkpoint = replace(saved, mode=mode, privacy_faults=faults)
        self._due = time.monotonic() + _INTERVAL

    def __enter__(self) -> Self:
        self.save()  # so that --resume inherits the mode, however early this run is cut off
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if error is None:
            self.save(finished=True)
            return
        refused = isinstance(error, InputError)
        if isinstance(error, ReportedError):
            refused = self._replaces_as_private
        with contextlib.suppress(OSError):  # the first failure is the one to report
            if refused or not (self.state or self._named):
                if self._before is None:
                    patiently(self._path.unlink)
                else:
                    write_files({self._path: self._before}, private=True)
            elif self.state:
                self.save()
                error.add_note(
                    f"Iteration {self.state.iteration:,} is saved. To continue, run the same "
                    f"command with --resume --out {as_typed(self._path.parent)}"
                )

    def place(self, pool: Pool | None, encoding: EncodeOptions) -> None:
        """Record where the workers run, before they get anything."""
        pool = pool or LocalPool()
        machines = pool.greet(list(range(1, encoding.workers + 1)))
        self._add_faults(pool.placement_faults(machines, encoding.mode.colluders))
        self.save()

    def _add_faults(self, found: list[str]) -> None:
        faults = dict.fromkeys([*found, *self.checkpoint.privacy_faults])
        self.checkpoint = replace(self.checkpoint, privacy_faults=tuple(faults))

    def identify(self, encoded: CodedTable, *, corrected: bool) -> None:
        """Record the data and the workers, and refuse other data than the checkpoint's.

        If it differs because its reading has been ``corrected`` since, only the mode is kept.
        """
        found = _fingerprint(encoded, queries=self._queries)
        other, profile = self.checkpoint.data not in (None, found), encoded.profile
        corrected = corrected or bool(profile.norms[~profile.varies].any())
        if other and corrected and self.checkpoint.reading < _READING:
            self.checkpoint, self.records = replace(self.checkpoint, state=None), []
        elif other:
            error = InputError(
                f"{self._path} is from a run on other data. Resume with the same data and data "
                "options, or choose another --out."
            )
            if self.checkpoint.reading < _READING:
                error.add_note("An earlier release made it, and may have read the table otherwise.")
            raise error
        self._add_faults(encoded.gram.placement_faults())
        self.checkpoint = replace(self.checkpoint, data=found, reading=_READING)
        self.save()

    def begin(self, gradients: Gradients) -> None:
        if saved := self.checkpoint.state:
            weights, products = (
                np.array([int(text, 16) for text in texts], object)
                for texts in (saved.weights, saved.products)
            )
            position = gradients.position(weights, products)
            self.state = State(
                saved.iteration,
                position,
                saved.estimate,
                saved.residual,
                saved.exhausted,
                saved.memory,
            )

    def add(self, state: State, record: Record) -> None:
        super().add(state, record)
        if time.monotonic() >= self._due:
            try:
                self.save()
            except PermissionError:  # another program holds the file: the last checkpoint stands
                self._due = time.monotonic() + 10 * _INTERVAL

    def save(self, *, finished: bool = False) -> None:
        """Write the latest whole state."""
        start, state = time.monotonic(), self.state
        stored = self.checkpoint.state
        if state is not None:
            weights, products = ([hex(value) for value in values] for values in state.position[:2])
            stored = StoredState(
                state.iteration,
                weights,
                products,
                state.estimate,
                state.residual,
                state.exhausted,
                state.memory,
            )
        # An interrupt can fall between a record and its state.
        history = tuple(self.records[: stored.iteration + 1]) if stored else ()
        self.checkpoint = replace(self.checkpoint, finished=finished, state=stored, history=history)
        write_files({self._path: CHECKPOINT.dump(self.checkpoint)}, private=True)
        now = time.monotonic()
        self._due = now + max(_INTERVAL, 10 * (now - start))
