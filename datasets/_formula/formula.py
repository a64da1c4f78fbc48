"""R's algebra of terms.

formula      variable "~" sum
sum          crossing, joined by "+" and "-"; also 0, 1 and "(1 | group)"
crossing     interaction, joined by "*"
interaction  unit, joined by ":"
unit         variable, ".", or "(" sum ")"
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from ...common import InputError, quote
from .._design import Variable
from .tokens import Tokens
from .variables import read_variable

MAX_TERMS = 2_000
MAX_ORDER = 10
_MAX_STEPS = 100_000  # terms made on the way

#: In order, each term as the places of its variables.
_Terms = dict[frozenset[int], None]

_INSTEAD = {
    "^": "Write I(x^2) for a power, or a*b for the terms of an interaction.",
    "**": "Write I(x^2) for a power.",
    "/": "Write I(a / b) for a ratio, or a + a:b for b within a.",
    "%in%": "Write a + a:b for b within a.",
    "|": "Write a random intercept as + (1 | group). There are no random slopes.",
    "||": "Write a random intercept as + (1 | group).",
    "~": "A formula has one ~.",
}
_JOIN = "Join terms with + - * or :, and put a name with spaces or signs in backticks."


@dataclass(frozen=True)
class Formula:
    """A formula's terms, with main effects first, before anything is known of its columns.

    `group` is that of the random intercept. A `.` adds no terms unless the columns were given.
    """

    text: str
    target: Variable
    terms: tuple[tuple[Variable, ...], ...]
    intercept: bool
    group: Variable | None
    has_dot: bool

    @property
    def variables(self) -> tuple[Variable, ...]:
        """Those of the terms."""
        return tuple(dict.fromkeys(variable for term in self.terms for variable in term))

    @property
    def all_variables(self) -> tuple[Variable, ...]:
        return (*self.variables, *([self.group] if self.group else []), self.target)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads."""
        return tuple(dict.fromkeys(name for each in self.all_variables for name in each.columns))


def parse_formula(
    text: str, columns: Sequence[str] | None = None, dot: Sequence[str] | None = None
) -> Formula:
    """Given the source's `columns`, names must be among them. `.` stands for `dot`, or them all."""
    tokens = Tokens(text, "the formula", columns)
    if "~" not in text or tokens.sees("~"):
        raise InputError(
            f'the formula {quote(text)} needs a target, then ~ and the terms, as in "y ~ a + b".'
        )
    parser = _FormulaParser(tokens, (columns or ()) if dot is None else dot)
    found = parser.sum(outermost=True)
    parser.refuse_other_signs()
    tokens.finish(_JOIN)
    variables, group = list(parser.places), parser.group
    terms = [tuple(variables[i] for i in sorted(term)) for term in sorted(found, key=len)]
    if group and parser.has_dot and group.name not in parser.named:
        terms = [term for term in terms if Variable.of(group.name) not in term]
    formula = Formula(text, parser.target, tuple(terms), parser.intercept, group, parser.has_dot)
    _check(formula)
    return formula


def _check(formula: Formula) -> None:
    target, group = formula.target, formula.group
    if target.is_levels or target.knots:
        raise InputError(f"the formula's target must be numbers, not {quote(target.text)}.")
    if target in formula.variables:
        raise InputError(f"the formula has {quote(target.name)} on both sides. Take one away.")
    if group and any([each.name for each in term] == [group.name] for term in formula.terms):
        raise InputError(
            f"the formula has {quote(group.name)} both as a term and as a random intercept, which "
            "would leave that nothing to explain. Keep one of the two, or for a trend in its "
            f"numbers write I({group.text})."
        )
    by_name: dict[str, Variable] = {}
    for variable in formula.variables:
        other = by_name.setdefault(variable.name, variable)
        if other != variable:
            raise InputError(
                f"the formula has both {other.text} and {variable.text}. Write it one way "
                "throughout, with I(x) if you also mean its numbers. After a '.', take the plain "
                "column away first: . - x + C(x)."
            )


