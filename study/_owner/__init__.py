"""An owner's own rows: the map, the codebook, the rules, and ids. Start at vetting.py.

Nothing here sends anything.
"""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .audit import Audit as Audit, Tally as Tally
    from .ids import (
        PSEUDONYM as PSEUDONYM,
        KeyedTable as KeyedTable,
        Pseudonyms as Pseudonyms,
        is_ascending as is_ascending,
        list_mac as list_mac,
        locate as locate,
    )
    from .mapping import OwnFile as OwnFile, source_names as source_names
    from .rules import (
        find_breaches as find_breaches,
        stack_breaches as stack_breaches,
        survey_of as survey_of,
        too_few_rows as too_few_rows,
        worded as worded,
    )
    from .stack import Layer as Layer, stack_width as stack_width
    from .survey import Survey as Survey
    from .vetting import Vetted as Vetted, read_and_vet as read_and_vet
else:
    __getattr__ = on_first_use(__name__)
