"""A default fit finishes and is right, or it warns; and a warning means something."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, Lasso
from threadpoolctl import threadpool_limits

from codedfit.train import CodedData, CodedElasticNet, CodedLasso, CodedLinearRegression, CodedRidge
from codedfit.train._encoding import conditioning
from tests.support import coefficient_error, least_squares
from tests.train.solvers.test_hard_data import SOLVERS, base, exact_ridge

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("rows", "noise", "far"), [(5, 0, 999999999), (5, 0, 3e7 + 0.1), (3000, 0.1, 1e10)]
)
def test_a_far_row_that_drowns_the_rest_names_enough_bits(solver, rows, noise, far):
    a, b = np.append(np.arange(rows - 1) % 7 + 1.1, far), np.arange(1, rows + 1) % 2
    x, y = np.column_stack([a, b]), a + 2 * b + 3 + noise * np.sin(np.arange(rows))
    with pytest.warns(ConvergenceWarning, match=r"a few rows.* use --bits \d\d") as caught:
        assert not CodedLinearRegression(solver=solver).fit(x, y).converged_
    bits = int(str(caught[-1].message).split("use --bits ")[1][:2])
    mended = CodedLinearRegression(solver="direct", bits=bits).fit(x, y)
    assert mended.coef_ == pytest.approx([1, 2], abs=1e-3)


def test_a_heavy_tail_is_no_reason_to_warn():
    x = np.random.default_rng(0).lognormal(0, 2, (5000, 2))
    assert CodedLinearRegression().fit(x, x @ [1, 2]).coef_ == pytest.approx([1, 2])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "values", [(0.3, 0.1 + 0.2), (1.0, 0.999999999999999), (-1e200, np.nextafter(-1e200, 0))]
)
def test_a_column_that_is_constant_to_a_floats_precision_gets_zero(solver, values):
    x, y = base()
    model = CodedLinearRegression(solver=solver).fit(
        np.column_stack([x, np.resize(values, len(y))]), y
    )
    assert model.coef_[-1] == 0
    assert coefficient_error(model.coef_[:-1], least_squares(x, y)[0], x, y) < 1e-6


def test_so_does_one_that_is_constant_in_float32():
    x, y = base()
    x[:, 0] = np.resize([0.3, np.nextafter(np.float32(0.3), 1)], len(y))
    model = CodedLinearRegression().fit(x.astype(np.float32), y)
    assert model.coef_[0] == 0
    assert "coefficient 0: x0" in model.notices_[0]


@pytest.mark.parametrize(("start", "step"), [(1.7e15, 1), (1.7e18, 256), (1.7e9, 2.0**-20)])
@pytest.mark.parametrize("weights", [None, np.arange(50) % 3 + 1])
def test_a_column_far_from_zero_is_not_taken_for_a_constant(start, step, weights):
    steps = np.arange(50.0)
    model = CodedLinearRegression(solver="direct").fit(
        start + step * steps[:, None], steps, weights
    )
    assert model.coef_ == pytest.approx([1 / step], 1e-6)
    assert "last two digits" in model.notices_[0]


def test_far_groups_of_rows_warn_too():
    x, _ = base(2000, 2)
    x[::2, 0] += 1e9
    with pytest.warns(ConvergenceWarning, match="too coarse for the rest"):
        CodedLinearRegression(solver="direct").fit(x, x @ [1, 2] + 0.01 * np.sin(np.arange(2000)))


def test_whole_numbers_that_are_nearly_collinear_are_exact_and_get_no_warning():
    x, y = base(500, 1)
    years = np.random.default_rng(0).integers(1990, 2021, 500)
    x = np.column_stack([x, years, years**2])
    found = CodedLinearRegression(solver="direct").fit(x, y)
    assert coefficient_error(found.coef_, least_squares(x, y)[0], x, y) < 1e-5


@pytest.mark.parametrize("solver", ["gd", "direct"])
def test_a_completed_fit_never_blames_max_iter(solver):
    x, y = base(60, 3)
    x = 5e4 + 1e4 * x
    x, y = np.column_stack([x, x.sum(axis=1)]), 1e4 * y
    with pytest.warns(ConvergenceWarning, match="--bits") as caught:
        CodedElasticNet(solver=solver).fit(x, y)
    assert not any("--max-iter" in str(w.message) for w in caught)
    assert CodedElasticNet(solver=solver, bits=48).fit(x, y).converged_


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("gap", [1e-4, 1e-7])
def test_a_penalty_that_cures_ill_conditioning_gets_no_warning(solver, gap):
    x, y = np.arange(1.0, 5), np.array([1.0, 3, 2, 5])
    x = np.column_stack([x, x + gap * np.array([1, -1, -1, 1])])
    assert CodedRidge(solver=solver).fit(x, y).coef_ == pytest.approx(exact_ridge(x, y, 1), 1e-6)
    if solver != "cg":
        expected = ElasticNet(tol=1e-14).fit(x, y).coef_
        assert CodedElasticNet(solver=solver).fit(x, y).coef_ == pytest.approx(expected, 1e-6)


def polynomial():
    t = np.linspace(0, 1, 60)
    return (t[:, None] + 1) ** np.arange(1, 6), np.sin(6 * t)


@pytest.mark.parametrize("mode", [{}, {"hide_weights": True, "colluders": 2}], ids=str)
def test_descent_that_will_not_arrive_is_completed(mode):
    rng = np.random.default_rng(0)
    x, y = 1e4 * rng.normal(size=(8, 20)), rng.normal(size=8)
    model = CodedRidge(**mode).fit(x, y)
    assert coefficient_error(model.coef_, exact_ridge(x, y, 1), x, y) < 1e-5
    assert model.converged_
    assert "completed from the coded XᵀX" in "".join(model.notices_)
    assert model.n_iter_ == len(model.loss_history_) - 1 < 5000


@pytest.mark.slow
def test_so_is_a_polynomial_with_any_penalty():
    x, y = polynomial()
    found = CodedLinearRegression(bits=40).fit(x, y)
    assert coefficient_error(found.coef_, least_squares(x, y)[0], x, y) < 1e-4
    for solver in "gd", "direct":
        model = CodedLasso(1e-6, solver=solver, bits=40).fit(x, y)
        slopes = (x - x.mean(axis=0)).T @ (y - model.predict(x)) / len(y) / 1e-6
        used = model.coef_ != 0
        assert slopes[used] == pytest.approx(np.sign(model.coef_[used]), abs=1e-3)
        assert (np.abs(slopes[~used]) < 1).all()


@pytest.mark.parametrize(
    "options",
    [{"tol": 0}, {"learning_rate": 0.1}, {"momentum": False}, {"max_iter": 1100}],
    ids=str,
)
def test_descent_that_was_asked_for_stays_descent(options, monkeypatch):
    monkeypatch.setattr("codedfit.train._solvers.options.DEFAULT_MAX_ITER", 1200)
    model = CodedLinearRegression(bits=56, **{"max_iter": 1200} | options)
    with pytest.warns(ConvergenceWarning, match="not converged"):
        assert model.fit(*polynomial()).n_iter_ == model.max_iter


@pytest.mark.parametrize("solver", ["gd", "direct"])
@pytest.mark.parametrize("seed", range(6))
def test_the_least_alpha_that_zeroes_everything_does(solver, seed):
    x, y = base(30, 5, seed)
    alpha = np.abs((x - x.mean(axis=0)).T @ y).max() / len(y)
    assert not CodedLasso(alpha, solver=solver).fit(x, y).coef_.any()
    assert not CodedElasticNet(2 * alpha, solver=solver).fit(x, y).coef_.any()
    expected = Lasso(0.9999 * alpha, tol=1e-14).fit(x, y).coef_
    found = CodedLasso(0.9999 * alpha, solver=solver).fit(x, y).coef_
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("features", [4, 40, 300])
def test_columns_that_rounding_makes_alike_still_warn_at_any_width(features):
    x, y = base(700, features)
    e = np.random.default_rng(1).normal(size=len(y))
    x, y = np.column_stack([x, x[:, 0] + 1e-8 * e]), x[:, 0] + e
    with pytest.warns(ConvergenceWarning, match="Use --bits"):
        assert not CodedLinearRegression(solver="direct").fit(x, y).converged_
    if features < 100:
        mended = CodedLinearRegression(solver="direct", bits=64).fit(x, y)
        assert mended.coef_[-1] == pytest.approx(1e8, 1e-6)


@pytest.mark.parametrize("duplicate", [False, True])
def test_a_wide_direct_fit_has_the_same_bits_on_any_threads_and_workers(duplicate):
    x, y = base(700, 300)
    x[:, 1] = x[:, 0] if duplicate else x[:, 1]
    fits = []
    for threads, workers in (1, 3), (2, 7):
        with threadpool_limits(threads):
            fits.append(CodedLinearRegression(solver="direct", workers=workers).fit(x, y))
    assert fits[0].coef_.tolist() == fits[1].coef_.tolist()
    assert coefficient_error(fits[0].coef_, least_squares(x, y)[0], x, y) < 1e-6


@pytest.mark.parametrize(("alpha", "gap", "looks"), [(1, 1e-8, 0), (1e-9, 1e-8, 1)])
def test_a_wide_tables_sketch_is_decomposed_only_if_the_ridge_is_too_weak(
    alpha, gap, looks, monkeypatch
):
    x, y = base(700, 300)
    x[:, 1] = x[:, 0] + gap * x[:, 1]
    calls, real = [], conditioning.Conditioning.of
    monkeypatch.setattr(conditioning.Conditioning, "of", lambda *a: calls.append(a) or real(*a))
    model, data = CodedRidge(alpha, solver="cg", max_iter=600), CodedData(x, y)
    if looks:
        with pytest.warns(ConvergenceWarning):
            model.fit(data)
    else:
        centred = x - x.mean(axis=0)
        expected = np.linalg.solve(centred.T @ centred + np.eye(300), centred.T @ y)
        assert coefficient_error(model.fit(data).coef_, expected, x, y) < 1e-5
    assert len(calls) == looks
