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


def interval(low: float | None, high: float | None, error: float | None) -> str:
    """Its two ends."""
    if low is None or high is None:
        return NONE
    return f"{rounded(low, error)} to {rounded(high, error)}"


def chance(p: float | None) -> str:
    """A p-value."""
    if p is None:
        return NONE
    if p < 0.001:
        return "<0.001"
    return ">0.99" if p > 0.99 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def shortened(text: str, most: int) -> str:
    """With its middle left out, if it is too long: names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"
