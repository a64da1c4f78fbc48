"""A rows study gives the pooled fit."""

import json
import re
import shutil
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, Ridge

from codedfit.coding import InputError
from codedfit.coding._numbers import Longs
from codedfit.study import Study
from codedfit.train import CodedLinearRegression, CodedRidge
from tests.study.support import (
    REAL,
    RULES_OFF,
    as_files,
    assert_is_statsmodels_table,
    design,
    real_table,
    sites,
    table,
)
from tests.support import outside


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_real_tables_in_three_formats_give_statsmodels_table(cast, name):
    frame, target = real_table(outside(f"real/{name}"))
    frame = frame.sample(frac=1, random_state=0)
    cuts = [
        0,
        min(len(frame) // 6, 300),
        len(frame) // 2,
        len(frame),
    ]  # workbooks are slow to write
    ash, elm, oak = (frame[a:b] for a, b in pairwise(cuts))
    text = elm.columns.intersection(["ocean_proximity", "Mjob", "guardian"])
    elm = elm.assign(**{column: elm[column].str.swapcase() for column in text})
    ash.to_excel("ash.xlsx", index=False)
    elm[elm.columns[::-1]].rename(columns=str.upper).assign(extra=1).to_csv(
        "elm.csv", index=False, sep=";", decimal=","
    )
    oak.to_parquet("oak.parquet", index=False)
    files = {"ash": "ash.xlsx", "elm": "elm.csv", "oak": "oak.parquet"}
    pooled = frame.replace(-200, np.nan)

    cast.create(files, target=target, na=-200, **RULES_OFF)
    cast.complete()
    summary = cast.train()
    assert_is_statsmodels_table(summary, pooled, target, 8)
    assert summary["rows_dropped"] == len(pooled) - len(pooled.dropna())

    cast.create(files, "effects", target=target, na=-200, site_effects=True, **RULES_OFF)
    cast.complete("effects", again=True)
    pooled["site"] = np.repeat(list(files), np.diff(cuts))
    assert_is_statsmodels_table(cast.train("effects"), pooled, target, 8)


@pytest.mark.parametrize(
    ("name", "degree", "digits"),
    [("Longley", 0, 14.5), ("Norris", 1, 14), ("Wampler1", 5, 15), ("Wampler4", 5, 15),
     ("Filip", 10, 7.5), ("NoInt1", 1, 14.5)],
)  # fmt: skip
def test_nist_sets_at_64_bits(cast, name, degree, digits):
    path = outside(f"nist/{name}.dat")
    certified = [float(x) for x in re.findall(r"^ +B\d+ +(\S+)", path.read_text(), re.MULTILINE)]
    y, *x = np.loadtxt(path, skiprows=60).T
    x = [x[0] ** k for k in range(1, degree + 1)] if degree else x
    frame = pd.DataFrame({f"x{j}": column for j, column in enumerate(x)} | {"y": y})
    cast.create(sites(frame), bits=64, **RULES_OFF)
    model = CodedLinearRegression(fit_intercept=name != "NoInt1").fit(cast.complete())
    found = [model.intercept_, *model.coef_][-len(certified) :]
    np.testing.assert_allclose(found, certified, rtol=10.0**-digits)


def test_many_models_come_from_one_set_of_answers(cast):
    frame = table(200)
    cast.create(sites(frame))
    pooled = cast.complete()
    x, y = design(frame, "y")
    for name, reference in [("ridge", Ridge(3.0)), ("lasso", Lasso(0.05, tol=1e-14))]:
        summary = cast.train("study", "--model", name, "--alpha", reference.alpha)
        reference.fit(x[summary["features"]], y)
        assert summary["coef"] == pytest.approx(reference.coef_, rel=1e-7, abs=1e-9)

    chosen = cast.train("study", "--model", "ridge", "--alpha", "auto")
    assert chosen["alpha"] == CodedRidge(alpha="auto").fit(pooled).alpha_
    assert chosen["coef"] == pytest.approx(Ridge(chosen["alpha"]).fit(x, y).coef_, rel=1e-8)

    kept = cast.train("study", "--keep", "kind,y", "--target", "b")
    assert_is_statsmodels_table(kept, frame[["kind", "y", "b"]], "b", 10)
    assert kept["study"] == {
        "fingerprint": cast.study("hub").fingerprint,
        "split": "rows",
        "owners": ["ash", "elm", "oak"],
    }
    frame.to_csv("new.csv", index=False)
    assert f"R² {kept['r2']:.4f}" in cast.cli("ash", "predict", "run", "new.csv").stderr


def test_scales_that_differ_by_twelve_orders_and_constants_are_exact(cast):
    data = sites(table().drop(columns="kind"))
    data["ash"] = data["ash"].assign(a=data["ash"].a * 1e-6, b=0.1)
    data["oak"] = data["oak"].assign(a=data["oak"].a * 1e6, c=0.0)
    cast.create(data, bits=64)
    model = CodedLinearRegression().fit(cast.complete())
    rows = np.vectorize(Fraction)(pd.concat(data).to_numpy())
    rows = np.insert(rows, 0, Fraction(1), axis=1)
    system = (rows.T @ rows)[:-1]
    for i in range(4):  # Gauss and Jordan, in fractions
        pivot = system[i] / system[i, i]
        system -= np.outer(system[:, i], pivot)
        system[i] = pivot
    assert [model.intercept_, *model.coef_] == pytest.approx(system[:, -1].astype(float), rel=1e-13)


@pytest.mark.parametrize(("scale", "fault"), [(2.0**101, "is beyond"), (1e-50, "too small")])
def test_values_outside_the_common_format_are_refused(cast, scale, fault):
    data = sites(table())
    cast.create(data)
    with pytest.raises(InputError, match=f"'a' .*{fault}"):
        cast.join("ash", data=data["ash"].assign(a=data["ash"].a * scale))
    assert [path.name for path in Path("study").iterdir()] == ["study.toml"]


def test_the_largest_values_do_not_wrap(cast):
    frame = table().drop(columns="kind")
    frame["a"] *= 0.99 * 2.0**100 / frame.a.abs().max()
    cast.create(sites(frame))
    found = CodedLinearRegression().fit(cast.complete()).coef_[0] * 2.0**100
    x = np.column_stack([frame.a / 2.0**100, frame.b, frame.c, np.ones(len(frame))])
    assert found == pytest.approx(np.linalg.lstsq(x, frame.y)[0][0], rel=1e-10)


def test_the_analyst_may_be_an_owner_and_a_site_may_lack_levels(cast):
    frame = table(120).sort_values("kind")
    data = {"ash": frame[:40], "hub": frame[40:90], "oak": frame[90:]}
    cast.create(data)
    cast.complete()
    assert_is_statsmodels_table(cast.train(), frame, "y", 10)


@pytest.mark.slow
def test_a_hundred_sites(cast):
    frame = table(1200).drop(columns="kind")
    data = {f"site-{k}": frame[12 * k : 12 * k + 12] for k in range(100)}
    cast.create(data, like=frame, max_leverage=1)
    fingerprint = cast.study("hub").fingerprint
    for name, rows in data.items():
        cast.study(name).join(rows, accept=fingerprint)
    assert_is_statsmodels_table(cast.train(), frame, "y", 10)


def test_sites_that_share_no_folder_mail_the_files_that_status_names(cast):
    frame = table()
    files, words = as_files(sites(frame)), []
    for name, file in files.items():
        card = cast.cli(name, "study", "key", name).stdout
        assert card == cast.card(name) + "\n"
        described = cast.cli(name, "study", "describe", file).stdout
        Path(f"{name}.toml").write_text(described, "utf-16" if name == "elm" else "utf-8")
        assert described == Study.describe(file)
        words += ["--owner", card.strip(), "--like", f"{name}.toml"]
    cast.cli("hub", "study", "key", "hub")
    made = cast.cli("hub", "study", "create", "study", "--split", "rows", "--target", "y", *words)
    assert "Share the folder with ash, elm, oak" in made.stdout

    for done, (name, file) in enumerate(files.items()):
        waiting = cast.cli("hub", "train", "study")
        assert waiting.returncode == 3
        assert f"waiting for {', '.join(list(files)[done:])} to" in waiting.stderr
        Path(name).mkdir()
        shutil.copy("study/study.toml", name)
        status = json.loads(cast.cli(name, "study", "status", name, "--json").stdout)
        result = cast.cli(name, "study", "join", name, file, "--accept", status["fingerprint"])
        assert result.returncode == 0
        shown = cast.cli(name, "study", "status", name).stdout
        (sent,) = re.findall(rf"{name} to hub: (\S+)", shown)
        assert sent in result.stdout
        shutil.copy(Path(name, sent), "study")
    status = json.loads(cast.cli("nobody", "study", "status", "study", "--json").stdout)
    assert (status["complete"], status["waiting_for"], "fingerprint" in status) == (True, [], False)
    assert_is_statsmodels_table(cast.train(), frame, "y", 10)


def test_a_table_of_many_batches_is_summed_exactly(cast):
    frame = pd.DataFrame(np.random.default_rng(0).integers(-999, 999, (9000, 150))).add_prefix("x")
    cast.create({"ash": frame}, like=frame[:20], target="x149", min_owners=1)
    cast.join("ash")
    rows = np.insert(frame.to_numpy(float), 0, 1, axis=1)
    expected = (rows.T @ rows)[np.triu_indices(151)].astype(int).astype(object) << 384
    assert Longs.unpack(cast.body("sums.ash.hub.sealed"), 80)[
        : len(expected)
    ].integers().tolist() == list(expected)
