"""From a grid's cells to columns of numbers or levels. `reading` has the stages."""

from .reading import (
    Reading as Reading,
    find_rows as find_rows,
    interpret as interpret,
    is_side_notes as is_side_notes,
)
from .scan import Scan as Scan
from .store import Parsed as Parsed
