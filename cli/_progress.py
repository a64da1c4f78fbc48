"""Progress on standard error: bars on a terminal, and plain lines anywhere else."""

import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..common import Progress, how_far, printable

_LINE_INTERVAL = 5.0  # seconds


class _Quiet(Progress):
    """Notices alone: they can concern privacy or a misread, so even --quiet shows them."""

    def notice(self, text: str) -> None:
        print(f"note: {printable(text)}", file=sys.stderr, flush=True)


class _Lines(_Quiet):
    _name = ""

    def stage(self, name: str, total: int | None = None) -> None:
        if name != self._name:
            print(f"{name} ...", file=sys.stderr, flush=True)
        self._name, self._total, self._last = name, total, time.monotonic()

    def advance(self, done: int, detail: str = "") -> None:
        if time.monotonic() - self._last >= _LINE_INTERVAL:
            self._last = time.monotonic()
            reached = how_far(done, self._total, detail)
            print(f"{self._name}: {reached}", file=sys.stderr, flush=True)


def _launcher_width() -> int | None:
    """The width of mpirun's terminal, if it has one. A rank's own output is a pipe to mpirun."""
    if sys.platform != "linux":
        return None
    with suppress(OSError, ValueError):
        process = os.getppid()
        for _ in range(2 if stat.S_ISFIFO(os.fstat(2).st_mode) else 0):  # MPICH has a proxy between
            folder = Path("/proc", str(process))
            if (
                (folder / "comm")
                .read_text()
                .startswith(("mpirun", "mpiexec", "prterun", "orterun"))
            ):
                device = (folder / "fd/2").readlink()
                if not device.match("/dev/pts/*"):
                    return None
                terminal = os.open(device, os.O_WRONLY | os.O_NOCTTY)
                try:
                    return os.get_terminal_size(terminal).columns or 80
                finally:
                    os.close(terminal)
            process = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    return None


@contextmanager
def watching(quiet: bool) -> Iterator[Progress]:
    """The kind of progress that suits standard error."""
    width = None if sys.stderr.isatty() else _launcher_width()
    if quiet or not (width or sys.stderr.isatty()):
        yield _Quiet() if quiet else _Lines()
        return
    from ._bars import showing_bars

    with showing_bars(width) as progress:
        yield progress
