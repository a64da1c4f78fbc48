"""The protocol of each kind of study."""

from .._terms import Terms
from .columns import COLUMNS
from .rows import ROWS
from .steps import Protocol


def protocol_of(terms: Terms) -> Protocol:
    return {"rows": ROWS, "columns": COLUMNS}[terms.split]