class _FormulaParser:
    def __init__(self, tokens: Tokens, dot: Sequence[str]) -> None:
        self._tokens, self._steps = tokens, 0
        self.target = read_variable(tokens)
        tokens.expect("~", "The target is one variable, such as y, log(y) or I(a - b).")
        self._dot = [name for name in dot if name not in self.target.columns]
        self.intercept, self.has_dot = True, False
        self.group: Variable | None = None
        #: Each variable's place, in the order in which the formula first has them.
        self.places: dict[Variable, int] = {}
        #: The variables that it writes out.
        self.named: set[str] = set()

    def sum(self, *, outermost: bool = False) -> _Terms:
        tokens, terms = self._tokens, _Terms()
        sign: str | None = tokens.take("+", "-") or "+"
        while sign:
            if outermost and tokens.peek().kind == "number":
                self._read_intercept(sign)
            elif outermost and sign == "+" and tokens.sees("(") and tokens.sees("|", ahead=2):
                self._read_group()
            elif sign == "+":
                terms.update(self._crossing())
                self._count(len(terms), steps=0)
            else:
                for term in self._crossing():
                    terms.pop(term, None)
            sign = tokens.take("+", "-")
            while sign == "+" and tokens.sees("+", "-"):  # as in "a + -1"
                sign = tokens.next().value
        return terms

    def refuse_other_signs(self) -> None:
        if self._tokens.sees(*_INSTEAD):
            sign = self._tokens.peek().value
            raise self._tokens.error(f"{quote(sign)} cannot stand here. {_INSTEAD[sign]}")

    def _read_intercept(self, sign: str) -> None:
        token = self._tokens.next()
        if token.value not in ("0", "1"):
            raise self._tokens.error(
                "a number on its own is 1 for the intercept, or 0 for none. Write arithmetic in "
                "I(), and a name that starts with a digit in backticks.",
                token,
            )
        self.intercept = (token.value == "1") == (sign == "+")

    def _read_group(self) -> None:
        tokens = self._tokens
        start, one, _ = tokens.next(), tokens.next(), tokens.next()
        if one.value != "1":
            raise tokens.error(_INSTEAD["|"], start)
        if self.group:
            raise tokens.error("a formula can have one random intercept. Keep one.", start)
        group = read_variable(tokens)
        if group.has_arithmetic or group.breaks or group.knots:
            raise tokens.error("a random intercept's group must be a column.", start)
        tokens.expect(")", "A random intercept has one column as its group: (1 | site).")
        self.group = replace(Variable.of(group.columns[0]), is_levels=True)

    def _crossing(self) -> _Terms:
        terms = self._interaction()
        while self._tokens.take("*"):
            others = self._interaction()
            terms = terms | others | self._products(terms, others)
            self._count(len(terms))
        return terms

    def _interaction(self) -> _Terms:
        terms = self._unit()
        while self._tokens.take(":"):
            terms = self._products(terms, self._unit())
        return terms

    def _products(self, left: _Terms, right: _Terms) -> _Terms:
        self._count(0, steps=len(left) * len(right))
        terms = dict.fromkeys(a | b for a in left for b in right)
        if any(len(term) > MAX_ORDER for term in terms):
            raise self._tokens.error(f"an interaction can have at most {MAX_ORDER} variables.")
        self._count(len(terms))
        return terms

    def _unit(self) -> _Terms:
        tokens = self._tokens
        if tokens.take("("):
            with tokens.nested():
                terms = self.sum()
            self.refuse_other_signs()
            tokens.expect(")", _JOIN)
            self._count(len(terms))
            return terms
        if tokens.take("."):
            self.has_dot = True
            self._count(len(self._dot))
            return self._main_effects(map(Variable.of, self._dot))
        if tokens.peek().kind == "number":
            raise tokens.error(
                "a number cannot stand here. Write 0, 1 and (1 | group) outside all brackets, and "
                "arithmetic in I(). There are no random slopes."
            )
        variable = read_variable(tokens)
        self.named.add(variable.name)
        return self._main_effects([variable])

    def _main_effects(self, variables: Iterable[Variable]) -> _Terms:
        places = (self.places.setdefault(variable, len(self.places)) for variable in variables)
        return dict.fromkeys(frozenset([place]) for place in places)

    def _count(self, terms: int, steps: int | None = None) -> None:
        """Refuse too many terms, or too much work on the way to them."""
        self._steps += terms if steps is None else steps
        if terms > MAX_TERMS or self._steps > _MAX_STEPS:
            raise InputError(
                f"the formula expands to more than {MAX_TERMS:,} terms, the limit. Use fewer "
                "columns or interactions."
            )
