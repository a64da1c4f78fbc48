"""The study file, the plan and the map: what they hold, and how they are checked and read."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .checks import (
        check_owners as check_owners,
        check_parties as check_parties,
        check_terms as check_terms,
    )
    from .documents import (
        dump_description as dump_description,
        dump_terms as dump_terms,
        read_description as read_description,
        read_terms as read_terms,
    )
    from .exposure import companions as companions, exposed_owners as exposed_owners
    from .kinds import KINDS as KINDS, Split as Split
    from .owner_map import (
        Map as Map,
        Mapped as Mapped,
        entry_in_words as entry_in_words,
        read_map as read_map,
        unused as unused,
    )
    from .plan import AnalysisPlan as AnalysisPlan, read_plan as read_plan
    from .planned import (
        MOST_FEATURES as MOST_FEATURES,
        Assignment as Assignment,
        Planned as Planned,
        assignments as assignments,
        columns_of as columns_of,
        fewest_rows as fewest_rows,
        planned_models as planned_models,
        width as width,
    )
    from .rules import NO_RULES as NO_RULES, RULES as RULES, Rules as Rules
    from .stored import VERSION as VERSION
    from .terms import (
        Column as Column,
        Edition as Edition,
        ModelEntry as ModelEntry,
        Party as Party,
        Terms as Terms,
    )
    from .toml import Document as Document
else:
    __getattr__ = on_first_use(__name__)
