"""The ways in. `_formats` and `_uses` import Arrow only for the sources that need it.

Reading is a pipeline. `_formats` recognises the source and gives a grid of cells. For text and
sheets it asks `_sniffing` where the header and the rows are. `_columns` makes numbers and levels of
the cells, and `_uses` what the caller asked for. Each guess on the way is one of `_rules`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from ..common import InputError
from . import _formats, _uses
from ._dataset import Dataset, Description, NamedColumns, Scoring, Wanted
from ._names import fold
from ._options import ReadOptions, Source
from ._schema import Input, Schema
from ._sniffing import Hints, missing_markers

if TYPE_CHECKING:
    from ._grid import Grid


def open_dataset(source: str, options: ReadOptions) -> Dataset:
    """Open a file, `diabetes` or `synthetic:ROWSxFEATURES` for training.

    A file is checked from end to end here, so its chunks fail only if it changes afterwards.
    """
    builtin = _formats.find_builtin(source)
    if builtin and not (options.na or options.categorical):
        return _formats.builtin_dataset(builtin, options)
    if builtin and source != "diabetes":
        raise InputError("--na and --categorical do not apply to synthetic data. Leave them out.")

    with _opened(source, options, [options.target]) as grid:
        return _uses.training_set(grid, options)


def open_for_prediction(source: Source, schema: Schema, options: ReadOptions) -> Scoring:
    """Open a source whose rows are to be turned into features as `schema` describes."""
    options, names = _as_trained(options, schema), [column.name for column in schema.inputs]
    with _opened(source, options, names, schema.inputs, schema.columns) as grid:
        return _uses.scoring_set(grid, schema, options)


def open_columns(
    source: Source,
    wanted: Sequence[Wanted],
    options: ReadOptions,
    *,
    id_column: str | None = None,
    trained: Schema | None = None,
    choose: Callable[[tuple[str, ...]], Sequence[Wanted]] | None = None,
) -> NamedColumns:
    """Read the wanted columns with their gaps, and as a model was `trained` if there is one.

    `choose` is given the source's names, and returns the columns to read instead. Those that are
    `wanted` then only help to find the header.
    """
    options = _as_trained(options, trained) if trained else options
    names = [id_column, *(column.name for column in wanted if not column.optional)]
    with _opened(source, options, names, wanted, trained.columns if trained else ()) as grid:
        wanted = choose(grid.names) if choose else wanted
        return _uses.named_set(grid, wanted, options, id_column, trained)


def describe_table(
    source: Source, options: ReadOptions, *, id_column: str | None = None
) -> Description:
    """A source's usable columns. It need not have the target."""
    with _opened(source, options, [id_column or options.target]) as grid:
        return _uses.describe(grid, options, id_column)


def column_names(source: Source, options: ReadOptions) -> tuple[str, ...]:
    """The names of all of a source's columns, without a pass over its rows."""
    with _opened(source, options, [options.target]) as grid:
        return grid.names


def _as_trained(options: ReadOptions, schema: Schema) -> ReadOptions:
    case = None if schema.case == "auto" else schema.case or "keep"
    return replace(options, literal_na=schema.na + options.literal_na, case=case)


@contextmanager
def _opened(
    source: Source,
    options: ReadOptions,
    expected: Iterable[str | None],
    known: Iterable[Input | Wanted] = (),
    columns: tuple[str, ...] = (),
) -> Iterator["Grid"]:
    """The grid. An error gets its notices, since a guess about the layout may be the cause.

    The `expected` names and a model's `columns` help to tell which lines are the header, and the
    levels of the `known` columns which are data.
    """
    values = [entry.partition("=")[2] for entry in options.na]  # in case they name a column
    hints = Hints(
        options.header,
        options.last_line,
        frozenset(fold(name) for name in expected if name),
        missing_markers([*options.na, *options.literal_na, *values]),
        columns,
        frozenset(level for column in known for level in column.levels),
        options.as_is,
    )
    builtin = _formats.find_builtin(source) if isinstance(source, str) else None
    grid = _formats.open_grid(builtin or source, options, hints)
    try:
        yield grid
    except InputError as error:
        error.args = (" ".join([str(error), *(notice.text for notice in grid.notices)]),)
        raise
