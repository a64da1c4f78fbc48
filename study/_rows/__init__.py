"""The protocol of a rows study. Start at the table in protocol.py."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .protocol import ROWS as ROWS
else:
    __getattr__ = on_first_use(__name__)
