"""The protocol of each kind of study."""

from .._columns import COLUMNS
from .._rows import ROWS
from .._steps import Protocol
from .._terms import Terms


def protocol_of(terms: Terms) -> Protocol:
    return {"rows": ROWS, "columns": COLUMNS}[terms.split]
