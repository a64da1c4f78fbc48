"""The scikit-learn estimators."""

import inspect
import warnings
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ...coding._encoding import Mode
from ...coding._numbers import DEFAULT_BITS
from ...common import (
    Floats,
    InputError,
    as_plain,
    check_count,
    from_plain,
    python_names,
    with_python_names,
)
from .._encoding import EncodeChoices, PooledData
from .._inference import Inference, regression_table
from .._solvers import (
    DEFAULT_MAX_ITER,
    DEFAULT_TOL,
    Fit,
    FitOptions,
    column_notices,
    fit,
    fit_moments,
)
from .coded_data import CodedData, CodedForOneRound, pooled_moments
from .times import as_numbers, time_units

_ENCODING = {
    name: parameter.default
    for name, parameter in inspect.signature(CodedData).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}

_COMMON_DOC = """    fit_intercept : bool, default=True
    solver : {"gd", "cg", "direct"}, default="gd"
        Gradient descent, conjugate gradients (no L1 penalty), or one round for XᵀX.
    momentum : bool, default=True
        Nesterov's momentum with restart, for "gd".
    learning_rate : float, optional
        The step size of "gd" on standardized columns. By default it is found from the products.
    max_iter : int, default=20000
    tol : float, default=1e-8
        Stop when the coefficients are about this near the optimum, in units of σ_y/σ_x. With 0,
        run ``max_iter`` iterations.
    bits : int, default=24
        Fixed-point bits for one standard deviation, from 8 to 64.
    scheme : {"harmonic", "lagrange", "shamir"}, default="harmonic"
    hide_weights : bool, default=False
        Encode the queries too. Otherwise they reveal the model, and in time XᵀX, to the workers.
    colluders : int, default=1
        How many workers may pool what they see.
    master_computes : {"key", "block"}, optional
        Do one share's work in this process, to need fewer workers.
    blocks : int, optional
        The number of blocks K. By default, the most that the workers allow.
    workers : int, optional
        The number of in-process workers, by default 5. Inside ``mpi_workers`` the ranks decide.

    Attributes
    ----------
    coef_ : ndarray of shape (features,) or (targets, features)
    intercept_ : float or ndarray of shape (targets,)
    n_iter_ : int
        The most iterations that any target took.
    converged_ : bool
        False if the solver stopped short, or ``bits`` is too coarse for these columns.
    loss_history_ : ndarray of shape (iterations + 1,), or a list of them for a 2-D ``y``
        The mean squared error plus the penalty, from zero weights on.
    notices_ : list of str
        On constant or collinear columns, or that descent was completed by a direct solve.
    time_units_ : dict
        The unit of each date or duration among the features, by position, for ``predict``.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (features,)
        Only if ``X`` had names.
    """


class ColumnIntercept(np.float64):
    """The intercept for a y of shape (rows, 1): scikit-learn's has the shape (1,).

    Programs rely on its being a float, so it is one, which can also be read as that array.
    """

    shape: Any = (1,)
    __iter__ = None  # or being indexed would make it pass for a sequence

    def __getitem__(self, index: Any) -> Any:
        return np.array([float(self)])[index]

    def __round__(self, digits: Any = None) -> Any:
        return round(float(self), digits)

    def __repr__(self) -> str:
        return repr(float(self))

    def __reduce__(self) -> Any:
        return type(self), (float(self),)


ColumnIntercept.__module__ = "codedfit.train._estimators"


