"""``checkpoint.json``: enough to continue a fit to the same bits as an unbroken one."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..coding._errors import InputError
from ..coding._mode import Mode
from ..mpi_runner._files import write_files
from ._documents import Format, digest
from ._encoding import Encoded
from ._fitting import Record, Trail
from ._gradients import Gradients
from ._iteration import State
from ._options import EncodeOptions, FitOptions, spell

CHECKPOINT_FILE = "checkpoint.json"
_FORMAT = Format("checkpoint", 1, "Delete it to train from the start.", sealed=True)
_INTERVAL = 2.0  # seconds


def _model_options(encoding: EncodeOptions, options: FitOptions) -> dict[str, Any]:
    """The options that shape the iterates. When to stop is not one, and may change on resuming."""
    kept = {k: v for k, v in asdict(options).items() if k not in ("max_iter", "tol")}
    return kept | {"bits": encoding.bits, "fit_intercept": encoding.fit_intercept}


def _fingerprint(encoded: Encoded, solver: str) -> str:
    """Identifies the quantized table, whatever the keys, the code and the number of workers."""
    gram, scales = encoded.gram, encoded.scales
    parts = [scales.rows, scales.fixed.exponents.tolist(), scales.fixed.centres.tolist()]
    parts.append(scales.norms.tolist())
    if solver != "direct":  # which promises to send no vector, and has no state to resume
        noise = hashlib.shake_128(b"codedfit fingerprint").digest(2 * gram.columns)
        parts.append(gram.multiply(np.frombuffer(noise, "<i2").astype(np.int64)).tolist())
    return digest(parts)


@dataclass(frozen=True)
class Saved:
    """A checkpoint as read."""

    path: Path
    mode: Mode
    options: dict[str, Any]
    data: str | None
    finished: bool
    state: dict[str, Any] | None
    records: list[Record]

    @classmethod
    def read(cls, path: Path) -> "Saved":
        """Open a checkpoint."""
        return _FORMAT.read(
            path,
            lambda data: cls(
                path,
                Mode(**data["mode"]),
                data["options"],
                data["data"],
                data["finished"],
                data["state"],
                [Record(*row) for row in data["history"]],
            ),
        )

    def inherit(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """``chosen``, with this run's privacy mode wherever they are silent."""
        mode = {name: getattr(self.mode, name) for name in ("scheme", "hide_weights", "colluders")}
        return mode | dict(chosen)

    def admit(self, encoding: EncodeOptions, options: FitOptions) -> None:
        """Refuse to resume in a weaker mode, or with other model options."""
        for name in ("hide_weights", "colluders"):
            before, now = getattr(self.mode, name), getattr(encoding.mode, name)
            if now < before:
                raise InputError(
                    f"{self.path} is from a run with {spell(name, before)}, and "
                    f"{spell(name, now)} is weaker. Resume with {spell(name, before)}."
                )
        for name, now in _model_options(encoding, options).items():
            if now != (before := self.options[name]):
                raise InputError(
                    f"{self.path} is from a run with {spell(name, before)}, and this one has "
                    f"{spell(name, now)}. Resume with the same options, or choose another --out."
                )


class Checkpoints(Trail):
    """Saves the trail every few seconds, and whenever told to."""

    def __init__(
        self, path: Path, encoding: EncodeOptions, options: FitOptions, saved: Saved | None
    ) -> None:
        super().__init__(records=list(saved.records) if saved else [])
        self._path, self._saved, self._solver = path, saved, options.solver
        self._header = {
            "mode": asdict(encoding.mode),
            "options": _model_options(encoding, options),
            "data": saved.data if saved else None,
        }
        self._due = time.monotonic() + _INTERVAL

    def identify(self, encoded: Encoded) -> None:
        """Record which data this is, and refuse other data than the checkpoint's."""
        found = _fingerprint(encoded, self._solver)
        if self._header["data"] not in (None, found):
            raise InputError(
                f"{self._path} is from a run on other data. Resume with the same data and data "
                "options, or choose another --out."
            )
        self._header["data"] = found

    def begin(self, gradients: Gradients) -> None:
        if self._saved and (saved := self._saved.state):
            weights, products = (
                np.array([int(text, 16) for text in saved[key]], object)
                for key in ("weights", "products")
            )
            self.state = State(
                saved["iteration"],
                gradients.position(weights, products),
                np.array(saved["estimate"], float),
                saved["residual"],
                saved["exhausted"],
                tuple(np.array(values, float) for values in saved["memory"]),
            )

    def add(self, state: State, record: Record) -> None:
        super().add(state, record)
        if time.monotonic() >= self._due or state.iteration == 0:
            self.save()

    def save(self, *, finished: bool = False) -> None:
        """Write the latest whole state, if that loses nothing."""
        start, state, stored = time.monotonic(), self.state, None
        if state is not None:
            stored = {
                "iteration": state.iteration,
                "weights": [hex(value) for value in state.position.weights],
                "products": [hex(value) for value in state.position.products],
                "estimate": state.estimate.tolist(),
                "residual": state.residual,
                "exhausted": state.exhausted,
                "memory": [values.tolist() for values in state.memory],
            }
        elif self._saved and self._saved.state:
            return
        # An interrupt can fall between a record and its state.
        history = self.records[: state.iteration + 1] if state else []
        content = self._header | {"finished": finished, "state": stored, "history": history}
        write_files({self._path: _FORMAT.dump(content)}, private=True)
        now = time.monotonic()
        self._due = now + max(_INTERVAL, 10 * (now - start))
