"""A source's bytes, which can be read again and again even if they came through a pipe."""

import io
import os
import stat
import sys
import tempfile
import threading
import time
import weakref
from pathlib import Path
from typing import IO, Any

from ..common import InputError, is_present, try_reading
from ._limits import MAX_PIPED, MIB, check_size

_WRITER_WAIT = 10  # seconds


class Scratch:
    """A temporary file without a name, for its owner alone. It goes when the process does."""

    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, data: Any) -> None:
        left = memoryview(data)
        with self._lock:
            self._file.seek(self.size)
            while left:
                written = self._file.write(left)
                self.size, left = self.size + written, left[written:]

    def read_into(self, buffer: Any, start: int) -> int:
        with self._lock:
            self._file.seek(start)
            return int(self._file.readinto(buffer))


class _Cursor(io.RawIOBase):
    """One reader's own position in a scratch file."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._scratch.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = self._scratch.read_into(buffer, self._position)
        self._position += count
        return count


class SourceFile:
    """A regular file at `path`, or a copy of a pipe or of standard input ("-"), with no path."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self.name = "standard input" if source == "-" else str(Path(source))
        self.path: Path | None = None
        mode = 0 if source == "-" else Path(source).stat().st_mode
        if stat.S_ISREG(mode):
            self.path = Path(source)
            self._stamp = _stamp(self.path)
        elif stat.S_ISFIFO(mode):
            self._copy_pipe(Path(source))
        elif source in ("-", "/dev/stdin") and sys.stdin and not sys.stdin.isatty():
            self._copy(sys.stdin.buffer, b"")
        else:
            raise InputError(
                f"{self.name} is neither a regular file nor a pipe. Name a data file, or pipe "
                "one in, as in: cat data.csv | codedfit train -"
            )
        self.size = self.path.stat().st_size if self.path else self._scratch.size

    def __str__(self) -> str:
        return self.name

    def open(self) -> io.BufferedReader:
        if path := self.path:
            return try_reading(path, lambda: path.open("rb"))
        return io.BufferedReader(_Cursor(self._scratch))

    def check_unchanged(self) -> None:
        if self.path and (not is_present(self.path) or _stamp(self.path) != self._stamp):
            raise changed(self.name)

    def _copy_pipe(self, path: Path) -> None:
        if sys.platform == "win32":
            with path.open("rb") as pipe:
                self._copy(pipe, b"")
        else:
            # Opened in the usual way, a pipe that nothing writes to would wait for ever.
            with io.FileIO(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as pipe:
                deadline = time.monotonic() + _WRITER_WAIT
                while (start := pipe.read(1)) == b"":  # None means a writer with nothing yet.
                    if time.monotonic() > deadline:
                        raise InputError(
                            f"Nothing writes to the pipe {path}. Start its writer first, or save "
                            "the data to a regular file."
                        )
                    time.sleep(0.02)
                os.set_blocking(pipe.fileno(), True)
                self._copy(pipe, start or b"")

    def _copy(self, pipe: IO[bytes], start: bytes) -> None:
        try:
            self._scratch = Scratch()
            self._scratch.append(start)
            while data := pipe.read(MIB):
                self._scratch.append(data)
                check_size(self._scratch.size, MAX_PIPED, self.name, "Save it to a file first.")
        except OSError as error:
            raise InputError(
                f"{self.name} cannot be copied to a temporary file: {error.strerror}. "
                "Set TMPDIR to a folder with room, or save the data to a file first."
            ) from None


def changed(source: str) -> InputError:
    return InputError(f"{source} changed while it was being read. Run again once it is complete.")


def _stamp(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
