"""Holding all that an owner releases to the rules, together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ...common import Progress, listing, quoted
from .._terms import Rules, Terms, fewest_rows, width
from .counts import rare_groups
from .differences import rare_in_differences
from .leverage import high_leverage
from .stack import STACK_BITS, Layer, stack
from .survey import Survey, take_survey
from .table import OwnTable

_SHOWN = 10
_NARROW = 256
_libraries = cache(ThreadpoolController)


@dataclass(frozen=True)
class Breach:
    """Some rows break a rule."""

    rule: str
    fault: str
    lines: list[int]
    #: Whether it takes two models to expose them.
    is_of_difference: bool = False


def too_few_rows(rows: int, terms: Terms, rules: Rules) -> str | None:
    """Why so many rows are too few, if they are."""
    fewest = fewest_rows(terms, rules)
    if rows < fewest:
        why = f" (three for each of {width(terms)} columns)" if fewest > rules.min_rows else ""
        return f"the rule {rules.flag('min_rows')} asks for {fewest:,}{why}"
    return None if rows else "a study needs some"


def survey_of(table: OwnTable, terms: Terms, progress: Progress) -> Survey:
    with _threads_for(len(table.names)):
        return take_survey(table, terms.kind.largest, progress)


def find_breaches(
    surveys: Sequence[Survey], bits: int, rules: Rules, progress: Progress
) -> list[Breach]:
    """The rows that the sums of these models could expose."""
    breaches = []
    for found in surveys:
        model = f", in the model {found.table.model}" if len(surveys) > 1 else ""
        for fault, lines in rare_groups(found, bits, rules.min_count):
            breaches.append(Breach(rules.flag("min_count"), fault + model, lines))
    layers = [Layer(found, bits, found.table.model) for found in surveys]
    return breaches + stack_breaches(layers, rules, progress)


def stack_breaches(layers: Sequence[Layer], rules: Rules, progress: Progress) -> list[Breach]:
    """What the layers could expose together."""
    rare = rare_in_differences(layers, rules.min_count)
    cells = [Breach(rules.flag("min_count"), fault, lines, True) for fault, lines in rare]
    return _of_leverage(layers, rules, progress) + cells


def _of_leverage(layers: Sequence[Layer], rules: Rules, progress: Progress) -> list[Breach]:
    """The rows of too much leverage: first in one layer alone, and then only in the stack."""
    flag, most = rules.flag("max_leverage"), rules.max_leverage
    together: dict[tuple[str, ...], list[int]] = {}
    if len(layers) > 1 and most < 1:
        table = stack(layers)
        with _threads_for(len(table.names)):
            together = high_leverage(
                take_survey(table, np.inf, progress), STACK_BITS, most, progress
            )
        if not together:
            return []
    breaches: list[Breach] = []
    told: set[int] = set()

    def add(fault: str, lines: list[int], *, is_of_difference: bool = False) -> None:
        if new := [line for line in lines if line not in told]:
            breaches.append(Breach(flag, fault, new, is_of_difference))
            told.update(new)

    for found, bits, _ in layers:
        with _threads_for(len(found.table.names)):
            for names, lines in high_leverage(found, bits, most, progress).items():
                add(f"too unlike the other rows in {quoted(names)}", lines)
    for labels, lines in together.items():
        named = labels if len(labels) > 1 else [layer.label for layer in layers]
        add(
            f"one of too few rows by which these models differ: {listing(named)}",
            lines,
            is_of_difference=True,
        )
    return breaches


def worded(breaches: list[Breach], table: OwnTable) -> str:
    """A line for each breach, for the owner's eyes only."""
    lines = [f"{table.place(b.lines)}: {b.fault} ({b.rule})" for b in breaches]
    more = [f"and {len(lines) - _SHOWN:,} more"] if len(lines) > _SHOWN else []
    return "".join(f"\n  {line}" for line in lines[:_SHOWN] + more)


@contextmanager
def _threads_for(columns: int) -> Iterator[None]:
    """Narrow products gain nothing from threads, and the reader has use for the other cores."""
    with _libraries().limit(limits=1 if columns <= _NARROW else None):
        yield
