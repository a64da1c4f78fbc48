"""A table that nobody holds, known only by its moments."""

from dataclasses import dataclass, field

from ...common import OptionError, Setting
from ...datasets import Schema
from .context import StudyContext
from .moments import Moments
from .options import EncodeChoices


@dataclass(frozen=True)
class StudyFacts:
    """Where pooled sums came from."""

    fingerprint: str
    split: str
    owners: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class PooledData:
    """Several owners' rows as one table. Pass it to any estimator's ``fit`` in place of X.

    The columns of ``moments`` are the ones, the schema's encoded columns and its target.
    ``privacy`` is a sentence on who learned what.
    """

    moments: Moments
    schema: Schema
    study: StudyFacts
    privacy: str
    rows_dropped: int = 0
    notices: tuple[str, ...] = ()
    context: StudyContext = field(default_factory=StudyContext)

    def check_choices(self, choices: EncodeChoices, source: str) -> None:
        """Refuse any but the intercept, which is all that is left to choose."""
        for name, value in choices.given().items():
            if name != "fit_intercept" and (name, value) != ("bits", self.moments.profile.bits):
                raise OptionError(
                    f"{source} is already encoded and summed, so ",
                    Setting(name, value),
                    " can have no effect. Leave it out.",
                )

    def __repr__(self) -> str:
        rows, features = self.moments.profile.rows, len(self.schema.features)
        return f"<pooled: {rows:,} rows, {features:,} features, target {self.schema.target!r}>"
