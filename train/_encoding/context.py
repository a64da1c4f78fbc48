"""What a study knows besides its sums, for the analyst's summary and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SiteEstimate:
    """A coefficient as one site fitted it alone. Both figures are None if it is not estimable."""

    site: str
    coef: float | None
    stderr: float | None


@dataclass(frozen=True)
class StudyContext:
    """Of one model. The defaults are those of a table with a single owner."""

    title: str = ""
    #: The codebook's units, by column.
    units: Mapping[str, str] = field(default_factory=dict)
    #: The text column whose levels are the owners, if the model has it.
    site: str | None = None
    #: By the coefficient's name. They hold for the plan's model, and for no narrower one.
    by_site: Mapping[str, Sequence[SiteEstimate]] = field(default_factory=dict)
    #: By column, the share of its variance that lies between owners, if they were compared.
    between_owners: Mapping[str, float] | None = None
    #: By column, its missing values in all the owners' files.
    missing: Mapping[str, int] = field(default_factory=dict)
    #: The rows that this model left out, by a reason such as "did not meet the condition".
    left_out: Mapping[str, int] = field(default_factory=dict)
    warnings: Sequence[str] = ()
