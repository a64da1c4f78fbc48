"""What the sums tell besides the coefficients: their table, tests, descriptives and variances."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .analysis import (
        Analysis as Analysis,
        analyse as analyse,
        analyse_moments as analyse_moments,
    )
    from .descriptives import (
        Count as Count,
        Descriptive as Descriptive,
        SiteCount as SiteCount,
        Spread as Spread,
    )
    from .least_squares import regression_table as regression_table
    from .meta_analysis import (
        MetaAnalysis as MetaAnalysis,
        meta_analyse as meta_analyse,
        own_estimates as own_estimates,
    )
    from .table import (
        INTERCEPT as INTERCEPT,
        Coefficient as Coefficient,
        Inference as Inference,
        MixedCoefficient as MixedCoefficient,
        RandomIntercept as RandomIntercept,
        TextTable as TextTable,
        number as number,
    )
else:
    __getattr__ = on_first_use(__name__)
