"""What each command does, apart from its arguments and its printing."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .comparison import run_comparison as run_comparison
    from .job import Job as Job, RunOptions as RunOptions
    from .planning import (
        SchemeCost as SchemeCost,
        SchemeCosts as SchemeCosts,
        make_plan as make_plan,
    )
    from .pooled import run_on_models as run_on_models, run_on_pooled as run_on_pooled
    from .training import run_encoding as run_encoding, run_training as run_training
else:
    __getattr__ = on_first_use(__name__)
