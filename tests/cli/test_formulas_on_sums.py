"""Formulas on a study's sums, and the runs of a plan with several models."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.formula.api as smf

from codedfit.cli import _pooled
from codedfit.datasets import reformulate
from codedfit.train import CodedLinearRegression, regress
from codedfit.train._encoding import SiteEstimate, StudyContext, recode
from tests.study.support import Cast, sites, table
from tests.support import the_error


@pytest.fixture
def study(cli, monkeypatch):
    """(The cast, the pooled sums, the rows) of a study with site effects far from zero."""
    monkeypatch.setattr("os.fsync", lambda _: None)
    cast, parts = Cast(cli, monkeypatch), sites(table())
    parts = {name: part.assign(y=part.y + 50 + k) for k, (name, part) in enumerate(parts.items())}
    cast.create(parts, site_effects=True)
    rows = pd.concat([part.assign(site=name) for name, part in parts.items()])
    return cast, cast.complete(), rows


def test_a_study_serves_other_formulas_and_no_intercept(study):
    cast, pooled, rows = study
    expected = smf.ols("y ~ 0 + kind + a + b + c + site", rows).fit()
    found = cast.train("study", "--no-intercept")
    assert found["r2"] == pytest.approx(expected.rsquared, rel=1e-9)
    assert sorted(found["coef"]) == pytest.approx(sorted(expected.params), rel=1e-9)
    estimator = CodedLinearRegression(fit_intercept=False).fit(pooled)
    assert estimator.coef_.tolist() == found["coef"]
    assert estimator.feature_names_in_.tolist() == found["features"]

    expected = smf.ols("a ~ C(site, Treatment('oak')) + y", rows).fit()
    found = cast.train("study", "--formula", "a ~ C(site, ref='oak') + y")
    assert found["stderr"] == pytest.approx(expected.bse.tolist()[1:], rel=1e-9)
    fit = regress(found["formula"], pooled)
    assert fit.predict(rows) == pytest.approx(expected.fittedvalues, abs=1e-9)

    mixed, alone = (regress("y ~ a + kind + (1 | site)", data) for data in (pooled, rows))
    assert mixed.group_intercepts_ == pytest.approx(alone.group_intercepts_, rel=1e-5)
    assert "Its terms are" in cast.refused("hub", "train", "study", "--formula", "y ~ a:b")
    assert "Leave out --only" in cast.refused("hub", "train", "study", "--only", "main")
    with pytest.raises(ValueError, match="already summed"):
        regress("y ~ a", pooled, where="a > 0")


def test_a_plan_gets_a_folder_for_each_model_or_none(study, cli, monkeypatch):
    _, pooled, rows = study

    def model(formula, **context):
        schema = reformulate(pooled.schema, formula, "")
        moments = recode(pooled.moments, pooled.schema.layout, schema, intercept=True)
        context = StudyContext(warnings=["one owner doubts 'a'."], **context)
        return replace(pooled, moments=moments, schema=schema, context=context)

    own = [SiteEstimate(name, k / 9, 0.2) for k, name in enumerate(pooled.study.owners)]
    models = {
        "main": model("y ~ 0 + kind + a", by_site={"a": own}),
        "mixed": model("y ~ b + (1 | site)", site="site"),
    }
    monkeypatch.setattr(_pooled, "pool", lambda data, only, *_: models[only] if only else models)
    cli("--version")
    result = cli("train", "study", "--out", "all", "--json")
    found = json.loads(result.stdout)["models"]
    assert result.stderr.count("one owner doubts") == 1
    assert sorted(path.name for path in Path("all").iterdir()) == ["main", "mixed", "report.html"]
    assert json.loads(Path("all/mixed/summary.json").read_text()) == found["mixed"]
    assert found["main"]["coef"] == pytest.approx(smf.ols("y ~ 0 + kind + a", rows).fit().params)
    assert list(found["main"]["by_site"]) == ["a"]
    shown = cli("train", "study", "--out", "all").stdout
    assert "(1 | site)" in shown
    assert "iteration" not in shown
    origin = shown[shown.index("\nStudy ") :].splitlines()
    assert max(map(len, origin)) < 80
    assert pooled.study.fingerprint in map(str.strip, origin)

    assert cli.json("train", "study", "--only", "main", "--out", "one")["by_site"]
    assert cli.json("train", "study", "--only", "main", "--keep", "a")["by_site"] is None
    assert "--only: main, mixed" in the_error(cli("train", "study", "--keep", "a"), 2)
    assert "single model" in the_error(cli("train", "study", "--out", "one"), 2)
    Path("taken/mixed").mkdir(parents=True)
    Path("taken/mixed/model.json").write_text("mine")
    assert "overwrite" in the_error(cli("train", "study", "--out", "taken"), 2)
    assert [path.name for path in Path("taken").rglob("*")] == ["mixed", "model.json"]
    with pytest.raises(ValueError, match="regress"):
        CodedLinearRegression().fit(models["mixed"])
