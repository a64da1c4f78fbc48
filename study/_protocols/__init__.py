"""The two protocols. Start at steps.py, and then at the tables in rows.py and columns.py."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .kinds import protocol_of as protocol_of
    from .steps import Own as Own, Review as Review
else:
    __getattr__ = on_first_use(__name__)
