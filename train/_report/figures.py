"""Numbers as a paper prints them: to the digits that their uncertainty leaves."""

import math

NONE = "–"


def rounded(value: float | None, spread: float | None = None, digits: int = 2) -> str:
    """To the place of the last of ``digits`` digits of ``spread``, or else to three of its own."""
    if value is None or not math.isfinite(value):
        return NONE
    if not spread or not math.isfinite(spread):
        spread, digits = abs(value), 3
    if not spread:
        return "0"
    places = digits - 1 - math.floor(math.log10(spread))
    size = max(abs(value), spread)
    if 1e-4 <= size < 1e9 and places <= 8:
        text = f"{value:z,.{max(places, 0)}f}"
    else:
        more = math.floor(math.log10(size)) + places
        text = f"{value:z.{min(max(more, 1), 8)}e}"
    return text.replace("-", "−")


def estimate(value: float, low: float | None, high: float | None) -> tuple[str, str]:
    """A value and its interval, to two digits of its error, or a third if the value needs it."""
    if low is None or high is None:
        return rounded(value), NONE
    error = (high - low) / 4
    spread = max(min(error, abs(value)), error / 10)
    return rounded(value, spread), f"{rounded(low, spread)} to {rounded(high, spread)}"


def decimals(value: float | None, places: int) -> str:
    """A figure without a unit, such as R² or F."""
    return rounded(value, 1.0, places + 1)


def chance(p: float | None) -> str:
    """A p-value."""
    if p is None:
        return NONE
    if p < 0.001:
        return "<0.001"
    if p > 0.99:
        return ">0.99"
    return decimals(p, 3 if p < 0.1 else 2)


def p_is(p: float | None) -> str:
    """The same within a sentence."""
    text = chance(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def shortened(text: str, most: int) -> str:
    """With its middle left out, if it is too long: names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def power_of_ten(exponent: float) -> str:
    """As in 10⁻³."""
    return "10" + f"{exponent:.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
