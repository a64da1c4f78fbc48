"""A run's pictures, and the page that a co-author reads."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .page import is_report as is_report, report as report
    from .pictures import draw_pictures as draw_pictures
    from .plots import (
        FORMATS as FORMATS,
        PLAIN_STYLE as PLAIN_STYLE,
        convergence as convergence,
        legend as legend,
        log_line as log_line,
        panels as panels,
        render as render,
    )
    from .reported import Reported as Reported
else:
    __getattr__ = on_first_use(__name__)
