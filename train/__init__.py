"""Linear models trained on coded data."""

from importlib import import_module
from typing import TYPE_CHECKING

from ..mpi_runner import mpi_workers

if TYPE_CHECKING:
    from ._estimators import CodedElasticNet, CodedLasso, CodedLinearRegression, CodedRidge
    from ._shares import CodedData

__all__ = [
    "CodedData",
    "CodedElasticNet",
    "CodedLasso",
    "CodedLinearRegression",
    "CodedRidge",
    "mpi_workers",
]


def __getattr__(name: str) -> object:
    # scikit-learn takes a second to import, and the command line mostly does without it.
    if name in __all__:
        return getattr(import_module("._estimators", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
