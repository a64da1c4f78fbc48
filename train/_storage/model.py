"""``model.json``, and predicting from it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np
from msgspec import UNSET, UnsetType

from ...common import Floats, Format, quoted
from ...datasets import ReadOptions, Schema, Scoring, Source, open_for_prediction
from .run_folder import MODEL_FILE

if TYPE_CHECKING:
    from .._inference import Analysis


class Score(NamedTuple):
    """Of predictions for ``rows`` rows, ``compared`` had a target to be measured against."""

    rows: int
    compared: int
    rmse: float
    r2: float


@dataclass(frozen=True)
class FittedModel:
    """A linear model, and how to turn a file's columns into its features."""

    target: str
    features: tuple[str, ...]
    coef: Floats
    intercept: float
    schema: Schema
    #: By the level of a random intercept's group, what it adds to the prediction.
    group_intercepts: dict[str, float] | UnsetType = UNSET

    def __post_init__(self) -> None:
        numbers = np.append(self.coef, self.intercept)
        if self.coef.shape != (len(self.schema.features),) or not np.isfinite(numbers).all():
            raise ValueError("a model has one finite coefficient for each feature")
        group, own = self.schema.group, self.group_intercepts or {}
        if set(own) != set(group.levels if group else ()) or not np.isfinite([*own.values()]).all():
            raise ValueError("a model has one finite intercept for each group")

    @classmethod
    def of(cls, analysis: "Analysis") -> "FittedModel":
        schema, fit, own = analysis.schema, analysis.fit, analysis.intercepts or UNSET
        return cls(schema.target, schema.features, fit.coef, fit.intercept, schema, own)

    def open(self, source: Source, options: ReadOptions) -> Scoring:
        """A source's rows, as the columns that `predictions` takes."""
        if not self.schema.design:
            return open_for_prediction(source, self.schema, options)
        from ...datasets import open_for_design

        return open_for_design(source, self.schema, options)

    def predictions(self, data: Scoring) -> Iterator[tuple[Floats, Floats]]:
        """(The predictions, the targets) of each chunk, with NaN where there is none."""
        group, own = self.schema.group, self.group_intercepts or {}
        coef = np.append(self.coef, [own[level] for level in group.levels] if group else [])
        for x, y, _ in data.chunks():
            with np.errstate(all="ignore"):
                found = x @ coef + self.intercept
            yield found, y[:, 0]

    def write_predictions(self, data: Scoring, out: BinaryIO) -> Score:
        """Write CSV with one row for each of ``data``'s: NaN where it cannot be scored."""
        rows, scorer, header = 0, Scorer(), "prediction\n"
        for predictions, targets in self.predictions(data):
            lines = "".join(f"{value!r}\n" for value in predictions.tolist()).replace("nan", "NaN")
            out.write((header + lines).encode())
            rows, header = rows + len(targets), ""
            scorer.add(targets, predictions)
        out.write(header.encode())
        return Score(rows, *scorer.result())

    @property
    def notices(self) -> tuple[str, ...]:
        """What a reader of its predictions must know."""
        if not self.schema.transformed:
            return ()
        columns = quoted(self.schema.model.target.columns)
        return (
            f"the target is transformed: these are predictions of {self.target}, not of {columns}.",
        )


MODEL = Format(
    "model",
    3,
    FittedModel,
    "Give a run folder, or the model.json in one.",
    version_for=lambda model: model.schema.version,
)


def read_model(path: Path) -> FittedModel:
    """From the file, or the run folder that holds it."""
    return MODEL.read(path / MODEL_FILE if path.is_dir() else path)


class Scorer:
    """RMSE and R² of a stream of predictions, over the rows that have both numbers."""

    def __init__(self) -> None:
        self._rows, self._mean, self._spread, self._error = 0, 0.0, 0.0, 0.0

    def add(self, targets: Floats, predictions: Floats) -> "Scorer":
        """Take in more rows. Norms are merged as by Chan, so that no square overflows."""
        with np.errstate(all="ignore"):
            errors = targets - predictions
        targets, errors = targets[np.isfinite(errors)], errors[np.isfinite(errors)]
        if count := len(targets):
            mean = float(targets[0] + ((targets - targets[0]) / count).sum())
            gap, rows = mean - self._mean, self._rows + count
            between = gap * math.sqrt(self._rows * count / rows)
            self._spread = math.hypot(self._spread, _norm(targets - mean), between)
            self._error = math.hypot(self._error, _norm(errors))
            self._rows, self._mean = rows, self._mean + gap * (count / rows)
        return self

    def result(self) -> tuple[int, float, float]:
        """(The rows compared, RMSE, R²), with NaN for what is undefined."""
        rmse = self._error / math.sqrt(self._rows) if self._rows else math.nan
        ratio = self._error / self._spread if self._spread else math.nan
        return self._rows, rmse, 1 - ratio * ratio


def _norm(values: Floats) -> float:
    size = float(np.abs(values).max()) or 1.0
    return size * math.sqrt(((values / size) ** 2).sum())
