"""The scikit-learn estimators, and regress. Stored pickles name this module."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .coded_data import CodedData as CodedData
    from .models import (
        CodedElasticNet as CodedElasticNet,
        CodedLasso as CodedLasso,
        CodedLinearRegression as CodedLinearRegression,
        CodedRidge as CodedRidge,
        ColumnIntercept as ColumnIntercept,
    )
    from .regression import regress as regress
else:
    __getattr__ = on_first_use(__name__)
