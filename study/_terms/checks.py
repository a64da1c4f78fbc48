"""What makes a study workable. ``create`` checks it, and so does every party that reads one."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from ...coding._numbers import check_bits
from ...common import InputError, check_count, counted, listing, printable, quote, quoted
from ...datasets import clean, fold
from .._keys import Card, check_name, shared_secrets
from .kinds import KINDS, Split
from .planned import MOST_MODELS, assignments, planned_models
from .rules import Rules
from .terms import Column, Party, Terms

_MOST_GROUPS = 100  # sets of owners in the earlier editions, each of which has at least one
_LONGEST = 500
_LONGEST_FORMULA = 2000  # a steward must read it


def check_terms(terms: Terms) -> None:
    if not re.fullmatch("[0-9a-f]{32}", terms.id):
        raise InputError("the study's id must be 32 hexadecimal digits.")
    _check_texts([terms.title, terms.target, terms.id_column, *terms.missing])
    check_bits(terms.bits)
    terms.rules.check()
    check_parties(terms.split, terms.parties, terms.colluders, terms.rules)
    check_columns(terms.columns)
    if single := [column.name for column in terms.columns if len(column.levels) == 1]:
        raise InputError(f"{quote(single[0])} has one level. Give it another, or leave it out.")
    if terms.models:
        _check_models(terms)
    else:
        _check_target(terms)
    _check_editions(terms)
    _STUDY_CHECKS[terms.split](terms)
    check_owners(terms, terms.rules)


def check_owners(terms: Terms, rules: Rules) -> None:
    """Every model must have the owners that ``rules`` ask for, and every owner a model."""
    check_parties(terms.split, terms.parties, terms.colluders, rules)
    for planned in planned_models(terms):
        count = len(set(planned.owners) - {terms.analyst})
        if "min_owners" in terms.kind.rules and count < rules.min_owners:
            raise InputError(
                f"`without` leaves the model {planned.name} {counted(count, 'owner')} besides the "
                f"analyst, and breaks the rule {rules.flag('min_owners')}. The analyst must leave "
                "out fewer, or drop that model."
            )
    if idle := set(terms.owners).difference(*(planned.owners for planned in planned_models(terms))):
        raise InputError(f"every model is without {min(idle)}. Leave that owner out of the study.")


def check_parties(split: Split, parties: Sequence[Party], colluders: int, rules: Rules) -> None:
    if len(parties) > (most := KINDS[split].most_parties):
        raise InputError(f"a {split} study may have at most {most:,} parties.")
    cards = [Card.parse(party.card) for party in parties]
    if name := _repeated(card.name for card in cards):
        raise InputError(
            f"{name} is named twice among the parties. Give each card once; if two parties chose "
            "that name, one must make a key with another, in a new home."
        )
    shared_secrets(X25519PrivateKey.generate(), cards)
    roles = Counter(party.roles for party in parties)
    both, owners = roles["analyst", "owner"], roles["owner",]
    if both + owners + roles["analyst",] + roles["helper",] < len(parties):
        raise InputError("a party is the analyst, an owner, a helper, or the analyst and an owner.")
    if both + roles["analyst",] != 1 or not owners:
        raise InputError("a study needs one analyst, and an --owner besides the analyst.")
    check_count("colluders", colluders, 1, KINDS["columns"].most_parties)
    _PARTY_CHECKS[split](parties, colluders, rules)


def check_columns(columns: Sequence[Column]) -> None:
    for column in columns:
        name = quote(column.name)
        _check_texts([column.name, column.owner, column.note, column.unit])
        _check_texts([*column.levels, *column.missing])
        for text in (column.name, *column.levels):
            if not text or text != clean(text):
                raise InputError(
                    f"the name or level {text[:60]!a} is blank, or has spaces or characters "
                    "that cannot be seen. Spell it as `codedfit study describe` does."
                )
        if level := _repeated(column.levels):
            raise InputError(f"{name} has the level {quote(level)} twice.")
        if both := set(column.levels) & set(column.missing):
            raise InputError(f"{name} has {quote(min(both))} both as a level and as missing.")
        if column.range and column.levels:
            raise InputError(f"{name} has levels, so it can have no range. Keep one of the two.")
        ends = column.range or (0.0, 0.0)
        if len(ends) != 2 or not all(map(math.isfinite, ends)) or ends[0] > ends[1]:
            raise InputError(f"the range of {name} must be its least and its greatest value.")
    if repeated := _repeated(column.name for column in columns):
        raise InputError(f"the column {quote(repeated)} is there twice. Remove one.")


def _check_target(terms: Terms) -> None:
    target = terms.codebook.get(terms.target)
    if not target or target.levels:
        numbers = quoted([column.name for column in terms.columns if not column.levels])
        raise InputError(
            f"the target {quote(terms.target)} is not one of the study's columns of numbers. "
            f"Choose --target among those: {numbers or 'there are none'}."
        )
    if len(terms.columns) < 2:
        raise InputError("the study has no column but the target. It needs at least one more.")


def _check_models(terms: Terms) -> None:
    if terms.target or terms.site_effects:
        raise InputError(
            "the plan's formulas say what is predicted, and whether by site. Leave out --target "
            "and --site-effects."
        )
    for model in terms.models:
        check_name(model.name, "model")
        _check_texts([model.formula, model.where], _LONGEST_FORMULA)
        _check_texts([*model.without, *model.by_site])
    if name := _repeated(model.name for model in terms.models):
        raise InputError(f"the model {name} is there twice. Remove one.")


def _check_editions(terms: Terms) -> None:
    if terms.edition != len(terms.earlier) + 1:
        raise InputError("its list of earlier editions hides one, or has one too many.")
    if sum(len(edition.without) for edition in terms.earlier) > _MOST_GROUPS:
        raise InputError("the study has had too many editions to weigh another. Create a new one.")
    for number, edition in enumerate(terms.earlier, 1):
        names = set(edition.names.values())
        if not (
            re.fullmatch("[0-9a-f]{64}", edition.hash)
            and len(names) == len(edition.owners)
            and 0 < len(edition.without) <= MOST_MODELS
            and all(set(out) < names for out in edition.without)
        ):
            raise InputError(f"what it says of edition {number} is not what `amend` writes.")
    if _repeated(edition.hash for edition in terms.earlier):
        raise InputError("it lists an earlier edition twice.")


def _check_rows_parties(parties: Sequence[Party], colluders: int, rules: Rules) -> None:
    if any("helper" in party.roles for party in parties) or colluders != 1:
        raise InputError("a rows study has no workers. Leave out --helper and --colluders.")
    if (owners := sum(party.roles == ("owner",) for party in parties)) < rules.min_owners:
        raise InputError(
            f"the study has {counted(owners, 'owner')} besides the analyst, and breaks the "
            f"rule {rules.flag('min_owners')}: the fewer they are, the more the total says of "
            "each. The analyst must add an --owner, or agree on a lower rule with all of them."
        )


def _check_columns_parties(parties: Sequence[Party], colluders: int, rules: Rules) -> None:
    if any(len(party.roles) > 1 for party in parties):
        raise InputError(
            "the analyst of a columns study must bring no data: it matches the rows, and could "
            "craft columns that read the others'. Have a party without data create the study."
        )
    if (lacking := 2 * colluders + 1 - len(parties)) > 0:
        raise InputError(
            f"resisting {counted(colluders, 'colluder')} takes {2 * colluders + 1} parties, and "
            f"the study has {len(parties)}. Add {lacking} more with --helper CARD"
            + (", or lower --colluders." if colluders > 1 else ".")
        )


def _check_rows_study(terms: Terms) -> None:
    if terms.id_column or any(column.owner for column in terms.columns):
        raise InputError("in a rows study every owner has every column, and there is no --id.")
    if terms.site_effects and len(terms.owners) < 2:
        raise InputError("--site-effects takes two owners or more. Leave it out.")


def _check_columns_study(terms: Terms) -> None:
    if terms.site_effects:
        raise InputError("--site-effects is for rows studies. Leave it out.")
    key = fold(terms.id_column)
    if not key or key in (fold(column.name) for column in terms.columns):
        raise InputError(
            "a columns study needs --id NAME: the column by which rows are matched, which is "
            "neither the target nor a feature."
        )
    owners, taken = terms.owners, {fold(column.name): column.owner for column in terms.columns}
    for column in terms.columns:
        if column.owner != taken[fold(column.name)]:
            raise InputError(
                f"two owners bring {quote(column.name)}, and copies that differ in one row would "
                "expose that row. Take it from one of them."
            )
        if column.owner not in owners:
            raise InputError(f"the owner of {quote(column.name)} must be one of {listing(owners)}.")
    for model in terms.models:
        for option, reason in _FOR_ROWS_ONLY.items():
            if getattr(model, option):
                raise InputError(
                    f"the model {model.name} has `{option}`, but in a columns study {reason}. "
                    "Take it out."
                )
    for planned in planned_models(terms):
        for feature in planned.schema.layout:
            if len(holders := {terms.codebook[name].owner for name in feature.columns}) > 1:
                raise InputError(
                    f"in the model {planned.name}, {quote(feature.name)} takes columns of "
                    f"{' and '.join(sorted(holders))}, and no party has them all. Each term must "
                    "come from one owner's columns."
                )
    for owner in owners:
        if not assignments(terms, owner)[0].features:
            raise InputError(
                f"{owner} is left with no column. Leave it out, or create the study with it as a "
                "--helper."
            )


_FOR_ROWS_ONLY = {
    "where": "all models share the one match, and choosing rows would show the others which",
    "without": "every row has a part at every owner",
    "by_site": "no owner has the columns to fit a model alone",
}
_PARTY_CHECKS: dict[Split, Callable[[Sequence[Party], int, Rules], None]] = {
    "rows": _check_rows_parties,
    "columns": _check_columns_parties,
}
_STUDY_CHECKS = {"rows": _check_rows_study, "columns": _check_columns_study}


def _check_texts(texts: Iterable[str], longest: int = _LONGEST) -> None:
    """They are shown to whoever must consent, where a line break could forge a line."""
    for text in texts:
        breaks = (unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in text)
        if len(text) > longest or any(breaks):
            raise InputError(
                f"{quote(printable(text[:_LONGEST]))} has a control character, or more than "
                f"{longest:,} characters. A study's names, levels, notes and formulas may not."
            )


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
