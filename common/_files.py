"""Writing files so that they appear whole or not at all."""

import contextlib
import errno
import os
import secrets
import sys
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

from ._errors import InputError
from ._held import may_pass, patiently


class Draft:
    """A file being written in ``folder``, which gets its name only from ``publish``.

    On Linux it has no name until then, so even a killed process leaves nothing behind.
    """

    def __init__(self, folder: Path, *, private: bool = False) -> None:
        mode = 0o600 if private else 0o666
        self._temporary = _hidden(folder, "partial")
        descriptor = None
        if sys.platform == "linux" and Path("/proc/self/fd").is_dir():
            # Network file systems lack it; any other fault shows again below.
            with contextlib.suppress(OSError):
                descriptor = os.open(folder, os.O_WRONLY | os.O_TMPFILE, mode)
        self._nameless = descriptor is not None
        if descriptor is None:
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            with _naming(folder):
                descriptor = os.open(self._temporary, flags, mode)
        self.file = os.fdopen(descriptor, "wb")

    def sync(self) -> None:
        """Put everything on the disk, which is where a full one shows."""
        self.file.flush()
        _sync(self.file.fileno())

    def publish(self, path: Path) -> None:
        """Become ``path``, on the same file system, replacing any file there."""
        with _naming(path):
            self.sync()
            if self._nameless:
                # Only with a folder's descriptor does os.link follow the link to the open file.
                folder = os.open("/proc/self/fd", os.O_RDONLY)
                try:
                    os.link(str(self.file.fileno()), self._temporary, src_dir_fd=folder)
                finally:
                    os.close(folder)
            self.file.close()  # Windows renames no open file
        move(self._temporary, path, known_as=path)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        with contextlib.suppress(OSError):  # a write that failed fails again on closing
            self.file.close()
        _discard(self._temporary)


def allow_open_files(count: int) -> None:
    """Make room for ``count`` drafts at once, as far as the system lets this process."""
    if sys.platform == "win32":  # whose limit, 8,192, is fixed
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count + 100:
        if 0 <= hard < count + 100:
            raise InputError(
                f"writing {count:,} files at once needs more than the {hard:,} open files allowed. "
                f"Raise the limit with `ulimit -n {count + 100}`, or use fewer workers."
            )
        resource.setrlimit(resource.RLIMIT_NOFILE, (count + 100, hard))


def write_files(
    contents: dict[Path, bytes],
    *,
    private: bool | Container[Path] = False,
    remove: Iterable[Path] = (),
) -> None:
    """Write the files and delete those in ``remove``: all of that, or after an error none of it.

    ``private`` makes all, or those that it names, owner-only. A file written alone is at every
    moment the old one or the new. Of several, the old ones are first set aside, so a killed process
    can leave some missing, but never old beside new.
    """
    with contextlib.ExitStack() as stack:
        drafts = {}
        for path, content in contents.items():
            own = private if isinstance(private, bool) else path in private
            with _naming(path):
                drafts[path] = draft = stack.enter_context(Draft(path.parent, private=own))
                draft.file.write(content)
                draft.sync()
        outdated = [path for path in remove if path not in contents]
        if len(contents) > 1 or outdated:
            stack.enter_context(_replacing([*contents, *outdated]))
        for path, draft in drafts.items():
            draft.publish(path)


@contextlib.contextmanager
def _replacing(paths: list[Path]) -> Iterator[None]:
    """Clear the places, which shows whether any is held. After an error, restore them all."""
    aside = {path: _hidden(path.parent, "old") for path in paths}
    cleared = []
    try:
        for path in paths:
            if path.is_dir() and not path.is_symlink():
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
            with contextlib.suppress(FileNotFoundError):
                move(path, aside[path], known_as=path)
            cleared.append(path)
        yield
    except BaseException:
        for path in cleared:
            _discard(path)
        for path in paths:
            with contextlib.suppress(OSError):  # the first failure is the one to report
                move(aside[path], path, known_as=path)
        raise
    for old in aside.values():
        _discard(old)


def move(source: Path, target: Path, *, known_as: Path) -> None:
    """Rename, waiting a moment if either is held. An error names the path that the user knows."""
    try:
        with _naming(known_as):
            patiently(lambda: source.replace(target))
    except OSError as error:
        if may_pass(error):
            error.add_note(
                "If another program has it open, such as a spreadsheet, close it there and run "
                "the command again."
            )
        raise


def sync_folder(folder: Path) -> None:
    """Make the names in ``folder`` outlast a power cut. Windows has no call for that."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):  # network drives lack it; any other fault shows below
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _hidden(folder: Path, suffix: str) -> Path:
    return folder / f".codedfit-{secrets.token_hex(8)}.{suffix}"


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        patiently(path.unlink)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Let an error name ``path``, and not a temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
