"""What each command does. Start at joining.py."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .amending import Amendment as Amendment, amend_study as amend_study
    from .creating import Proposal as Proposal, create_study as create_study
    from .describing import outline_table as outline_table
    from .joining import Joining as Joining, JoinOptions as JoinOptions
    from .pooling import pool_models as pool_models
    from .status import (
        Status as Status,
        next_in_words as next_in_words,
        outgoing_in_words as outgoing_in_words,
        status_in_words as status_in_words,
        study_status as study_status,
    )
    from .withdrawing import withdraw_from as withdraw_from
else:
    __getattr__ = on_first_use(__name__)
