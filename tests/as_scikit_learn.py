"""A pytest plugin that runs scikit-learn's own tests, where they are installed, on our estimators.

`make test-sklearn` uses it. Options that only choose or tune scikit-learn's algorithm are ignored.
A test is skipped if it asks for what ours do not offer, or fits none of them. Those in ``EXPECTED``
must fail, and all others must pass.
"""

import inspect
import re
from fnmatch import fnmatchcase

import numpy as np
import pytest
from scipy import sparse
from sklearn import linear_model
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin

from codedfit import train

NAMES = ("LinearRegression", "Ridge", "Lasso", "ElasticNet")
#: These ask for a tolerance finer than the default 24 bits, so they get the options ``FINE``.
NEED_PRECISION = [
    "test_linear_regression_sample_weight*",
    "test_ridge_regression[[]*",
    "test_ridge_regression_?stacked_X*",
    "test_ridge_regression_sample_weights*",
    "test_ridge_sample_weight_consistency*",
    "test_elasticnet_precompute_gram_weighted_samples",
    "test_enet_ridge_consistency*",
    "test_enet_ols_consistency*",
]
FINE = {"solver": "direct", "bits": 52}
#: The differences that docs/python.md lists, and the tests that fail by each.
EXPECTED = {
    "among equally good fits, ours has the shortest standardized coefficients": [
        "test_ridge_regression_unpenalized*-wide-False-*",
        "test_regularization_limits_ridge*-wide-*-zero_alpha]",
    ],
    "results are float64": ["test_dtype_match*", "test_enet_float_precision"],
    "the input is never changed": [
        "test_inplace_data_preprocessing*",
        "test_enet_copy_X_False_check_input_False",
    ],
    "there is no precompute, warm_start or check_input": [
        "test_elasticnet_precompute_incorrect_gram",
        "test_overridden_gram_matrix",
        "test_warm_start_convergence*",
        "test_check_input_false",
    ],
    "iterations and their warnings are those of our solvers": [
        "test_n_iter",
        "test_lasso_alpha_warning",
        "test_enet_coordinate_descent_raises_convergence*",
    ],
    "intercept_ is a float for a single target": ["test_ridge_shapes_type"],
}

# Of the test that is running: the options that it gets, and the models that it has fitted.
extra, fits = {}, []


def is_among(item, patterns):
    return any(fnmatchcase(item.name, pattern) for pattern in patterns)


def stand_in(name):
    theirs, ours = getattr(linear_model, name), getattr(train, f"Coded{name}")

    class StandIn(MultiOutputMixin, RegressorMixin, BaseEstimator):
        def __init__(self, *arguments, **options):
            vars(self).update(theirs(*arguments, **options).get_params())

        __init__.__signature__ = inspect.signature(theirs.__init__)

        def fit(self, X, y, sample_weight=None, **_):
            asked = self.get_params()
            if sparse.issparse(X) or asked.get("positive") or np.ndim(asked.get("alpha")):
                pytest.skip("sparse input, positive coefficients, or an alpha for each target")
            shared = {k: asked[k] for k in ("alpha", "l1_ratio", "fit_intercept") if k in asked}
            self._ours = ours(**shared, **extra).fit(X, y, sample_weight)
            vars(self).update({k: v for k, v in vars(self._ours).items() if k.endswith("_")})
            fits.append(name)
            return self

        def predict(self, X):
            if sparse.issparse(X):
                pytest.skip("sparse input")
            return self._ours.predict(X)

        def __getattr__(self, attribute):
            if attribute in ("dual_gap_", "solver_", "singular_", "rank_", "sparse_coef_"):
                pytest.skip(f"{attribute} belongs to scikit-learn's algorithm")
            raise AttributeError(attribute)

    StandIn.__name__, StandIn.path = name, staticmethod(getattr(theirs, "path", None))
    return StandIn


def pytest_configure():
    for name in NAMES:
        setattr(linear_model, name, stand_in(name))


def pytest_collection_modifyitems(items):
    mention = re.compile(rf"\b({'|'.join(NAMES)})\b")
    sources = [inspect.getsource(item.function) for item in items]
    # The cross-validating models are not ours, and their tests are slow.
    items[:] = [
        i for i, s in zip(items, sources, strict=True) if mention.search(s) and "CV" not in s
    ]
    for item in items:
        for reason, patterns in EXPECTED.items():
            if is_among(item, patterns):
                item.add_marker(pytest.mark.xfail(reason=reason, strict=True))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    fits.clear()
    extra.clear()
    if is_among(item, NEED_PRECISION):
        extra.update(FINE)
    try:
        return (yield)
    finally:
        if not fits:
            pytest.skip("it fits none of our estimators")
