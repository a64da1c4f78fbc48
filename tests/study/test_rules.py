"""What an owner checks on its own rows, and on its earlier studies."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.common import SILENT
from codedfit.study import Study
from codedfit.study._owner.counts import rare_groups
from codedfit.study._owner.leverage import high_leverage
from codedfit.study._owner.survey import take_survey
from codedfit.study._owner.table import OwnTable, Rows
from tests.study.support import (
    as_files,
    assert_is_statsmodels_table,
    design,
    holders,
    joined,
    sites,
    steps_in,
    table,
)
from tests.support import least_squares


def own_table(x, chunk):
    def chunks():
        for start in range(0, len(x), chunk):
            yield Rows(x[start : start + chunk], np.arange(len(x))[start : start + chunk], None)

    names = tuple(f"x{j}" for j in range(x.shape[1]))
    return OwnTable("test", "row", names, len(x), chunks)


def spoil(frame, how):
    """Expose row 7, which is line 9."""
    frame = frame.reset_index(drop=True)
    match how:
        case "rare level":
            frame["kind"] = np.resize(["red", "green"], len(frame))
            frame.loc[7, "kind"] = "blue"
        case "unknown level":
            frame.loc[7, "kind"] = "mauve"
        case "exception":
            frame["a"] = 5.0 + (frame.index == 7)
        case "outlier":
            frame.loc[7, "b"] = 1e4
        case "total":
            frame[["a", "b"]] = (frame[["a", "b"]] * 1e7).round(2)
            frame["c"] = frame.a + frame.b + 0.01 * (frame.index == 7)
    return frame


@pytest.mark.parametrize(
    ("how", "fault"),
    [
        ("rare level", "line 9: 'kind' is 'blue' in only 1 row (--min-count 3)"),
        ("unknown level", "'kind' is 'mauve' in 1 row, first at line 9"),
        ("exception", "line 9: 'a' is 5 in all but 1 row (--min-count 3)"),
        ("outlier", "line 9: too unlike the other rows in 'b' (--max-leverage 0.9)"),
        ("total", "line 9: too unlike the other rows in 'b', 'c' (--max-leverage 0.9)"),
    ],
)
def test_an_exposed_row_is_named_or_dropped(cast, how, fault):
    data = sites(table(300))
    study = cast.create(data)
    data["ash"] = spoil(data["ash"], how)
    as_files(data)
    words = ["study", "join", "study", "ash.csv", "--accept", study.fingerprint]
    assert fault in cast.refused("ash", *words, "--min-count", 0, "--max-leverage", 1)
    assert steps_in("study") == []
    assert cast.cli("ash", *words, "--drop-exposed").returncode == 0
    cast.data["study"] = as_files(data)
    cast.complete()  # ash gives the same data again, and need not repeat the option
    data["ash"] = data["ash"].drop(7)
    summary = cast.train()
    assert summary["rows_dropped"] == 1
    x, y = design(pd.concat(data), "y")
    assert summary["coef"] == pytest.approx(least_squares(x[summary["features"]], y)[0], rel=1e-5)


def test_a_missing_column_is_named(cast):
    data = sites(table())
    cast.create(data)
    with pytest.raises(InputError, match="'b'"):
        cast.join("ash", data=data["ash"].drop(columns="b"))


def test_too_few_rows_and_an_owners_own_stricter_rules(cast):
    data = sites(table())
    cast.create(data)
    for rows, options, fault in [
        (9, {"min_rows": 0}, "--min-rows 10 asks for 10"),
        (24, {"min_rows": 25}, "--min-rows 25 asks for 25"),
        (24, {"min_count": 9}, "in only 8 rows (--min-count 9)"),
        (24, {"max_leverage": 0.3}, "(--max-leverage 0.3)"),
        (24, {"max_leverage": 0.1, "drop_exposed": True}, "0 rows to use"),
        (24, {"min_owners": 4}, "--min-owners 4"),
    ]:
        with pytest.raises(InputError, match=re.escape(fault)):
            cast.join("ash", data=data["ash"][:rows], **options)
    assert steps_in("study") == []


@pytest.mark.parametrize("seed", range(24))
def test_counts_and_leverage_agree_with_their_definitions(seed):
    rng = np.random.default_rng(seed)
    rows, least = rng.integers(5, 400), rng.integers(2, 6)
    x = rng.standard_t(rng.integers(1, 9), size=(rows, 5))
    x[:, 2] = 3 + x[:, 2] * (rng.random(rows) < rng.integers(0, 6) / rows)
    if seed % 2:
        x[:, 4] = x[:, 0] - x[:, 1]
    design = np.insert(x, 0, 1, axis=1)
    leverage = np.diag(design @ np.linalg.pinv(design, rcond=1e-11))
    x = (x + rng.integers(0, 100, 5)) * 10.0 ** rng.integers(-180, 180, 5) if seed % 4 > 1 else x

    own = own_table(x, rng.integers(1, 50))
    found = take_survey(own, 1e290, SILENT)
    most = rng.uniform(0.05, 0.95)
    lines = [line for lines in high_leverage(found, 64, most, SILENT).values() for line in lines]
    assert sorted(lines) == np.flatnonzero(leverage > most).tolist()
    differing = [rows - np.unique(column, return_counts=True)[1].max() for column in x.T]
    assert [len(lines) for _, lines in rare_groups(found, 64, least)] == [
        d for d in differing if 0 < d < least
    ]


def test_a_second_answer_with_other_data_is_refused_and_the_first_is_sent_again(cast):
    data = sites(table())
    cast.create(data)
    cast.join("ash")
    first = (path := cast.seat("ash").folder.path / "sums.ash.hub.sealed").read_bytes()
    path.unlink()
    for other in (data["ash"][1:], data["ash"].assign(y=data["ash"].y + 1e-9)):
        with pytest.raises(InputError, match="already answered this study with other data"):
            cast.join("ash", data=other, again=True)
    assert not path.exists()
    for same in (None, data["ash"][::-1]):
        cast.join("ash", data=same)
        assert path.read_bytes() == first
        path.write_bytes(first[:-1])


@pytest.mark.parametrize(("version", "turns"), [(1, 1), (1, 2), (2, 2), (2, 3)])
def test_other_data_is_refused_at_any_step_of_a_columns_study(cast, version, turns):
    data = holders(table())
    cast.create(data, id="id", version=version)
    cast.turns(turns)
    for other in (data["bank"][1:], data["bank"].assign(a=data["bank"].a * 2)):
        with pytest.raises(InputError, match="already answered this study with other data"):
            cast.join("bank", data=other, again=True)
    cast.join("bank", data=data["bank"][::-1])


def test_a_second_study_shows_whom_the_difference_exposes(cast):
    data = sites(table())
    cast.create(data, title="First")
    cast.complete()
    impostor = Study.key("elm", home="impostor")
    Study.create(
        "second", split="rows", target="y", owners=[cast.card("ash"), impostor],
        like=table().rename(columns=str.upper), home=cast.home("hub"),
    )  # fmt: skip
    cast.data["second"] = {"ash": data["ash"][1:]}
    for check in (True, False):
        with pytest.raises(InputError, match="--again") as caught:
            cast.join("ash", "second", check=check)
        assert "expose elm (only then), oak (only then), elm (only now), who" in str(caught.value)
        assert "'First'" in str(caught.value)
        assert "24 then and 23 now" in str(caught.value)
    assert steps_in("second") == []
    with pytest.raises(InputError, match=r"24 then and 24 now\. This file gives other sums"):
        cast.join("ash", "second", data=data["ash"].assign(kind=np.roll(data["ash"].kind, 1)))
    with pytest.raises(InputError, match="own 24 rows are the same"):
        cast.join("ash", "second", data=data["ash"][::-1])
    assert cast.join("ash", "second", again=True) == []

    cast.create(sites(table().add_prefix("new ")), "unrelated", target="new y")
    cast.complete("unrelated")


@pytest.mark.parametrize("split", ["rows", "columns"])
def test_a_column_more_is_no_change_of_values(cast, split):
    data, options = (sites(table()), {}) if split == "rows" else (holders(table()), {"id": "id"})
    cast.create(data, "first", drop="b", **options)
    cast.complete("first")
    cast.create(data, **options)
    with pytest.raises(InputError, match=r"24 rows are the same|you gave then are unchanged"):
        cast.complete()


def test_a_map_does_not_hide_a_second_study_of_the_same_columns(cast):
    data = sites(table()[["a", "y"]])
    cast.create(data)
    cast.complete()
    cast.create(data, "second", plan={"columns": {"u": {}, "v": {}}}, target="v")
    with pytest.raises(InputError, match="You sent sums for 'u', 'v'"):
        cast.join("ash", "second", map={"u": {"from": "a * 2"}, "v": {"from": "y"}})


def test_a_second_match_that_differs_by_a_few_rows_is_refused_outright(cast):
    data = holders(table(), lose=0)
    cast.create(data, id="id")
    cast.complete()
    for lost in (1, 17, 0, 30):
        folder = f"less-{lost}"
        cast.create(data | {"insurer": data["insurer"][lost:]}, folder, id="id")
        cast.turns(1, folder)
        with pytest.raises(
            InputError, match=f"by {lost} rows?," if 0 < lost < 18 else "second study"
        ):
            cast.join("bank", folder, again=0 < lost < 18)
        assert not {"share", "note"} & set(steps_in(folder))
    cast.complete(folder, again=True)


def test_a_rule_that_breaks_on_the_matched_rows_lets_no_share_leave(cast):
    frame = table().assign(a=lambda f: 1.0 * (f.index < 4))
    data = holders(frame, lose=0)
    data["insurer"] = data["insurer"].drop([0, 1])
    cast.create(data, id="id")
    cast.turns(1)
    with pytest.raises(InputError, match=r"(?s)'a' is 0 in all but 2 rows.*amend the study"):
        cast.join("bank", drop_exposed=True)
    assert not {"share", "note"} & set(steps_in("study"))


def test_a_columns_study_wants_three_rows_a_column_and_remembers_stricter_rules(cast):
    data = holders(table(), lose=0)
    cast.create(data | {"insurer": data["insurer"][:50]}, id="id")
    with pytest.raises(InputError, match=r"asks for 18 \(three for each of 6 columns\)"):
        cast.join("bank", data=data["bank"][:17])
    cast.join("bank", min_rows=60)
    cast.turns(1)
    with pytest.raises(InputError, match="--min-rows 60 asks for 60"):
        cast.join("bank")


def test_exposed_rows_are_dropped_before_matching(cast):
    data = holders(table(), lose=0)
    cast.create(data, id="id")
    data["bank"] = spoil(data["bank"], "outlier")
    cast.complete(drop_exposed=True)
    assert_is_statsmodels_table(cast.train(), joined(data | {"bank": data["bank"].drop(7)}), "y", 6)


@pytest.mark.parametrize(
    ("options", "fault"),
    [({"min_rows": 1}, "by 1 row, .*--min-rows 10"), ({"id": "mail"}, "by 1 row")],
)
def test_no_choice_of_the_analysts_allows_a_match_that_differs_by_one_row(cast, options, fault):
    data = {
        name: rows.assign(mail=rows.id + 500) for name, rows in holders(table(), lose=0).items()
    }
    cast.create(data, id="id", drop="mail")
    cast.complete()
    data["insurer"] = data["insurer"][1:]
    cast.create(data, "second", **{"id": "id", "drop": "id,mail"} | options)
    cast.turns(1, "second")
    with pytest.raises(InputError, match=fault):
        cast.join("bank", "second", again=True)


@pytest.mark.parametrize("kept", [True, False])
def test_respelling_the_ids_does_not_allow_it_either(cast, kept):
    data = holders(table(), lose=0)
    cast.create(data, id="id")
    cast.complete()
    data = {name: rows.assign(no=rows.id + 30) for name, rows in data.items()}
    data["insurer"] = data["insurer"][1:]
    cast.create(data, "second", id="id", drop="no")
    for name, rows in data.items():
        data[name] = rows if kept else rows.drop(columns="id")
        cast.join(name, "second", map={"id": {"from": "no"}})
    cast.join("hub", "second")
    with pytest.raises(InputError, match="by 1 row" if kept else "may differ by one row"):
        cast.join("bank", "second", again=True)


def test_renamed_columns_on_nearly_the_same_rows_are_refused_too(cast):
    data = holders(table(), lose=0)
    cast.create(data, id="id")
    cast.complete()
    renamed = holders(table().add_prefix("new ")[1:], lose=0)
    for rows in renamed.values():
        rows["id"] += 1
    cast.create(renamed, "second", id="id", target="new y")
    with pytest.raises(InputError, match="by 1 row"):
        cast.complete("second", again=True)


def test_a_study_counts_once_it_is_answered_and_no_sooner(cast):
    data = holders(table(), lose=0)
    cast.create(data, "stalled", id="id")
    cast.turns(1, "stalled")
    cast.join("insurer", "stalled")  # sends its shares, and cannot reply
    cast.create(data | {"bank": data["bank"][2:]}, id="id")
    cast.complete()

    shutil.rmtree(cast.home("bank") / "ledger" / cast.seat("bank").terms.hash.hex())
    cast.join("bank", "stalled")
    with pytest.raises(InputError, match="takes your data"):
        cast.join("insurer", "stalled", data=None)
    with pytest.raises(InputError, match="by 2 rows"):
        cast.join("insurer", "stalled", again=True)


def test_leverage_is_that_of_the_rounded_table(cast):
    frame = table().assign(a=lambda f: (f.a * 4).round())
    frame["b"] = frame.a + np.random.default_rng(0).uniform(-0.01, 0.01, len(frame))
    frame.loc[7, "b"] = frame.a[7] + 0.017  # steps are 1/32, so only this one rounds away from a
    cast.create(sites(frame), "fine")
    cast.join("ash", "fine", check=True)
    cast.create(sites(frame), bits=8)
    with pytest.raises(InputError, match="row 8: too unlike the other rows in 'a', 'b'"):
        cast.join("ash")
