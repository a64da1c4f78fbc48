"""What both protocols share: a table of steps, the loop that takes them, and the result."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .pooled import (
        check_correlations as check_correlations,
        check_spreads as check_spreads,
        context_of as context_of,
        impossible as impossible,
        pooled_data as pooled_data,
        symmetric as symmetric,
    )
    from .table import (
        Own as Own,
        Protocol as Protocol,
        Review as Review,
        Step as Step,
        everyone as everyone,
        the_analyst as the_analyst,
        the_first_owner as the_first_owner,
        the_other_owners as the_other_owners,
        the_owners as the_owners,
    )
else:
    __getattr__ = on_first_use(__name__)
