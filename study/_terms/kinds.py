"""The numbers in which the two kinds of study differ."""

from typing import Literal, NamedTuple

from .rules import RULES

Split = Literal["rows", "columns"]


class StudyKind(NamedTuple):
    #: The default precision.
    bits: int
    most_parties: int
    #: What no value may reach: the end of a rows study's common format, or of a float's room.
    largest: float
    #: The rows that an owner needs for each of the study's columns, unless --min-rows is off.
    rows_per_column: int
    rules: tuple[str, ...]


KINDS: dict[Split, StudyKind] = {
    "rows": StudyKind(48, 1000, 2.0**100, 0, RULES),
    "columns": StudyKind(32, 100, 1e290, 3, tuple(rule for rule in RULES if rule != "min_owners")),
}
