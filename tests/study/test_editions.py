"""Studies that change: through the commands, each to the right pooled fit."""

import json
import shutil
import sys
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from msgspec import structs

from codedfit.coding import InputError
from codedfit.common import Draft
from codedfit.study import Study
from codedfit.study._actions import amending
from codedfit.study._terms import dump_terms
from tests.study.support import (
    Killed,
    as_files,
    assert_is_ols,
    holders,
    joined,
    patients,
    plan,
    sites,
    snapshot,
    steps_in,
    table,
)

FORMULA = "y ~ age + sex"
DATA = sites(patients(400), ("ash", "elm", "oak", "yew"))


@pytest.fixture
def study(cast):
    """Of ash, elm and oak. Yew has a file and a key, too."""
    files = as_files(DATA)
    cast.create({name: files[name] for name in ("ash", "elm", "oak")}, plan=plan(main=FORMULA))
    cast.data["study"] = files
    return cast.study("hub")


def amend(cast, *words):
    return cast.said("hub", "study", "amend", "study", *words)


def withdraw(cast, name, *words, folder="study"):
    return cast.said(name, "study", "withdraw", folder, *words)


def stopped(cast, name, *words, folder="study"):
    before = snapshot(folder)
    told = cast.answer(name, *words, folder=folder, status=2)
    assert snapshot(folder) == before
    return told


def assert_fit(cast, names, folder="study", model="main", formula=FORMULA):
    frame = pd.concat([DATA[name] for name in names.split()])
    assert_is_ols(cast.train(folder, "--only", model), formula, frame)


def rewrite(cast, **changes):
    """The analyst makes an edition that `amend` never would."""
    Path("study/study.toml").write_bytes(
        dump_terms(structs.replace(cast.seat("hub").terms, **changes))
    )


def test_a_site_withdraws_and_the_others_need_no_again(cast, study):
    cast.answer("ash")
    cast.answer("elm")
    assert "can never answer it" in withdraw(cast, "oak", "--reason", "Our board said\nno.")
    assert "you have withdrawn" in stopped(cast, "oak", "--again")
    assert "oak has withdrawn, and writes: | Our board said no." in cast.said(
        "hub", "study", "status", "study"
    )
    assert "Only a party can check it" in cast.said("nobody", "study", "status", "study")
    assert "amend study --without oak" in cast.refused("hub", "train", "study")
    assert "oak has withdrawn" in cast.answer("ash")
    assert "cannot be called back" in cast.refused("ash", "study", "withdraw", "study")
    status = json.loads(cast.cli("hub", "study", "status", "study", "--json").stdout)
    assert (status["edition"], status["withdrawn"], status["waiting_for"]) == (1, ["oak"], ["hub"])

    first = study.fingerprint
    assert "Parties left out: oak" in amend(cast, "--without", "oak")
    assert (study.status().edition, study.status().withdrawn) == (2, [])
    assert "Each edition has a fingerprint" in cast.refused(
        "ash", "study", "join", "study", "ash.csv", "--accept", first
    )
    for name in ("ash", "elm"):
        told = cast.answer(name)
        assert "Parties left out: oak" in told
        assert "WARNING" not in told
    assert_fit(cast, "ash elm")


def test_nobody_answers_an_edition_that_can_give_no_result(cast, study):
    withdraw(cast, "oak")
    assert "oak has withdrawn. So this edition can give no result" in stopped(cast, "ash")


def test_a_silent_site_is_amended_out_and_stopped_when_it_comes_late(cast, study):
    cast.answer("ash")
    cast.answer("elm")
    amend(cast, "--without", "oak")
    for name in ("ash", "elm"):
        told = stopped(cast, name)
        assert "Tell them directly NEVER to answer an earlier edition" in told
        assert "this one is without oak, whose withdrawal from it you do not hold" in told
    cast.answer("ash", "--again")
    assert "NEVER answer the earlier edition (1)" in stopped(cast, "oak")
    assert "NEVER answer" in cast.said("oak", "study", "status", "study")
    assert "must not be answered" in stopped(cast, "oak", "--again", folder="study/earlier/1")

    withdraw(cast, "oak")  # from the edition that it was in
    shutil.copytree("study/earlier/1", "mailed")
    assert "you have withdrawn" in stopped(cast, "oak", folder="mailed")
    cast.answer("elm")
    assert_fit(cast, "ash elm")


def test_a_site_that_is_amended_out_at_the_question_is_stopped(cast, study, monkeypatch):
    def ask(_):
        fingerprint = study.fingerprint
        study.amend(without="oak")
        return fingerprint

    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("click.termui.visible_prompt_func", ask)
    assert "was amended while" in cast.said("oak", "study", "join", "study", "oak.csv", status=2)
    assert not list(Path("study").rglob("sums.*"))


