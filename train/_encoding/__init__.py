"""From a table to its coded Gram matrix, and what the master keeps of its columns."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .batches import array_table as array_table, width as width
    from .conditioning import WIDE as WIDE, Conditioning as Conditioning
    from .context import SiteEstimate as SiteEstimate, StudyContext as StudyContext
    from .factors import (
        Factors as Factors,
        Hessian as Hessian,
        Reals as Reals,
        decimals as decimals,
        reproducibly as reproducibly,
    )
    from .moments import Moments as Moments, check_direct_size as check_direct_size
    from .options import (
        DEFAULT_WORKERS as DEFAULT_WORKERS,
        STRENGTHS as STRENGTHS,
        EncodeChoices as EncodeChoices,
        EncodeOptions as EncodeOptions,
    )
    from .passes import (
        CodedTable as CodedTable,
        SecondPass as SecondPass,
        encode_table as encode_table,
        make_codebook as make_codebook,
        measure as measure,
    )
    from .pooled import PooledData as PooledData, StudyFacts as StudyFacts
    from .profile import StoredProfile as StoredProfile, TableProfile as TableProfile
    from .recoding import recode as recode
else:
    __getattr__ = on_first_use(__name__)
