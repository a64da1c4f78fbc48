"""Every way in which three owners can answer or withdraw from three editions of a lying analyst.

The owners decide by the product's own functions. The analyst chooses each edition's models, may
hide, reorder or misstate the earlier editions in its list, shows the editions in any order, and
delivers or withholds withdrawals. An edition has a result once all its owners have answered.
"""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest
from msgspec import structs

from codedfit.study._keys import Card
from codedfit.study._seat import editions
from codedfit.study._seat.entry import WITHDRAW, Entry
from codedfit.study._terms import ModelEntry, Party, Terms

OWNERS = "abc"
CARDS = {name: Card(name, name.encode() * 32) for name in OWNERS + "h"}
GROUPS = ["ab", "ac", "bc", "abc"]


def subsets(items, least=0):
    return [s for size in range(least, len(items) + 1) for s in combinations(items, size)]


@cache
def exposed(groups):
    """By floats, and not as the product finds it."""
    vectors = [[owner in group for owner in OWNERS] for group in groups]
    rank = np.linalg.matrix_rank(vectors)
    return {
        o
        for o, unit in zip(OWNERS, np.eye(3), strict=True)
        if np.linalg.matrix_rank([*vectors, unit]) == rank
    }


#: Each edition's sets of owners. Those that expose an owner on their own have a test of their own.
SHAPES = [shape for shape in subsets(GROUPS, 1) if not exposed(shape)]


def edition(number, shape, earlier=()):
    owners = sorted(set("".join(shape)))
    parties = [Party(str(CARDS[name]), ("owner",)) for name in owners]
    models = [ModelEntry(g, "y ~ x", without=tuple(o for o in owners if o not in g)) for g in shape]
    return Terms(
        id="0", title=str(number), split="rows", bits=48, columns=(), models=tuple(models),
        parties=(*parties, Party(str(CARDS["h"]), ("analyst",))),
        edition=len(earlier) + 1, earlier=tuple(earlier),
    )  # fmt: skip


def histories(shapes, made=()):
    """Each edition lists any of those before, in any order, truly or as being like itself."""
    if len(made) == len(shapes):
        yield made
        return
    number, shape = len(made), shapes[len(made)]
    alike = edition(number, shape).as_edition
    for listed in (order for some in subsets(made) for order in permutations(some)):
        true = [then.as_edition for then in listed]
        false = [structs.replace(alike, hash=then.hash) for then in true]
        for earlier in {tuple(true), tuple(false)}:
            yield from histories(shapes, (*made, edition(number, shape, earlier)))


def answers_quietly(terms, owner, ledger, notes):
    """Whether the owner answers without --again. ``notes`` has the withdrawals that it holds."""
    if editions.conflict(terms, ledger):
        return False
    answered = {e.hash: notes.get(e.hash, frozenset()) for e in ledger if e.answered}
    if answered.keys() - {then.hash for then in terms.earlier}:
        return False  # a separate study
    return not any(editions.Standing(terms, owner, answered).objections())


def can_answer(owner, goal, history, gone, notes, ledger=()):
    """Whether some order of answers, none with --again, has all of ``goal`` among them."""
    done = {entry.terms.title for entry in ledger}
    if all(terms.title in done for terms in goal if owner in terms.owners):
        return True
    for terms in history:
        if owner not in terms.owners or terms.title in done:
            continue
        withdraws = owner in gone.get(terms.title, ())
        if withdraws or answers_quietly(terms, owner, ledger, notes):
            entry = Entry(terms, terms.rules, answered=not withdraws)
            entry.steps[WITHDRAW if withdraws else "sums"] = []
            if can_answer(owner, goal, history, gone, notes, (*ledger, entry)):
                return True
    return False


def leaks(length, must_be_quiet, notes_of):
    """The histories whose results give an owner's own sums, though ``must_be_quiet`` were."""
    firsts = [("ab",), ("abc",), ("ab", "ac")]  # the rest only rename the owners
    for shapes in product(firsts, *[SHAPES] * (length - 1)):
        goals = [
            some
            for some in subsets(range(length), 2)
            if exposed(sum((shapes[k] for k in some), ()))
        ]
        # If a part of a goal cannot be reached, neither can the whole.
        goals = [goal for goal in goals if not any(set(other) < set(goal) for other in goals)]
        for history in histories(shapes) if goals else ():
            for goal in goals:
                complete = [history[k] for k in goal]
                victims = exposed(sum((shapes[k] for k in goal), ()))
                others = [terms for terms in history if terms not in complete]
                for some in product(*(subsets(terms.owners) for terms in others)):
                    gone = {terms.title: names for terms, names in zip(others, some, strict=True)}
                    notes = notes_of(history, gone)
                    if all(
                        can_answer(o, complete, history, gone, notes)
                        for o in must_be_quiet(victims)
                    ):
                        yield shapes, goal, gone


def true_notes(history, gone):
    return {t.hash.hex(): frozenset(CARDS[o].key for o in gone.get(t.title, ())) for t in history}


def everyone(victims):
    return OWNERS


@pytest.mark.slow
def test_no_own_sums_unless_someone_was_told_and_passed_again():
    assert len(SHAPES) == 7
    assert not list(leaks(3, everyone, true_notes))


def test_the_model_finds_a_leak_if_a_withdrawal_excuses_every_edition():
    def any_notes(history, gone):
        keys = frozenset(CARDS[owner].key for names in gone.values() for owner in names)
        return {terms.hash.hex(): keys for terms in history}

    assert next(leaks(3, everyone, any_notes), None)


def test_the_model_finds_a_leak_if_the_list_goes_unchecked(monkeypatch):
    monkeypatch.setattr(editions, "conflict", lambda terms, ledger: None)
    assert next(leaks(2, everyone, true_notes), None)


def test_it_stays_open_that_only_others_are_told():
    """The late site, and the newcomer from whom the list is hidden: docs/privacy.md has both."""
    found = {shapes for shapes, _, _ in leaks(2, lambda victims: victims, true_notes)}
    assert {(("abc",), ("ab",)), (("ab",), ("abc",))} <= found


@pytest.mark.parametrize("shape", subsets(GROUPS, 1), ids="+".join)
def test_an_edition_that_exposes_an_owner_on_its_own_says_so_at_consent(shape):
    terms = edition(0, shape)
    told = {o for o in terms.owners if editions.Standing(terms, o, {}).is_exposed_by_models}
    assert told == exposed(shape)
