"""What an analyst could read with a cunning plan. Each attack works without its guard."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.common import SILENT
from codedfit.study._owner import counts, leverage, rules, survey
from codedfit.study._owner.table import OwnTable, Rows
from codedfit.study._rows import answers
from codedfit.study._seat import editions
from codedfit.study._terms import planned
from tests.study.support import as_files, holders, patients, plan, raw_sums, sites, steps_in, table


def totals(cast, *models, **options):
    assert cast.turns(1, **options)
    return [raw_sums(cast.study("hub").pool(name)) for name in models]


def test_two_models_one_row_apart(cast, monkeypatch):
    frame = patients()
    frame.loc[5, "bmi"] = 27.77
    less_one = {"formula": "y ~ age + sex", "where": "bmi != 27.77"}
    cast.create(sites(frame), plan=plan(all="y ~ age + sex", less=less_one))
    with pytest.raises(InputError, match="row 6: one of too few rows by which these models differ"):
        cast.join("ash")
    everyone, less = totals(cast, "all", "less", drop_exposed=True)
    assert not (everyone - less).any(axis=None)

    cast.create(sites(frame), plan=plan(all="y ~ age + sex", less=less_one), folder="broken")
    monkeypatch.setattr(rules, "stack", lambda layers: layers[0].found.table)
    assert cast.turns(1, "broken", again=True)
    everyone, less = (raw_sums(cast.study("hub", "broken").pool(name)) for name in ("all", "less"))
    row = frame.loc[5]
    assert (everyone - less).loc["1"].tolist() == pytest.approx(
        [1, row.age, int(row.sex == "male"), row.y]
    )


@pytest.mark.parametrize("as_numbers", [False, True])
def test_a_cell_of_one_in_an_interaction(cast, monkeypatch, as_numbers):
    frame = patients().assign(smoker=lambda f: f.smoker.where(f.sex == "female", "no"))
    frame.loc[5, ["sex", "smoker"]] = "male", "yes"
    entry, cell = {}, ("age:sex=male", "smoker=yes")
    if as_numbers:
        frame = frame.assign(sex=1 * (frame.sex == "male"), smoker=1 * (frame.smoker == "yes"))
        entry, cell = {"sex": {}, "smoker": {}}, ("age:sex", "smoker")
    cast.create(sites(frame), plan=plan(entry, main="y ~ age*sex + smoker"))
    with pytest.raises(InputError, match=r"row 6: 'sex' is .* and 'smoker' is .* in only 1 row"):
        cast.join("ash")
    monkeypatch.setattr(counts, "crossings_of", lambda own: [(k,) for k in range(len(own.factors))])
    (sums,) = totals(cast, "main")
    assert sums.loc[cell] == frame.age[5]


def test_a_cell_of_one_in_the_difference_of_two_models(cast, monkeypatch):
    frame = patients(900)
    frame.loc[(frame.age >= 70) & (frame.sex == "male"), "smoker"] = "no"
    frame.loc[5, ["age", "sex", "smoker"]] = 80, "male", "yes"
    formula = "y ~ bmi*sex + smoker"
    cast.create(
        sites(frame), plan=plan(all=formula, young={"formula": formula, "where": "age < 70"})
    )
    with pytest.raises(
        InputError, match=r"row 6: .* in only 1 row of those by which all and young"
    ):
        cast.join("ash")
    monkeypatch.setattr(rules, "rare_in_differences", lambda *_: ())
    everyone, young = totals(cast, "all", "young")
    assert (everyone - young).loc["bmi:sex=male", "smoker=yes"] == pytest.approx(frame.bmi[5])


@pytest.mark.parametrize(
    ("entry", "model"),
    [({"levels": [0, 1, 2]}, "y ~ bmi*I(stage) + smoker"), ({}, "y ~ bmi*stage + smoker")],
)
def test_numbers_with_two_values_among_a_models_rows_make_cells_too(cast, entry, model):
    frame = patients(600).assign(stage=lambda f: f.index % 3)
    frame.loc[frame.stage == 1, "smoker"] = "no"
    frame.loc[4, "smoker"] = "yes"
    cast.create(
        sites(frame), plan=plan({"stage": entry}, main={"formula": model, "where": "stage < 2"})
    )
    with pytest.raises(InputError, match=r"row 5: .* and 'smoker' is 'yes' in only 1 row"):
        cast.join("ash")


def test_an_owner_confirms_with_those_that_hide_it(cast):
    files = as_files(sites(patients(600), ("ash", "elm", "oak", "fir", "yew")))
    less = {"formula": "y ~ bmi", "without": ["elm", "oak", "yew"]}
    cast.create(files, plan=plan(main="y ~ age", less=less))
    told = cast.answer("ash", "--check")
    assert "hub may need only fir to have your own sums" in told
    assert "this line with that of fir, directly" in told
    assert "WARNING" not in told
    cast.create(
        files,
        "three",
        plan=plan(main="y ~ age", less=less | {"without": ["ash", "fir"]}),
        min_owners=3,
    )
    assert "a total over just you and fir" in cast.answer("ash", "--check", folder="three")


def test_site_in_a_where(cast, monkeypatch):
    data = sites(patients(400))
    old = {"formula": "y ~ age", "where": "age >= 50"}
    attack = plan(old=old, more=old | {"where": "age >= 50 or site == 'ash'"})
    with pytest.raises(InputError, match="would give an owner's own sums"):
        cast.create(data, plan=attack)

    def with_site(text, columns=None, real=planned.parse_where):
        """As if the owners' column were one like any other."""
        where = real("age >= 50", columns)
        if "site" not in text:
            return where
        mask = lambda values: where.mask(values) | (owner == "ash")  # noqa: E731
        return SimpleNamespace(text=text, columns=where.columns, check=where.check, mask=mask)

    monkeypatch.setattr(planned, "parse_where", with_site)
    cast.create(data, plan=attack)
    for owner in data:
        cast.join(owner)
    old, more = (raw_sums(cast.study("hub").pool(name)) for name in ("old", "more"))
    own = data["ash"].query("age < 50")
    assert (more - old).loc["1"].tolist() == pytest.approx([len(own), own.age.sum(), own.y.sum()])


