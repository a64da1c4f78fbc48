"""What a study's models mean: their columns of numbers, and which of those each owner sums."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from msgspec import UNSET, structs

from ...common import InputError, listing, quote, quoted
from ...datasets import (
    Feature,
    Schema,
    TextInput,
    Where,
    fold,
    make_schema,
    parse_formula,
    parse_where,
)
from .rules import Rules
from .terms import Column, ModelEntry, Terms

MOST_MODELS = 50
#: Of all the models side by side. The check of leverage takes time in the cube of this.
MOST_FEATURES = 2000


@dataclass(frozen=True)
class Planned:
    """One model. Its ``name`` is "" if the plan has no models.

    ``site`` names the column of owners if the model has it, and ``by_site`` are the features whose
    coefficients each owner reports.
    """

    name: str
    schema: Schema
    owners: tuple[str, ...]
    where: Where | None = None
    site: str | None = None
    by_site: tuple[Feature, ...] = ()

    @cached_property
    def measured(self) -> tuple[Feature, ...]:
        """The columns of [X | y] that come from a table: all but the sites'."""
        return tuple(feature for feature in self.schema.layout if feature.columns != (self.site,))

    @property
    def columns(self) -> list[str]:
        """The codebook's, that it reads."""
        return Assignment(self.name, self.measured, self.where).columns


@dataclass(frozen=True)
class Assignment:
    """Some columns that an owner sums, over the rows that meet ``where`` and have ``columns``."""

    model: str
    features: tuple[Feature, ...]
    where: Where | None = None

    @cached_property
    def columns(self) -> list[str]:
        """The codebook's, that it reads."""
        names = [name for feature in self.features for name in feature.columns]
        return list(dict.fromkeys([*names, *(self.where.columns if self.where else ())]))


@lru_cache(maxsize=64)
def planned_models(terms: Terms) -> tuple[Planned, ...]:
    """The study's models. It refuses those that cannot work, before any gets large."""
    if len(terms.models) > MOST_MODELS:
        raise InputError(f"a plan may have at most {MOST_MODELS} models. Split the study.")
    if not terms.models:
        return (_only_model(terms),)
    found, width = [], 0
    for model in terms.models:
        try:
            found.append(_work_out(terms, model))
        except InputError as error:
            fix = " Declare it under [columns]." if "no such column" in str(error) else ""
            raise InputError(f"in the model {model.name}, {error}{fix}") from None
        if (width := width + 1 + len(found[-1].schema.layout)) > MOST_FEATURES:
            raise InputError(
                f"side by side, the models up to {model.name} have {width:,} columns, counting "
                f"levels, sites and intercepts, and the limit is {MOST_FEATURES:,}. Plan fewer "
                "models, or smaller ones."
            )
    return tuple(found)


@lru_cache(maxsize=256)
def assignments(terms: Terms, owner: str) -> tuple[Assignment, ...]:
    """In a rows study, one for each model that the owner answers.

    In a columns study all models share their rows, so there is one: every feature that comes from
    this owner's columns, once.
    """
    if not terms.id_column:
        answered = (planned for planned in planned_models(terms) if owner in planned.owners)
        return tuple(
            Assignment(planned.name, planned.measured, planned.where) for planned in answered
        )
    own = {
        feature.atoms: feature
        for planned in planned_models(terms)
        for feature in planned.schema.layout
        if terms.codebook[feature.columns[0]].owner == owner
    }
    return (Assignment("", tuple(own.values())),)


def columns_of(terms: Terms, owner: str) -> list[Column]:
    """What ``owner`` must have in its table."""
    names = {name for assignment in assignments(terms, owner) for name in assignment.columns}
    return [column for column in terms.columns if column.name in names]


def width(terms: Terms) -> int:
    """The number of distinct features and targets, the sites' apart."""
    return len({feature.atoms for planned in planned_models(terms) for feature in planned.measured})


