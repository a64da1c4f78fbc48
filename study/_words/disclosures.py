"""Who learns what in each kind of study, as one party is told it. docs/privacy.md says the same."""

from typing import NamedTuple

from ...common import listing, quoted
from .._seat import Seat, Standing
from .._terms import companions, planned_models


class Disclosure(NamedTuple):
    learns: list[str]
    risks: list[str]
    warnings: list[str]
    confirm_with: str


def _rows(seat: Seat) -> Disclosure:
    terms, name, analyst = seat.terms, seat.name, seat.terms.analyst
    learns = [
        f"{analyst} learns, for each model, totals over all its owners' rows: their number, each "
        "column's sum, the sum of each pair's products, and how many rows were left out. The other "
        "owners learn nothing."
    ]
    if terms.version > 1:
        learns.append(
            f"{analyst} learns, in total, how many values of each column are missing, and how many "
            "owners doubt it. With three owners or site effects, also how far the owners differ."
        )
    models = planned_models(terms)
    if any(planned.site for planned in models):
        learns.append(
            f"With site effects, {analyst} ALSO learns each owner's row count and means: of every "
            "term, products included. So it learns how many of your people each category has."
        )
    for planned in models:
        if planned.by_site:
            learns.append(
                f"In the model {planned.name}, {analyst} ALSO learns EACH OWNER'S OWN coefficient "
                f"and standard error of {quoted([each.name for each in planned.by_site])}. Many "
                "such estimates come close to its own sums."
            )
    risk, whom, warnings = _hiding(seat)
    digits = (
        "Where one owner's values have a form that no other's have, such as a constant or finer "
        "decimals, the total's last digits can show its row count and some of its own sums. Sums "
        "over a kind of row that only one owner has are that owner's."
    )
    if name in terms.owners:
        warnings = _own_sums(seat) or warnings
    return Disclosure(learns, [risk, digits], warnings + _left_out(seat), whom)


def _hiding(seat: Seat) -> tuple[str, str, list[str]]:
    """Who hides this party's sums: the risk, whom to confirm with, and any warning."""
    terms, name, analyst = seat.terms, seat.name, seat.terms.analyst
    others = [owner for owner in terms.owners if owner not in (name, analyst)]
    if name == analyst:
        risk = "You, with any owners on your side, learn the totals of the remaining owners."
        return risk, listing(others), []
    risk = (
        f"No row leaves you. {analyst}, with any owners on its side, learns the totals of the rest."
    )
    close = companions([frozenset(planned.owners) for planned in planned_models(terms)], name)
    hiders, needed = [owner for owner in others if owner in close], seat.entry.rules.min_owners - 1
    if hiders == others:
        named = listing(others, 20) or "there are none"
        risk += f" So {analyst} with all the others ({named}) has your own sums."
    else:
        named = listing(hiders, 20) or "some of them"
        risk += (
            f" As models leave out owners, {analyst} may need only {named} to have your own sums."
        )
    if len(hiders) >= needed:
        whom = (
            f"at least {needed} of {listing(hiders)}" if needed < len(hiders) else listing(hiders)
        )
        return risk, whom if needed else "the other parties", []
    warning = (
        f"By subtracting models, {analyst} may get a total over just you and {listing(hiders)}: "
        f"fewer owners than {seat.entry.rules.flag('min_owners')} asks for."
    )
    return risk, "every other owner", [warning] if hiders else []


def _own_sums(seat: Seat) -> list[str]:
    standing, warnings = Standing.of(seat), []
    if standing.is_exposed_by_models or standing.is_exposed:
        how = "one model's total from another's"
        if not standing.is_exposed_by_models:
            how = "an earlier edition's totals from this one's"
        elif len(seat.terms.as_edition.groups) == 1:
            how = "anything of its own, as no other owner hides them"
        warnings.append(
            f"{seat.terms.analyst.upper()} CAN GET YOUR OWN SUMS, by subtracting {how}. Your rows "
            "are then protected by the rules alone. Accept only if you would hand over your own "
            "counts, means and correlations."
        )
    return warnings


def _left_out(seat: Seat) -> list[str]:
    warnings = []
    if seat.name in seat.terms.owners and (left_out := Standing.of(seat).left_out()):
        warnings.append(
            f"This edition leaves out {listing(left_out, 20)}, and the analyst could hide that "
            "from them. Tell them directly NEVER to answer an earlier edition, and to run "
            "`codedfit study withdraw`, unless they have. If they do answer, the difference is "
            "their own sums."
        )
    return warnings


def _columns(seat: Seat) -> Disclosure:
    terms, analyst = seat.terms, seat.terms.analyst
    learns = [
        f"{analyst} learns totals over the matched rows (each column's sum, and the sum of each "
        "pair's products), so also each owner's OWN SUMS over them, and how many ids the owners "
        "have and share. It could leave rows out of the match, without knowing whose.",
        "Each owner learns which of its own rows all the others have too. So it also sees which of "
        "its people another lacks or left out, as incomplete or by --drop-exposed. All learn the "
        "number of matched rows.",
    ]
    if terms.version == 1:
        learns.append(f"An owner's reply shows {analyst} its means, even if others never reply.")
    else:
        learns.append(f"{analyst} learns which columns their owners doubt.")
    risks = [
        f"Any {terms.colluders + 1} of the {len(terms.parties)} parties together could read the "
        f"matched rows. {analyst} with any one owner on its side could craft that owner's columns "
        "so that the totals show the others' rows.",
        "One owner alone can test whether the others have a person, by joining with that id. "
        "Nobody can check the small groups that two owners' categories make together. An owner "
        "that spoils its shares learns one bit about the others' data from whether it is caught.",
    ]
    return Disclosure(learns, risks, [], "every other party")


DISCLOSURES = {"rows": _rows, "columns": _columns}