def test_counts_under_a_where(cast, monkeypatch):
    """One person lacks six outcomes. Each model takes the ages that have one bit set."""
    outcomes = [f"y{bit}" for bit in range(6)]
    frame = patients(900).assign(
        **{n: np.random.default_rng(k).normal(size=900) for k, n in enumerate(outcomes)}
    )
    frame.loc[5, outcomes] = np.nan
    ages = {
        n: [age for age in range(20, 84) if (age - 20) >> bit & 1] for bit, n in enumerate(outcomes)
    }
    models = {n: {"formula": f"{n} ~ bmi", "where": f"age in {ages[n]}"} for n in outcomes}

    def spelled(folder, age):
        frame.loc[5, "age"] = age
        cast.create(sites(frame), folder, plan=plan({name: {} for name in outcomes}, **models))
        assert cast.turns(1, folder, again=True)
        missing = [cast.study("hub", folder).pool(n).context.missing.get(n, 0) for n in outcomes]
        return 20 + sum(count << bit for bit, count in enumerate(missing))

    assert spelled("one", 37) == spelled("other", 62)

    def under_where(terms, own):
        for column in terms.columns:
            rows = own.file.data[own.file.data.age.isin(ages.get(column.name, []))]
            yield from (int(rows[column.name].isna().sum()), 0)

    monkeypatch.setattr(answers, "column_counts", under_where)
    assert spelled("broken", 37) == 37


def test_owner_sets_that_span_one_owner(cast, monkeypatch):
    data = sites(patients())
    models = {name: {"formula": "y ~ age", "without": [name]} for name in data}
    cast.create(as_files(data), plan=plan(**models))

    def careful_steward(name):
        if "HUB CAN GET YOUR OWN SUMS" not in cast.answer(name, "--check"):
            cast.answer(name)

    for name in data:
        careful_steward(name)
    assert steps_in("study") == []
    monkeypatch.setattr(editions, "exposed_owners", lambda groups: set())
    for name in data:
        careful_steward(name)
    ash, elm, oak = (raw_sums(cast.study("hub").pool(name)) for name in data)
    own = data["ash"]
    assert ((elm + oak - ash) / 2).loc["1"].tolist() == pytest.approx(
        [len(own), own.age.sum(), own.y.sum()]
    )
    assert "by subtraction, the own sums of ash, elm, oak" in cast.study("hub").pool("ash").privacy


def test_exposure_is_that_of_the_rank(cast):
    rng = np.random.default_rng(0)
    for _ in range(300):
        sets = rng.random((rng.integers(1, 7), rng.integers(2, 8))) < 0.6
        rank, units = np.linalg.matrix_rank(sets), np.eye(sets.shape[1])
        expected = {
            k for k, unit in enumerate(units) if np.linalg.matrix_rank([*sets, unit]) == rank
        }
        assert editions.exposed_owners([frozenset(np.flatnonzero(row)) for row in sets]) == expected


def exposed_lines(x, bits=48):
    def chunks():
        for start in range(0, len(x), 4096):
            yield Rows(x[start : start + 4096], np.arange(len(x))[start : start + 4096], None)

    own = OwnTable("test", "row", tuple(map(str, range(x.shape[1]))), len(x), chunks)
    found = leverage.high_leverage(survey.take_survey(own, np.inf, SILENT), bits, 0.9, SILENT)
    return [line for lines in found.values() for line in lines]


