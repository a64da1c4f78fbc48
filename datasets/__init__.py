"""Users' tables and the built-in data sets, as repeatable chunks of float64."""

from ._dataset import Dataset, Scoring
from ._open import open_dataset, open_for_prediction
from ._options import ReadOptions
from ._schema import Schema
from ._table import Chunk, DataError, Table

__all__ = [
    "Chunk",
    "DataError",
    "Dataset",
    "ReadOptions",
    "Schema",
    "Scoring",
    "Table",
    "open_dataset",
    "open_for_prediction",
]
