"""From a formula and what is known of the columns to a schema. No rows are needed."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection

from msgspec import UNSET
from msgspec.structs import replace

from ...common import InputError, quote
from .._design import MAX_FEATURES, Design, Variable
from .._schema import Input, NumberInput, Schema, TextInput
from .formula import Formula, parse_formula
from .recoding import terms_in_words
from .values import Known, as_number, find_level, level_numbers
from .variables import band_names
from .where import Where


def make_schema(formula: Formula, known: Known, where: Where | None = None) -> Schema:
    """The schema of a formula on columns with these levels, or with none if they are numbers.

    Its names must be among those `known`, and `.` stands for them all.
    """
    return bind(parse_formula(formula.text, list(known)), known, where)


def reformulate(schema: Schema, text: str, source: str, unwanted: Collection[str] = ()) -> Schema:
    """The schema of another formula on the columns of this one, which are already summed.

    A `.` does not stand for the `unwanted` ones.
    """
    model = schema.model
    numbers = map(NumberInput, model.target.columns)
    columns = {column.name: column.levels for column in (*numbers, *schema.inputs)}
    known = {name: columns[name] for name in schema.columns if name in columns}
    seen = {variable.name: variable.levels for variable in model.variables if variable.breaks}
    dot = [name for name in known if name not in unwanted]
    try:
        found = bind(parse_formula(text, list(known), dot), known, None, seen)
    except InputError as error:
        error.add_note(f"{source} is already summed. {terms_in_words(schema.layout)}")
        raise
    fills = {column.name: column for column in schema.inputs if column.fill is not None}
    inputs = tuple(fills.get(column.name, column) for column in found.inputs)
    return replace(schema, inputs=inputs, target=found.target, design=found.design)


def bind(formula: Formula, known: Known, where: Where | None, seen: Known | None = None) -> Schema:
    """`seen` has, by a variable's name, the only levels that it is to have."""
    if where:
        where.check(known)
    bound = {each: _bound(each, known, seen or {}) for each in formula.variables}
    places = {variable: place for place, variable in enumerate(bound)}
    for name in formula.target.columns:
        level_numbers(name, known[name])
    design = Design(
        formula.target,
        tuple(bound.values()),
        tuple(tuple(places[variable] for variable in term) for term in formula.terms),
        formula.intercept,
        formula.group and _bound(formula.group, known, seen or {}),
        formula.text or None,
    )
    _check(design)
    names = {name for variable in design.all_variables[:-1] for name in variable.columns}
    text = {
        variable.name: tuple(level for level in known[variable.name] if level in members)
        for variable in design.all_variables
        if not variable.breaks and (members := set(variable.levels))
    }
    inputs: list[Input] = [
        TextInput(name, text[name]) if name in text else NumberInput(name)
        for name in known
        if name in names
    ]
    return Schema(
        tuple(known),
        tuple(inputs),
        design.target.name,
        design=design,
        condition=where.text if where else UNSET,
    )


def is_text(variable: Variable, known: Known) -> bool:
    """Whether it takes a column's own levels."""
    is_column = variable.text == variable.source and not variable.has_arithmetic
    return not variable.breaks and (
        variable.is_levels or (is_column and bool(known[variable.name]))
    )


def all_levels(variable: Variable, known: Known) -> tuple[str, ...]:
    """The levels that a variable can have, in their natural order."""
    if variable.breaks:
        return band_names(variable.breaks)
    return tuple(known[variable.name]) if is_text(variable, known) else ()


def _bound(variable: Variable, known: Known, seen: Known) -> Variable:
    """With its levels, the baseline first."""
    levels, name, ref = all_levels(variable, known), variable.name, variable.ref
    if not is_text(variable, known):
        for column in variable.columns:
            level_numbers(column, known[column])
        if not levels:
            return variable
    elif not levels:
        raise InputError(
            f"the formula takes the levels of {quote(name)}, which is known only as numbers. "
            f"Use it as numbers or in bands({variable.source}, ...), or else have it as levels."
        )
    if ref is not None and variable.breaks and (point := as_number(ref)) is not None:
        ref = levels[bisect_right(variable.breaks, point)]
    if name in seen:
        members = set(seen[name])
        levels = tuple(level for level in levels if level in members)
    if len(levels) < 2:
        raise InputError(
            f"{quote(name)} is {quote(levels[0])} in every row that is used, so it can have no "
            "effect. Take it out of the formula."
        )
    first = 0 if ref is None else find_level(ref, name, levels, "the formula")
    ordered = (levels[first], *levels[:first], *levels[first + 1 :])
    return replace(variable, is_levels=True, levels=ordered)


def _check(design: Design) -> None:
    design.check_not_empty()
    if design.formula and design.width > MAX_FEATURES:
        widest = max(design.all_variables, key=lambda variable: variable.width)
        raise InputError(
            f"the formula would make {design.width:,} columns, and the limit is {MAX_FEATURES:,}. "
            f"Use fewer terms or levels: {quote(widest.name)} alone has {widest.width:,}."
        )
    names = Counter(feature.name for feature in design.layout[:-1])
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"two of the formula's columns would be called {quote(repeated[0])}. Give a column "
            "one spline() or bands() throughout."
        )
