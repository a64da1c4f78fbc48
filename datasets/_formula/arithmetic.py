"""Arithmetic on columns of numbers: what ``I()`` and the functions take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...common import Floats, InputError, quote
from .._design import spelled
from .functions import log, log1p, log2, log10, power, sqrt
from .tokens import Token, Tokens, shown
from .values import Values

MAX_CHARACTERS = 100

FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "log": log,
    "log2": log2,
    "log10": log10,
    "log1p": log1p,
    "sqrt": sqrt,
}
_OPERATORS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": power,
    "negative": np.negative,
}
#: How tightly each operator binds. All else binds tighter still.
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}

_FROM_DATA = "depends on the data, so each table would get other columns. Write"
_INSTEAD = {
    "scale": f"{_FROM_DATA} the centre and the scale out, as in I((x - 50) / 10).",
    "poly": f"{_FROM_DATA} the powers out, as in x + I(x^2).",
    **dict.fromkeys(
        ["ns", "bs", "rcs", "cr", "s"], f"{_FROM_DATA} the knots out, as in spline(x, 30, 45, 60)."
    ),
    "cut": f"{_FROM_DATA} the breaks out, as in bands(x, 18.5, 25, 30).",
    "relevel": 'is not known. Write C(x, ref="b").',
    "as.factor": "is not known. Write factor(x).",
    "offset": "is not known. Take it from the target, as in I(y - x) ~ z.",
    **dict.fromkeys(
        ["C", "factor", "bands", "spline"], "is a variable of its own, and cannot stand in another."
    ),
}


@dataclass(frozen=True)
class Arithmetic:
    """An operator or a function of its `operands`, or else a "column" or a "constant"."""

    operation: str
    operands: tuple["Arithmetic", ...] = ()
    name: str = ""
    constant: float = 0.0

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads."""
        if self.operation == "column":
            return (self.name,)
        return tuple(dict.fromkeys(name for each in self.operands for name in each.columns))

    @property
    def text(self) -> str:
        """In one spelling, which parses to the same."""
        operation = self.operation
        if not self.operands:
            return spelled(self.name) if operation == "column" else shown(self.constant)
        if operation in FUNCTIONS:
            return f"{operation}({self.operands[0].text})"
        binding = _BINDING[operation]
        if operation == "negative":
            return "-" + self.operands[0]._within(binding)
        left, right = self.operands
        if operation == "^":
            return f"{left._within(binding + 1)}^{right._within(binding - 1)}"
        return f"{left._within(binding)} {operation} {right._within(binding + 1)}"

    def _within(self, binding: int) -> str:
        return f"({self.text})" if _BINDING.get(self.operation, 9) < binding else self.text

    def evaluate(self, values: Values) -> Floats:
        """A value for each row: NaN where a column has a gap, or any step has no finite result."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._evaluate(values), len(values.lines))

    def _evaluate(self, values: Values) -> Floats:
        if self.operation == "column":
            return values.numbers(self.name)
        if self.operation == "constant":
            return np.array([self.constant])
        function = FUNCTIONS.get(self.operation) or _OPERATORS[self.operation]
        found = function(*(operand._evaluate(values) for operand in self.operands))
        infinite = np.isinf(found)
        return np.where(infinite, np.nan, found) if infinite.any() else found


def parse_arithmetic(text: str, columns: Sequence[str] | None = None) -> Arithmetic:
    """What ``I()`` could hold. Given the source's `columns`, its names must be among them."""
    tokens = Tokens(text, "the arithmetic", columns)
    found = read_arithmetic(tokens)
    tokens.finish("Use + - * / ^, and put a name with spaces or signs in backticks.")
    if not found.columns:
        raise InputError(f"the arithmetic {quote(text)} names no column. It needs at least one.")
    return found


def read_arithmetic(tokens: Tokens) -> Arithmetic:
    """As much arithmetic as comes next."""
    return _Reader(tokens).sum()


def read_call(tokens: Tokens) -> Arithmetic:
    """``I()``, or one of the functions."""
    return _Reader(tokens).operand()


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._first, self._operands = tokens, tokens.peek(), 0

    def sum(self) -> Arithmetic:
        found = self._product()
        while sign := self._tokens.take("+", "-"):
            found = Arithmetic(sign, (found, self._product()))
        return found

    def _product(self) -> Arithmetic:
        found = self._signed()
        while sign := self._tokens.take("*", "/"):
            found = Arithmetic(sign, (found, self._signed()))
        return found

    def _signed(self) -> Arithmetic:
        tokens = self._tokens
        with tokens.nested():
            if sign := tokens.take("+", "-"):
                return self._signed() if sign == "+" else Arithmetic("negative", (self._signed(),))
            found = self.operand()
            return Arithmetic("^", (found, self._signed())) if tokens.take("^", "**") else found

    def operand(self) -> Arithmetic:
        tokens = self._tokens
        self._operands += 1
        if self._operands > MAX_CHARACTERS // 2:  # which also bounds the depth of the tree
            raise too_long(tokens, self._first)
        if tokens.peek().kind == "number":
            return Arithmetic("constant", constant=tokens.number())
        if not (tokens.sees_call() or tokens.sees("(")):
            return Arithmetic("column", name=tokens.column())
        function = tokens.peek().value
        if function not in (*FUNCTIONS, "I", "("):
            known = ", ".join(["C", "factor", "I", *FUNCTIONS, "bands", "spline"])
            advice = _INSTEAD.get(function, f"is not known. The functions are {known}.")
            raise tokens.error(f"{quote(function + '()')} {advice}")
        tokens.take(*FUNCTIONS, "I")
        tokens.expect("(")
        inner = self.sum()
        tokens.expect(")", "Arithmetic has only + - * / ^, and each function takes one argument.")
        return Arithmetic(function, (inner,)) if function in FUNCTIONS else inner


def too_long(tokens: Tokens, start: Token) -> InputError:
    return tokens.error(
        f"this has more than {MAX_CHARACTERS} characters, the limit for one variable. Shorten it, "
        "or compute it beforehand.",
        start,
    )
