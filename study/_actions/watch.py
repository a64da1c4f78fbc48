"""How ``join --wait`` watches the folder."""

import time

from ...common import InputError, Unreadable
from .._keys import STUDY_FILE
from .._seat import Seat

_POLL = 0.2  # seconds
#: For a file that is refused or unreadable to come right. Some copies fill in a file of full size.
_PATIENCE = 120.0


class Watch:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._before: dict[str, object] = {}
        self._told = ""
        self._deadline: float | None = None

    def glance(self) -> None:
        """Note the folder's state, before a try."""
        self._before = self._state()

    def await_change(self, stage: str, notice: str = "") -> None:
        """However long it takes."""
        self._tell(stage, notice)
        self._deadline = None
        while not self._has_changed():
            time.sleep(_POLL)

    def outlast(self, obstacle: InputError) -> bool:
        """Wait until it is worth another try, or return False once that has gone on too long."""
        self._tell("Waiting in case that passes", str(obstacle))
        self._deadline = self._deadline or time.monotonic() + _PATIENCE
        while time.monotonic() < self._deadline:
            time.sleep(_POLL)
            if self._has_changed():
                self._deadline = None
                return True
            if isinstance(obstacle, Unreadable):  # a file looks no different once it is let go
                return True
        return False

    def _tell(self, stage: str, notice: str) -> None:
        if stage != self._told:
            if notice:
                self._seat.progress.notice(notice)
            self._seat.progress.stage(stage)
        self._told = stage

    def _state(self) -> dict[str, object]:
        """Of the study file, of each message to or from this party, and of any renamed file."""
        seat = self._seat
        names = (
            name
            for name in seat.folder.names()
            if name == STUDY_FILE or seat.name in name.split(".") or not seat.post.is_usual(name)
        )
        return {name: seat.folder.state(name) for name in names} | {
            "": seat.ledger.state(seat.terms)
        }

    def _has_changed(self) -> bool:
        self._seat.check_unchanged()
        return self._state() != self._before