@dataclass(kw_only=True, eq=False, repr=False)
class _CodedModel(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _model: ClassVar[str]

    fit_intercept: bool = True
    solver: str = "gd"
    momentum: bool = True
    learning_rate: float | None = None
    max_iter: int = DEFAULT_MAX_ITER
    tol: float = DEFAULT_TOL
    bits: int = DEFAULT_BITS
    scheme: str = "harmonic"
    hide_weights: bool = False
    colluders: int = 1
    master_computes: str | None = None
    blocks: int | None = None
    workers: int | None = None

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.__module__ == __name__ and cls.__doc__:
            cls.__doc__ = (
                inspect.cleandoc(cls.__doc__) + "\n" + inspect.cleandoc("\n" + _COMMON_DOC)
            )
            cls.__module__ = "codedfit.train"  # for pickles, which must outlast this file's name

    def fit(
        self,
        X: ArrayLike | CodedData | PooledData,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Encode the data once, and fit each target.

        Parameters
        ----------
        X : array-like of shape (rows, features), or CodedData, or a study's pooled data
            With those, give neither ``y`` nor ``sample_weight``.
        y : array-like of shape (rows,) or (rows, targets)
        sample_weight : array-like of shape (rows,), optional
        """
        parameters = self.get_params()
        encoding = {name: parameters.pop(name) for name in _ENCODING}
        settings = {f.name: parameters[f.name] for f in fields(FitOptions) if f.name in parameters}
        with python_names():
            if not isinstance(X, CodedData | PooledData):
                options = FitOptions(self._model, **settings)
                if not options.kind.queries:
                    Mode(self.scheme, self.hide_weights, self.colluders).check_gram()
                encode = CodedData if options.kind.queries else CodedForOneRound
                X = encode(X, y, sample_weight, **encoding)  # type: ignore[arg-type]
            elif y is not None or sample_weight is not None:
                raise InputError(
                    f"a {type(X).__name__} has its own y and sample_weight: pass it alone."
                )
            del encoding["workers"]
            choices = EncodeChoices(**{k: v for k, v in encoding.items() if v != _ENCODING[k]})
            if isinstance(X, PooledData):
                settings["solver"] = "direct"
                options = FitOptions(self._model, **settings)
                moments, features = pooled_moments(X, choices)
                fits, names, flat = fit_moments(moments, options), np.array(features, object), True
                inputs = {
                    "n_features_in_": len(names),
                    "feature_names_in_": names,
                    "time_units_": {},
                }
            else:
                options = FitOptions(self._model, **settings)
                choices.check_against(
                    X._encoded.options, "this CodedData", queries=options.kind.queries
                )
                if not options.kind.queries:
                    X._encoded.options.mode.check_gram()
                fits, inputs, flat = fit(X._encoded, options), dict(vars(X._inputs)), X._flat
        for stale in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, stale)
        self.__dict__.update(inputs)
        # Like scikit-learn's, only least squares keeps the axis of a single target column.
        self._keep(fits, flat=flat or (len(fits) == 1 and self._model != "ols"))
        if not flat and self.coef_.ndim == 1 and self.fit_intercept:
            self.intercept_: Any = ColumnIntercept(fits[0].intercept)
        for message in dict.fromkeys(text for one in fits for text in one.warnings):
            warnings.warn(with_python_names(message), ConvergenceWarning, stacklevel=2)
        return self

    def _keep(self, fits: list[Fit], *, flat: bool) -> None:
        def gather(values: list[Any], join: Any = np.array) -> Any:
            return values[0] if flat else join(values)

        self.coef_: Floats = gather([one.coef for one in fits])
        self.intercept_ = gather([one.intercept for one in fits])
        self.loss_history_: Any = gather([one.history[:, 0] for one in fits], list)
        self.n_iter_ = max(one.iterations for one in fits)
        self.converged_ = all(one.converged for one in fits)
        count = self.coef_.shape[-1]
        names = list(getattr(self, "feature_names_in_", [f"x{j}" for j in range(count)]))
        notices = column_notices(fits[-1].profile, fits[-1].conditioning, names)
        notices += [text for one in fits for text in one.notices]
        self.notices_ = [with_python_names(text) for text in dict.fromkeys(notices)]
        if self._model != "ols":
            self.alpha_ = fits[0].path.best if fits[0].path else float(self.get_params()["alpha"])
        if tables := [table for one in fits if (table := regression_table(one, names))]:
            self._tables_ = [as_plain(table) for table in tables]  # plain, for pickles
            errors = [np.array([None, *(t.stderr for t in table.terms)], float) for table in tables]
            self.stderr_: Floats = gather([values[-count:] for values in errors])
            self.intercept_stderr_: Any = gather([values[-count - 1] for values in errors])

    def predict(self, X: ArrayLike) -> Floats:
        """Predict in plaintext, from ``X`` of shape (rows, features)."""
        check_is_fitted(self)
        fitted = getattr(self, "time_units_", {})
        if fitted or time_units(X):
            validate_data(self, X, reset=False, skip_check_array=True)
            x = check_array(as_numbers(X, fitted), estimator=self)
        else:
            x = validate_data(self, X, reset=False, dtype=np.float64)
        predictions: Floats = x @ self.coef_.T + self.intercept_
        return predictions


class CodedLinearRegression(_CodedModel):
    """Least squares, ‖y − Xw‖², on workers that see only coded data.

    With ``solver="direct"`` it also has ``stderr_``, ``intercept_stderr_`` and ``summary()``.

    Parameters
    ----------
    """

    _model = "ols"

    def summary(self, target: int = 0) -> Inference:
        """The regression table of a direct fit, for one of its targets. It prints as a table.

        Its attributes are ``df_residual``, ``residual_se``, ``adj_r2``, ``f``, ``f_p``, ``aic``,
        ``bic`` and ``terms``. Each term has ``name``, ``coef``, ``stderr``, ``t``, ``p``, ``low``,
        ``high`` and ``vif``.
        """
        check_is_fitted(self)
        if not hasattr(self, "_tables_"):
            raise InputError('the regression table needs XᵀX: fit again with solver="direct".')
        check_count("target", target, 0, len(self._tables_) - 1)
        return from_plain(self._tables_[target], Inference)


@dataclass(eq=False, repr=False)
class CodedRidge(_CodedModel):
    """Ridge regression, ‖y − Xw‖² + α‖w‖², on workers that see only coded data.

    Parameters
    ----------
    alpha : float or "auto", default=1.0
        "auto" chooses it by generalized cross-validation, and solves directly. See ``alpha_``.
    """

    _model = "ridge"
    alpha: float | str = 1.0


@dataclass(eq=False, repr=False)
class CodedLasso(_CodedModel):
    """The lasso, ‖y − Xw‖² / 2n + α‖w‖₁, on workers that see only coded data.

    Parameters
    ----------
    alpha : float or "auto", default=1.0
        "auto" chooses it by generalized cross-validation, and solves directly. See ``alpha_``.
    """

    _model = "lasso"
    alpha: float | str = 1.0


@dataclass(eq=False, repr=False)
class CodedElasticNet(_CodedModel):
    """The elastic net, ‖y − Xw‖² / 2n + αρ‖w‖₁ + ½α(1 − ρ)‖w‖², on workers that see coded data.

    Parameters
    ----------
    alpha : float or "auto", default=1.0
        "auto" chooses it by generalized cross-validation, and solves directly. See ``alpha_``.
    l1_ratio : float, default=0.5
        ρ, from 0 to 1.
    """

    _model = "elastic-net"
    alpha: float | str = 1.0
    _: KW_ONLY
    l1_ratio: float = 0.5
