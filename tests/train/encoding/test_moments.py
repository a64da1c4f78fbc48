"""Moments alone, with no rows and no sketch, give any model on any of their columns."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso

from codedfit.coding import InputError
from codedfit.datasets import NumberInput, Schema
from codedfit.train import CodedLasso, CodedLinearRegression
from codedfit.train._encoding import Moments, PooledData, StudyFacts
from tests.support import coefficient_error, least_squares
from tests.train.inference.test_table import assert_is_statsmodels
from tests.train.solvers.test_hard_data import base

pytestmark = pytest.mark.filterwarnings("error", "ignore:X does not have valid feature names")


def moments_of(columns, bits=48):
    """Uncentred sums in Python's integers, as a study pools them."""
    columns = np.column_stack([np.ones(len(columns)), columns])
    exponents = bits - np.frexp(np.where(np.ptp(columns, axis=0), columns.std(axis=0), 1))[1]
    scaled = np.ldexp(columns, exponents)
    whole = np.vectorize(round, [object])(scaled)
    rounding = np.where((scaled == np.rint(scaled)).all(axis=0), 0, 2.0**-bits)
    return Moments.from_sums(whole.T @ whole, exponents, 0 * exponents, rounding, bits=bits)


def pooled(moments):
    *names, target = (f"c{j}" for j in range(len(moments.gram) - 1))
    schema = Schema((*names, target), tuple(map(NumberInput, names)), target)
    return PooledData(moments, schema, StudyFacts("", "rows", ()), "")


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("features", [4, 40])
def test_any_columns_and_any_target(features, intercept):
    table = np.column_stack(base(200, features)) * np.logspace(-6, 9, features + 1)
    table += 50 * table.std(axis=0)
    kept = [features, *range(2, features)]
    data = pooled(moments_of(table).select(kept, 0))
    model = CodedLinearRegression(fit_intercept=intercept).fit(data)
    assert_is_statsmodels(model.summary(), table[:, kept], table[:, 0], intercept=intercept)


def test_a_penalty_and_options_that_cannot_apply():
    x, y = base()
    data = pooled(moments_of(np.column_stack([x, y])))
    expected = Lasso(0.3, tol=1e-13).fit(x, y).coef_
    assert coefficient_error(CodedLasso(0.3).fit(data).coef_, expected, x, y) < 1e-7
    with pytest.raises(InputError, match="colluders=2 can have no effect"):
        CodedLasso(colluders=2).fit(data)


@pytest.mark.parametrize("features", [4, 40])
@pytest.mark.parametrize(
    ("extra", "bits"),
    [
        (lambda x: np.eye(3)[np.arange(len(x)) % 3], 24),
        (lambda x: x[:, 0] + x[:, 1], 48),
        (lambda x: x[:, 0] + 1000, 64),
        (lambda x: np.resize([0.3, 0.1 + 0.2], len(x)), 48),
    ],
)
def test_a_dependence_that_more_bits_could_not_undo_is_no_warning(extra, bits, features):
    x, y = base(200, features)
    wider = np.column_stack([x, extra(x)])
    model = CodedLinearRegression().fit(pooled(moments_of(np.column_stack([wider, y]), bits)))
    assert np.abs(model.coef_).max() < 10
    expected = least_squares(wider if wider.shape[1] > features + 1 else x, y)[1]
    assert np.abs(model.predict(wider) - expected).max() < 1e-5


@pytest.mark.parametrize("features", [4, 40])
def test_one_that_they_could_is(features):
    x, _ = base(200, features)
    e = np.random.default_rng(1).normal(size=len(x))
    table = np.column_stack([x, x[:, 0] + 1e-8 * e, x[:, 0] + e])
    with pytest.warns(ConvergenceWarning, match="--bits"):
        assert not CodedLinearRegression().fit(pooled(moments_of(table, 24))).converged_
    model = CodedLinearRegression().fit(pooled(moments_of(table, 64)))
    assert model.coef_[-1] == pytest.approx(1e8, 1e-6)
