"""A party's place in a study, whatever its protocol: the ledger, editions and withdrawals."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .editions import (
        Standing as Standing,
        check_nobody_withdrew as check_nobody_withdrew,
        check_open as check_open,
    )
    from .entry import WITHDRAW as WITHDRAW, Entry as Entry, Release as Release
    from .ledger import Ledger as Ledger, digest_of as digest_of
    from .seat import (
        Checked as Checked,
        Seat as Seat,
        Waiting as Waiting,
        absence as absence,
        editions_with as editions_with,
        post_of as post_of,
    )
    from .second_study import (
        account_of as account_of,
        not_yet_weighed as not_yet_weighed,
        require_again as require_again,
        shared_columns as shared_columns,
        study_in_words as study_in_words,
    )
    from .withdrawals import (
        LONGEST_REASON as LONGEST_REASON,
        withdraw as withdraw,
        withdrawals_in_words as withdrawals_in_words,
        withdrawn_from as withdrawn_from,
        withdrawn_here as withdrawn_here,
    )
else:
    __getattr__ = on_first_use(__name__)
