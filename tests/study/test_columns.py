"""A columns study gives the fit of the inner join."""

import json
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.study._owner.ids import plain_id
from codedfit.train import CodedLinearRegression
from tests.study.support import (
    REAL,
    RULES_OFF,
    as_files,
    assert_is_statsmodels_table,
    holders,
    joined,
    real_table,
    snapshot,
    table,
)
from tests.support import outside


@pytest.mark.slow
@pytest.mark.parametrize("owners", [("bank", "insurer"), ("bank", "insurer", "shop")], ids=len)
@pytest.mark.parametrize("name", REAL)
def test_real_tables_give_statsmodels_table_for_the_inner_join(cast, name, owners):
    frame, target = real_table(outside(f"real/{name}"))
    data = holders(frame, owners)
    cast.create(data, target=target, id="id", na=-200, **RULES_OFF)
    cast.complete()
    assert_is_statsmodels_table(cast.train(), joined(data).replace(-200, np.nan), target, 6)


@pytest.mark.slow
def test_the_model_has_the_same_bits_whatever_the_parties(cast):
    data, models = holders(table(5000)), set()  # more rows than one piece of a share
    for parties, colluders in [(3, 1), (4, 1), (7, 1), (5, 2)]:
        folder, helpers = f"{parties}-{colluders}", [f"helper-{k}" for k in range(parties - 3)]
        cast.create(data, folder, helpers, id="id", colluders=colluders)
        cast.complete(folder, again=True)
        summary = cast.train(folder)
        models.add(Path("run/model.json").read_text())
    assert len(models) == 1
    assert_is_statsmodels_table(summary, joined(data), "y", 7)


def test_owners_of_unequal_widths_cut_their_rows_alike(cast):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 60))).add_prefix("x")
    frame["id"] = frame.index
    data = {"narrow": frame[["id", "x7"]], "wide": frame.drop(columns="x7")}
    cast.create(data, helpers=["one", "two"], id="id", target="x7", bits=48)
    cast.complete()
    assert_is_statsmodels_table(cast.train(), joined(data), "x7", 9)


def test_one_owner_with_a_helper(cast):
    data = holders(table(), ["bank"])
    cast.create(data, helpers=["helper"], id="id")
    cast.complete()
    assert_is_statsmodels_table(cast.train(), joined(data), "y", 6)


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [("7", "007", True), ("7", "7.0", True), (" 7", "+7,0", True), ("ab ", "AB", True),
     ("0", "000", True), ("é", "E\u0301", True), ("7", "70", False), ("7", "-7", False),
     ("7", "7.5", False), ("1e3", "1000", False), ("1e+05", "100000", True),
     ("1.2E+06", "1200000", True), ("1.25e+01", "12", False), ("a07", "a7", False),
     ("9007199254740993", "9007199254740992", False)],
)  # fmt: skip
def test_which_ids_are_one(one, other, same):
    assert (plain_id(one) == plain_id(other)) == same


def test_ids_match_across_formats_and_are_never_missing_values(cast):
    data = holders(table(), ["bank", "insurer", "shop"])
    for frame in data.values():
        frame["id"] -= 100_000
    data["bank"].assign(id=data["bank"].id.map("{:05d}".format)).to_csv("bank.csv", index=False)
    data["insurer"].astype({"id": float}).to_parquet("insurer.parquet")
    data["shop"].rename(columns={"id": "ID"}).to_excel("shop.xlsx", index=False)
    files = {"bank": "bank.csv", "insurer": "insurer.parquet", "shop": "shop.xlsx"}
    cast.create(files, id="id", na=[str(k) for k in range(20, 30)])
    cast.complete()
    assert_is_statsmodels_table(cast.train(), joined(data), "y", 6)


def test_ids_as_r_writes_them_match_and_those_cut_short_are_refused(cast, capfd):
    data = holders(table(), lose=0)
    written = data["bank"].assign(id=data["bank"].id.astype(str).replace("100000", "1e+05"))
    cast.create(as_files(data | {"bank": written}), id="id")
    assert cast.complete().moments.profile.rows == 90
    cast.create(cast.data["study"], "old", id="id", version=1)
    cast.join("bank", "old")
    assert "'1e+05' does not match '100000'" in capfd.readouterr().err

    cast.create(data, "other", id="id")
    with pytest.raises(InputError, match="a long number that it has cut short"):
        cast.join("bank", "other", data=written.replace("1e+05", "1.23457E+11"))
    with pytest.raises(InputError, match="digits"):
        cast.join("bank", "other", data=data["bank"].assign(id=lambda f: np.float32(f.id * 1001)))


def test_blank_and_repeated_ids_are_named_by_line(cast):
    data = holders(table())
    cast.create(data, id="id")
    ids = data["bank"].id.astype(str).tolist()
    ids[3], ids[9] = "", f"0{ids[5]}"
    data["bank"].assign(id=ids).to_csv("bank.csv", index=False)
    error = cast.refused("bank", "study", "join", "study", "bank.csv")
    assert "line 5: the id is blank" in error
    assert f"lines 7, 11: '{ids[5]}' is repeated" in error