def test_a_site_that_joined_the_later_edition_refuses_the_earlier(cast, study):
    shutil.copytree("study", "mailed")
    amend(cast, "--without", "oak")
    cast.answer("ash")
    assert "replaced by edition 2" in stopped(cast, "ash", "--again", folder="mailed")


def test_a_site_that_sent_the_wrong_file_alone_needs_again(cast, study):
    DATA["yew"].to_csv("oak.csv", index=False)
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    DATA["oak"].to_csv("oak.csv", index=False)
    assert "ask the analyst to amend the study" in stopped(cast, "oak", "--again")
    assert "Nothing in it has changed" in amend(cast)
    for name in ("ash", "elm"):
        assert "this needs no --again" in cast.answer(name)
    assert "edition 1 cannot be remade from this file" in stopped(cast, "oak")
    cast.answer("oak", "--again")
    assert_fit(cast, "ash elm oak")
    assert_fit(cast, "ash elm yew", "study/earlier/1")
    assert "read the result" in cast.refused(
        "hub", "train", "study/earlier/1", "--out", "study/run"
    )


def test_a_map_that_has_been_corrected_is_not_passed_over(cast, study):
    Path("map.toml").write_text('[sex]\nrecode = { female = "male", male = "female" }')
    told = cast.answer("ash", "--map", "map.toml")
    assert f"male in {(DATA['ash'].sex == 'female').sum()} rows (your female)" in told
    Path("map.toml").write_text("[sex]")
    amend(cast)
    assert "has changed since you gave it as your map" in stopped(cast, "ash")
    cast.answer("ash", "--map", "map.toml")
    for name in ("elm", "oak"):
        cast.answer(name)
    assert_fit(cast, "ash elm oak")


def test_a_newcomer_is_told_that_the_difference_is_its_own_sums(cast, study):
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    amend(cast, "--owner", cast.card("yew"))
    told = stopped(cast, "yew")
    assert "HUB CAN GET YOUR OWN SUMS" in told
    assert "would be YOUR OWN SUMS" in told
    assert "AGAIN You can answer only with --again" in cast.answer("yew", "--check", status=2)
    assert "this one adds yew" in stopped(cast, "ash")
    for name in DATA:
        cast.answer(name, "--again")
    assert_fit(cast, "ash elm oak yew")
    assert "it also has the own sums of yew" in study.pool().privacy


def test_a_site_that_lost_its_key_comes_back_with_a_new_card(cast, study):
    cast.answer("ash")
    cast.answer("oak")
    shutil.rmtree(cast.home("oak"))
    card = cast.card("oak")
    assert f"amend the study with your card, {card}" in stopped(cast, "oak")
    assert "Parties with a NEW KEY or role: oak" in amend(cast, "--owner", card)
    assert "oak now has another key" in stopped(cast, "ash")
    assert "another key under your name" in stopped(cast, "oak")
    cast.answer("elm")  # which never answered, so that edition 1 has no result
    for name in ("ash", "oak"):
        cast.answer(name, "--again")
    assert_fit(cast, "ash elm oak")


def test_one_more_model_goes_through_and_a_subgroup_one_row_short_does_not(cast, study):
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    older = {"formula": "y ~ age + bmi", "where": "age >= 50"}
    Path("plan.toml").write_text(tomli_w.dumps(plan(main=FORMULA, older=older)))
    assert "Models added: older" in amend(cast, "--plan", "plan.toml")
    for name in ("ash", "elm", "oak"):
        assert "this needs no --again" in cast.answer(name)
    assert_fit(cast, "ash elm oak")
    frame = pd.concat([DATA[name] for name in ("ash", "elm", "oak")]).query("age >= 50")
    assert_is_ols(cast.train("study", "--only", "older"), "y ~ age + bmi", frame)

    short = {"formula": FORMULA, "where": f"y != {DATA['ash'].y[5]}"}
    study.amend(plan=plan(short=short))  # alone in its edition, it keeps every rule
    assert "line 7: one of too few rows by which these models differ" in stopped(
        cast, "ash", "--drop-exposed"
    )
    cast.answer("elm")


