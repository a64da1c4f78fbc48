"""The compiled arithmetic that a worker does on its share, modulo each prime."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .gram import (
        SMALL as SMALL,
        STRIP as STRIP,
        add_gram as add_gram,
        mirror as mirror,
        share_gram as share_gram,
    )
    from .jit import KERNELS as KERNELS, kernel as kernel
    from .lanes import (
        Lanes as Lanes,
        add as add,
        high as high,
        load as load,
        mul as mul,
        pack as pack,
        splat as splat,
        store as store,
        trim as trim,
        wrap as wrap,
    )
    from .marks import inline as inline
    from .products import (
        TILE as TILE,
        accumulate as accumulate,
        aligned as aligned,
        apply as apply,
        collect as collect,
        dot as dot,
        new_sums as new_sums,
        share_product as share_product,
        share_shape as share_shape,
    )
    from .threads import GramSum as GramSum, in_thread as in_thread
else:
    __getattr__ = on_first_use(__name__)
