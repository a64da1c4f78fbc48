"""From floats to field elements: statistics, fixed point, the primes, and random keys."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .bits import DEFAULT_BITS as DEFAULT_BITS, MAX_BITS as MAX_BITS, check_bits as check_bits
    from .exact_gram import ExactGram as ExactGram
    from .fixed_point import (
        FixedPoint as FixedPoint,
        Quantizer as Quantizer,
        sketch_shape as sketch_shape,
    )
    from .keys import fill_uniform as fill_uniform, uniform as uniform
    from .long_matrix import LongMatrix as LongMatrix
    from .longs import Longs as Longs
    from .moduli import Moduli as Moduli
    from .statistics import RUN as RUN, Statistics as Statistics
else:
    __getattr__ = on_first_use(__name__)