def test_an_empty_match_shows_each_owner_its_own_ids_only(cast):
    data = holders(table())
    data["insurer"]["id"] = "P-" + data["insurer"].id.astype(str)
    cast.create(as_files(data), helpers=["helper"], id="id")
    for name in ("bank", "insurer", "helper"):
        cast.join(name)
    error = cast.cli("hub", "study", "join", "study", "--wait").stderr
    assert "error: the owners have 0 rows in common" in error
    assert "like '" not in error
    assert "too few rows in common" in cast.study("helper").status().problems[0]
    error = cast.refused("insurer", "study", "join", "study", "insurer.csv")
    assert f"look like '{data['insurer'].id.iloc[0]}'" in error
    assert "P-" not in cast.refused("bank", "study", "join", "study", "bank.csv")


def test_status_follows_the_study_and_says_which_files_can_go(cast):
    data = holders(table())
    cast.create(data, id="id")
    followed = []
    while not (status := cast.study("nobody").status()).complete:
        followed.append(status.waiting_for)
        for name in status.waiting_for:
            cast.join(name)
    owners = ["bank", "insurer"]
    assert followed == [["bank"], ["insurer"], ["hub"], owners, ["bank", "hub"]]
    assert "can go: key.*, ids.*, match.*, share.*, note.*" in cast.said(
        "bank", "study", "status", "study"
    )
    for name in status.removable:
        Path("study", name).unlink()
    kept = snapshot("study")
    assert sorted(Path(name).name.split(".")[0] for name in kept) == [*["reply"] * 3, "study"]
    assert cast.turns(1)
    assert snapshot("study") == kept
    assert_is_statsmodels_table(cast.train(), joined(data), "y", 6)


def test_parties_can_mail_their_files(cast):
    data = holders(table())
    cast.create(data, "hub", ["helper"], id="id")
    names = ["bank", "insurer", "helper", "hub"]
    for name in names[:-1]:
        shutil.copytree("hub", name)
        cast.data[name] = data
    for name in names * 3:
        cast.join(name, name)
        for file in cast.study(name, name).status().files:
            if file.state == "there" and file.sender == name != file.recipient:
                shutil.copy(Path(name, file.name), file.recipient)
    assert_is_statsmodels_table(cast.train("hub"), joined(data), "y", 6)


def test_an_owner_checks_for_room_and_status_says_how_much(cast, monkeypatch):
    cast.create(holders(table(1000)), id="id")
    assert "for each 100,000 matched rows" in cast.cli("hub", "study", "status", "study").stdout
    cast.turns(1)
    with monkeypatch.context() as patch:
        usage = shutil.disk_usage(".")._replace(free=100_000)
        patch.setattr(shutil, "disk_usage", lambda path: usage)
        with pytest.raises(InputError, match=r"your shares take .* has 97.7 KiB free"):
            cast.join("bank")
    assert not list(Path("study").glob("share.*"))
    said = cast.said("hub", "study", "status", "study").split("rows take ")[1].split()
    cast.complete()
    taken = sum(path.stat().st_size for path in Path("study").glob("share.*"))
    assert (float(said[0]), said[1]) == (pytest.approx(taken / 1024, rel=0.01), "KiB.")


def test_a_workers_memory_does_not_grow_with_the_rows(cast):
    peaks = []
    for rows in (25_000, 75_000):
        folder = str(rows)
        cast.create(holders(table(rows).drop(columns="kind")), folder, ["helper"], id="id")
        for name in ("bank", "insurer", "hub", "bank", "insurer"):
            cast.join(name, folder, again=True)
        tracemalloc.start()
        assert cast.join("helper", folder) == []
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_column_that_two_owners_have_goes_to_the_first(cast, capfd):
    data = holders(table())
    data["insurer"]["A"] = 0.5
    cast.create(data, id="id")
    assert (
        "bank and insurer both have 'A', and the study takes it from bank" in capfd.readouterr().err
    )
    cast.complete()
    assert_is_statsmodels_table(cast.train(), joined(data).drop(columns="A"), "y", 6)
    assert json.loads(Path("run/summary.json").read_text())["study"]["split"] == "columns"


def test_columns_of_any_magnitude(cast):
    frame = table().drop(columns="kind")
    cast.create(holders(frame, lose=0), "plain", id="id")
    expected = CodedLinearRegression().fit(cast.complete("plain")).coef_
    units = np.array([2.0**900, 2.0**-900, 1])
    frame[["a", "b", "c"]] *= units
    cast.create(holders(frame, lose=0), id="id")
    found = CodedLinearRegression().fit(cast.complete(again=True)).coef_
    assert found * units == pytest.approx(expected, rel=1e-12)


def test_an_owner_that_tightens_a_rule_after_its_shares_sends_no_reply(cast):
    cast.create(holders(table()), id="id")
    for name in ("bank", "insurer", "hub", "bank", "insurer"):
        cast.join(name)
    with pytest.raises(InputError, match="too late to tighten"):
        cast.join("bank", min_rows=1000)
    assert not list(Path("study").glob("reply.bank.*"))
    cast.join("bank")
    assert list(Path("study").glob("reply.bank.*"))
