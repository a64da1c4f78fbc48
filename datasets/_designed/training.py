"""A source to train on, as a formula and a condition make it."""

from collections.abc import Iterator, Sequence

from msgspec import UNSET
from msgspec.structs import replace

from ...common import Floats, OptionError, Setting, counted, quote, quoted
from .._dataset import Chunk, Dataset, NamedColumns, Table, Wanted
from .._doubts import find_doubts
from .._file import changed
from .._formula import Values, bind, is_text, make_columns, parse_formula
from .._levels import schema_case
from .._open import open_columns
from .._options import ReadOptions, Source
from .._schema import Input, Schema
from .census import Census, RowRule, gap_fills, rare_cells, values_of
from .request import ColumnRequest


def open_design(
    source: Source,
    options: ReadOptions,
    formula: str | None,
    where: str | None,
    *,
    intercept: bool = True,
) -> Dataset:
    """Without a formula, the columns are used as they would be without a condition."""
    expected = [options.target or ""] if formula is None else parse_formula(formula).columns
    table = open_columns(
        source,
        [Wanted(name) for name in expected],
        options,
        choose=lambda names: ColumnRequest(names, options, formula, where).wanted(),
    )
    table.check()
    request = ColumnRequest(table.names, options, formula, where)
    request.settle(table)
    stage = _Stage(request, table)
    if constant := stage.constant_text():
        request.left_out |= dict.fromkeys(constant, "the same text in every row")
        stage = _Stage(request, table)
    return stage.dataset(intercept=intercept)


class _Stage:
    """A formula on the rows of a source, once they are counted."""

    def __init__(self, request: ColumnRequest, table: NamedColumns) -> None:
        self._request, self._table, self._formula = request, table, request.formula()
        formula, where = self._formula, request.where
        known = {name: tuple(found.levels) for name, found in table.columns.items()}
        if where:
            where.check(known)
        rule, means = RowRule(formula, where, ()), request.options.missing == "mean"
        self._fills = gap_fills(formula, known, rule, values_of(table), means=means)
        self._known = known | {each.name: each.levels for each in self._fills}
        self._rule = RowRule(formula, where, self._fills)
        self._census = Census(formula, self._rule, self._known, values_of(table))
        if request.options.missing == "error" and self._census.first_gap:
            raise OptionError(
                f"{table.source}: {self._census.first_gap}. Use ",
                Setting("missing", "drop"),
                " to leave such rows out.",
            )
        self._census.check(table.source)

    def constant_text(self) -> list[str]:
        """The columns that only a `.` brought in, and that have one level in the rows used."""
        return [
            variable.name
            for variable in self._formula.variables
            if is_text(variable, self._known)
            and len(self._census.levels[variable.name]) < 2
            and variable.name not in self._request.named
        ]

    def dataset(self, *, intercept: bool) -> Dataset:
        table, census, left_out = self._table, self._census, self._request.left_out
        schema = self._schema() if intercept else self._schema().without_intercept()
        losses = {
            "were not data": table.rows_skipped,
            "did not meet the condition": census.rows - census.chosen,
            "lacked a value": census.chosen - census.used,
        }
        rare = list(rare_cells(schema, census, self._rows(1)))
        notices = [*table.notices, *self._notices(), *self._doubts()]
        if empty := [name for name, rows in rare if not rows]:
            notices.append(
                f"No row has {quoted(empty)}. Some coefficients are therefore not estimable, and "
                "a prediction for such a row would mean nothing."
            )
        return Dataset(
            Table(schema.encoded, (schema.target,), census.used, lambda: self._chunks(schema)),
            schema,
            notices=tuple(notices),
            rare_levels=tuple(f"{quote(name)} ({counted(n, 'row')})" for name, n in rare if n),
            columns_dropped=tuple(name for name in table.names if name in left_out),
            left_out={reason: rows for reason, rows in losses.items() if rows},
        )

    def _schema(self) -> Schema:
        table, options = self._table, self._request.options
        seen = {name: list(levels) for name, levels in self._census.levels.items()}
        schema = bind(self._formula, self._known, self._request.where, seen)
        means: dict[str, Input] = {each.name: each for each in self._fills if not each.levels}
        inputs = tuple(means.get(each.name, each) for each in schema.inputs)
        common, own = options.markers(table.names)
        units = {name: table.columns[name].unit for name in self._formula.columns}
        return replace(
            schema,
            columns=table.names,
            inputs=inputs,
            na=common,
            na_by_column=own or UNSET,
            decimal=table.decimal,
            units={name: unit for name, unit in units.items() if unit} or UNSET,
            case=schema_case(inputs, options.case),
            design=schema.design if self._formula.text else UNSET,
        )

    def _notices(self) -> Iterator[str]:
        census, where = self._census, self._request.where
        if where and census.chosen < census.rows:
            rows = counted(census.rows - census.chosen, "row")
            yield f"Left out {rows} not known to meet the condition {quote(where.text)}."
        if census.used < census.chosen:
            rows = counted(census.chosen - census.used, "row")
            yield f"Dropped {rows} lacking a value. Values are missing from {census.blame()}."
        filled = [each.name for each in self._fills if census.gaps[each.name]]
        if filled:
            yield f"Filled missing values with the column's mean in {quoted(filled)}."
        by_reason: dict[str, list[str]] = {}
        for name in self._table.names:
            if name in self._request.left_out:
                by_reason.setdefault(self._request.left_out[name], []).append(name)
        for reason, names in by_reason.items():
            yield f"Left out {quoted(names)}: {reason}."

    def _doubts(self) -> Iterator[str]:
        """Likely codes for missing, among the rows that meet the condition."""
        table, where = self._table, self._request.where
        names = [name for name in self._formula.columns if not self._known[name]]

        def chunks(suspects: Sequence[str]) -> Iterator[dict[str, Floats]]:
            for values in values_of(table, [*suspects, *(where.columns if where else ())]):
                chosen = values.take(self._rule.chosen(values))
                yield {name: chosen.numbers(name) for name in suspects}

        for doubt in find_doubts({name: table.columns[name].extremes for name in names}, chunks):
            yield doubt.advice

    def _rows(self, width: int) -> Iterator[Values]:
        rows = 0
        for values in values_of(self._table):
            used = self._rule.apply(values)
            rows += len(used.lines)
            if rows > self._census.used:
                break
            yield from used.pieces(width)
        if rows != self._census.used:
            raise changed(self._table.source)

    def _chunks(self, schema: Schema) -> Iterator[Chunk]:
        for values in self._rows(len(schema.layout)):
            matrix = make_columns(schema.layout, values)
            yield Chunk(matrix[:, :-1], matrix[:, -1:])
