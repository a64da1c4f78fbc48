"""A condition that chooses rows.

condition    all, joined by "or" or "|"
all          test, joined by "and" or "&"
test         "not" test, "(" condition ")", or a column compared with constants
"""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ...common import Floats, InputError, Mask, quote
from .tokens import Tokens, shown
from .values import Known, Values, as_written, find_level, level_numbers

MAX_LENGTH = 2_000

_ORDERS: dict[str, Callable[[Any, float], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_DATE, _EPOCH = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}"), datetime(1970, 1, 1)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_COMPARISONS = (*_ORDERS, "==", "=", "!=")
_DATES = "A date is written as '2021-03-31', in the table and, with the quotes, in the condition."
_GAPS = "No test for gaps is needed: a row with one in any column that is used is left out."
_ADVICE = "Compare a column with a constant, as in: age >= 50 and sex in ('f', 'm')."


class _Test(NamedTuple):
    """A column is "in" the constants, or stands in an order to the only one."""

    column: str
    relation: str
    constants: tuple[str, ...]

    def holds(self, values: Values) -> Mask:
        levels = values.levels.get(self.column)
        if levels and (moments := _moments([*levels, *self.constants])):
            numbers = np.array([*moments[: len(levels)], np.nan])[values.columns[self.column]]
            return self._compare(numbers, moments[len(levels) :])
        if levels and self.relation == "in":
            places = [self._place(label, levels) for label in self.constants]
            return np.isin(values.columns[self.column], places)
        try:
            numbers = values.numbers(self.column)
        except InputError as error:
            error.add_note(f"Text has no order, except for dates. {_DATES}")
            raise
        constants = [self._number(label) for label in self.constants]
        return self._compare(as_written(numbers, constants), constants)

    def _compare(self, numbers: Floats, constants: Sequence[float]) -> Mask:
        if self.relation == "in":
            return np.isin(numbers, constants)
        return np.asarray(_ORDERS[self.relation](numbers, constants[0]))

    def _place(self, label: str, levels: Sequence[str]) -> int:
        return find_level(label, self.column, levels, "the condition")

    def _number(self, label: str) -> float:
        try:
            return level_numbers(self.column, [label])[0]
        except InputError:
            raise InputError(
                f"the condition compares {quote(self.column)} as numbers, and {quote(label)} is "
                "none. Give a number; text can only be compared by ==, != and in."
            ) from None


def _moments(labels: Sequence[str]) -> list[float] | None:
    """In seconds, if all are dates or times written as 2021-03-31, with no time zone."""
    if not all(_DATE.match(label) for label in labels):
        return None
    try:
        return [(datetime.fromisoformat(label) - _EPOCH).total_seconds() for label in labels]
    except (ValueError, TypeError):
        return None


class _Logic(NamedTuple):
    """The "and" or the "or" of its operands, or "not" the only one."""

    word: str
    operands: tuple["_Logic | _Test", ...]

    def holds(self, values: Values) -> Mask:
        found = self.operands[0].holds(values)
        for operand in self.operands[1:]:
            other = operand.holds(values)
            found = found & other if self.word == "and" else found | other
        return ~found if self.word == "not" else found


@dataclass(frozen=True)
class Where:
    """A condition, and the `columns` that it reads."""

    text: str
    columns: tuple[str, ...]
    _root: _Logic | _Test

    def mask(self, values: Values) -> Mask:
        """The rows that meet it, and have a value in every column that it compares."""
        chosen = self._root.holds(values)
        for name in self.columns:
            chosen = chosen & values.present(name)
        return chosen

    def check(self, known: Known) -> None:
        """Refuse a column or a level that is not known, or a constant of the wrong kind."""
        exact = parse_where(self.text, list(known))
        empty = {name: np.zeros(0, int if known[name] else float) for name in exact.columns}
        exact.mask(Values(empty, known, np.zeros(0, np.int64)))


def parse_where(text: str, columns: Sequence[str] | None = None) -> Where:
    """Given the source's `columns`, the condition's names must be among them."""
    tokens = Tokens(text, "the condition", columns, MAX_LENGTH)
    parser = _ConditionParser(tokens)
    root = parser.condition()
    if tokens.sees("-") and _DATE.search(text):
        raise tokens.error(f"'-' cannot stand here. {_DATES}")
    tokens.finish(f"Join comparisons with 'and' or 'or'. {_ADVICE}")
    return Where(text, tuple(dict.fromkeys(parser.columns)), root)


class _ConditionParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self.columns: list[str] = []

    def condition(self) -> _Logic:
        operands = [self._all()]
        while self._tokens.take("or", "OR", "|", "||"):
            operands.append(self._all())
        return _Logic("or", tuple(operands))

    def _all(self) -> _Logic:
        operands = [self._test()]
        while self._tokens.take("and", "AND", "&", "&&"):
            operands.append(self._test())
        return _Logic("and", tuple(operands))

    def _test(self) -> _Logic | _Test:
        tokens = self._tokens
        with tokens.nested():
            if tokens.take("not", "NOT", "!"):
                return _Logic("not", (self._test(),))
            if tokens.take("("):
                found = self.condition()
                tokens.expect(")", _ADVICE)
                return found
        if tokens.sees_call():
            advice = _GAPS if tokens.sees("is.na", "complete.cases") else _ADVICE
            raise tokens.error(f"a condition has no functions. {advice}")
        if tokens.peek().kind in ("word", "quoted"):
            return self._rest(self._column())
        # The constant comes first, perhaps as in "18 <= age < 65".
        constant, sign, column = self._constant(), self._sign(), self._column()
        first = _comparison(column, _MIRRORED.get(sign, sign), constant)
        return _Logic("and", (first, self._rest(column))) if tokens.sees(*_ORDERS) else first

    def _rest(self, column: str) -> _Logic | _Test:
        tokens = self._tokens
        if tokens.take("not", "NOT"):
            if not tokens.take("in", "IN"):
                raise tokens.unexpected("'in'", _ADVICE)
            return _Logic("not", (_Test(column, "in", self._constants()),))
        if tokens.take("in", "IN", "%in%"):
            return _Test(column, "in", self._constants())
        return _comparison(column, self._sign(), self._constant())

    def _column(self) -> str:
        self.columns.append(self._tokens.column())
        return self.columns[-1]

    def _sign(self) -> str:
        if not self._tokens.sees(*_COMPARISONS):
            raise self._tokens.unexpected("one of == != < <= > >= in", _ADVICE)
        return self._tokens.next().value

    def _constants(self) -> tuple[str, ...]:
        tokens = self._tokens
        tokens.take("c")
        opening = tokens.take("(", "[")
        if not opening:
            raise tokens.unexpected("a list in brackets", _ADVICE)
        constants = [self._constant()]
        while tokens.take(",") and not tokens.sees(")", "]"):
            constants.append(self._constant())
        tokens.expect(")" if opening == "(" else "]", _ADVICE)
        return tuple(constants)

    def _constant(self) -> str:
        tokens = self._tokens
        if tokens.peek().kind == "text" or tokens.sees("TRUE", "FALSE", "True", "False"):
            return tokens.next().value
        if tokens.peek().kind == "number" or tokens.sees("-", "+"):
            return shown(tokens.number())
        raise tokens.unexpected(
            "a number, or text in quotes,", _GAPS if tokens.sees("NA") else _ADVICE
        )


def _comparison(column: str, sign: str, constant: str) -> _Logic | _Test:
    test = _Test(column, sign if sign in _ORDERS else "in", (constant,))
    return _Logic("not", (test,)) if sign == "!=" else test
