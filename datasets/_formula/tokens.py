"""The words of formulas, conditions and arithmetic, and a place among them."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from ...common import InputError, quote, quoted
from .._design import PLAIN_NAME, spelled
from .._names import clean, fold, suggestion

MAX_LENGTH = 20_000
MAX_DEPTH = 20

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>{PLAIN_NAME})
    |(?P<quoted>`(?:[^`\\]|\\.)++`)
    |(?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
    |(?P<unclosed>[`"'].*)
    |(?P<sign>%in%|\*\*|[<>=!]=|&&|\|\||\S)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    """`kind` is a group of the pattern above, or "end". `value` has lost its quotes."""

    kind: str
    value: str
    start: int


class Tokens:
    """A text that messages call `what`. Its names must be among the `columns`, if there are any."""

    def __init__(
        self, text: str, what: str, columns: Sequence[str] | None, most: int = MAX_LENGTH
    ) -> None:
        if not isinstance(text, str):
            raise InputError(f"{what} must be text, not {type(text).__name__}.")
        if len(text) > most:
            raise InputError(
                f"{what} has {len(text):,} characters, and the limit is {most:,}. Shorten it."
            )
        self.text, self.what, self.columns = unicodedata.normalize("NFC", text), what, columns
        self._tokens = [_token(match) for match in _TOKEN.finditer(self.text)]
        if self._tokens and self._tokens[-1].kind == "unclosed":
            raise self.error("this quote is empty, or is never closed.", self._tokens[-1])
        self._tokens.append(Token("end", "", len(self.text)))
        self._place = self._depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._place + ahead, len(self._tokens) - 1)]

    def next(self) -> Token:
        token = self.peek()
        self._place += 1
        return token

    def sees(self, *signs: str, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind in ("sign", "word") and token.value in signs

    def sees_call(self) -> bool:
        return self.peek().kind == "word" and self.sees("(", ahead=1)

    def take(self, *signs: str) -> str | None:
        """The next token, if it is one of these signs or words."""
        return self.next().value if self.sees(*signs) else None

    def expect(self, sign: str, advice: str = "") -> None:
        if not self.take(sign):
            raise self.unexpected(quote(sign), advice)

    def finish(self, advice: str) -> None:
        if self.peek().kind != "end":
            raise self.error(f"{quote(self.peek().value)} cannot stand here. {advice}")

    def number(self) -> float:
        """A constant, with any sign."""
        sign = -1.0 if self.take("-", "+") == "-" else 1.0
        if self.peek().kind != "number":
            raise self.unexpected("a number")
        if math.isinf(float(self.peek().value)):
            raise self.error("this number is too large.")
        return sign * float(self.next().value) + 0.0  # no negative zero

    def column(self) -> str:
        """A column's name, as the source spells it."""
        if self.peek().kind not in ("word", "quoted"):
            raise self.unexpected(
                "a column's name", "Put a name with spaces or signs in backticks: `peak rate`."
            )
        written = self.next().value
        name = clean(written)
        if self.columns is None:
            return name
        found = self._by_fold.get(fold(name), [])
        for spelling in (written, name):
            if spelling in found:
                return spelling
        if len(found) == 1:
            return found[0]
        if found:
            advice = f"It could be any of {quoted(found)}: give the name in its exact case."
        else:
            advice = suggestion(name, self.columns)
            if any(name in column and spelled(column) != column for column in self.columns):
                advice += " Put a name with spaces or signs in backticks."
        raise InputError(f"{self.what} names {quote(name)}, and there is no such column. {advice}")

    @cached_property
    def _by_fold(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.columns or ():
            names.setdefault(fold(name), []).append(name)
        return names

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"it is nested more than {MAX_DEPTH} deep, the limit. Simplify it.")
        yield
        self._depth -= 1

    def unexpected(self, wanted: str, advice: str = "") -> InputError:
        if self.peek().kind == "end":
            return self.error(f"{wanted} must follow. {advice}")
        return self.error(f"{wanted} must come here, not {quote(self.peek().value)}. {advice}")

    def error(self, message: str, at: Token | None = None) -> InputError:
        """Says where the fault is: at the next token, unless at another."""
        rest = " ".join(self.text[(at or self.peek()).start :][:200].split())
        place = f"at {quote(rest if len(rest) <= 30 else rest[:27] + '...')}"
        return InputError(f"in {self.what}, {place if rest else 'at its end'}: {message}".strip())


def _token(match: re.Match[str]) -> Token:
    kind, value = str(match.lastgroup), match.group()
    if kind in ("quoted", "text"):
        value = re.sub(r"""\\([\\`"'])""", r"\1", value[1:-1])
    return Token(kind, value, match.start())


def shown(number: float) -> str:
    """A constant in the fewest digits that give it back."""
    return repr(float(number)).removesuffix(".0")
