"""What an estimator fits in place of X: arrays that are encoded once, or a study's sums."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_X_y, validate_data

from ...coding._encoding import Mode
from ...coding._numbers import DEFAULT_BITS
from ...common import InputError, python_names
from ...mpi_runner._mpi import active_pool
from .._encoding import (
    CodedTable,
    EncodeChoices,
    EncodeOptions,
    Moments,
    PooledData,
    array_table,
    encode_table,
    recode,
)
from .times import Units, as_numbers, time_units

# Converted batch by batch. Anything else becomes float64 first, and is checked after that.
_AS_THEY_ARE = [np.float64, np.float32, np.int64, np.int32, np.uint8, np.bool_]


class CodedEstimator(BaseEstimator):  # type: ignore[misc]
    """Takes the features' number and names, and gives scikit-learn's messages a subject."""

    n_features_in_: int
    time_units_: Units


class CodedData:
    """A table that the workers hold as shares. Pass it to any estimator's ``fit`` in place of X.

    It keeps no reference to the data. Once it is gone, the workers drop its shares at the next
    encoding or the end of the job.

    Parameters
    ----------
    X : array-like of shape (rows, features)
    y : array-like of shape (rows,) or (rows, targets)
    sample_weight : array-like of shape (rows,), optional
    fit_intercept, bits, scheme, hide_weights, colluders, master_computes, blocks, workers
        As for the estimators, which inherit them from here.
    """

    _cache = "auto"

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        fit_intercept: bool = True,
        bits: int = DEFAULT_BITS,
        scheme: str = "harmonic",
        hide_weights: bool = False,
        colluders: int = 1,
        master_computes: str | None = None,
        blocks: int | None = None,
        workers: int | None = None,
    ) -> None:
        pool = active_pool()
        with python_names():
            mode = Mode(scheme, _plain(hide_weights), _plain(colluders), master_computes)
            options = EncodeOptions(mode, _plain(bits), _plain(fit_intercept), _plain(blocks))
            options = options.settle(pool.size if pool else None, _plain(workers))
            self._inputs = CodedEstimator()
            validate_data(self._inputs, X, _required(y), skip_check_array=True)
            self._inputs.time_units_ = time_units(X)
            x, targets = check_X_y(
                as_numbers(X),
                as_numbers(y),
                dtype=_AS_THEY_ARE,
                multi_output=True,
                y_numeric=True,
                estimator=self._inputs,
            )
            self._inputs.n_features_in_ = x.shape[1]
            targets = check_array(targets, ensure_2d=False, dtype=np.float64, input_name="y")
            self._flat = targets.ndim == 1
            targets, weights = targets.reshape(len(x), -1), _weights(sample_weight, len(x))
            rows = len(x)  # the shares keep this shape, and so do not count the weights of zero
            if weights is not None and not weights.all():
                used = weights > 0
                x, targets, weights = x[used], targets[used], weights[used]
            self._encoded: CodedTable = encode_table(
                array_table(x, targets, weights), options, pool, self._cache, padding=rows - len(x)
            )

    def __reduce__(self) -> Any:
        raise TypeError(
            "CodedData lives with its workers, and cannot be pickled or copied. To keep shares, "
            "use `codedfit encode`."
        )


class CodedForOneRound(CodedData):
    """For the direct solver alone, whose workers need keep only their X̃ᵀX̃."""

    _cache = "on"


def pooled_moments(pooled: PooledData, choices: EncodeChoices) -> tuple[Moments, tuple[str, ...]]:
    """What an estimator fits of pooled data: the moments, and their features."""
    source, schema = "this pooled data", pooled.schema
    pooled.check_choices(choices, source)
    if schema.group:
        raise InputError(
            f"{source} has a random intercept, which an estimator cannot fit. Use "
            f"codedfit.train.regress({schema.formula!r}, pooled)."
        )
    intercept = schema.model.intercept and choices.fit_intercept is not False
    schema = schema if intercept else schema.without_intercept()
    moments = recode(pooled.moments, pooled.schema.layout, schema, intercept=intercept)
    return moments, schema.features


def _plain(value: Any) -> Any:
    """A search's grid gives NumPy's scalars, whose arithmetic would overflow."""
    return value.item() if isinstance(value, np.generic) else value


def _required(y: ArrayLike | None) -> ArrayLike:
    if y is None:
        raise InputError("fitting requires y to be passed, but the target y is None.")
    return y


def _weights(given: ArrayLike | None, rows: int) -> NDArray[np.float64] | None:
    if given is None:
        return None
    weights: NDArray[np.float64] = check_array(
        np.full(rows, given) if np.isscalar(given) else given,
        ensure_2d=False,
        dtype=np.float64,
        input_name="sample_weight",
    )
    if weights.shape != (rows,):
        raise InputError(
            f"Sample weights must be 1D array or scalar: sample_weight needs the shape ({rows},), "
            f"not {weights.shape}."
        )
    if weights.min() < 0 or not 0 < weights.sum() < np.inf:
        raise InputError("sample weights must not be negative or all zero, and need a finite sum.")
    return weights