def fewest_rows(terms: Terms, rules: Rules) -> int:
    """The rows that ``rules`` ask of an owner here, in each model."""
    if not (rules.min_rows and terms.kind.rows_per_column):
        return rules.min_rows
    return max(rules.min_rows, terms.kind.rows_per_column * width(terms))


def _only_model(terms: Terms) -> Planned:
    features = sum(len(column.input.features) for column in terms.columns)
    if features > MOST_FEATURES:
        raise InputError(
            f"the study has {features:,} columns, counting levels, and the limit is "
            f"{MOST_FEATURES:,}. Choose fewer with --keep or --drop."
        )
    inputs = [column.input for column in terms.columns if column.name != terms.target]
    names, site = list(terms.codebook), terms.site if terms.site_effects else None
    if site:
        inputs.append(TextInput(site, tuple(terms.owners)))
        names.append(site)
    schema = Schema(tuple(names), tuple(inputs), terms.target)
    return Planned("", _as_read(schema, terms), tuple(terms.owners), site=site)


def _work_out(terms: Terms, model: ModelEntry) -> Planned:
    if strangers := [name for name in model.without if name not in terms.owners]:
        raise InputError(
            f"`without` names {quoted(strangers)}: the owners are {listing(terms.owners)}."
        )
    owners = tuple(owner for owner in terms.owners if owner not in model.without)
    known = {column.name: column.levels for column in terms.columns}
    site = terms.site if terms.site in map(fold, parse_formula(model.formula).columns) else None
    if site:
        if terms.id_column or len(owners) < 2:
            raise InputError(
                f"{quote(site)} says which of several owners a row is from, and every row of this "
                "model has the same owners. Take it out of the formula."
            )
        known[site] = owners
    where = None
    if model.where:
        if terms.site in map(fold, parse_where(model.where).columns):
            raise InputError(
                f"`where` names {quote(terms.site)}, which would give an owner's own sums. To "
                "leave out an owner, use `without`."
            )
        where = parse_where(model.where, list(terms.codebook))
    schema = make_schema(parse_formula(model.formula, list(known)), known, where)
    if site:
        check_site(schema, site)
    by_site = tuple(dict.fromkeys(_by_site(schema, model.by_site, site)))
    return Planned(model.name, _as_read(schema, terms), owners, where, site, by_site)


def check_site(schema: Schema, site: str) -> None:
    """Refuse every use of the owners' column but as a main effect or the random intercept."""
    for feature in schema.layout:
        (variable, _), *others = feature.parts
        is_plain = variable.levels and not variable.breaks and not others
        if site in feature.columns and not is_plain:
            raise InputError(
                f"{quote(site)} may only be a term of its own, or (1 | {site}). In "
                f"{quote(feature.name)} it would give an owner's own sums. For each owner's own "
                "coefficients, use `by_site`."
            )


def _by_site(schema: Schema, names: Iterable[str], site: str | None) -> Iterable[Feature]:
    def key(pieces: Iterable[str]) -> frozenset[str]:
        return frozenset("".join(fold(piece).split()) for piece in pieces)

    offered = [term for term in schema.terms if term.name != site]
    by_key = {key(term.name.split(":")): term for term in offered}
    by_key |= {key(variable.text for variable in term.variables): term for term in offered}
    for name in names:
        if schema.group and schema.group.name != site:
            raise InputError(
                "`by_site` has each owner fit the model by least squares, so it cannot have a "
                f"random intercept of {quote(schema.group.name)}. Give it a model of its own."
            )
        if not (term := by_key.get(key(name.split(":")))):
            raise InputError(
                f"`by_site` names {quote(name)}, and the terms are "
                f"{quoted([term.name for term in offered]) or 'none'}."
            )
        yield from term.features


def _as_read(schema: Schema, terms: Terms) -> Schema:
    """With the study's missing values, so that `predict` reads a new file as the owners did."""
    own = {column.name: column.missing for column in terms.columns if column.missing}
    return structs.replace(schema, na=terms.missing, na_by_column=own or UNSET, case="auto")
