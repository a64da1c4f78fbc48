"""Reading one variable of a formula: a column, or a call from the closed vocabulary."""

import json
from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from .._design import Variable
from .arithmetic import FUNCTIONS, MAX_CHARACTERS, read_arithmetic, read_call, too_long
from .tokens import Tokens, shown


def read_variable(tokens: Tokens) -> Variable:
    if not tokens.sees_call():
        return Variable.of(tokens.column())
    start = tokens.peek()
    if tokens.take("C", "factor"):
        variable = _levels(tokens)
    elif function := tokens.take("bands", "spline"):
        variable = _with_points(tokens, function)
    else:
        arithmetic = read_call(tokens)
        if not arithmetic.columns:
            raise tokens.error("this names no column, and a variable needs one.", start)
        source = arithmetic.text
        text = source if arithmetic.operation in FUNCTIONS else f"I({source})"
        variable = Variable(text, text, source, arithmetic.columns)
    # As written, since the canonical text may have more spaces.
    if len(tokens.text[start.start : tokens.peek().start].strip()) > MAX_CHARACTERS:
        raise too_long(tokens, start)
    return variable


def _levels(tokens: Tokens) -> Variable:
    """The rest of C(x) or C(x, ref="b"), where x is a column or its bands."""
    tokens.expect("(")
    if tokens.sees_call() and tokens.take("bands"):
        inner = _with_points(tokens, "bands")
    elif tokens.sees_call():
        raise tokens.error("C() takes a column or bands(), and no other function.")
    else:
        inner = Variable.of(tokens.column())
    ref, advice = None, 'Write C(x), or C(x, ref="b") for the baseline b.'
    if tokens.take(","):
        tokens.expect("ref", advice)
        tokens.expect("=", advice)
        if tokens.peek().kind == "word":
            raise tokens.error(f"put the level in quotes. {advice}")
        ref = tokens.next().value if tokens.peek().kind == "text" else shown(tokens.number())
    tokens.expect(")", advice)
    option = "" if ref is None else f", ref={json.dumps(ref, ensure_ascii=False)}"
    return replace(inner, text=f"C({inner.text}{option})", is_levels=True, ref=ref)


def _with_points(tokens: Tokens, function: str) -> Variable:
    """The rest of bands(x, breaks...) or spline(x, knots...)."""
    is_bands = function == "bands"
    least, noun = (1, "break") if is_bands else (3, "knots")
    advice = f"Write {function}(x, {'18.5, 25, 30' if is_bands else '30, 45, 60, 75'})."
    tokens.expect("(")
    start, inner, points = tokens.peek(), read_arithmetic(tokens), []
    while tokens.take(","):
        if tokens.peek().kind == "word":
            raise tokens.unexpected("a number", advice)
        points.append(tokens.number())
    tokens.expect(")", advice)
    if len(points) < least or any(a >= b for a, b in pairwise(points)) or not inner.columns:
        rule = f"{function}() takes a column and at least {least} {noun}, in rising order."
        raise tokens.error(f"{rule} {advice}", start)
    text = f"{function}({', '.join([inner.text, *map(shown, points)])})"
    variable = Variable(text, text, inner.text, inner.columns)
    if is_bands:
        return replace(variable, breaks=tuple(points), is_levels=True)
    return replace(variable, knots=tuple(points))


def band_names(breaks: Sequence[float]) -> tuple[str, ...]:
    """From the lowest band to the highest. A break belongs to the band above it."""
    ends = [shown(point) for point in breaks]
    inner = [f"{low} to <{high}" for low, high in pairwise(ends)]
    return (f"below {ends[0]}", *inner, f"{ends[-1]} or more")
