"""Sites whose data disagree: stopped at the owner, or else named to the analyst."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.study import Study
from tests.study.support import (
    as_files,
    assert_is_ols,
    holders,
    joined,
    patients,
    plan,
    sites,
    steps_in,
)

FORMULA = "y ~ age + bmi + male"
DECLARED = {"bmi": {"unit": "kg/m2", "range": [10, 70]}, "male": {"range": [0, 1]}}
UNDECLARED = {"bmi": {"note": "kg/m2"}, "male": {}}
#: The column, what one site did to it, and the map that puts it right.
SLIPS = {
    "0 for not measured": ("bmi", lambda f: f.bmi.mask(f.index % 5 == 0, 0), {"missing": [0]}),
    "999 for missing": ("bmi", lambda f: f.bmi.mask(f.index % 20 == 0, 999), {"missing": [999]}),
    "another unit": ("bmi", lambda f: f.bmi * 8, {"from": "bmi / 8"}),
    "a unit in the cells": ("bmi", lambda f: (f.bmi * 2).astype(str) + " lb", {"from": "bmi / 2"}),
    "1 and 2": ("male", lambda f: f.male + 1, {"recode": {1: 0, 2: 1}}),
}


@pytest.fixture
def frame():
    return patients(300).assign(male=lambda f: 1 * (f.sex == "male"))


def slipped(frame, slip):
    data, (column, change, _) = sites(frame), SLIPS[slip]
    data["elm"] = data["elm"].assign(**{column: change})
    return as_files(data)


@pytest.mark.parametrize("slip", SLIPS)
def test_a_codebook_stops_a_slip_and_a_map_mends_it(cast, frame, slip):
    column, _, entry = SLIPS[slip]
    cast.create(slipped(frame, slip), plan=plan(DECLARED, main=FORMULA))
    error = cast.refused("elm", "study", "join", "study", "elm.csv")
    assert f"'{column}'" in error
    assert f"  [{column}]\n" in error
    cast.join("elm", map={column: entry})
    assert cast.turns(1)  # in which elm gives no map: its ledger has it
    if "missing" in entry:
        frame = frame.drop(
            pd.read_csv("elm.csv").query("bmi in (0, 999)").index + len(sites(frame)["ash"])
        )
    summary = cast.train()["models"]["main"]
    assert_is_ols(summary, FORMULA, frame)
    assert not summary["warnings"]


@pytest.mark.parametrize("slip", SLIPS)
def test_without_that_the_analyst_is_warned_of_the_column(cast, frame, slip):
    column, _, entry = SLIPS[slip]
    cast.create(slipped(frame, slip), plan=plan(UNDECLARED, main=FORMULA))
    assert (f"DOUBT '{column}' is" in cast.answer("elm")) == ("missing" in entry)
    assert cast.turns(1)
    warnings = cast.train()["models"]["main"]["warnings"]
    start = "one owner doubts" if "missing" in entry else "the owners differ in"
    assert warnings[0].startswith(f"{start} '{column}'")
    assert all(f"'{column}'" in text for text in warnings)


@pytest.mark.parametrize(("code", "entry"), [(999, {}), (-9, {}), (77, {"missing": [77]})])
def test_a_maps_arithmetic_hides_no_code_for_missing(cast, frame, code, entry):
    data = sites(frame)
    data["elm"] = data["elm"].assign(bmi=lambda f: (f.bmi / 4).mask(f.index % 20 == 0, code))
    cast.create(data, plan=plan({"bmi": entry}, main="y ~ bmi"))
    cast.join("elm", map={"bmi": {"from": "bmi * 4"}})
    assert cast.complete().context.warnings[0].startswith("one owner doubts 'bmi'")


def test_recoding_a_word_misreads_no_number_beside_it(cast, frame):
    cast.create(as_files(sites(frame)), plan=plan({"bmi": {}}, main="y ~ bmi"))
    own = sites(frame)["ash"].assign(bmi=lambda f: f.bmi.astype(str).str.replace(".", ","))
    own.loc[:3, "bmi"] = "low"
    options = {"data": "ash.csv", "map": {"bmi": {"recode": {"low": 20}}}, "decimal": ","}
    own.replace(own.bmi[9], "1.584").to_csv("ash.csv", sep=";", decimal=",", index=False)
    with pytest.raises(InputError, match=r"must be a number, and is 1\.584"):
        cast.join("ash", **options)
    own.to_csv("ash.csv", sep=";", decimal=",", index=False)
    cast.join("ash", **options)
    cast.data["study"]["ash"], frame.loc[:3, "bmi"] = None, 20
    assert cast.turns(1)
    assert_is_ols(cast.train()["models"]["main"], "y ~ bmi", frame)


def test_sex_as_m_and_f_never_becomes_three_coefficients(cast, frame):
    data = sites(frame[["age", "male", "y"]])
    data["elm"] = data["elm"].assign(male=lambda f: f.male.map({0: "F", 1: "M"}))
    files = as_files(data)
    for options in {}, {"categorical": "male"}:
        with pytest.raises(InputError, match=r"(?s)'male' is .* --plan .* --map") as caught:
            cast.create(files, **options)
        assert "--categorical" not in str(caught.value)
    cast.create(
        files, like=list(files.values()), plan=plan({"male": {"range": [0, 1]}}, main="y ~ male")
    )
    assert "'male' must be numbers, and has" in cast.refused(
        "elm", "study", "join", "study", "elm.csv"
    )
    cast.join("elm", map={"male": {"recode": {"F": 0, "M": 1}}})
    assert cast.turns(1)
    assert_is_ols(cast.train()["models"]["main"], "y ~ male", frame)


@pytest.mark.parametrize("seed", range(6))
def test_clean_sites_get_no_warning_however_small(cast, seed):
    frame = patients(16 * 6, seed)[["age", "bmi", "y"]]
    cast.create({f"site-{k}": frame[k::6][:12] for k in range(3 + seed % 4)}, max_leverage=1)
    assert not cast.complete().context.warnings


def test_varies_silences_a_real_difference_and_a_constant(cast, frame):
    data = {name: rows.assign(male=k) for k, (name, rows) in enumerate(sites(frame).items())}
    for folder, entry in ("plain", {}), ("varies", {"varies": True}):
        cast.create(data, folder, plan=plan({"male": entry}, main=FORMULA))
        context = cast.complete(folder, again=True).context
        assert context.between_owners["male"] == 1
        told = [text.partition(":")[0] for text in context.warnings]
        assert told == ([] if entry else ["3 owners doubt 'male'", "the owners differ in 'male'"])


def test_two_owners_send_no_spreads_and_the_result_says_so(cast, frame):
    cast.create(sites(frame, ("ash", "elm", "hub")), plan=plan(main="y ~ age"))
    assert cast.turns(1)
    summary = cast.train()["models"]["main"]
    assert summary["between_owners"] is None
    assert "the owners were not compared" in summary["notices"][0]
    bodies = [cast.body(f"sums.{name}.hub.sealed") for name in ("ash", "elm", "hub")]
    for entry in (6, 7):  # after the triangle
        assert not sum(int.from_bytes(b[80 * entry :][:80], "little") for b in bodies) % (1 << 640)


def test_all_faults_are_listed_at_once_with_a_map_that_mends_them(cast, frame):
    data = sites(frame)
    data["ash"] = (
        data["ash"]
        .rename(columns={"age": "Alter"})
        .assign(
            sex=lambda f: f.sex.map({"female": "w", "male": "m"}),
            bmi=lambda f: f.bmi.mask(f.index % 9 == 0, -9),
        )
    )
    cast.create(as_files(data), plan=plan(main="y ~ age + sex + bmi"))
    error = cast.refused("ash", "study", "join", "study", "ash.csv")
    lines = error[error.index("  [age]") : error.index("If those values")]
    lines = lines.replace("YOUR NAME FOR IT", "Alter").replace('m = "LEVEL"', 'm = "male"')
    Path("map.toml").write_text(lines.replace("LEVEL", "female"))
    assert set(tomllib.loads(Path("map.toml").read_text())) == {"age", "bmi", "sex"}
    cast.answer("ash", "--map", "map.toml")
    assert cast.turns(1)
    kept = frame.drop(data["ash"].query("bmi == -9").index)
    assert_is_ols(cast.train()["models"]["main"], "y ~ age + sex + bmi", kept)


def test_a_second_refusal_has_the_whole_entry_and_the_files_own_value(cast, frame):
    data = sites(frame)
    data["ash"] = data["ash"].assign(
        kg=lambda f: (f.bmi * 4).mask(f.index % 9 == 0, 999.9), bmi=None
    )
    cast.create(data, plan=plan(main="y ~ bmi"))
    with pytest.raises(InputError, match=r'\[bmi\]\n  from = "kg / 4"\n  missing = \[-9, 999.9\]'):
        cast.join("ash", map={"bmi": {"from": "kg / 4", "missing": [-9]}})


def test_no_option_sends_the_rows_of_another_unit_that_happen_to_be_in_range(cast, frame):
    data = sites(frame)
    data["ash"] = data["ash"].assign(bmi=data["ash"].bmi * 2.4)
    cast.create(as_files(data), plan=plan(main="y ~ bmi"))
    error = cast.refused("ash", "study", "join", "study", "ash.csv", "--drop-exposed")
    assert "bmi * FACTOR" in error
    assert "--drop-exposed" not in error


def test_rows_that_lack_what_one_model_needs_are_told_so(cast, frame):
    frame.loc[[3, 9], "bmi"] = np.nan
    cast.create(as_files(sites(frame)), plan=plan(base="y ~ age", main="y ~ age + bmi"))
    error = cast.refused("ash", "study", "join", "study", "ash.csv")
    assert "is missing: 'bmi' at lines 5, 11. That is no fault in your file" in error


def test_too_few_rows_name_the_columns_that_cost_them_and_the_without(cast, frame):
    data = sites(frame)
    data["ash"] = data["ash"].assign(bmi=lambda f: f.bmi.where(f.index == 3))
    cast.create(as_files(data), plan=plan(first="y ~ age", main="y ~ age + bmi"))
    error = cast.refused("ash", "study", "join", "study", "ash.csv")
    assert "the model main has 1 row to use" in error
    assert f"'bmi' is missing in {len(data['ash']) - 1}" in error
    assert 'without = ["ash"]' in error


def test_rows_outside_a_range_can_be_left_out_and_the_analyst_hears_of_it(cast, frame):
    frame.loc[[3, 4], "age"] = 140
    cast.create(as_files(sites(frame)), plan=plan(main="y ~ age", other="y ~ bmi"))
    assert "18 to 100 years, removes 2 rows" in cast.answer("ash", "--drop-exposed")
    assert cast.turns(1)
    main, other = cast.train()["models"].values()
    assert main["warnings"][0].startswith("one owner doubts 'age'")
    assert_is_ols(other, "y ~ bmi", frame.drop([3, 4]))


def test_a_missing_value_of_one_column_leaves_the_others_alone(cast, frame):
    frame = frame[["bmi", "male", "y"]].assign(bmi=frame.bmi.mask(frame.index % 9 == 0, 0))
    cast.create(sites(frame), na="bmi=0")
    cast.complete()
    assert_is_ols(cast.train(), "y ~ bmi + male", frame.query("bmi > 0"))


def test_a_map_takes_odd_names_two_columns_and_one_column_twice(cast, frame):
    data = sites(frame)
    data["ash"] = pd.DataFrame(
        {"age (y) - now": frame.age, "kg": frame.bmi * 4, "m": 2, "G": frame.male + 1, "y": frame.y}
    ).loc[data["ash"].index]
    cast.create(as_files(data), plan=plan({"male": {}}, a="y ~ age + bmi + sex", b="y ~ male"))
    entries = {
        "Age": {"from": "age (y) - now"},
        "bmi": {"from": "kg / m^2"},
        "sex": {"from": "g", "recode": {"1.0": "female", "2": "male"}},
        "male": {"from": "g - 1"},
        "unused": {"from": "nothing"},
    }
    cast.join("ash", map=entries)
    assert cast.turns(1)
    found = cast.train()["models"]
    assert_is_ols(found["a"], "y ~ age + bmi + sex", frame)
    assert_is_ols(found["b"], "y ~ male", frame)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[age]\nform = 'x'", "Its keys may be from, recode, missing, strip"),
        ("[sex]\nrecode = { 1.0 = 'male' }", "Put a key with a point in quotes"),
        ("[sex]\nrecode = { 1 = 'man' }", "the study has only 'female', 'male'"),
        ("[age]\nrecode = { 1 = 'old' }", "the study has only numbers"),
        ("[age]\nstrip = 'x'", "for the id alone"),
        ("[age]\n[AGE]", "twice"),
        ("[age]\nfrom = '__import__(\"os\").getcwd()'", "Nor is that arithmetic"),
        ("[age]\nfrom = '" + "(" * 100_000 + "age'", "there is no column"),
        ("[age]\nfrom = 'age / (bmi - bmi)'", "by the map's arithmetic, 'age' is not"),
        ("[sex]\nfrom = 'age * 2'", "no arithmetic"),
        (
            "[age]\nfrom = \u201cAlter\u201d",
            "line 2, 'from = \u201cAlter\u201d': it has curly quotes",
        ),
        ("[age]\n[bmi]\n[age]", "that heading is there twice"),
        ("{\\rtf1", "Save it as plain text"),
        ("[age]\nfrom = 'age * 1,5'", "write decimals with a point"),
        ("age = 3", "not a sound map"),
        ("\0\xff", "not a sound map"),
    ],
    ids=range(16),
)
def test_a_bad_map_is_refused_with_the_fix(cast, frame, text, fault):
    cast.create(as_files(sites(frame)), like="ash.csv", plan=plan(main="y ~ age + sex + bmi"))
    Path("map.toml").write_text(text, "utf-8")
    error = cast.refused("ash", "study", "join", "study", "ash.csv", "--map", "map.toml")
    assert fault in error
    assert len(error) < 1500


def test_a_value_outside_a_functions_domain_names_its_line(cast, frame):
    frame.loc[4, "y"] = -50
    cast.create(as_files(sites(frame)), plan=plan(main="log(y + 20) ~ age"))
    error = cast.refused("ash", "study", "join", "study", "ash.csv")
    assert re.search(r"ash.csv, line 6: log\(y \+ 20\) has no value.*--map", error)


def test_in_a_columns_study_a_map_spells_the_ids_and_doubts_name_their_owner(cast):
    data = holders(patients(200))
    data["bank"].loc[data["bank"].index[:9], "bmi"] = 999
    expected = joined(data)
    data["insurer"] = data["insurer"].assign(id="P-" + data["insurer"].id.astype(str))
    data["insurer"] = data["insurer"].rename(columns={"id": "policy"})
    owners = {
        c: {"owner": "bank" if c in ("age", "bmi") else "insurer"} for c in ("age", "bmi", "y")
    }
    cast.create(data, id="id", plan=plan(owners, main="y ~ age + bmi"))
    with pytest.raises(InputError, match=r"(?s)no column 'id', for the ids.*\[id\]"):
        cast.join("insurer")
    cast.join("insurer", map={"id": {"from": "policy", "strip": "p-"}})
    assert cast.turns(4)
    summary = cast.train()["models"]["main"]
    assert_is_ols(summary, "y ~ age + bmi", expected, 6)
    assert summary["warnings"][0].startswith("bank doubts 'bmi'")


def test_a_rare_level_among_the_matched_rows_can_be_recoded_but_no_id_changed(cast):
    frame = patients(100).assign(smoker=lambda f: f.smoker.mask(f.index < 4, "pipe"))
    data = holders(frame[["smoker", "age", "y"]], lose=0)
    data["insurer"] = data["insurer"].drop([0, 1])
    cast.create(data, id="id")
    cast.turns(1)
    with pytest.raises(InputError, match=r"(?s)'pipe' in only 2 rows.*recode"):
        cast.join("bank")
    with pytest.raises(InputError, match="other data"):
        cast.join("bank", data=data["bank"].drop([2, 3]).replace("pipe", "yes"))
    assert "share" not in steps_in("study")
    cast.join("bank", map={"smoker": {"recode": {"pipe": "yes"}}})
    cast.complete()
    found = cast.train()
    expected = np.linalg.lstsq(
        joined(data)
        .assign(smoker=lambda f: f.smoker != "no", one=1)[["smoker", "age", "one"]]
        .astype(float),
        joined(data).y,
    )[0]
    assert dict(zip(found["features"], found["coef"], strict=True))["smoker=yes"] == pytest.approx(
        expected[0], rel=1e-6
    )
    with pytest.raises(InputError, match="other data"):
        cast.join("bank", map={"smoker": {"recode": {"pipe": "no"}}})


def test_descriptions_are_ascii_and_keep_their_names(cast, frame):
    frame = frame[["age", "sex", "y"]].rename(columns={"age": "âge"}).replace("male", "Zürich 𝛑")
    text = Study.describe(frame)
    assert text.isascii()
    Path("like.toml").write_text(text)
    cast.create(sites(frame), like="like.toml")
    assert "âge" in cast.complete().schema.features
