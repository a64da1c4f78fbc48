"""A model's terms, and which columns of the matrix they stand for.

Every schema has a design. Without a formula, each input is a term of its own.
"""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import NamedTuple

from msgspec import Struct

from ..common import InputError

MISSING_LEVEL = ""
MAX_FEATURES = 5_000
#: A name that a formula need not quote.
PLAIN_NAME = r"(?:[^\W\d]|\.[^\W\d])[\w.]*"

#: One factor of a column, as (what is computed, which level or piece of it).
Atom = tuple[str, str]


def level_name(column: str, level: str) -> str:
    return f"{column}={'(missing)' if level == MISSING_LEVEL else level}"


@lru_cache(maxsize=8192)  # it is asked for every column of every chunk
def spelled(column: str) -> str:
    """A column's name as a formula writes it."""
    if re.fullmatch(PLAIN_NAME, column):
        return column
    return "`" + column.replace("\\", "\\\\").replace("`", "\\`") + "`"


class Variable(Struct, frozen=True, omit_defaults=True, cache_hash=True):
    """Numbers, levels or a spline, made of some `columns` of the source.

    `text` is how a formula writes it, and `name` what tables call it. `source` is the column or the
    arithmetic that it takes, to which any `breaks` or `knots` apply. The first of the `levels` is
    the baseline. They are empty until the columns are known, but `is_levels` says what the formula
    asks for, and `ref` which baseline.
    """

    name: str
    text: str
    source: str
    columns: tuple[str, ...]
    breaks: tuple[float, ...] = ()
    knots: tuple[float, ...] = ()
    is_levels: bool = False
    ref: str | None = None
    levels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        rising = all(list(points) == sorted(set(points)) for points in (self.breaks, self.knots))
        if not (self.columns and rising) or len(self.knots) in (1, 2):
            raise ValueError("a variable has columns, and its breaks or knots rise")

    @classmethod
    def of(cls, column: str, levels: tuple[str, ...] = ()) -> "Variable":
        """A column as it is."""
        text = spelled(column)
        return cls(column, text, text, (column,), is_levels=bool(levels), levels=levels)

    @property
    def has_arithmetic(self) -> bool:
        return self.source != spelled(self.columns[0])

    @property
    def width(self) -> int:
        """Its columns, if every level has one."""
        return len(self.levels) or max(len(self.knots) - 1, 1)


class Part(NamedTuple):
    """A variable's numbers, or the one of its levels or of its spline's columns at `place`."""

    variable: Variable
    place: int = 0

    @property
    def name(self) -> str:
        variable = self.variable
        inner = variable.source if variable.has_arithmetic else variable.columns[0]
        if variable.levels:
            stem = f"bands({inner})" if variable.breaks else variable.name
            return level_name(stem, variable.levels[self.place])
        if variable.knots:
            return f"spline({inner})[{self.place + 1}]" if self.place else inner
        return variable.name

    @property
    def atom(self) -> Atom:
        """The same for any two parts with the same values, however they were written."""
        variable = self.variable
        if variable.levels:
            return f"{variable.source} levels {variable.breaks}", variable.levels[self.place]
        if self.place:
            return f"{variable.source} spline {variable.knots}", str(self.place)
        return variable.source, ""

    @property
    def is_baseline(self) -> bool:
        return bool(self.variable.levels) and self.place == 0


class Feature(NamedTuple):
    """One column of the matrix: the product of its parts."""

    parts: tuple[Part, ...]

    @property
    def name(self) -> str:
        return ":".join(part.name for part in self.parts)

    @property
    def atoms(self) -> tuple[Atom, ...]:
        """The same for any two features with the same values."""
        return tuple(sorted(part.atom for part in self.parts))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts for name in part.variable.columns))

    @property
    def is_indicator(self) -> bool:
        return all(part.variable.levels for part in self.parts)


