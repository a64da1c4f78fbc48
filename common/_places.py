"""Comparing places as the disk does: one folder can have many names."""

import os
import unicodedata
from pathlib import Path

from ._held import try_reading


def is_same(first: Path, second: Path) -> bool:
    """Whether two paths name one file or folder, or may do so once it is made."""
    first, second = _real(first), _real(second)
    one, other = _status(first), _status(second)
    if (one is None) != (other is None):
        return False
    if one and other and one.st_ino and other.st_ino:  # some network drives number nothing
        return os.path.samestat(one, other)
    # There is no telling whether this disk ignores case, so assume that it does.
    if first == first.parent or second == second.parent:
        return first == second
    return _folded(first.name) == _folded(second.name) and is_same(first.parent, second.parent)


def is_within(path: Path, folder: Path) -> bool:
    """Whether ``path`` is ``folder``, lies in it, or is reached through a link that lies in it.

    Neither has to exist yet.
    """
    typed = Path(os.path.normpath(path.absolute()))
    steps = {_real(step) for step in (path, *typed.parents)}
    if path.name not in ("", ".."):  # it may be a link, which lies wherever its parent leads
        steps.add(_real(path.parent))
    places = {place for step in steps for place in (step, *step.parents)}
    return any(is_same(place, folder) for place in places)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a circle of links


def _status(path: Path) -> os.stat_result | None:
    try:
        return try_reading(path, path.stat)
    except OSError:
        return None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
