"""What an amendment changed, as far as a party can tell for itself."""

from collections.abc import Iterator, Mapping

from ...common import listing
from .._seat import Seat
from .._terms import Terms
from .wording import Paragraph, under

_SETTINGS = (
    "title",
    "split",
    "target",
    "id_column",
    "missing",
    "bits",
    "site_effects",
    "colluders",
    "rules",
)


def changes_in_words(seat: Seat) -> list[Paragraph]:
    """Against the last edition that it joined, or else against what the study says of the last."""
    terms = seat.terms
    if not terms.earlier:
        return []
    if joined := seat.editions():
        then = joined[-1].terms
        lines = [f"Since edition {then.edition}, which you joined:", *differences(then, terms)]
    else:
        before = {card.partition(":")[0]: card for card in terms.earlier[-1].owners}
        now = {card.partition(":")[0]: card for card in terms.as_edition.owners}
        lines = [f"You did not join edition {terms.edition - 1}."]
        lines += _compared("Owners", before, now, "with a NEW KEY")
    return under("Changed", lines)


def differences(then: Terms, now: Terms) -> list[str]:
    parties = [{party.name: party for party in each.parties} for each in (then, now)]
    models = [{model.name: model for model in each.models} for each in (then, now)]
    lines = [
        *_compared("Parties", parties[0], parties[1], "with a NEW KEY or role"),
        *_compared("Models", models[0], models[1], "changed"),
        *_compared("Columns", then.codebook, now.codebook, "changed"),
    ]
    if settings := [name for name in _SETTINGS if getattr(then, name) != getattr(now, name)]:
        lines.append(f"Changed too: {', '.join(settings)}.")
    return lines or ["Nothing in it has changed. That is so that an owner can correct its file."]


def _compared(
    what: str, then: Mapping[str, object], now: Mapping[str, object], altered: str
) -> Iterator[str]:
    groups = {
        "left out": [name for name in then if name not in now],
        "added": [name for name in now if name not in then],
        altered: [name for name in now if name in then and then[name] != now[name]],
    }
    for how, names in groups.items():
        if names:
            yield f"{what} {how}: {listing(names, 20)}."
