"""From a Gram matrix to a model, and a verdict on whether it can be trusted."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .direct import Solution as Solution
    from .fitting import fit as fit, fit_moments as fit_moments
    from .gradients import (
        ExactGradients as ExactGradients,
        FloatGradients as FloatGradients,
        Gradients as Gradients,
        Gram as Gram,
    )
    from .iteration import FitLog as FitLog, Record as Record, State as State
    from .kinds import SOLVERS as SOLVERS
    from .options import (
        DEFAULT_MAX_ITER as DEFAULT_MAX_ITER,
        DEFAULT_TOL as DEFAULT_TOL,
        MODELS as MODELS,
        FitOptions as FitOptions,
    )
    from .problem import Problem as Problem
    from .result import Fit as Fit
    from .tuning import AlphaPath as AlphaPath
    from .verdict import column_notices as column_notices
else:
    __getattr__ = on_first_use(__name__)