def test_rows_once_left_out_stay_out_and_the_map_and_rules_carry_over(cast, study):
    own = DATA["ash"].assign(y=DATA["ash"].y.mask(DATA["ash"].index == 5, 500))
    own.rename(columns={"age": "Alter"}).to_csv("ash.csv", index=False)
    cast.join("ash", drop_exposed=True, map={"age": {"from": "Alter"}}, min_rows=25)
    study.amend(plan=plan(other="bmi ~ age"))
    told = cast.answer("ash")
    assert "1 for --drop-exposed" in told
    assert "--min-rows 25" in told
    for name in ("elm", "oak"):
        cast.answer(name)
    frame = pd.concat([DATA[name] for name in ("ash", "elm", "oak")]).drop(5)
    assert_is_ols(cast.train("study", "--only", "other"), "bmi ~ age", frame)


def test_amend_says_when_a_plan_loses_a_missing_value(cast, capfd):
    cast.create(sites(patients()), plan=plan(main=FORMULA), na="age=98").amend(
        plan=plan(other=FORMULA)
    )
    assert "'98' is no missing value of 'age'" in capfd.readouterr().err


def test_a_new_without_takes_again(cast, study):
    cast.answer("ash")
    study.amend(plan=plan(main=FORMULA, less={"formula": "y ~ bmi", "without": ["oak"]}))
    assert "by `without`" in stopped(cast, "ash")


def test_a_withdrawal_excuses_an_absence_against_its_own_edition_only(cast, study):
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    amend(cast)
    cast.answer("ash")
    withdraw(cast, "oak")
    amend(cast, "--without", "oak")
    told = stopped(cast, "ash")
    assert "You answered edition 1, and this one is without oak" in told
    assert "You answered edition 2" not in told
    shutil.copy("study/earlier/2/withdraw.oak.ash.sealed", "study/earlier/1")
    assert "You answered edition 1, and this one is without oak" in stopped(cast, "ash")
    for name in ("ash", "elm"):
        cast.answer(name, "--again")
    assert_fit(cast, "ash elm")


def test_the_analyst_cannot_forge_a_withdrawal(cast, study):
    cast.answer("ash")
    withdraw(cast, "oak")
    note = Path("study/withdraw.oak.ash.sealed")
    line = note.read_bytes().partition(b"\n")[0]
    note.write_bytes(
        line + b"\n" + Path("study/withdraw.oak.hub.sealed").read_bytes().partition(b"\n")[2]
    )
    amend(cast, "--without", "oak")
    assert "whose withdrawal from it you do not hold" in stopped(cast, "ash")


def test_a_list_that_hides_or_misstates_an_edition_is_refused(cast, study):
    amend(cast)
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    amend(cast, "--without", "oak")
    honest, terms = Path("study/study.toml").read_bytes(), cast.seat("hub").terms
    first, second = terms.earlier
    stranger = structs.replace(terms.parties[-1], card=cast.card("eve"))
    for fault, changes in [
        ("hides the one that you joined", {"earlier": (first,), "edition": 2}),
        (
            "misstates the one",
            {"earlier": (first, structs.replace(second, owners=second.owners[:2]))},
        ),
        ("had another key", {"earlier": terms.earlier, "parties": (*terms.parties[:2], stranger)}),
        ("a second study of your data", {"earlier": (), "edition": 1}),
    ]:
        rewrite(cast, **changes)
        assert fault in stopped(cast, "ash", *["--again"][: len(changes["earlier"])])
        Path("study/study.toml").write_bytes(honest)
    Path("study/study.toml").write_bytes(honest[: honest.rindex(b"[[earlier]]")])
    assert "hides one" in cast.refused("ash", "study", "join", "study", "ash.csv", "--again")
    Path("study/study.toml").write_bytes(honest)
    for name in ("ash", "elm"):
        cast.answer(name, "--again")
    assert_fit(cast, "ash elm")


@pytest.mark.parametrize("version", [1, 2])
def test_two_columns_studies_stop_blocking_each_other_once_one_is_withdrawn_from(cast, version):
    data = holders(table(), lose=0)
    near = data | {"bank": data["bank"][2:]}
    cast.create(as_files(data), "first", id="id", version=version)
    cast.create(near, id="id")
    for folder in ("first", "study"):
        cast.turns(1, folder)
    cast.join("insurer", "first")
    cast.join("bank")
    cast.join("bank", "first")  # and replies
    cast.join("insurer")  # and replies
    for name, folder in ("bank", "study"), ("insurer", "first"):
        with pytest.raises(InputError, match=r"(?s)by 2 rows.*can withdraw"):
            cast.join(name, folder, again=True)
    withdraw(cast, "insurer", folder="first")
    if version == 1:  # where the bank's reply has shown its means already
        shutil.copy("first/withdraw.insurer.bank.sealed", "study")
        with pytest.raises(InputError, match="by 2 rows"):
            cast.join("bank", again=True)
    else:
        cast.complete()
        assert_is_ols(cast.train(), "y ~ a + b + c + kind", joined(near), 6)


