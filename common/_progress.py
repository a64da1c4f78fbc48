"""How long work reports to whoever is watching."""


class Progress:
    """Ignores everything. The command line overrides it."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A stage of ``total`` rows or iterations begins, and the one before ends."""

    def advance(self, done: int, detail: str = "") -> None:
        """The stage has got this far."""

    def notice(self, text: str) -> None:
        """Something that the user should know now."""


SILENT = Progress()


def how_far(done: int, total: int | None, detail: str) -> str:
    """Where a stage has got to, in words."""
    text = f"{done:,} of {total:,}" if total else f"{done:,}"
    return f"{text}, {detail}" if detail else text
