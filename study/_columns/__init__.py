"""The protocol of a columns study. Start at the table in protocol.py."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .protocol import COLUMNS as COLUMNS
else:
    __getattr__ = on_first_use(__name__)
