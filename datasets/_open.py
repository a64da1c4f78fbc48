"""The ways in. Arrow is imported only for the sources that need it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..common import InputError
from ._dataset import Dataset, Declared, Description, Scoring
from ._formats import builtin_dataset, find_builtin
from ._named import NamedColumns, Wanted
from ._names import fold
from ._options import ReadOptions, Source
from ._schema import Input, Schema

if TYPE_CHECKING:
    from ._grid import Grid


def open_dataset(source: str, options: ReadOptions) -> Dataset:
    """Open a file, `diabetes` or `synthetic:ROWSxFEATURES` for training.

    A file is checked from end to end here, so its chunks fail only if it changes afterwards.
    """
    builtin = find_builtin(source)
    if builtin and not (options.na or options.categorical):
        return builtin_dataset(builtin, options)
    if builtin and source != "diabetes":
        raise InputError("--na and --categorical do not apply to synthetic data. Leave them out.")

    from ._columns import training_set

    grid = _grid(source, options, [options.target])
    with grid.explaining_errors():
        return training_set(grid, options)


def open_for_prediction(source: Source, schema: Schema, options: ReadOptions) -> Scoring:
    """Open a source whose rows are to be turned into features as `schema` describes."""
    from ._columns import scoring_set

    options = replace(options, na=schema.na + options.na)
    grid = _grid(source, options, [column.name for column in schema.inputs], schema.columns)
    with grid.explaining_errors():
        return scoring_set(grid, schema, options)


def open_columns(
    source: Source,
    wanted: Sequence[Wanted],
    options: ReadOptions,
    *,
    id_column: str | None = None,
    trained: Schema | None = None,
) -> NamedColumns:
    """Read the wanted columns with their gaps, and as a model was `trained` if there is one."""
    from ._columns import named_set

    if trained:
        options = replace(options, literal_na=trained.na, case="keep" if not trained.case else None)
    names = [id_column, *(column.name for column in wanted)]
    grid = _grid(source, options, names, trained.columns if trained else ())
    with grid.explaining_errors():
        return named_set(grid, wanted, options, id_column, trained)


def open_declared(
    source: Source, inputs: Sequence[Input], options: ReadOptions, *, id_column: str | None = None
) -> Declared:
    """Open a source for the rows that are complete in `inputs`. It is checked from end to end."""
    from ._columns import declared_set

    options = replace(options, na=options.literal_na + options.na)
    grid = _grid(source, options, [id_column, *(column.name for column in inputs)])
    with grid.explaining_errors():
        return declared_set(grid, inputs, options, id_column)


def describe_table(
    source: Source, options: ReadOptions, *, id_column: str | None = None
) -> Description:
    """A source's usable columns. It need not have the target."""
    from ._columns import describe

    grid = _grid(source, options, [id_column or options.target])
    with grid.explaining_errors():
        return describe(grid, options, id_column)


def column_names(source: Source, options: ReadOptions) -> tuple[str, ...]:
    """The names of all of a source's columns, without a pass over its rows."""
    return _grid(source, options, [options.target]).names


def _grid(
    source: Source,
    options: ReadOptions,
    expected: Sequence[str | None],
    columns: tuple[str, ...] = (),
) -> "Grid":
    """The `expected` names, and a model's `columns`, help to tell which lines are the header."""
    from ._formats import open_grid
    from ._sniffing import Hints, missing_markers

    builtin = find_builtin(source) if isinstance(source, str) else None
    names = frozenset(fold(name) for name in expected if name)
    hints = Hints(options.header, options.last_line, names, missing_markers(options.na), columns)
    return open_grid(builtin or source, options, hints)