@pytest.mark.parametrize("rows", [500, 2000, 200_000])
@pytest.mark.parametrize("span", [3e7, 3e10, 1e12])
def test_a_total_that_is_off_by_one_in_one_row_shows_among_any_number(rows, span):
    rng = np.random.default_rng(0)
    start, duration = 1.7e12 + rng.integers(0, span, rows), rng.integers(0, 1e6, rows)
    x = np.column_stack([start, duration, start + duration, rng.normal(size=rows)])
    assert exposed_lines(x) == []
    x[77, 2] += 1
    assert exposed_lines(x) == [77]


@pytest.mark.parametrize("seed", range(40))
def test_totals_that_are_right_but_for_float_error_expose_nobody(seed):
    rng = np.random.default_rng(seed)
    rows, parts = rng.integers(200, 6000), rng.integers(2, 12)
    x = rng.lognormal(0, rng.choice([0.1, 0.5]), (rows, parts)) * 10.0 ** rng.integers(0, 6, parts)
    x = (x + rng.choice([0, 0, 1e3, 1e6])).round(rng.choice([2, 6, 30]))
    levels = np.eye(5)[rng.choice(5, rows, p=[0.5, 0.2, 0.2, 0.05, 0.05])]
    x = np.column_stack([x, x.sum(axis=1), x[:, 0] * 2.54, x[:, 1], levels])
    assert exposed_lines(x, rng.choice([40, 44, 48, 52, 64])) == []


def test_min_count_is_of_the_rounded_values(cast):
    """At 8 bits, a third decimal is lost, and two people's values are all that is left."""
    frame = patients(1500)[["age", "y"]].assign(
        dose=np.random.default_rng(0).uniform(0, 0.001, 1500)
    )
    frame.loc[[3, 4], "dose"] = 50
    cast.create(as_files(sites(frame)), bits=8)
    error = cast.refused("ash", "study", "join", "study", "ash.csv")
    assert "lines 5, 6: 'dose' is 0 in all but 2 rows (--min-count 3)" in error
    assert "So few bits are WEAKER than the default, 48" in cast.answer("elm", "--check")


@pytest.mark.parametrize("renamed", [False, True])
def test_the_rows_by_which_two_matches_differ_are_held_to_all_the_rules(cast, renamed):
    frame = table(150)
    frame.loc[:39, "kind"] = ["blue", *["red"] * 39]
    data = holders(frame, lose=0)
    cast.create(data, id="id")
    cast.complete()
    data["bank"] = data["bank"].drop(range(40))
    data["insurer"] = data["insurer"].rename(
        columns={"kind": "colour", "y": "z"} if renamed else {}
    )
    cast.create(data, "second", id="id", target="z" if renamed else "y")
    cast.turns(1, "second")
    with pytest.raises(InputError, match=r"(?s)by 40 rows.*is 'blue' in only 1 row"):
        cast.join("insurer", "second", again=True)
    assert "share" not in steps_in("second")


def test_so_are_rows_that_only_a_new_column_takes_away(cast):
    frame = table(150)
    frame.loc[:39, "kind"] = ["blue", *["red"] * 39]
    data = holders(frame, lose=0)
    data["insurer"]["new"] = data["insurer"].y.where(data["insurer"].index >= 40) ** 2
    cast.create(data, id="id", drop="new")
    cast.complete()
    cast.create(data, "second", id="id")
    cast.turns(1, "second")
    with pytest.raises(InputError, match=r"(?s)by 40 rows.*is 'blue' in only 1 row"):
        cast.join("insurer", "second", again=True)


def test_a_match_that_is_too_small_is_not_sent(cast):
    data = holders(table(), lose=0)
    data["insurer"].loc[data["insurer"].index >= 3, "id"] += 10_000
    cast.create(data, id="id")
    with pytest.raises(InputError, match="3 rows in common"):
        cast.turns(1)
    assert [cast.body(path) for path in Path("study").glob("match.*")] == [b"", b""]


def test_a_constant_at_one_owner_is_not_called_hidden(cast):
    data = sites(
        pd.DataFrame(np.random.default_rng(0).integers(0, 99, (90, 2)), columns=["a", "y"])
    )
    data["ash"] = data["ash"].assign(a=0.1)
    cast.create(as_files(data))
    told = cast.answer("ash")
    assert "such as a constant or finer decimals, the total's last digits can show its row" in told
    assert "DOUBT 'a' is 0.1 in every row" in told
    assert "last digits can show some of an owner's own sums" in cast.complete().privacy
