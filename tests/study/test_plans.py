"""A plan's models, all from one answer, for both kinds of study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from codedfit.coding import InputError
from codedfit.train import regress
from tests.study.support import (
    CODEBOOK,
    as_files,
    assert_is_ols,
    holders,
    joined,
    patients,
    plan,
    sites,
    steps_in,
)
from tests.support import outside

HEART = """
title = "Cholesterol and peak heart rate"

[columns]
age = { unit = "years", range = [18, 100] }
sex = { levels = ["female", "male"] }
chol = { unit = "mg/dL", range = [80, 700], missing = [0] }
rate = { range = [40, 220], note = "the highest during exercise" }

[models]
base = { formula = "rate ~ age + sex + (1 | site)" }
main = { formula = "rate ~ chol + age*sex", without = ["zurich"], by_site = ["chol"] }
older = { formula = "rate ~ age + sex", where = "age >= 50" }
"""
HEART_MAP = """
[age]
from = "c1"
[sex]
from = "c2"
recode = { 1 = "male", 0 = "female" }
[chol]
from = "c5"
[rate]
from = "c8"
"""
CLINICS = {"cleveland": "cleveland", "budapest": "hungarian", "zurich": "switzerland", "va": "va"}


def test_the_heart_clinics_from_their_files_as_they_are(cast):
    files = {name: outside(f"sites/processed.{file}.data") for name, file in CLINICS.items()}
    Path("plan.toml").write_text(HEART)
    Path("map.toml").write_text(HEART_MAP)
    cast.create(files, plan="plan.toml")
    for name in files:
        told = cast.answer(name, "--map", "map.toml")
        assert ("CAN GET YOUR OWN SUMS" in told) == (name == "zurich")
        assert "EACH OWNER'S OWN coefficient and standard error of 'chol'" in told
    assert "In 'chol', the missing value '0' removes 49 values" in told
    base, main, older = cast.train()["models"].values()
    assert {path.name for path in Path("run").iterdir()} == {"base", "main", "older", "report.html"}

    parts = [pd.read_csv(f, header=None, na_values="?").assign(site=n) for n, f in files.items()]
    frame = pd.concat(parts).rename(columns={0: "age", 1: "sex", 4: "chol", 7: "rate"})
    assert_is_ols(main, "rate ~ chol + age*sex", frame.query("chol > 0").reset_index())
    assert_is_ols(older, "rate ~ age + sex", frame.query("age >= 50").reset_index())
    # lmerTest: lmer(rate ~ age + sex + (1 | site))
    terms = pd.DataFrame(base["inference"]["terms"])
    assert terms.coef.tolist() == pytest.approx(
        [192.980100091, -1.019528496, -5.338217842], rel=1e-7
    )
    assert terms.stderr.tolist() == pytest.approx([7.545031503, 0.087740496, 1.851156204], rel=1e-6)
    assert terms.df.tolist() == pytest.approx([9.7124059, 861.82914, 861.26616], rel=1e-4)
    variances = base["random"]["variance"], base["random"]["residual_variance"]
    assert variances == pytest.approx((123.3647603, 473.3959750), rel=1e-6)
    # lm at each site, and then metafor: rma(coef, sei = stderr, test = "knha")
    forest = main["by_site"]["chol"]
    assert [tuple(site.values()) for site in forest["sites"]] == [
        ("cleveland", 0.0284059, 0.0243890),
        ("budapest", -0.0315635, 0.0192173),
        ("va", -0.0171455, 0.0444831),
    ]
    expected = -0.0067326922845, 0.0194332405902, 0.0006871784958, 0.4873297730562
    assert [forest[key] for key in ("coef", "stderr", "tau2", "i2")] == pytest.approx(
        expected, rel=1e-6
    )
    assert not any(model["warnings"] for model in (base, main, older))
    used = frame.dropna(subset="rate")
    share = used.groupby("site").age.transform("mean").var() / used.age.var()
    assert base["between_owners"]["age"] == pytest.approx(share, abs=0.004)


MODELS = {
    "spline": ("log(bmi) ~ spline(age, 30, 50, 70) + smoker", "np.log(bmi) ~ age + s + smoker"),
    "cells": ("y ~ sex*smoker + I(bmi^2)", "y ~ sex*smoker + I(bmi**2)"),
    "origin": ("y ~ 0 + sex + age", "y ~ 0 + sex + age"),
    "ref": ('y ~ C(sex, ref="male") + bands(bmi, 25)', 'y ~ I(sex == "female") + I(bmi >= 25)'),
    "dot": ("y ~ . - bmi", "y ~ age + sex + smoker"),
}


@pytest.mark.parametrize("split", ["rows", "columns"])
def test_each_model_of_a_plan_is_that_of_the_pooled_rows(cast, split):
    frame, formulas = patients(), {name: ours for name, (ours, _) in MODELS.items()}
    if split == "rows":
        cast.create(sites(frame), plan=plan(**formulas))
    else:
        data = holders(frame[["age", "bmi", "y", "sex", "smoker"]])
        owners = {
            c: CODEBOOK[c] | {"owner": o} for o, part in data.items() for c in part if c != "id"
        }
        cast.create(data, plan=plan(owners, **formulas), id="id", bits=48)
        frame = joined(data)
    assert cast.turns(4)
    found = cast.train()["models"]
    for name, (ours, theirs) in MODELS.items():
        if name == "spline":  # whose basis is codedfit's own
            np.testing.assert_allclose(found[name]["coef"], regress(ours, frame).coef_, rtol=1e-5)
        else:
            assert_is_ols(found[name], theirs, frame)
    only = cast.train("study", "--only", "cells", "--formula", "y ~ sex + smoker")
    assert_is_ols(only, "y ~ sex + smoker", frame)
    with pytest.raises(InputError, match="Name one"):
        cast.study("hub").pool()
    assert cast.study("hub").pool("dot").schema.features == tuple(found["dot"]["features"])


def test_each_model_has_its_own_rows_and_its_own_owners(cast):
    frame = patients(900)
    frame.loc[::7, "bmi"], frame.loc[::11, "smoker"] = np.nan, None
    data = sites(frame, ("ash", "elm", "oak", "yew"))
    frame["site"] = np.repeat(list(data), [len(rows) for rows in data.values()])
    data["yew"] = data["yew"].drop(columns="smoker")  # which no model of its own needs
    models = {
        "all": "y ~ age + site",
        "bmi": "y ~ age + bmi",
        "old": {"formula": "y ~ age + sex", "where": "age >= 50 and bmi < 33"},
        "smoke": {"formula": "y ~ smoker + site", "without": ["yew"], "by_site": ["smoker"]},
    }
    cast.create(data, plan=plan(**models))
    assert cast.turns(1)
    assert len({len(cast.body(path)) for path in Path("study").glob("sums.*")}) == 1
    found = cast.train()["models"]
    assert_is_ols(found["all"], "y ~ age + site", frame)
    assert_is_ols(found["bmi"], "y ~ age + bmi", frame)
    assert_is_ols(found["old"], "y ~ age + sex", frame.query("age >= 50 and bmi < 33"))
    assert_is_ols(found["smoke"], "y ~ smoker + site", frame.query("site != 'yew'"))
    assert found["bmi"]["rows_dropped"] == frame.bmi.isna().sum()
    assert cast.study("hub").pool("old").context.missing == {"bmi": frame.bmi.isna().sum()}


def test_a_coefficient_that_a_site_cannot_estimate_is_not_another_contrast(cast):
    frame = patients().assign(arm=np.resize(["a", "b", "c"], 240))
    data = sites(frame)
    data["elm"] = data["elm"].query("arm != 'a'")
    model = {"formula": "y ~ arm + age", "by_site": ["arm", "age"]}
    cast.create(data, plan=plan({"arm": {"levels": ["a", "b", "c"]}}, main=model))
    assert cast.turns(1)
    found = cast.train()["models"]["main"]["by_site"]
    assert [site["coef"] is None for site in found["arm=c"]["sites"]] == [False, True, False]
    assert all(site["coef"] for site in found["age"]["sites"])


def test_a_study_keeps_only_the_columns_that_its_models_use(cast):
    frame = patients().assign(extra=1.5, site="x")
    cast.create(sites(frame), like=frame, plan={"models": {"main": {"formula": "y ~ age + Sex"}}})
    terms = cast.seat("hub").terms
    assert [(c.name, c.levels) for c in terms.columns] == [
        ("age", ()),
        ("sex", ("female", "male")),
        ("y", ()),
    ]


def test_a_plan_without_models_has_the_one_model(cast):
    frame = patients()
    cast.create(sites(frame), plan={"columns": CODEBOOK}, target="y", site_effects=True)
    cast.complete()
    frame["site"] = np.repeat(list(sites(frame)), [len(rows) for rows in sites(frame).values()])
    assert_is_ols(cast.train(), "y ~ age + bmi + sex + smoker + site", frame)


WIDE = {f"x{j}": {} for j in range(60)}
MAIN = {"formula": "y ~ age"}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (plan(main="y ~ agee"), "in the model main, the formula names 'agee'"),
        (plan(main="y ~ __import__('os').system('x')"), "in the model main"),
        (plan(main="y ~ C(age)"), "known only as numbers"),
        (plan(main="y ~ age:site"), "would give an owner's own sums"),
        (plan(main="y ~ . * site"), "would give an owner's own sums"),
        (plan(main="y ~ I(" + "age + " * 30 + "1)"), "100 characters"),
        (plan(main="y ~ " + "age + " * 10_000 + "1"), "more than 2,000 characters"),
        (plan(main=MAIN | {"where": "site == 'ash'"}), "use `without`"),
        (plan(main=MAIN | {"where": "sex == 'f'"}), "whose levels are"),
        (plan(main=MAIN | {"without": ["nobody"]}), "`without` names 'nobody'"),
        (plan(main=MAIN | {"without": ["ash", "elm"]}), "breaks the rule --min-owners 2"),
        (plan(main=MAIN | {"without": ["ash"]}), "every model is without ash"),
        (plan(main=MAIN | {"by_site": ["bmi"]}), "`by_site` names 'bmi'"),
        (plan(main={"formula": "y ~ age + (1 | sex)", "by_site": ["age"]}), "a model of its own"),
        (plan(main=MAIN | {"were": "age > 1"}), "Its keys may be formula, where"),
        (plan(**{"../up": MAIN}), "cannot name a model"),
        (plan(**{f"m{k}": MAIN for k in range(51)}), "at most 50 models"),
        (plan(WIDE, **{f"m{k}": "y ~ ." for k in range(50)}), "the limit is 2,000"),
        (plan(WIDE, main="y ~ .*.*.*."), "the limit"),
        (plan({"age": {"range": [9, 1]}}, main=MAIN), "least and its greatest"),
        (plan({"age": {"range": [0, float("nan")]}}, main=MAIN), "least and its greatest"),
        (plan({"age": {"range": [1]}}, main=MAIN), "in the column 'age'"),
        (plan({"age": {"levels": [1, 2], "range": [1, 2]}}, main=MAIN), "no range"),
        (plan({"age": {"note": "a\nLine"}}, main=MAIN), "control character"),
        (plan(main=MAIN) | {"titel": "x"}, "unknown key 'titel'"),
        (plan(main=MAIN) | {"columns": 3}, "not a sound plan"),
        (plan(), "give --target NAME"),
        ("a" + ".a" * 300_000 + " = 1", "not a sound plan"),
        ("a = " + "[" * 300_000, "not a sound plan"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_bad_plan_is_refused_with_the_fix(cast, content, fault):
    Path("plan.toml").write_text(content if isinstance(content, str) else tomli_w.dumps(content))
    cast.card("hub")
    owners = [word for name in ("ash", "elm", "oak") for word in ("--owner", cast.card(name))]
    words = ["study", "create", "new", "--split", "rows", "--plan", "plan.toml", *owners]
    assert fault in cast.refused("hub", *words)
    assert not Path("new").exists()


def test_a_formula_leaves_no_room_for_a_target(cast):
    for option in {"target": "y"}, {"site_effects": True}:
        with pytest.raises(InputError, match="Leave out --target and --site-effects"):
            cast.create(sites(patients()), plan=plan(main=MAIN), **option)


@pytest.mark.parametrize(
    ("model", "fault"),
    [
        ({"formula": "y ~ age*sex"}, "no party has them all"),
        ({"formula": "I(y - age) ~ sex"}, "no party has them all"),
        ({"formula": "y ~ age + site"}, "every row of this model has the same owners"),
        (MAIN | {"where": "age > 50"}, "share the one match"),
        (MAIN | {"without": ["bank"]}, "a part at every owner"),
        (MAIN | {"by_site": ["age"]}, "to fit a model alone"),
    ],
)
def test_a_columns_study_says_why_it_cannot_have_a_model(cast, model, fault):
    data = holders(patients())
    owners = {c: CODEBOOK[c] | {"owner": "bank" if c == "age" else "insurer"} for c in CODEBOOK}
    with pytest.raises(InputError, match=fault):
        cast.create(data, plan=plan(owners, main=model), id="id")


def test_consent_shows_each_formula_and_what_each_choice_of_rows_removes(cast):
    frame = patients()
    models = {"main": {"formula": "y ~ age + I(1 / (bmi - 3))", "where": "age >= 50"}}
    cast.create(as_files(sites(frame)), plan=plan({"bmi": {"missing": [27]}}, **models))
    told, own = cast.answer("ash", "--check"), sites(frame)["ash"]
    assert "It has ARITHMETIC: I(1 / (bmi - 3))" in told
    assert f"{((own.age < 50) & (own.bmi != 27)).sum()} that do not meet `age >= 50`" in told
    assert f"In 'bmi', the missing value '27' removes {(own.bmi == 27).sum()} value" in told
    assert f"age years 0 {own.age.min()} {own.age.mean():.5g} {own.age.max()}" in told
    assert steps_in("study") == []
