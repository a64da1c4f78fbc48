"""The columns that a design makes of some rows. Each row's bits depend on that row alone."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ...common import Floats, Indices, InputError, Mask, OptionError, Setting, quote
from .._design import Feature, Part, Variable, spelled
from .arithmetic import Arithmetic, parse_arithmetic
from .functions import spline_piece
from .tokens import shown
from .values import Values, as_written
from .variables import band_names

_DOMAINS = {"log": "> 0", "log2": "> 0", "log10": "> 0", "log1p": "> -1", "sqrt": ">= 0"}
_parsed = lru_cache(maxsize=4096)(parse_arithmetic)


def complete_rows(columns: Iterable[str], values: Values) -> Mask:
    """The rows with a value in each of these columns."""
    complete = np.ones(len(values.lines), bool)
    for name in columns:
        complete &= values.present(name)
    return complete


def make_columns(features: Sequence[Feature], values: Values, *, strict: bool = True) -> Floats:
    """(rows, features), with NaN where a row has a gap, or a level that its variable lacks.

    A value outside a function's domain is an error if `strict`, and otherwise NaN too.
    """
    matrix = np.empty((len(values.lines), len(features)), order="F")
    sources: dict[Variable, Floats] = {}

    def column(part: Part) -> Floats | Mask:
        variable = part.variable
        if variable not in sources:
            sources[variable] = _source(variable, values)
        if variable.levels:
            return np.equal(sources[variable], part.place)
        if variable.knots:
            return spline_piece(sources[variable], variable.knots, part.place)
        return sources[variable]

    with np.errstate(all="ignore"):
        for out, feature in zip(matrix.T, features, strict=True):
            # In one order whatever the formula's, since the order shows in a product's last bit.
            first, *others = sorted(feature.parts, key=lambda part: part.atom)
            out[:] = column(first)
            for part in others:
                out *= column(part)
            if others:
                out += 0.0  # no negative zero
    gaps = {variable: np.isnan(found) for variable, found in sources.items() if variable.levels}
    gaps = {variable: rows for variable, rows in gaps.items() if rows.any()}
    if gaps or not np.isfinite(matrix).all():
        for out, feature in zip(matrix.T, features, strict=True):
            if strict:
                _check_finite(feature, out, sources, values)
            out[np.isinf(out)] = np.nan
            for part in feature.parts:
                if part.variable in gaps:
                    out[gaps[part.variable]] = np.nan
    return matrix


def level_codes(variable: Variable, values: Values) -> Indices:
    """Each row's place among the variable's levels, or -1."""
    if variable.breaks:
        numbers = as_written(_numbers(variable, values), variable.breaks)
        labels = band_names(variable.breaks)
        codes = np.where(np.isnan(numbers), -1, np.searchsorted(variable.breaks, numbers, "right"))
    else:
        codes, labels = values.columns[variable.name], tuple(values.levels[variable.name])
    if labels == variable.levels:
        return codes
    places = {level: place for place, level in enumerate(variable.levels)}
    return np.array([*(places.get(label, -1) for label in labels), -1], np.int64)[codes]


def _source(variable: Variable, values: Values) -> Floats:
    """Its numbers before any spline, or else its levels' places. NaN is a gap in both."""
    if not variable.levels:
        return _numbers(variable, values)
    codes = level_codes(variable, values)
    return np.where(codes < 0, np.nan, codes)


def _numbers(variable: Variable, values: Values) -> Floats:
    if variable.has_arithmetic:
        return _arithmetic(variable).evaluate(values)
    return values.numbers(variable.columns[0])


def _arithmetic(variable: Variable) -> Arithmetic:
    return _parsed(variable.source, variable.columns)


def check_domain(variable: Variable, values: Values) -> None:
    """Refuse the first row that has the variable's columns, and no value for its arithmetic."""
    if not variable.has_arithmetic:
        return
    step = _arithmetic(variable)
    faulty = np.isnan(step.evaluate(values)) & complete_rows(variable.columns, values)
    if not faulty.any():
        return
    row = values.take(np.arange(len(faulty)) == faulty.argmax())
    while inner := [each for each in step.operands if np.isnan(each.evaluate(row)[0])]:
        step = inner[0]
    held = " and ".join(f"{name} is {shown(row.numbers(name)[0])}" for name in step.columns)
    cause = f"{row.unit} {row.lines[0]:,}: {step.text} has no value" + (held and f", as {held}")
    last, rule = (
        step.operands[-1],
        "!= 0" if step.operation == "/" else _DOMAINS.get(step.operation),
    )
    if rule and last.operation == "column":
        example = Setting("where", f"{spelled(last.name)} {rule}")
        raise OptionError(f"{cause}. Leave such rows out, as with ", example, ".")
    raise OptionError(f"{cause}. Leave such rows out with ", Setting("where"), ".")


def _check_finite(
    feature: Feature, column: Floats, sources: dict[Variable, Floats], values: Values
) -> None:
    faulty = ~np.isfinite(column)
    for variable, _ in feature.parts:
        if (lacking := np.isnan(sources[variable])).any():
            check_domain(variable, values)
            faulty &= ~lacking
    if faulty.any():
        raise InputError(
            f"{values.unit} {values.lines[faulty.argmax()]:,}: {quote(feature.name)} is too large "
            "to compute. Rescale its columns, or leave such rows out."
        )