def test_a_columns_study_is_amended_without_an_owner(cast):
    data = holders(table()[["a", "y", "b", "c"]], ["bank", "insurer", "shop"])
    cast.create(as_files(data), id="id")
    cast.turns(1)
    withdraw(cast, "shop")
    assert "the target 'y' is not" in cast.refused(
        "hub", "study", "amend", "study", "--without", "bank"
    )
    amend(cast, "--without", "shop")
    assert steps_in("study") == ["earlier"]
    cast.complete()
    del data["shop"]
    assert_is_ols(cast.train(), "y ~ a + b", joined(data), 6)


@pytest.mark.parametrize("version", [1, 2])
def test_by_mail_and_from_version_1(cast, version):
    files = as_files({name: DATA[name][["age", "sex", "y"]] for name in ("ash", "elm", "oak")})
    cast.create(files, version=version)

    def mail(source, pattern, target):
        Path(target).mkdir(exist_ok=True)
        for path in Path(source).glob(pattern):
            shutil.copy(path, target)

    for name in files:
        mail("study", "study.toml", name)
    for name in ("ash", "elm"):
        cast.answer(name, folder=name)
    mail("ash", "sums.*", "study")
    withdraw(cast, "oak", folder="oak")
    for name, folder in {"ash": "ash", "elm": "elm", "hub": "study"}.items():
        mail("oak", f"withdraw.oak.{name}.*", folder)
    amend(cast, "--without", "oak")
    assert cast.seat("hub").terms.version == 2
    mail("elm", "sums.*", "study")  # to the first edition, and late
    assert cast.study("hub").status().waiting_for == ["ash", "elm"]
    for name in ("ash", "elm"):
        mail("study", "study.toml", name)
        cast.answer(name, folder=name)
        shutil.copy(f"{name}/sums.{name}.hub.sealed", f"study/sums.{name}.hub (1).sealed")
    assert_is_ols(cast.train(), FORMULA, pd.concat([DATA["ash"], DATA["elm"]]))


def test_amend_killed_at_any_point_is_completed_by_the_same_command(cast, study, monkeypatch):
    for name in ("ash", "elm", "oak"):
        cast.answer(name)
    for folder in ("study", "homes"):
        shutil.copytree(folder, f"before/{folder}")
    budget = 1000

    def mortal(function):
        def call(*arguments, **options):
            nonlocal budget
            if (budget := budget - 1) == -1:
                raise Killed
            function(*arguments, **options)
            if (budget := budget - 1) == -1:
                raise Killed

        return call

    monkeypatch.setattr(Draft, "publish", mortal(Draft.publish))
    monkeypatch.setattr(amending, "move", mortal(amending.move))
    for allowed in count():
        budget = allowed
        try:
            study.amend(without="oak")
            break
        except Killed:
            study.amend(without="oak")
        assert (study.status().edition, steps_in("study")) == (2, ["earlier"])
        assert cast.study("hub", "study/earlier/1").pool().moments.profile.rows > 250
        for name in ("ash", "elm"):
            cast.join(name, again=True)
        assert study.pool().moments.profile.rows == len(DATA["ash"]) + len(DATA["elm"])
        for folder in ("study", "homes"):
            shutil.rmtree(folder)
            shutil.copytree(f"before/{folder}", folder)
    assert allowed == 12


@pytest.mark.parametrize(
    ("name", "words", "fault"),
    [
        ("ash", [], "only the analyst, hub, can amend"),
        ("hub", ["--without", "fir"], "the parties are ash, elm, oak, hub"),
        ("hub", ["--without", "hub"], "hub is the analyst"),
        ("hub", ["--without", "ash", "--without", "elm"], "--min-owners 2"),
        ("hub", ["--owner", "fir:abc"], "is not a card"),
        ("hub", ["--plan", "none.toml"], "there is no file none.toml"),
    ],
)
def test_amend_refuses_with_the_fix(cast, study, name, words, fault):
    assert fault in cast.refused(name, "study", "amend", "study", *words)


def test_amend_takes_no_parties_from_the_folder_and_follows_no_link(cast, study):
    text = Path("study/study.toml").read_text()
    Path("study/study.toml").write_text(
        text.replace(cast.card("oak"), Study.key("oak", home="other"))
    )
    assert "changed: parties" in cast.refused("hub", "study", "amend", "study")
    Path("study/study.toml").write_text(text)
    Path("study/earlier").touch()
    assert "is not a plain folder" in cast.refused("hub", "study", "amend", "study")
