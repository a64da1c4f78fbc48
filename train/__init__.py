"""Linear models trained on coded data."""

from typing import TYPE_CHECKING

from ..common import on_first_use

if TYPE_CHECKING:
    from ..mpi_runner._mpi import mpi_workers
    from ._estimators import (
        CodedData,
        CodedElasticNet,
        CodedLasso,
        CodedLinearRegression,
        CodedRidge,
        regress,
    )
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "CodedData",
    "CodedElasticNet",
    "CodedLasso",
    "CodedLinearRegression",
    "CodedRidge",
    "mpi_workers",
    "regress",
]


def __dir__() -> list[str]:
    return __all__
