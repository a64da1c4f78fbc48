"""Linear models trained on coded data."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..mpi_runner._context import mpi_workers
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
        module = "..mpi_runner._context" if name == "mpi_workers" else "._estimators"
        return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
