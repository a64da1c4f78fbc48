"""The data sets that need no file: `diabetes` and `synthetic:ROWSxFEATURES`."""

import importlib.util
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common import Floats, InputError, quote, quoted
from .._dataset import Chunk, Dataset, Table
from .._limits import check_columns, chunk_rows
from .._names import find_columns, find_target, find_unkept
from .._options import ReadOptions
from .._schema import NumberInput, Schema

_DIABETES = ("age", "sex", "bmi", "bp", "s1", "s2", "s3", "s4", "s5", "s6", "target")
_SEED = 2019


@dataclass(frozen=True)
class Builtin:
    """Finite numbers, as consecutive matrices with one column for each name."""

    source: str
    names: tuple[str, ...]
    rows: int
    matrices: Callable[[], Iterator[Floats]]


def find_builtin(source: str) -> Builtin | None:
    if source == "diabetes":
        matrix = _diabetes()
        return Builtin(source, _DIABETES, len(matrix), lambda: iter([matrix]))
    if not source.startswith("synthetic:"):
        return None
    shape = re.fullmatch(r"synthetic:([1-9]\d{0,17})[xX]([1-9]\d{0,17})", source)
    if shape is None:
        raise InputError(
            f"{quote(source)} does not give a size. Write synthetic:ROWSxFEATURES with two "
            "positive whole numbers, as in synthetic:10000x20."
        )
    rows, features = int(shape[1]), int(shape[2])
    check_columns(features + 1, source)
    names = (*(f"x{i + 1}" for i in range(features)), "y")
    return Builtin(source, names, rows, lambda: _synthetic(rows, features))


def builtin_dataset(data: Builtin, options: ReadOptions) -> Dataset:
    """Choose the target and the features, without reading a row."""
    names = data.names
    dropped = find_columns(options.drop, names, "--drop")
    target = find_target(options.target, names, dropped, range(len(names)))
    unkept = find_unkept(options.keep, names, dropped) - {target}
    kept = sorted(set(range(len(names))) - dropped - unkept - {target})
    if not kept:
        raise InputError("No column is left to be a feature. Change --drop or --keep.")

    def chunks() -> Iterator[Chunk]:
        for matrix in data.matrices():
            yield Chunk(matrix.take(kept, axis=1), matrix.take([target], axis=1))

    schema = Schema(names, tuple(NumberInput(names[i]) for i in kept), names[target])
    reasons = {"named in --drop": dropped, "not named in --keep": unkept}
    return Dataset(
        Table(schema.features, (schema.target,), data.rows, chunks),
        schema,
        notices=tuple(
            f"Left out {quoted([names[i] for i in sorted(columns)])}: {reason}."
            for reason, columns in reasons.items()
            if columns
        ),
        columns_dropped=tuple(names[i] for i in sorted(dropped | unkept)),
    )


def _diabetes() -> Floats:
    # Importing scikit-learn takes a second, and reading its two files a few milliseconds.
    spec = importlib.util.find_spec("sklearn")
    folder = Path(spec.origin if spec and spec.origin else "").parent / "datasets" / "data"
    try:
        parts = [np.loadtxt(folder / f"diabetes_{part}.csv.gz") for part in ("data_raw", "target")]
        return np.column_stack(parts).reshape(442, len(_DIABETES))
    except (OSError, ValueError):
        from sklearn.datasets import load_diabetes

        return np.column_stack(load_diabetes(return_X_y=True, scaled=False))


def _synthetic(rows: int, features: int) -> Iterator[Floats]:
    """Features with correlation 0.2 and scales from 0.1 to 100, and a linear target with noise."""
    random = np.random.default_rng(_SEED)
    scales = random.choice([0.1, 1.0, 10.0, 100.0], features)
    centres = random.uniform(-3, 3, features)
    weights = random.uniform(-2, 2, features)
    step = chunk_rows(features + 2)
    for start in range(0, rows, step):
        draws = random.standard_normal((min(step, rows - start), features + 2))
        x, noise, common = draws[:, :features], draws[:, features], draws[:, -1:]
        x += 0.5 * common
        # Not a matrix product, whose last bit would depend on the BLAS and its threads.
        draws[:, features] = 5 + (x * weights).sum(axis=1) + 0.5 * np.sqrt(features) * noise
        x += centres
        x *= scales
        yield draws[:, :-1]
