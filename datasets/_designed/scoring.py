"""Making a new source's rows into the columns of a model that has a design."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...common import Floats, Mask, counted, quote
from .._dataset import Chunk, Scoring, Wanted
from .._design import Variable, level_name
from .._formula import Values, complete_rows, level_codes, make_columns
from .._open import open_columns
from .._options import ReadOptions, Source
from .._schema import NumberInput, Schema
from .census import values_of


def open_for_design(source: Source, schema: Schema, options: ReadOptions) -> Scoring:
    """The chunks' x has the encoded columns. A row of an unknown group is in none."""
    needed = {name for variable in schema.model.variables for name in variable.columns}
    columns = [*map(NumberInput, schema.model.target.columns), *schema.inputs]
    wanted = [
        Wanted(name, "text" if levels else "number", levels=levels, optional=name not in needed)
        for name, levels in {column.name: column.levels for column in columns}.items()
    ]
    table = open_columns(source, wanted, options, trained=schema)
    if needed.intersection(table.absent):
        table.check()
    scorer = _Scorer(schema)

    def chunks() -> Iterator[Chunk]:
        scorer.clear()
        for values in values_of(table):
            for piece in values.pieces(len(schema.layout)):
                yield scorer.chunk(piece)

    return Scoring(chunks, lambda: (*table.notices, *scorer.notices()))


class _Scorer:
    """Makes chunks, and counts each kind of trouble with its first line."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        readers = Counter(name for each in schema.model.variables for name in each.columns)
        #: Where a level unseen in training counts as the baseline. One that is a number too cannot.
        self._lenient = [
            each
            for each in schema.model.variables
            if each.levels and not each.breaks and readers[each.name] == 1
        ]
        self.clear()

    def clear(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first: dict[tuple[str, str], str] = {}

    def notices(self) -> Iterator[str]:
        for (verb, fault), count in self._counts.items():
            first = self._first[verb, fault]
            yield f"{verb} {counted(count, 'row')} {fault} (the first: {first})."

    def chunk(self, given: Values) -> Chunk:
        schema, count = self._schema, len(self._schema.features)
        y = np.full((len(given.lines), 1), np.nan)
        if given.columns.keys() >= set(schema.model.target.columns):
            y = make_columns(schema.layout[-1:], given, strict=False)
        values = given.filled(each for each in schema.inputs if each.name in given.columns)
        groups = self._groups(schema.group, values) if schema.group else np.empty((len(y), 0))
        for variable in self._lenient:
            values = self._as_baseline(variable, values)
        x = make_columns(schema.layout[:count], values, strict=False)
        unscored = np.isnan(x).any(axis=1)
        if unscored.any():
            self._explain(x, values)
            x[unscored] = np.nan
        return Chunk(np.hstack([x, groups]), y)

    def _groups(self, group: Variable, values: Values) -> Floats:
        codes = np.full(len(values.lines), -1)
        if group.name in values.columns:
            codes = level_codes(group, values)
        fault = f"with no {quote(group.name)} known from training by the average intercept"
        self._add("Scored", fault, codes < 0, values)
        return np.asarray(codes[:, None] == np.arange(group.width), float)

    def _as_baseline(self, variable: Variable, values: Values) -> Values:
        name, codes = variable.name, level_codes(variable, values)
        unseen = (codes < 0) & (values.present(name) | (self._schema.formula is None))
        baseline = quote(level_name(name, variable.levels[0]))
        self._add("Scored", f"with a level unseen in training as {baseline}", unseen, values)
        return values._replace(
            columns={**values.columns, name: np.where(unseen, 0, codes)},
            levels={**values.levels, name: variable.levels},
        )

    def _explain(self, x: Floats, values: Values) -> None:
        """Blame each row on a column that it lacks, or else on the first term without a value."""
        left = np.asarray(np.isnan(x).any(axis=1))
        for term in self._schema.terms:
            for name in (name for variable in term.variables for name in variable.columns):
                lacking = left & ~complete_rows([name], values)
                self._add(
                    "Cannot score", f"without a usable value of {quote(name)}", lacking, values
                )
                left &= ~lacking
        for term in self._schema.terms:
            outside = left & np.isnan(x[:, term.columns]).any(axis=1)
            self._add("Cannot score", f"outside what {quote(term.name)} covers", outside, values)
            left &= ~outside

    def _add(self, verb: str, fault: str, rows: Mask, values: Values) -> None:
        if rows.any():
            self._counts[verb, fault] += int(rows.sum())
            self._first.setdefault((verb, fault), f"{values.unit} {values.lines[rows.argmax()]:,}")
