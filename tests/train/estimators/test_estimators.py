"""The estimators against scikit-learn's."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, Lasso, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from codedfit.coding import InputError
from codedfit.train import CodedData, CodedElasticNet, CodedLasso, CodedLinearRegression, CodedRidge
from codedfit.train._solvers import descent as _descent
from tests.support import coefficient_error

X, Y = load_diabetes(return_X_y=True, scaled=False)
TIGHT = {"tol": 1e-14, "max_iter": 10**6}
PAIRS = [
    (CodedLinearRegression, LinearRegression, {}, {}),
    (CodedRidge, Ridge, {"alpha": 30.0}, {}),
    (CodedLasso, Lasso, {"alpha": 5.0}, TIGHT),
    (CodedElasticNet, ElasticNet, {"alpha": 2.0, "l1_ratio": 0.7}, TIGHT),
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [pair[0] for pair in PAIRS])
def test_scikit_learns_checks(kind):
    results = check_estimator(kind(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    ("ours", "theirs", "options", "tight", "solver"),
    [(*pair, s) for pair in PAIRS for s in ("gd", "cg", "direct") if s != "cg" or not pair[3]],
)
def test_coefficients_match(ours, theirs, options, tight, solver, intercept, weighted):
    weights = np.random.default_rng(0).integers(0, 40, len(Y)) / 3 if weighted else None
    options = options | {"fit_intercept": intercept}
    found = ours(solver=solver, **options).fit(X, Y, sample_weight=weights)
    expected = theirs(**options, **tight).fit(X, Y, sample_weight=weights)
    assert coefficient_error(found.coef_, expected.coef_, X, Y) < 1e-6
    assert found.intercept_ == pytest.approx(expected.intercept_, abs=1e-5 * Y.std())
    assert ((found.coef_ == 0) == (expected.coef_ == 0)).all()


def test_the_lasso_has_exact_zeros_and_its_history_is_the_objective():
    model = CodedLasso(alpha=10).fit(X, Y)
    assert np.count_nonzero(model.coef_ == 0) == 4
    assert len(model.loss_history_) == model.n_iter_ + 1
    assert model.loss_history_[0] == pytest.approx(Y.var())
    objective = np.mean((model.predict(X) - Y) ** 2) + 2 * 10 * np.abs(model.coef_).sum()
    assert model.loss_history_[-1] == pytest.approx(objective)


def test_several_targets_from_a_data_frame():
    frame = load_diabetes(as_frame=True, scaled=False).frame
    x, y = frame.drop(columns=["s5", "target"]), frame[["s5", "target"]].assign(flat=2.5)
    found, expected = CodedRidge().fit(x, y), Ridge().fit(x, y)
    np.testing.assert_allclose(found.predict(x), expected.predict(x), rtol=1e-6)
    assert found.coef_.shape == (3, 9)
    assert list(found.feature_names_in_) == list(x.columns)
    assert not hasattr(found.fit(X, Y), "feature_names_in_")


@pytest.mark.slow
@pytest.mark.parametrize(("ours", "theirs", "_", "tight"), PAIRS)
def test_a_search_over_a_pipeline(ours, theirs, _, tight):
    def scores(model):
        pipeline = make_pipeline(StandardScaler(), model)
        grid = {f"{pipeline.steps[1][0]}__fit_intercept": [True, False]}
        return GridSearchCV(pipeline, grid, cv=2).fit(X, Y).cv_results_["mean_test_score"]

    np.testing.assert_allclose(scores(ours()), scores(theirs(**tight)), rtol=1e-5)


def test_numpy_scalars_serve_as_parameters_and_none_is_missing():
    model = CodedRidge(np.float32(2), blocks=np.int64(2), colluders=np.int64(2), bits=np.int8(30))
    assert model.fit(X, Y).coef_.tolist() == CodedRidge(2, bits=30).fit(X, Y).coef_.tolist()
    with pytest.raises(ValueError, match="NaN"):
        model.fit([[1, None], [2, 3]], [1, 2])


def test_standard_errors_are_the_textbooks():
    design = np.column_stack([X, np.ones(len(X))])
    variance = np.linalg.lstsq(design, Y)[1][0] / (len(X) - 11)
    expected = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    model = CodedLinearRegression(solver="direct").fit(X, Y)
    np.testing.assert_allclose([*model.stderr_, model.intercept_stderr_], expected, rtol=1e-5)
    doubled = model.fit(np.column_stack([X, X[:, 0]]), Y).stderr_
    assert np.isnan(doubled[[0, 10]]).all()
    np.testing.assert_allclose(doubled[1:10], expected[1:10], rtol=1e-5)


def test_one_encoding_serves_many_fits_without_the_data():
    x = X.copy()
    data = CodedData(x, Y, hide_weights=True)
    x[:] = np.nan
    for model in CodedRidge(3, solver="cg"), CodedLasso(2), CodedLinearRegression(solver="direct"):
        assert model.fit(data).coef_.tolist() == model.fit(X, Y).coef_.tolist()
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(data)


@pytest.mark.parametrize(
    "options", [{"hide_weights": True}, {"colluders": 2}, {"bits": 32}, {"fit_intercept": False}]
)
def test_an_encoding_is_not_passed_off_as_another(options):
    with pytest.raises(InputError, match="needs other shares"):
        CodedRidge(**options).fit(CodedData(X, Y))


@pytest.mark.slow
def test_momentum_pays_and_both_descents_arrive():
    fast, plain = (CodedLinearRegression(momentum=m).fit(X, Y) for m in (True, False))
    assert plain.n_iter_ > 10 * fast.n_iter_
    assert coefficient_error(fast.coef_, plain.coef_, X, Y) < 1e-7


def test_a_given_learning_rate_takes_plain_steps_on_standardized_columns():
    z, t = (X - X.mean(axis=0)) / X.std(axis=0), Y - Y.mean()
    w = np.zeros(10)
    for _ in range(21):  # each iteration's gradient, the first included, makes a step
        w -= 0.1 * z.T @ (z @ w - t) / len(t)
    with pytest.warns(ConvergenceWarning, match="not converged after 20 .* max_iter"):
        model = CodedLinearRegression(momentum=False, learning_rate=0.1, max_iter=20).fit(X, Y)
    np.testing.assert_allclose(model.coef_ * X.std(axis=0), w, rtol=1e-5)
    assert not model.converged_


@pytest.mark.parametrize("rate", [0.51, 3, 1e30, 1e100])
@pytest.mark.parametrize("momentum", [True, False])
def test_a_learning_rate_that_diverges_is_an_error(rate, momentum):
    with pytest.raises(InputError, match=r"diverges .* at most 0\.24"):
        CodedLinearRegression(learning_rate=rate, momentum=momentum).fit(X, Y)


def test_a_step_size_that_power_iteration_got_wrong_is_mended(monkeypatch):
    monkeypatch.setattr(_descent, "_POWER_ROUNDS", 0)
    found, expected = CodedLinearRegression().fit(X, Y), LinearRegression().fit(X, Y)
    assert coefficient_error(found.coef_, expected.coef_, X, Y) < 1e-6


@pytest.mark.parametrize("solver", ["gd", "cg"])
def test_no_tolerance_runs_every_iteration_and_stays_put(solver):
    x = np.column_stack([X, X[:, 2] + X[:, 3]])
    model = CodedLinearRegression(solver=solver, tol=0, max_iter=1500).fit(x, Y)
    assert model.n_iter_ == 1500
    assert np.abs(model.predict(x) - LinearRegression().fit(X, Y).predict(X)).max() < 1e-5 * Y.std()
