"""The study folder, which nobody has to trust: its files may be anything at all."""

import os
import shutil
import stat
from pathlib import Path
from typing import BinaryIO

from ...common import (
    InputError,
    as_typed,
    format_size,
    is_within,
    list_folder,
    try_reading,
    write_files,
)
from .._keys import STUDY_FILE

EARLIER = "earlier"
# Where the system has them: follow no link, do not wait on a pipe, and leave line ends alone.
_CAUTION = sum(getattr(os, flag, 0) for flag in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))
_KINDS = {stat.S_IFLNK: "a link", stat.S_IFIFO: "a pipe", stat.S_IFDIR: "a folder"}


class RefusedFile(InputError):
    """A file in the study folder has been read, and is not what it should be."""


class Incomplete(RefusedFile):
    """A file is sound as far as it goes, so it may still be on its way."""


class Folder:
    """Reads and writes plain files only, directly in ``path``."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        given = Path(path)
        self.path = given.parent if given.name == STUDY_FILE else given

    def earlier(self, edition: int) -> "Folder":
        """Where an edition goes once it has been amended."""
        return Folder(self.path / EARLIER / str(edition))

    @property
    def latest(self) -> "Folder":
        """The whole study's folder: this one, unless it holds an earlier edition."""
        above = Path(os.path.realpath(self.path)).parent
        if above.name.lower() == EARLIER and os.path.lexists(above.parent / STUDY_FILE):
            return Folder(above.parent)
        return self

    def keep_out(self, path: object, what: str) -> None:
        """Refuse a private file, or a place for one, that the other parties would see."""
        shared = self.latest.path
        is_file = isinstance(path, str | os.PathLike) and os.fspath(path) != "-"
        if is_file and is_within(Path(str(path)), shared):
            raise InputError(
                f"{path} is inside the study folder, which is for sharing: other parties could "
                f"read {what} there. Use a place outside {shared.resolve()}, or give {STUDY_FILE} "
                "a folder of its own."
            )

    def command(self, verb: str, *words: str) -> str:
        """A command on this folder, as it would be typed here."""
        return f"`codedfit {' '.join([verb, as_typed(self.path), *words])}`"

    def names(self) -> list[str]:
        return [path.name for path in list_folder(self.path)]

    def has(self, name: str) -> bool:
        """Whether a file has this name. Anything else that has it is refused."""
        path = self.path / name
        try:
            self._check_kind(name, try_reading(path, path.lstat))
        except OSError:
            return False
        return True

    def open(self, name: str) -> BinaryIO:
        """Open a file to read. It is checked before and after, as it could be swapped between."""
        path = self.path / name
        self.has(name)
        try:
            descriptor = try_reading(path, lambda: os.open(path, os.O_RDONLY | _CAUTION))
        except OSError as error:
            raise Incomplete(f"cannot read {path}: {error.strerror}.") from None
        try:
            self._check_kind(name, os.fstat(descriptor))
        except RefusedFile:
            os.close(descriptor)
            raise
        return os.fdopen(descriptor, "rb")

    def put(self, name: str, content: bytes) -> None:
        """Make the file ``name`` hold ``content``, unless it already does."""
        if self.has(name):
            with self.open(name) as file:
                if file.read(len(content) + 1) == content:
                    return
        write_files({self.path / name: content})

    def check_room(self, size: int, what: str) -> None:
        if (free := shutil.disk_usage(self.path).free) < size:
            raise InputError(
                f"{what} take {format_size(size)}, and {self.path} has {format_size(free)} free. "
                "Make room, or move the folder to a larger disk, and run the command again."
            )

    def state(self, name: str) -> tuple[int, ...] | None:
        """Something that changes when the file does."""
        try:
            found = (self.path / name).lstat()
        except OSError:
            return None
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    def _check_kind(self, name: str, found: os.stat_result) -> None:
        if not stat.S_ISREG(found.st_mode):
            kind = _KINDS.get(stat.S_IFMT(found.st_mode), "a device or a socket")
            raise RefusedFile(
                f"{self.path / name} is {kind}, not a plain file, and codedfit did not make it. "
                "Delete it, and have the real file put there again."
            )
