"""Paragraphs for a terminal, in which nobody's text can pass for ours."""

import re
import shutil
import textwrap

from ...common import printable
from .._terms import Terms

#: A heading and its text. Without a heading, the text goes on from the one before.
Paragraph = tuple[str, str]

LINE = "Line"
_MARGIN = 9
_LIKE_A_FINGERPRINT = re.compile(r"(?:\w{5} ?[-\u2010-\u2015\u2212] ?){5,}\w{5}")


class Verbatim(str):
    """A line of a table, which keeps its spaces."""


class Quoted(str):
    """Somebody's own words. Each of their lines is marked."""


def confirmation(terms: Terms, name: str) -> str:
    """The line that parties confirm with each other. Only a party's own home may show it."""
    return f"{name}, {terms.party(name).role}, {terms.fingerprint}"


def under(heading: str, lines: list[str]) -> list[Paragraph]:
    return [(heading if place == 0 else "", line) for place, line in enumerate(lines)]


def as_text(paragraphs: list[Paragraph]) -> str:
    """Wrapped to the terminal, with the headings in the margin. Commands and words stay whole."""
    width = min(max(shutil.get_terminal_size().columns, 60), 101) - 1 - _MARGIN
    lines = []
    for heading, text in paragraphs:
        for line in _wrapped(text, width, is_ours=heading == LINE):
            lines.append(f"{heading:<{_MARGIN}}{line}".rstrip())
            heading = ""
    return "\n".join(lines)


def _wrapped(text: str, width: int, *, is_ours: bool) -> list[str]:
    shown = printable(text if isinstance(text, Verbatim) else " ".join(text.split()))
    if not is_ours:
        shown = _LIKE_A_FINGERPRINT.sub("(NOT THE FINGERPRINT)", shown)
    if isinstance(text, Verbatim):
        return [shown]
    mark = "| " if isinstance(text, Quoted) else ""
    whole = re.sub(r"`codedfit [^`]*`", lambda found: found[0].replace(" ", "\0"), shown)
    wrapper = textwrap.TextWrapper(
        width, mark, mark, break_long_words=bool(mark), break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in wrapper.wrap(whole)]
