"""Files that another program holds for a moment, as sync clients, scanners and spreadsheets do.

A file is absent, or unreadable, or has content that may be damaged. Only the first and the last
are facts to act on: a guard that took an unreadable file for either could be got past by chance.
"""

import errno
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeVar

from ._errors import InputError

T = TypeVar("T")

_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0)  # seconds
_NO_SUCH_NAME = {errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP}
_INVALID_NAME = 123  # Windows' code for a name that no file can have
_LASTING = {errno.EISDIR, errno.EEXIST, errno.ENOTEMPTY, errno.EXDEV, errno.EROFS, errno.ENOSPC}


class Unreadable(InputError):
    """A file is there and cannot be read now. That says nothing about what it holds."""

    @classmethod
    def of(cls, path: Path, error: OSError) -> "Unreadable":
        """The message for ``error``, which reading ``path`` raised."""
        return cls(
            f"cannot read {path}: {error.strerror or error}. If another program has it open, such "
            "as a sync client or a virus scanner, try again in a moment. Otherwise check that you "
            "may read it."
        )


def _is_absence(error: OSError) -> bool:
    return error.errno in _NO_SUCH_NAME or getattr(error, "winerror", None) == _INVALID_NAME


def may_pass(error: OSError) -> bool:
    """Whether waiting could help. Systems report a held file in too many ways to list those."""
    return not _is_absence(error) and error.errno not in _LASTING


def patiently(action: Callable[[], T]) -> T:
    """Do ``action``, and again for up to two seconds while it fails in a way that may pass."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not may_pass(error):
                raise
        time.sleep(pause)
    return action()


def try_reading(path: Path, action: Callable[[], T]) -> T:
    """Do ``action``, which reads ``path``, patiently, or raise ``Unreadable``.

    The ``OSError`` for a file that is absent, or is a folder, passes unchanged.
    """
    try:
        return patiently(action)
    except OSError as error:
        if may_pass(error):
            raise Unreadable.of(path, error) from None
        raise


def open_file(path: Path) -> BinaryIO:
    """The file, open for reading, as ``try_reading`` gets it."""
    return try_reading(path, lambda: path.open("rb"))


def read_file(path: Path) -> bytes:
    """The file's bytes, as ``try_reading`` gets them."""
    return try_reading(path, path.read_bytes)


def is_present(path: Path) -> bool:
    """Like ``Path.exists``, which in some versions of Python says no when it cannot tell."""
    try:
        try_reading(path, path.stat)
    except OSError:
        return False
    return True


def list_folder(folder: Path) -> list[Path]:
    """What is in ``folder``, if it is there. ``Path.glob`` finds nothing where it cannot look."""
    try:
        return try_reading(folder, lambda: sorted(folder.iterdir()))
    except OSError:
        return []
