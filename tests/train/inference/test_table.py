"""The regression table against statsmodels and NIST."""

import pickle
import re

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import variance_inflation_factor

from codedfit.coding import InputError
from codedfit.train import CodedLinearRegression
from tests.support import REAL_TABLES, outside, real_table
from tests.train.solvers.test_hard_data import base, nist


def column(table, name):
    return np.array([getattr(term, name) for term in table.terms], float)


def assert_is_statsmodels(table, x, y, weights=None, intercept=True):
    design = sm.add_constant(x) if intercept else x
    size = np.abs(design).max(axis=0)  # or statsmodels loses digits of its own
    theirs = sm.WLS(y, design / size, 1.0 if weights is None else weights).fit()
    low, high = theirs.conf_int().T / size
    columns = {"coef": theirs.params / size, "stderr": theirs.bse / size, "t": theirs.tvalues}
    for name, values in (columns | {"p": theirs.pvalues, "low": low, "high": high}).items():
        np.testing.assert_allclose(column(table, name), values, 1e-6, 1e-300, err_msg=name)
    found = [table.residual_se**2, table.adj_r2, table.f, table.f_p, table.aic, table.bic]
    expected = [theirs.scale, theirs.rsquared_adj, theirs.fvalue, theirs.f_pvalue]
    np.testing.assert_allclose(found, [*expected, theirs.aic, theirs.bic], 1e-6, 1e-300)
    assert table.df_residual == theirs.df_resid


def summary(x, y, weights=None, **options):
    model = CodedLinearRegression(solver="direct", **{"bits": 48} | options)
    return model.fit(x, y, weights).summary()


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", ["made up", *REAL_TABLES])
def test_the_table_is_statsmodels(name, weighted, intercept):
    x, y = base() if name == "made up" else real_table(name)
    weights = np.random.default_rng(0).uniform(0.2, 9, len(y)) if weighted else None
    table = summary(x, y, weights, fit_intercept=intercept)
    assert_is_statsmodels(table, x, y, weights, intercept)
    if not weighted:
        expected = [variance_inflation_factor(x, j) for j in range(min(x.shape[1], 4))]
        np.testing.assert_allclose(column(table, "vif")[intercept:][:4], expected, 1e-6)


@pytest.mark.parametrize("constant", [np.full((500, 1), 3.0), np.eye(4)[np.arange(500) % 4]])
def test_a_constant_among_the_columns_counts_as_one(constant):
    x, y = base()
    x = np.column_stack([x, constant])
    assert_is_statsmodels(summary(x, y, fit_intercept=False), x, y, intercept=False)


def test_even_when_rounding_blurs_it():
    x, y = base()
    x, weights = np.column_stack([x, np.eye(4)[np.arange(500) % 4]]), np.arange(500) % 7 + 0.3
    table = summary(x, y, weights, fit_intercept=False, bits=24)
    assert table.f == pytest.approx(sm.WLS(y, x, weights).fit().fvalue, 1e-5)


def test_rows_of_no_weight_are_no_observations():
    x, y = base()
    weights = np.arange(len(y)) % 3 * 1.5
    used = weights > 0
    assert_is_statsmodels(summary(x, y, weights), x[used], y[used], weights[used])


@pytest.mark.parametrize("features", [4, 40])
def test_collinear_columns_get_no_figures_and_leave_the_others_theirs(features):
    x, y = base(features=features)
    plain = summary(x, y)
    table = summary(np.column_stack([x, x[:, 0] + x[:, 1]]), y)
    assert [term.name for term in table.terms if term.p is None] == ["x0", "x1", f"x{features}"]
    for name in "stderr", "p":
        np.testing.assert_allclose(column(table, name)[3:-1], column(plain, name)[3:], 1e-9)
    assert table.terms[0].stderr == pytest.approx(plain.terms[0].stderr, 1e-9)
    assert (table.df_residual, table.f) == (plain.df_residual, pytest.approx(plain.f, 1e-9))
    assert summary(np.column_stack([x, x[:, 0] + 2]), y).terms[0].stderr is None


@pytest.mark.parametrize("name", ["Norris", "NoInt1", "Longley", "Wampler4", "Filip"])
def test_nist_certified_r2_and_f(name):
    x, y, intercept, _ = nist(name)
    table, text = (
        summary(x, y, bits=64, fit_intercept=intercept),
        outside(f"nist/{name}.dat").read_text(),
    )
    r2 = 1 - (1 - table.adj_r2) * table.df_residual / (len(y) - intercept)
    certified = [
        re.search(pattern + r" +(\S+)\s", text)[1]
        for pattern in (
            "R-Squared",
            r"\nRegression +\d+ +\S+ +\S+",
            r"Residual\s+Standard Deviation",
        )
    ]
    digits = 7 if name == "Filip" else 10
    np.testing.assert_allclose(
        [r2, table.f, table.residual_se], np.array(certified, float), 0.1**digits
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [[1, 2, 4], [7, 7, 7], [0, 0, 0]])
@pytest.mark.parametrize("x", [[[1, 0], [2, 5], [3, 1]], [[1], [1], [1]], [[0], [0], [0]]])
@pytest.mark.parametrize("intercept", [True, False])
def test_what_is_undefined_is_none(x, y, intercept):
    table = summary(x, y, fit_intercept=intercept)
    assert "nan" not in str(table)
    assert table.df_residual > 0 or table.residual_se is table.f is table.terms[0].p is None


def test_the_table_prints_survives_pickling_and_says_how_to_get_it():
    x, y = base()
    model = CodedLinearRegression(solver="direct").fit(x, np.column_stack([y, -2 * y]))
    stored = pickle.dumps(model)
    assert stored.count(b"codedfit") == 1
    lines = str(pickle.loads(stored).summary(1)).splitlines()
    assert lines[0].split()[:2] == ["feature", "coefficient"]
    assert lines[2].split()[:2] == ["x0", f"{model.coef_[1, 0]:.6g}"]
    with pytest.raises(InputError, match='solver="direct"'):
        model.set_params(solver="cg").fit(x, y).summary()
