"""What opening a source gives back, for training and for prediction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ._schema import Schema
from ._table import Chunk, Table


@dataclass(frozen=True)
class Dataset:
    """A table to train on, and an account of how it was made from its source.

    `rare_levels` describes the levels of text columns that fewer than five rows have.
    """

    table: Table
    schema: Schema
    notices: tuple[str, ...] = ()
    rare_levels: tuple[str, ...] = ()
    rows_dropped: int = 0
    columns_dropped: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scoring:
    """A table to predict from.

    `chunks()` gives one row for each data row, in order. A row of x is all NaN where it cannot be
    scored, and y is NaN where the target is absent or missing.
    """

    chunks: Callable[[], Iterator[Chunk]]
    _notices: Callable[[], tuple[str, ...]]

    @property
    def notices(self) -> tuple[str, ...]:
        """Sentences for the user, complete once `chunks()` is exhausted."""
        return self._notices()
