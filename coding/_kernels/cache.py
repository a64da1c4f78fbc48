"""Compiled kernels on disk. A cache that is missing, stale, damaged or full only costs time."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ...common import write_files

_HERE = Path(__file__).parent


def _digest(paths: Iterable[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def _folder_digest() -> bytes:
    return _digest(sorted(_HERE.glob("*.py")))


_AS_IMPORTED = _folder_digest()


class CachedCode:
    """One kernel's files, one for each target: a checksum of the sources and code, then the code.

    The sources are the kernel's own file and all of this folder, so a kernel must take its helpers
    and constants from nowhere else. They are read on import, as an upgrade may come before use.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._home, self._function = Path(function.__code__.co_filename), function.__name__
        self._sources = _AS_IMPORTED + _digest([self._home])

    def read(self, target: object) -> bytes | None:
        """The code, if some folder has it whole, up to date, and from nobody else's hand."""
        name = self._name(target)
        for folder in _folders():
            with suppress(OSError), (folder / name).open("rb") as file:
                if _is_trusted(os.fstat(file.fileno())):
                    checksum, code = file.read(32), file.read()
                    if checksum == self._checksum(name, code):
                        return code
        return None

    def write(self, target: object, code: bytes) -> None:
        """Keep the code in the first folder that takes it, if any does."""
        name = self._name(target)
        for folder in _folders():
            with suppress(OSError):
                if self._sources == _folder_digest() + _digest([self._home]):
                    folder.mkdir(parents=True, exist_ok=True)
                    write_files({folder / name: self._checksum(name, code) + code}, private=True)
                    (folder / name).chmod(0o644)  # what root compiles serves every user
                return

    def _name(self, target: object) -> str:
        place = hashlib.sha256(repr((str(self._home), target)).encode()).hexdigest()[:16]
        return f"{self._home.stem}.{self._function}.{place}.kernel"

    def _checksum(self, name: str, code: bytes) -> bytes:
        return hashlib.sha256(self._sources + name.encode() + code).digest()


def _is_trusted(file: os.stat_result) -> bool:
    """The file is run as machine code, so only this user or root may have written it."""
    if sys.platform == "win32":  # whose files show no owner or mode: see _folders
        return True
    return file.st_uid in (0, os.geteuid()) and not file.st_mode & 0o022


def _folders() -> Iterator[Path]:
    # Whoever can write in the two usual places can run code as this user anyway. A chosen one may
    # be open to others, and on Windows that cannot be seen.
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and sys.platform != "win32":
        yield Path(chosen, "codedfit")
        return
    yield _HERE / "__pycache__"
    import platformdirs

    with suppress(RuntimeError):  # the user has no home
        folder = platformdirs.user_cache_path("codedfit", appauthor=False)
        if folder.is_absolute():
            yield folder
