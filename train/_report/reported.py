"""What the report is made from."""

from typing import NamedTuple

from .._inference import Analysis
from .._storage import RunSummary


class Reported(NamedTuple):
    """One model's results."""

    summary: RunSummary
    analysis: Analysis
    #: The PNG files of its run folder, by name.
    pictures: dict[str, bytes]
    #: The summary's notices that are about the data and the fit, and not about the folder.
    notes: list[str]

    def label(self, name: str) -> str:
        """A column's name, with its unit if the codebook gives one."""
        unit = self.analysis.context.units.get(name)
        return f"{name} ({unit})" if unit else name
