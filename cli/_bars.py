"""Progress as bars, for a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from ..common import Progress, how_far, printable


class _Bars(Progress):
    def __init__(self, display: bars.Progress) -> None:
        self._display = display
        self._task: bars.TaskID | None = None

    def stage(self, name: str, total: int | None = None) -> None:
        if self._task is not None:
            self._display.remove_task(self._task)
        self._task, self._total = self._display.add_task(name, total=total, detail=""), total

    def advance(self, done: int, detail: str = "") -> None:
        assert self._task is not None
        self._display.update(self._task, completed=done, detail=how_far(done, self._total, detail))

    def notice(self, text: str) -> None:
        self._display.console.print(Text(f"note: {printable(text)}"), soft_wrap=True)


@contextmanager
def showing_bars(width: int | None) -> Iterator[Progress]:
    """Bars that vanish at the end. Without a ``width``, the terminal is asked for its own."""
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(bar_width=24),
        bars.TextColumn("{task.fields[detail]}"),
        bars.TimeElapsedColumn(),
    )
    console = Console(stderr=True, force_terminal=True, width=width)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        yield _Bars(display)
