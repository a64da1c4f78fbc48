"""A regression from a formula, as statisticians write it. It needs no scikit-learn."""

import os
import warnings

import numpy as np

from ...coding._numbers import DEFAULT_BITS
from ...common import Floats, InputError
from ...datasets import Dataset, ReadOptions, Source, open_design, reformulate
from ...mpi_runner._mpi import active_pool
from .._encoding import (
    EncodeOptions,
    PooledData,
    StudyContext,
    check_direct_size,
    encode_table,
    recode,
)
from .._inference import Analysis, Inference, analyse_moments
from .._solvers import FitOptions, column_notices
from .._storage import FittedModel

_DIRECT = FitOptions(solver="direct")
_FINE_BITS = 52


class Regression:
    """What ``regress`` returns. It prints as its table, in a notebook too.

    Attributes
    ----------
    coef_ : ndarray of shape (features,)
    feature_names_ : tuple of str
        What each coefficient belongs to, such as ``age:sex=male``.
    intercept_ : float
    group_intercepts_ : dict
        With a random intercept, what each group adds to ``intercept_``.
    notices_ : list of str
        On rows and columns that were left out, and on constant or collinear columns.
    """

    def __init__(self, analysis: Analysis, notices: tuple[str, ...]) -> None:
        fit, schema = analysis.fit, analysis.schema
        assert analysis.inference is not None
        self.coef_, self.intercept_, self.feature_names_ = fit.coef, fit.intercept, schema.features
        self.group_intercepts_ = analysis.intercepts
        on_columns = column_notices(fit.profile, fit.conditioning, schema.features)
        self.notices_ = [*notices, *on_columns, *fit.notices]
        self._table = analysis.inference
        self._model = FittedModel.of(analysis)

    def summary(self) -> Inference:
        """The regression table, with ``terms``, the joint ``tests``, and any ``random`` part."""
        return self._table

    def predict(self, data: Source) -> Floats:
        """A prediction for each row of a data frame or a file, or NaN if it lacks a value.

        They are of the formula's target as it is written: for ``log(cost)``, logarithms.
        """
        rows = self._model.open(_checked(data), ReadOptions())
        chunks = [predictions for predictions, _ in self._model.predictions(rows)]
        for text in rows.notices:
            warnings.warn(text, stacklevel=2)
        return np.concatenate(chunks)

    def __repr__(self) -> str:
        return f"{self._model.schema.formula}\n\n{self._table}"

    def _repr_html_(self) -> str:
        return self._table._repr_html_()


def regress(formula: str, data: Source | PooledData, where: str | None = None) -> Regression:
    """Fit a formula in R's notation by least squares, or by REML if it has a random intercept.

    Inside ``mpi_workers`` the ranks compute XᵀX from shares, and otherwise this process does.

    Parameters
    ----------
    formula : str
        Such as ``"log(cost) ~ spline(age, 25, 40, 60) + bmi*smoker + (1 | region)"``.
    data : data frame, path of a file, or a study's pooled data
        Pooled data serves any formula that its sums give.
    where : str, optional
        The rows to use, such as ``"age >= 50 and sex == 'f'"``.
    """
    if not isinstance(formula, str):
        raise InputError('regress takes the formula first, as in regress("y ~ a + b", frame).')
    if isinstance(data, PooledData):
        analysis, notices = _of_pooled(formula, data, where), data.notices
    else:
        dataset = open_design(_checked(data), ReadOptions(), formula, where)
        analysis, notices = _of_table(dataset, DEFAULT_BITS), dataset.notices
        if analysis.fit.warnings:  # There is no option for more bits, as for powers of a year.
            analysis = _of_table(dataset, _FINE_BITS)
    for text in (*analysis.context.warnings, *analysis.fit.warnings):
        warnings.warn(text, stacklevel=2)
    return Regression(analysis, notices)


def _checked(data: Source) -> Source:
    if not (
        isinstance(data, str | os.PathLike) or (hasattr(data, "iloc") and hasattr(data, "columns"))
    ):
        raise InputError(
            "a formula needs named columns: give a pandas data frame or a file's path, not a "
            f"{type(data).__name__}."
        )
    return data


def _of_table(dataset: Dataset, bits: int) -> Analysis:
    schema, pool = dataset.schema, active_pool()
    check_direct_size(len(schema.encoded))
    options = EncodeOptions(bits=bits, fit_intercept=schema.model.intercept)
    options = options.settle(pool.size if pool else None, None)
    moments = encode_table(dataset.table, options, pool, cache="on").moments
    return analyse_moments(moments, schema, _DIRECT)


def _of_pooled(formula: str, pooled: PooledData, where: str | None) -> Analysis:
    source = "this pooled data"
    if where is not None:
        raise InputError(
            f"{source} is already summed, so its rows cannot be chosen. Leave out where, or give "
            "it to a model of the study's plan."
        )
    schema = reformulate(pooled.schema, formula, source)
    moments = recode(pooled.moments, pooled.schema.layout, schema, source)
    context = StudyContext(warnings=pooled.context.warnings)
    return analyse_moments(moments, schema, _DIRECT, context=context)
