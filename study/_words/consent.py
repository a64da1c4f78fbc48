"""What a party is told, in plain words, before it sends anything."""

import re
from collections.abc import Sequence

from ...common import counted, listing, plural, quote
from .._owner import Vetted
from .._seat import Seat
from .._terms import Planned, Rules, Terms, fewest_rows, planned_models
from .changes import changes_in_words
from .disclosures import DISCLOSURES
from .own_rows import rows_in_words
from .wording import LINE, Paragraph, Quoted, confirmation, under


def terms_in_words(seat: Seat, own: Vetted | None, objections: Sequence[str]) -> list[Paragraph]:
    """All that the party is asked to agree to. What it must weigh most is last, by the question."""
    terms, rules = seat.terms, seat.entry.rules
    disclosure = DISCLOSURES[terms.split](seat)
    edits = seat.edits()
    return [
        *([("EDITED", edits)] if edits else []),
        ("Study", study_in_a_line(terms)),
        *changes_in_words(seat),
        *_columns(terms),
        *under("Models", [line for each in planned_models(terms) for line in _model(terms, each)]),
        *under("Learns", [*disclosure.learns, _precision(terms)]),
        *under("Risk", disclosure.risks),
        *_rules(terms, rules),
        *(rows_in_words(terms, seat.name, own) if own else []),
        *under("WARNING", disclosure.warnings),
        *under(
            "AGAIN",
            ["You can answer only with --again, for this:", *objections] if objections else [],
        ),
        ("Parties", "; ".join(f"{party.name} ({party.role})" for party in terms.parties) + "."),
        (
            "Confirm",
            "An analyst who invents the other parties can read everything. So compare this line "
            f"with that of {disclosure.confirm_with}, directly: not through the analyst or the "
            "folder. Their names and roles must be as above, and their fingerprints the same as "
            "yours.",
        ),
        (LINE, confirmation(terms, seat.name)),
    ]


def study_in_a_line(terms: Terms) -> str:
    title = f"{quote(terms.title)}: " if terms.title else ""
    aim = f"for {counted(len(terms.models), 'model')}"
    if not terms.models:
        aim = f"to predict {quote(terms.target)}"
    edition = f" This is edition {terms.edition}." if terms.earlier else ""
    return f"{title}{terms.split} split among owners, {aim}.{edition}"


def _columns(terms: Terms) -> list[Paragraph]:
    by_owner: dict[str, list[str]] = {}
    for column in terms.columns:
        by_owner.setdefault(column.owner, []).append(
            f"{column.name} ({column.meaning})" if column.meaning else column.name
        )
    lines = [f"{f'{o}: ' if o else ''}{', '.join(names)}." for o, names in by_owner.items()]
    if terms.id_column:
        lines.append(f"Rows are matched by {quote(terms.id_column)}.")
    notes: list[str] = [Quoted(f"{c.name}: {c.note}") for c in terms.columns if c.note]
    if notes:
        notes.insert(
            0, "Free text in the study file, from the analyst or an owner. It is unchecked."
        )
    return under("Columns", lines) + under("Notes", notes)


def _model(terms: Terms, planned: Planned) -> list[str]:
    if not planned.name:
        return []
    text = f"{planned.name}: {planned.schema.formula}"
    if planned.where:
        text += f", on the rows where {planned.where.text}"
    if absent := [owner for owner in terms.owners if owner not in planned.owners]:
        text += f", without {listing(absent, 20)}"
    computed = [
        each.text
        for each in planned.schema.model.all_variables
        if each.has_arithmetic and not re.fullmatch(r"\w+\([\w.]+\)", each.source)  # as log(x)
    ]
    if not computed:
        return [text + "."]
    return [
        f"{text}. It has ARITHMETIC: {', '.join(computed)}. Be sure that you understand "
        f"{plural(len(computed), 'it', 'each')}: cunning arithmetic can single out a person."
    ]


def _precision(terms: Terms) -> str:
    text = f"The sums are exact, of values rounded to {terms.bits} bits. No noise is added."
    if terms.bits < terms.kind.bits:
        text += (
            f" So few bits are WEAKER than the default, {terms.kind.bits}: rounding can leave a "
            "few people standing apart from all the rest."
        )
    return text


def _rules(terms: Terms, rules: Rules) -> list[Paragraph]:
    meanings = {
        "min_rows": f"an owner needs {counted(fewest_rows(terms, rules), 'row')}",
        "min_count": "a category that fewer people have is refused, unless nobody has it",
        "max_leverage": "how far one row may stand out; at 1 the sums give it away",
        "min_owners": "the fewest owners besides the analyst",
    }
    if fewest_rows(terms, rules) > rules.min_rows:
        meanings["min_rows"] += ", three for each of the study's columns"
    lines = []
    for rule in terms.kind.rules:
        line = f"{rules.flag(rule)}: {meanings[rule]}."
        if rule in terms.rules.weaker_than(Rules()):
            line += f" The study's {terms.rules.flag(rule)} is WEAKER than the default, "
            line += f"{getattr(Rules(), rule)}."
        if rule in terms.rules.weaker_than(rules):
            line += " You have tightened it."
        lines.append(line)
    return under("Rules", lines)