class Term(NamedTuple):
    """A main effect or an interaction. `columns` are its features' places among all the model's."""

    name: str
    variables: tuple[Variable, ...]
    features: tuple[Feature, ...]
    columns: range

    @property
    def levels(self) -> tuple[str, ...]:
        """All the levels of a main effect, the baseline first."""
        return self.variables[0].levels if len(self.variables) == 1 else ()

    @property
    def baseline(self) -> str | None:
        """The level of a main effect that has no column."""
        return self.levels[0] if len(self.levels) > len(self.features) else None

    def contains(self, other: "Term") -> bool:
        """Whether this is an interaction of `other` with more variables."""
        return set(other.variables) < set(self.variables)


class Design(Struct, frozen=True, omit_defaults=True, dict=True):
    """`products` has each term's variables, by their places in `variables`.

    `group` is that of the random intercept, and `formula` the text that it all came from.
    """

    target: Variable
    variables: tuple[Variable, ...]
    products: tuple[tuple[int, ...], ...]
    intercept: bool
    group: Variable | None = None
    formula: str | None = None

    def __post_init__(self) -> None:
        places = {place for term in self.products for place in term}
        if places != set(range(len(self.variables))) or not all(self.products):
            raise ValueError("the terms must be made of the variables")

    def check_not_empty(self) -> None:
        if not (self.products or self.intercept):
            raise InputError("the model has neither terms nor an intercept. Give it one of them.")

    @property
    def all_variables(self) -> tuple[Variable, ...]:
        return (*self.variables, *([self.group] if self.group else []), self.target)

    @property
    def width(self) -> int:
        """At most how many features and groups there are, found without making them."""
        groups = self.group.width if self.group else 0
        return groups + sum(prod(map(len, places)) for places in self._coding())

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """R's columns under treatment contrasts, less those that repeat what others span.

        A baseline's indicator is 1 less the other levels'. So a column adds to the span just if the
        product of its other parts is new, which for a column of baselines alone is the intercept.
        """
        if self.formula is not None and self.width > MAX_FEATURES:
            raise ValueError("the design is too wide")
        spanned: set[tuple[Atom, ...]] = {()} if self.intercept else set()
        terms, start = [], 0
        for members, places in zip(self.products, self._coding(), strict=True):
            variables, features = tuple(self.variables[i] for i in members), []
            for cell in product(*reversed(places)):  # The first variable varies fastest.
                parts = tuple(map(Part, variables, reversed(cell)))
                leading = tuple(sorted(part.atom for part in parts if not part.is_baseline))
                if leading not in spanned:
                    spanned.add(leading)
                    features.append(Feature(parts))
            if features:
                name = ":".join(variable.name for variable in variables)
                columns = range(start, start + len(features))
                terms.append(Term(name, variables, tuple(features), columns))
                start = columns.stop
        return tuple(terms)

    @cached_property
    def layout(self) -> tuple[Feature, ...]:
        """The columns of [X | an indicator for every group | y]."""
        fixed = [feature for term in self.terms for feature in term.features]
        groups = [Part(self.group, k) for k in range(self.group.width)] if self.group else []
        return (*fixed, *(Feature((part,)) for part in [*groups, Part(self.target)]))

    def _coding(self) -> Iterator[list[range]]:
        """For each variable of each term, the places that get a column.

        Levels lose their baseline if the rest of the term lies within an earlier one. Without an
        intercept, the first that would lose it keeps it.
        """
        earlier = [0] * len(self.variables)  # a bit for each earlier term with that variable
        lacks_ones = not self.intercept
        has_interactions = any(len(members) > 1 for members in self.products)
        for number, members in enumerate(self.products):
            places = []
            for i in members:
                within = -1
                for other in members:
                    if other != i:
                        within &= earlier[other]
                first = 1 if self.variables[i].levels and within else 0
                if first and lacks_ones:
                    first, lacks_ones = 0, False
                places.append(range(first, self.variables[i].width))
            yield places
            if has_interactions:  # or 50,000 plain columns would take megabytes of bits
                for i in members:
                    earlier[i] |= 1 << number
