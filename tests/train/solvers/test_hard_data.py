"""Every solver is right on hard columns, or says that it is not."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso

from codedfit.coding import InputError
from codedfit.train import CodedLasso, CodedLinearRegression, CodedRidge
from tests.support import coefficient_error, least_squares, outside

SOLVERS = ["gd", "cg", "direct"]
pytestmark = pytest.mark.filterwarnings("error")


def base(rows=500, features=4, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, features)) + rng.normal(size=(rows, 1))
    return x, x @ rng.normal(size=features) + rng.normal(size=rows) + 3


def beside(column):
    def make(seed):
        x, y = base(seed=seed)
        return np.column_stack([x, column(x)]), y

    return make


def scaled(factors, offsets=0):
    def make(seed):
        x, y = base(seed=seed)
        return x * factors + offsets, y

    return make


def one_far_cell(seed):
    x, y = base(seed=seed)
    x[seed, 1] *= 1e6
    return x, y


def exactly_linear(seed):
    x, _ = base(seed=seed)
    return x, x @ [1, -2, 3, 0.5] + 7


def linear_and_collinear(seed):
    x, y = exactly_linear(seed)
    return np.column_stack([x, x[:, 0] + x[:, 1]]), y


def few_levels(seed):
    """Rounding errors that repeat, and so correlate with the residual."""
    x, y = base(seed=seed)
    level = np.random.default_rng(seed).integers(0, 3, len(y))
    return np.column_stack([x, 0.1 * level, 0.37 * level + 2.05]), y + 5 * (level == 1)


def everything(seed):
    x, y = base(2000, 40, seed)
    dummies = np.eye(5)[np.arange(len(y)) % 5]
    extra = [x[:, 0], x[:, 1] + 2, x[:, 2] + x[:, 3], 1.7e9 + x[:, 4] ** 2, np.full(len(y), 0.1)]
    return np.column_stack([x * np.logspace(-9, 150, 40), dummies, *extra]), y


CASES = {
    "scales side by side": scaled([1e6, 1e-9, 1e150, 1]),
    "the ends of the float range": scaled([1e-280, 1e280, 1e200, 1e-200]),
    "offsets": scaled([1, 1e-12, 1e147, 30], [1e6, 1e-9, 1e150, 1.7e9]),
    "timestamp": scaled([1, 1, 1, 0.5], [0, 0, 0, 1.7e9]),
    "one far cell": one_far_cell,
    "constant": beside(lambda x: np.full(len(x), 0.1)),
    "zeros": beside(lambda x: np.zeros(len(x))),
    "duplicate": beside(lambda x: x[:, 0]),
    "another plus 2": beside(lambda x: x[:, 0] + 2),
    "sum of two": beside(lambda x: x[:, 0] + x[:, 1]),
    "all the dummies": beside(lambda x: np.eye(4)[np.arange(len(x)) % 4]),
    "few levels": few_levels,
    "more features than rows": lambda seed: base(20, 50, seed),
    "exactly linear": exactly_linear,
    "linear and collinear": linear_and_collinear,
    "integers": lambda seed: ((base(seed=seed)[0] * 100).astype(np.int32), base(seed=seed)[1]),
    "booleans": lambda seed: (base(seed=seed)[0] > 0, base(seed=seed)[1] > 3),
    "everything at once": everything,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_predictions_are_those_of_least_squares_and_coefficients_stay_bounded(case, solver):
    for seed in range(2):
        x, y = CASES[case](seed)
        model = CodedLinearRegression(solver=solver).fit(x, y)
        coef, predictions = least_squares(x, y)
        reach = np.ptp(x.astype(float), axis=0)
        assert model.converged_
        assert np.abs(model.predict(x) - predictions).max() < 1e-5 * y.std()
        assert np.abs((model.coef_ - coef) * reach).max() < 1e-2 * y.std()


@pytest.mark.parametrize("solver", SOLVERS)
def test_half_a_million_rows_of_float32(solver):
    x, y = base(500_000)
    x, y = (x + 1000).astype(np.float32), y.astype(np.float32)
    found = CodedLinearRegression(solver=solver).fit(x, y).predict(x)
    assert np.abs(found - least_squares(x, y)[1]).max() < 1e-5 * y.std()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("bits", [40, 64])
def test_a_floats_own_rounding_is_not_chased_at_high_precision(solver, bits):
    x, y = CASES["another plus 2"](0)
    model = CodedLinearRegression(solver=solver, bits=bits).fit(x, y)
    assert coefficient_error(model.coef_, least_squares(x, y)[0], x, y) < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "case", ["scales side by side", "all the dummies", "more features than rows"]
)
def test_ridge_on_hard_columns(case, solver):
    x, y = CASES[case](0)
    centred = x - x.mean(axis=0)
    size = np.hypot(np.linalg.norm(centred, axis=0), 1)
    stacked = np.vstack([centred, np.eye(x.shape[1])]) / size
    expected = np.linalg.lstsq(stacked, np.append(y - y.mean(), np.zeros(x.shape[1])))[0] / size
    assert coefficient_error(CodedRidge(solver=solver).fit(x, y).coef_, expected, x, y) < 1e-6


@pytest.mark.parametrize("solver", ["gd", "direct"])
@pytest.mark.parametrize("case", ["another plus 2", "sum of two", "more features than rows"])
def test_lasso_on_collinear_columns(case, solver):
    x, y = CASES[case](0)
    expected = Lasso(0.05, tol=1e-13, max_iter=10**6).fit(x, y).predict(x)
    found = CodedLasso(0.05, solver=solver).fit(x, y).predict(x)
    assert np.abs(found - expected).max() < 1e-5 * y.std()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("with_target", [False, True])
def test_a_far_row_names_bits(solver, with_target):
    x, y = base()
    x[7] *= 1e6
    y[7] *= 1e6 if with_target else 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CodedLinearRegression(solver=solver, max_iter=300).fit(x, y)
    assert any("--bits" in str(w.message) for w in caught)
    mended = CodedLinearRegression(solver="direct", bits=48).fit(x, y)
    np.testing.assert_allclose(mended.coef_, least_squares(x, y)[0], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10])
def test_a_poor_fit_is_never_called_converged(solver, gap):
    x, y = base()
    signal = np.random.default_rng(5).normal(size=len(y))
    x, y = np.column_stack([x, x[:, 0] + gap * signal]), y + signal
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = CodedLinearRegression(solver=solver, max_iter=5000 if gap == 1e-2 else 500)
        model.fit(x, y)
    error = np.sqrt(np.mean((model.predict(x) - least_squares(x, y)[1]) ** 2)) / y.std()
    assert error < 1e-5 or not model.converged_
    assert model.converged_ or any("--" in str(w.message) for w in caught)
    if gap == 1e-2:
        assert not caught
    if gap <= 1e-8:
        assert not model.converged_


def exact_ridge(x, y, alpha):
    """In rationals, by Gauss–Jordan elimination."""
    x, y = (np.vectorize(Fraction, [object])(a.astype(float)) for a in (x, y))
    x = x - x.mean(axis=0)
    system = np.column_stack([x.T @ x + Fraction(alpha) * np.eye(x.shape[1], dtype=int), x.T @ y])
    for k in range(len(system)):
        row = system[k] / system[k, k]
        system = system - np.outer(system[:, k], row)
        system[k] = row
    return system[:, -1].astype(float)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1, 1e2, 1e4, 1e8])
@pytest.mark.parametrize("kind", ["total", "multiple", "total and dummies", "wide"])
def test_a_weak_ridge_on_collinear_columns_is_right_or_warns(kind, scale, solver):
    x, y = base(8, 12) if kind == "wide" else base(60, 3)
    x = np.round(x * 2**30) / 2**30 * scale  # so that the total is exact
    extra = {"total": [x[:, 0] + x[:, 1]], "multiple": [12 * x[:, 0]], "wide": []}
    extra["total and dummies"] = [*extra["total"], np.eye(3)[np.arange(len(y)) % 3]]
    x = np.column_stack([x, *extra[kind]])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = CodedRidge(solver=solver, max_iter=1000).fit(x, y)
    if solver == "direct" or scale == 1 or model.converged_:
        assert not caught
        assert coefficient_error(model.coef_, exact_ridge(x, y, 1), x, y) < 3e-5
    else:
        assert "--solver direct" in str(caught[0].message)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_duplicate_is_no_reason_for_ridge_to_warn(solver):
    x, y = CASES["duplicate"](0)
    model = CodedRidge(solver=solver).fit(100 * x, y)
    assert model.coef_[0] == pytest.approx(model.coef_[4], rel=1e-6)


def test_a_lasso_too_weak_to_choose_says_so():
    x, y = beside(lambda x: 2.54 * x[:, 0])(0)
    with pytest.warns(ConvergenceWarning, match="too weak"):
        CodedLasso(1e-3).fit(x * 1e4, y * 1e4)


@pytest.mark.parametrize("alpha", [0.1, 100])
def test_the_lasso_does_not_warn_of_columns_that_it_leaves_out(alpha):
    x, y = CASES["sum of two"](0)
    x = x.astype(np.float32)
    expected = Lasso(alpha, tol=1e-13, max_iter=10**6).fit(x.astype(float), y).coef_
    assert coefficient_error(CodedLasso(alpha).fit(x, y).coef_, expected, x, y) < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("offset", [1e4, 1.7e9])
def test_without_an_intercept_a_far_target_names_bits(solver, offset):
    x, y = beside(lambda x: np.ones(len(x)))(0)
    model = CodedLinearRegression(solver=solver, fit_intercept=False)
    with pytest.warns(ConvergenceWarning, match="Use --bits") as caught:
        assert not model.fit(x, y + offset).converged_
    model.set_params(bits=int(str(caught[-1].message).split("Use --bits ")[1][:2]))
    expected = least_squares(x, y)[1] + offset
    assert np.abs(model.fit(x, y + offset).predict(x) - expected).max() < 1e-5 * y.std()


def test_standard_errors_are_not_made_of_rounding():
    x, y = exactly_linear(0)
    y = y + 1e-9 * np.random.default_rng(1).normal(size=len(y))
    coarse, fine = (CodedLinearRegression(solver="direct", bits=b).fit(x, y) for b in (24, 48))
    assert np.isnan(coarse.stderr_).all()
    np.testing.assert_allclose(
        fine.stderr_, 1e-9 * np.sqrt(np.diag(np.linalg.inv(x.T @ x))), rtol=0.15
    )


def test_a_far_first_row_of_no_weight():
    x, y = base()
    x[0], weights = 1e18, np.append(1e-60, np.ones(len(y) - 1))
    found = CodedLinearRegression().fit(x, y, sample_weight=weights).coef_
    np.testing.assert_allclose(found, least_squares(x[1:], y[1:])[0], rtol=1e-5)


def test_direct_with_hidden_weights_and_colluders_is_refused():
    with pytest.raises(InputError, match="serves one degree"):
        CodedLinearRegression(solver="direct", hide_weights=True, colluders=2).fit(*base())


def nist(name):
    lines = outside(f"nist/{name}.dat").read_text().splitlines()
    certified = np.array([line.split()[1:] for line in lines[30:60] if line.split()[:1] in _NAMES])
    data = np.loadtxt(lines[60:])
    x, intercept = data[:, 1:], not name.startswith("NoInt")
    if x.shape[1] == 1:
        x = x ** np.arange(1, len(certified) + 1 - intercept)
    return x, data[:, 0], intercept, certified.astype(float).T


_NAMES = [[f"B{k}"] for k in range(11)]


@pytest.mark.parametrize(
    ("name", "digits", "error_digits"),
    [("Norris", 13, 10), ("NoInt1", 13, 10), ("Longley", 13, 10), ("Wampler1", 13, 10),
     ("Wampler4", 13, 10), ("Filip", 7, 7)],
)  # fmt: skip
def test_nist_certified_values(name, digits, error_digits):
    x, y, intercept, (values, errors) = nist(name)
    model = CodedLinearRegression(solver="direct", bits=64, fit_intercept=intercept).fit(x, y)
    found = np.append([model.intercept_] * intercept, model.coef_)
    found_errors = np.append([model.intercept_stderr_] * intercept, model.stderr_)
    np.testing.assert_allclose(found, values, rtol=10.0**-digits)
    np.testing.assert_allclose(found_errors, errors, rtol=10.0**-error_digits, atol=1e-20)


@pytest.mark.parametrize("solver", SOLVERS)
def test_filip_at_the_default_precision_is_reported(solver):
    x, y, *_ = nist("Filip")
    with pytest.warns(ConvergenceWarning) as caught:
        model = CodedLinearRegression(solver=solver, max_iter=300).fit(x, y)
    assert not model.converged_
    assert any("--bits 64 with --solver direct" in str(w.message) for w in caught)
