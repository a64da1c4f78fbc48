"""Guessing how a table is written: its dialect, its header, and what stands around it."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .alignment import by_place as by_place, has_blank as has_blank
    from .arrangement import (
        SAMPLE_ROWS as SAMPLE_ROWS,
        Arrangement as Arrangement,
        arrange as arrange,
    )
    from .margins import laid_out_grid as laid_out_grid
    from .rows import Hints as Hints, Row as Row
    from .spelling import (
        DASH as DASH,
        INFINITY as INFINITY,
        MOMENT as MOMENT,
        NEGATIVE as NEGATIVE,
        NUMBER as NUMBER,
        QUANTITY as QUANTITY,
        SUFFIXED as SUFFIXED,
        SYMBOL as SYMBOL,
        grouping_marks as grouping_marks,
        missing_markers as missing_markers,
    )
else:
    __getattr__ = on_first_use(__name__)
