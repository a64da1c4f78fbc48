"""The stage between the reader and the encoder: a source's rows, as a design makes them."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .baseline import keep_baseline as keep_baseline
    from .scoring import open_for_design as open_for_design
    from .training import open_design as open_design
else:
    __getattr__ = on_first_use(__name__)
