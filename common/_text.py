"""Users' text and counts, as they appear in messages."""

import shlex
import sys
from collections.abc import Sequence


def quote(text: str) -> str:
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(items: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(names: Sequence[str]) -> str:
    return listing([quote(name) for name in names])


def plural(count: int, one: str, several: str | None = None) -> str:
    """The word that goes with ``count``: ``plural(n, "row")``, ``plural(n, "is", "are")``."""
    if count == 1:
        return one
    return several or f"{one}s"


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"{count:,} {plural(count, one, several)}"


def as_typed(word: object) -> str:
    """A path or other word of a command, quoted as this system's shells need it."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    # cmd.exe knows only double quotes, and a backslash needs none.
    plain = text.replace("\\", "/")
    return text if shlex.quote(plain) == plain else f'"{text}"'


def format_size(size: float) -> str:
    """A number of bytes for people."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:,.0f} {unit}" if unit == "B" else f"{size:,.1f} {unit}"


def printable(text: str) -> str:
    """Spell out control characters, so that a name can neither move the cursor nor recolour it."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
