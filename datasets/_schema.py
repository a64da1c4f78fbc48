"""How a source's columns became features: what a model keeps to treat a new file alike."""

import math
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import replace

from ._design import (
    MISSING_LEVEL as MISSING_LEVEL,
    Design,
    Feature,
    Term,
    Variable,
    level_name as level_name,
)


class NumberInput(Struct, frozen=True, tag="number"):
    """A column of numbers, with a `fill` if its missing values are replaced."""

    name: str
    fill: float | None = None
    levels: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if not math.isfinite(self.fill or 0):
            raise ValueError("a fill must be finite")

    @property
    def features(self) -> tuple[str, ...]:
        return (self.name,)


class TextInput(Struct, frozen=True, tag="text"):
    """A column of text. Its first level is the baseline, and each other one is a feature."""

    name: str
    levels: Annotated[tuple[str, ...], Meta(min_length=2)]
    fill: ClassVar[None] = None

    @property
    def features(self) -> tuple[str, ...]:
        return tuple(level_name(self.name, level) for level in self.levels[1:])


Input = NumberInput | TextInput


class Schema(Struct, frozen=True, dict=True):
    """The source's `columns` in order, and which of them are the `inputs` and the `target`.

    `na` holds the user's markers for missing values, and `na_by_column` those of single columns.
    `decimal` settles numbers such as 1,234 in a new file that does not show its own decimal mark.
    `units` has, by column, the unit that stood in the cells. Levels match in their exact case,
    unless `case` is the option's "merge", or "auto" for its default.

    With a `design`, that makes the features of the inputs, and `target` is its target's name.
    `condition` chose the rows to train on, and has no effect on predictions.
    """

    columns: tuple[str, ...]
    inputs: tuple[Input, ...]
    target: str
    na: tuple[str, ...] = ()
    decimal: Literal[".", ","] = "."
    units: dict[str, str] | UnsetType = UNSET
    case: Literal["auto", "merge"] | UnsetType = UNSET
    na_by_column: dict[str, tuple[str, ...]] | UnsetType = UNSET
    design: Design | UnsetType = UNSET
    condition: str | UnsetType = UNSET

    def __post_init__(self) -> None:
        names = [column.name for column in self.inputs]
        used = names if self.design else [self.target, *names]
        lists = [self.columns, used, *(column.levels for column in self.inputs)]
        if any(len(set(entries)) < len(entries) for entries in lists):
            raise ValueError("names and levels must not repeat")
        if not (self.inputs or self.design) or not set(used) <= set(self.columns):
            raise ValueError("the target and at least one input must be among the columns")
        if self.design:
            self._check_design(self.design)

    def _check_design(self, design: Design) -> None:
        variables = design.all_variables[:-1]
        read = {name: set[str]() for variable in variables for name in variable.columns}
        read |= {
            each.name: set(each.levels) for each in variables if each.levels and not each.breaks
        }
        if read != {column.name: set(column.levels) for column in self.inputs}:
            raise ValueError("the inputs must be the columns that the design reads")
        if design.target.levels or (design.group and not design.group.levels):
            raise ValueError("a target is numbers, and a group is levels")

    @property
    def version(self) -> int:
        """The first version of a stored model that can hold this schema.

        A reader of version 1 ignores the default `case`, and reports such levels as unseen.
        """
        if self.design or self.na_by_column:
            return 3
        return 1 if self.units is UNSET and self.case != "merge" else 2

    @cached_property
    def model(self) -> Design:
        """The design, or else the plain one: an intercept, and each input as a term."""
        if self.design:
            return self.design
        variables = tuple(Variable.of(column.name, column.levels) for column in self.inputs)
        products = tuple((place,) for place in range(len(variables)))
        return Design(Variable.of(self.target), variables, products, intercept=True)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What gets a coefficient."""
        if self.design:
            return tuple(feature.name for term in self.terms for feature in term.features)
        return tuple(name for column in self.inputs for name in column.features)

    @property
    def encoded(self) -> tuple[str, ...]:
        """The features, and then an indicator for every group of the random intercept."""
        return tuple(feature.name for feature in self.layout[:-1]) if self.group else self.features

    @property
    def layout(self) -> tuple[Feature, ...]:
        """The encoded columns, and then the target."""
        return self.model.layout

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.model.terms

    @property
    def group(self) -> Variable | None:
        """The variable whose levels have a random intercept."""
        return self.design.group if self.design else None

    @property
    def formula(self) -> str | None:
        return self.design.formula if self.design else None

    @property
    def where(self) -> str | None:
        return self.condition or None

    @property
    def transformed(self) -> bool:
        """Whether the target is computed, and so not in the units of any column."""
        return self.design is not UNSET and self.design.target.has_arithmetic

    def without_intercept(self) -> "Schema":
        """The same terms. The first column of levels then keeps its baseline, as in R."""
        has_text = any(column.levels for column in self.inputs)
        if not (self.design.intercept if self.design else has_text):
            return self
        design = replace(self.model, intercept=False)
        design.check_not_empty()
        return replace(self, design=design)
