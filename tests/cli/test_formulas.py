"""--formula, --where and --no-intercept, against statsmodels."""

import json
import random
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from codedfit.datasets import ReadOptions, open_design
from codedfit.mpi_runner._worker.worker import Worker
from codedfit.train import regress
from tests.support import FIXTURES, command, summary, the_error

RICH = "log(y) ~ spline(x, 35, 50, 65) + w*b + bands(z, 2, 4) + C(a, ref='q')"


def make_frame(rows=300, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.normal(50, 10, rows).round(1),
            "z": rng.gamma(3, 1, rows).round(3),
            "w": rng.normal(size=rows).round(2),
            "a": rng.choice(["p", "q", "r"], rows),
            "b": rng.choice(["no", "yes"], rows),
            "k": rng.integers(1, 4, rows),
        }
    )
    signal = 0.01 * frame.x + (frame.a == "q") * (0.5 + 0.2 * frame.w)
    frame["y"] = np.exp(signal + rng.normal(0, 0.3, rows)).round(4)
    for name in "xzaby":
        frame.loc[rng.choice(rows, 4), name] = None
    return frame


@pytest.fixture
def frame(cli):
    made = make_frame()
    made.to_csv("t.csv", index=False)
    return made


def predicted(result):
    assert result.returncode == 0, result.stderr
    return np.array(result.stdout.split()[1:], float)


#: Each variable as we write it and as statsmodels does, and its column.
VARIABLES = [
    ("spline(x, 35, 50, 65)", "cr(x, knots=[50], lower_bound=35, upper_bound=65, "
     "constraints='center')", "x"),
    ("log(z)", "np.log(z)", "z"),
    ("I(w^2)", "I(w**2)", "w"),
    ("C(a, ref='q')", "C(a, Treatment('q'))", "a"),
    ("b", "b", "b"),
    ("factor(k)", "C(k)", "k"),
]  # fmt: skip
CONDITIONS = [(None, "k > 0"), ("z < 5 and k != 2", None), ("a in ('q', 'r') or w > 1", None)]


@pytest.mark.parametrize("seed", range(18))
def test_random_formulas_give_statsmodels_rank_fit_and_tests(seed):
    rng, frame = random.Random(seed), make_frame(seed=seed)
    intercept = seed % 3 > 0
    # Without a constant, a spline's span depends on where its basis is zero.
    first, second, third = rng.sample(VARIABLES[0 if intercept else 1 :], 3)
    shape = rng.choice(["{0}*{1} + {2}", "{0}*{1}*{2}", "({0} + {1})*{2}", "{0} + {1} + {2}"])
    shape += "" if intercept else " - 1"
    ours, theirs = (shape.format(first[i], second[i], third[i]) for i in (0, 1))
    where, query = rng.choice(CONDITIONS)
    compared = ["a"] if where and where.startswith("a") else []
    rows = frame.query(query or where).dropna(
        subset=["y", *compared, first[2], second[2], third[2]]
    )
    expected = smf.ols(f"np.log(y) ~ {theirs}", rows).fit()

    fit = regress(f"log(y) ~ {ours}", frame, where)
    table = fit.summary()
    assert len(rows) - table.df_residual == np.linalg.matrix_rank(expected.model.exog)
    assert fit.predict(rows) == pytest.approx(expected.fittedvalues, abs=2e-6)
    if intercept:
        tests = anova_lm(expected, typ=2)[:-1].sort_values("F")
        found = sorted(table.tests, key=lambda test: test.f)
        assert [test.df for test in found] == tests["df"].tolist()
        assert [test.f for test in found] == pytest.approx(tests["F"].tolist(), rel=1e-4, abs=1e-7)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_an_empty_cell_lowers_the_rank_and_unused_levels_have_no_column():
    frame = make_frame().dropna().query("not (a == 'r' and b == 'yes')")
    expected, fit = smf.ols("y ~ a*b", frame).fit(), regress("y ~ a*b", frame)
    assert fit.summary().df_residual == len(frame) - 5
    assert fit.predict(frame) == pytest.approx(expected.fittedvalues, abs=1e-6)
    fit = regress("y ~ . - z - w - k - x + bands(x, 0, 50)", frame, "a != 'p' and b == 'no'")
    assert fit.feature_names_ == ("a=r", "bands(x)=50 or more")
    assert "Left out 'b': the same text in every row." in fit.notices_


def test_a_column_can_be_both_a_trend_and_the_group():
    frame = make_frame().assign(year=np.arange(300) % 60, copy=np.arange(300) % 60)
    both, apart = (regress(f"y ~ I(year) + (1 | {group})", frame) for group in ("year", "copy"))
    assert both.coef_.tolist() == apart.coef_.tolist()
    assert both.predict(frame).tolist() == apart.predict(frame).tolist()


def test_regress_takes_more_bits_where_the_columns_need_them():
    frame = make_frame().dropna().assign(year=lambda rows: 2000 + rows.x / 10)
    fit = regress("y ~ year + I(year^2) + I(year^3)", frame)
    expected = smf.ols("y ~ x + I(x**2) + I(x**3)", frame).fit()
    assert fit.predict(frame) == pytest.approx(expected.fittedvalues, abs=1e-3)
    assert fit.summary().df_residual == expected.df_resid
    assert "I(year^3)" in repr(fit)
    assert "<table" in fit._repr_html_()


@pytest.mark.mpi
def test_the_bits_are_the_same_on_ranks_in_process_from_shares_and_from_python(cli, frame):
    words = ["--formula", f"{RICH} + (1 | k)", "--where", "x > 30"]
    here = cli.json("train", "t.csv", *words)
    assert (here["solver"], here["formula"], here["where"]) == ("direct", *words[1::2])
    cli.json("encode", "t.csv", *words, "--out", "shares", "--workers", 4)
    for other in (
        cli.json("train", "shares"),
        summary(command("train", "t.csv", *words, "--json", ranks=4)),
    ):
        for key in ("coef", "intercept", "stderr", "random", "features", "formula", "where"):
            assert other[key] == here[key]
    assert regress(words[1], "t.csv", words[3]).coef_.tolist() == here["coef"]


def test_descent_and_compare_take_a_formula(cli, frame):
    direct = cli.json("train", "t.csv", "--formula", RICH)
    cli.json("encode", "t.csv", "--formula", RICH, "--out", "shares")
    for solver in ("gd", "cg"):
        found = cli.json("train", "t.csv", "--formula", RICH, "--solver", solver)
        assert found["coef"] == pytest.approx(direct["coef"], rel=1e-4, abs=1e-7)
        assert cli.json("train", "shares", "--solver", solver)["coef"] == found["coef"]
    compared = cli.json("compare", "t.csv", "--formula", RICH, "--test-size", 0)
    assert compared["formula"] == RICH
    for run in compared["runs"]:
        assert run["coef"] == pytest.approx(direct["coef"], rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("more", [[], ["--missing", "mean"], ["--no-intercept", "--drop", "w"]])
def test_a_condition_alone_is_as_if_the_file_had_only_those_rows(cli, frame, more):
    frame.query("k != 2 and w > -1").to_csv("some.csv", index=False)
    words = [*more, "--solver", "direct"]
    found = cli.json("train", "t.csv", "--where", "k != 2 and w > -1", *words, "--out", "a")
    expected = cli.json("train", "some.csv", *words, "--out", "b")
    assert found["features"] == expected["features"]
    assert found["coef"] == pytest.approx(expected["coef"], rel=1e-6)
    assert found["rows"] + found["rows_dropped"] == len(frame)
    assert "did not meet the condition" in Path("a/report.html").read_text(encoding="utf-8")
    first, second = (predicted(cli("predict", run, "t.csv")) for run in "ab")
    assert first == pytest.approx(second, rel=1e-6, nan_ok=True)


def test_predict_applies_the_formula_and_accounts_for_every_row(cli, frame):
    cli.json("train", "t.csv", "--formula", "log(y) ~ log(z)*a + (1 | k)", "--out", "run")
    model = json.loads(Path("run/model.json").read_text())
    coef = dict(zip(model["features"], model["coef"], strict=True))
    Path("new.csv").write_text("K,a,z\n2,r,3\n9,r,3\n2,new,1\n2,r,0\n2,,3\n2,r,none so far\n")
    result = cli("predict", "run", "new.csv")
    fixed = model["intercept"] + coef["a=r"] + np.log(3) * (coef["log(z)"] + coef["log(z):a=r"])
    own = model["group_intercepts"]["2"]
    expected = [fixed + own, fixed, model["intercept"] + own, np.nan, np.nan, np.nan]
    assert predicted(result) == pytest.approx(expected, nan_ok=True)
    for said in (
        "predictions of log(y), not of 'y'",
        "no 'k' known from training",
        "unseen in training as 'a=p' (the first: line 4)",
        "outside what 'log(z)' covers (the first: line 5)",
        "without a usable value of 'a' (the first: line 6)",
        "without a usable value of 'z' (the first: line 7)",
    ):
        assert said in result.stderr
    Path("new.csv").write_text("k,a\n2,r\n")
    assert "lacks 'z'" in the_error(cli("predict", "run", "new.csv"), 2)


@pytest.mark.parametrize(
    ("encoded", "asked"),
    [
        ("", "y ~ 0 + x + C(b, ref='yes') + z"),
        ("y ~ x*a*b + w", "y ~ x*C(a, ref='r')*C(b, ref='yes')"),
        ("y ~ x*a*b + w", "w ~ y + x:a + b - 1"),
        ("y ~ x*a*b + w", "y ~ a:b"),
        ("y ~ x*a*b + w", "y ~ x + (1 | a)"),
        ("log(y) ~ spline(x, 35, 50, 65) + (1 | a)", "x ~ log(y) + a"),
        ("y ~ 0 + a*x", "y ~ x*C(a, ref='q')"),
        ("y ~ 0 + x:a", "y ~ 0 + x"),
        ("y ~ bands(z, 2, 4, 99)", "y ~ C(bands(z, 2, 4, 99), ref=3)"),
    ],
)
def test_a_formula_on_shares_is_as_on_the_file(cli, encoded, asked):
    make_frame().dropna().to_csv("t.csv", index=False)
    cli.json("encode", "t.csv", *(["--formula", encoded] if encoded else []), "--out", "s")
    found = cli.json("train", "s", "--formula", asked, "--out", "a")
    expected = cli.json("train", "t.csv", "--formula", asked, "--out", "b")
    assert found["features"] == expected["features"]
    for key in ("coef", "stderr", "intercept", "r2", "fit_intercept"):
        assert found[key] == pytest.approx(expected[key], rel=2e-5, abs=1e-7)
    first, second = (predicted(cli("predict", run, "t.csv")) for run in "ab")
    assert first == pytest.approx(second, abs=1e-5)


@pytest.mark.parametrize("encoded", ["y ~ x*a*b", "y ~ 0 + x + x:a + x:b + x:a:b"])
def test_an_empty_cell_on_shares_is_zero_and_not_their_rounding(cli, encoded):
    make_frame().dropna().query("a != 'p' or b != 'no'").to_csv("t.csv", index=False)
    cli.json("encode", "t.csv", "--formula", encoded, "--out", "s")
    found, expected = (cli.json("train", s, "--formula", "y ~ 0 + x:a:b") for s in ("s", "t.csv"))
    assert found["converged"]
    assert found["coef"] == pytest.approx(expected["coef"], rel=1e-5)


def test_keep_and_target_narrow_a_stored_formula(cli, frame):
    cli.json("encode", "t.csv", "--formula", "log(y) ~ x*a + w + (1 | k)", "--out", "s")
    assert cli.json("train", "s", "--keep", "x,a")["formula"] == "log(y) ~ x + a + x:a"
    swapped = cli.json("train", "s", "--target", "x", "--drop", "w")
    assert swapped["formula"] == "x ~ a + log(y) + (1 | k)"
    assert "no penalty" in the_error(cli("train", "s", "--model", "ridge"), 2)
    assert cli.json("train", "s", "--drop", "k", "--model", "ridge")["random"] is None


def test_a_formula_on_shares_says_that_their_missing_text_stays_a_level(cli, frame):
    cli.json("encode", "t.csv", "--out", "s")
    result = cli("train", "s", "--formula", "y ~ x + (1 | a)")
    assert "a gap in 'a' was encoded as a level" in result.stderr
    assert "REML\n" in result.stdout  # with no word of iterations


def test_gaps_that_are_filled_are_not_blamed_for_lost_rows(cli, frame):
    notices = open_design("t.csv", ReadOptions(missing="mean"), "y ~ x + a", None).notices
    assert notices[0].endswith("Values are missing from 'a' (4), 'y' (4).")


def test_a_combination_of_levels_that_no_row_has_is_named():
    rows = make_frame().query("a != 'p' or b != 'no'")
    assert any("No row has 'a=p:b=no'." in text for text in regress("y ~ a*b", rows).notices_)
    assert not any("No row has" in text for text in regress("y ~ a + b", rows).notices_)


def test_one_row_or_column_of_a_frame_is_no_table():
    rows = make_frame()
    with pytest.raises(ValueError, match="not a Series"):
        regress("y ~ x", rows).predict(rows.iloc[0])


def test_no_name_level_or_formula_reaches_a_worker(cli, frame, monkeypatch):
    frame.assign(a=frame.a + "secret").add_prefix("secret_").to_csv("t.csv", index=False)
    handle, received = Worker.handle, []

    def record(self, message):
        received.append(message.body.tobytes())
        return handle(self, message)

    monkeypatch.setattr(Worker, "handle", record)
    words = ["--formula", "log(secret_y) ~ secret_x*secret_a", "--where", "secret_k > 1"]
    cli.json("encode", "t.csv", *words, "--out", "s")
    cli.json("train", "t.csv", *words, "--solver", "cg")
    cli.json("train", "s")
    files = [path.read_bytes() for path in Path("s").glob("worker-*")]
    assert received
    assert files
    assert b"secret" not in b"".join(received + files)


def test_without_an_intercept_the_first_level_is_not_forced_through_zero(cli):
    x, group = np.arange(12.0) % 4, np.repeat(["u", "v", "w"], 4)
    rows = pd.DataFrame({"x": x, "g": group, "y": x + np.repeat([10, 20, 5], 4)})
    rows.to_csv("t.csv", index=False)
    cli.json("encode", "t.csv", "--out", "with")
    cli.json("encode", "t.csv", "--out", "without", "--no-intercept")
    for words in (
        "t.csv --no-intercept",
        "with --no-intercept --solver direct",
        "without --solver cg",
    ):
        found = cli.json("train", *words.split(), "--out", "run")
        assert found["features"] == ["x", "g=u", "g=v", "g=w"]
        assert found["coef"] == pytest.approx([1, 10, 20, 5], rel=1e-6)
        assert predicted(cli("predict", "run", "t.csv")) == pytest.approx(rows.y, rel=1e-6)
    assert "The model had no intercept." in Path("run/report.html").read_text(encoding="utf-8")
    assert cli.json("train", "without", "--solver", "direct", "--keep", "x")["features"] == ["x"]


def test_shares_that_lack_the_first_level_still_train_and_say_so(cli):
    found = cli.json("train", FIXTURES / "v1/no-intercept", "--solver", "direct")
    assert "through zero. Encode it again." in found["warnings"][0]


def test_version_3_opens_whole(cli):
    stored = json.loads((FIXTURES / "v3/model.json").read_text())
    found = cli.json("train", FIXTURES / "v3/shares", "--out", "run")
    assert found["coef"] == pytest.approx(stored["coef"], rel=1e-9)
    assert json.loads(Path("run/model.json").read_text())["version"] == stored["version"] == 3
    expected = np.loadtxt(FIXTURES / "v3/predictions.csv", skiprows=1)
    for model in FIXTURES / "v3/model.json", "run":
        again = predicted(cli("predict", model, FIXTURES / "v3/table.csv"))
        assert again == pytest.approx(expected, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"source": "log(z)"', '"source": "__import__(z)"'),
        ('"source": "log(z)"', '"source": "log(w)"'),
        ('"is_levels": true,', '"is_levels": true, "knots": [1, 1, 1],'),
        ('"group_intercepts"', '"other"'),
        ('"type": "text"', '"type": "number"'),
    ],
)
def test_an_altered_design_is_refused(cli, old, new):
    text = (FIXTURES / "v3/model.json").read_text()
    assert old in text
    Path("model.json").write_text(text.replace(old, new))
    assert the_error(cli("predict", "model.json", FIXTURES / "v3/table.csv"), 2)


def test_a_checkpoint_covers_the_formula_and_the_condition(cli, frame):
    words = ["train", "t.csv", "--solver", "gd", "--formula", RICH, "--where", "x > 30"]
    whole = cli.json(*words)
    cli(*words, "--max-iter", 3, "--out", "run")
    shutil.copytree("run", "copy")
    assert cli.json(*words, "--out", "copy", "--resume")["coef"] == whole["coef"]
    for more in ["--formula", "y ~ x"], ["--where", "x > 31"]:
        assert f"a run with {more[0]}" in the_error(
            cli(*words, *more, "--out", "run", "--resume"), 2
        )


def test_rare_cells_are_pointed_out_before_weights_are_sent(cli, frame):
    rows = frame.dropna()
    cell = rows.index[(rows.a == "r") & (rows.b == "no")]
    rows.drop(cell[1:]).to_csv("t.csv", index=False)
    found = cli.json("train", "t.csv", "--formula", "y ~ a*b", "--solver", "cg")
    assert any("'a=r:b=no' (1 row)" in text for text in found["notices"])


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["train", "absent", "--formula", "y ~ poly(x, 2)"], "I(x^2)"),
        (["train", "absent", "--formula", "y ~ x", "--target", "y"], "Leave out --target"),
        (["train", "absent", "--formula", "y ~ x", "--keep", "x"], "it has none"),
        (["train", "absent", "--formula", "y ~ (1 | a)", "--solver", "gd"], "--solver direct"),
        (["train", "absent", "--formula", "y ~ (1 | a)", "--model", "ridge"], "penalty"),
        (["compare", "absent", "--formula", "y ~ x + (1 | a)"], "no random intercept"),
        (["train", "t.csv", "--formula", "y ~ x:k + (1 | k)"], "I(k) for its numbers"),
        (["train", "t.csv", "--only", "main"], "is none"),
        (["train", "t.csv", "--formula", "y ~ log(w)"], "--where 'w > 0'"),
        (["train", "t.csv", "--formula", "y ~ 1", "--no-intercept"], "neither terms"),
        (["train", "t.csv", "--formula", "y ~ a", "--where", "a == 'p'"], "in every row"),
        (["train", "t.csv", "--formula", "y ~ a", "--missing", "error"], "has no value for"),
        (["train", "t.csv", "--where", "x > 999"], "none of the 300 rows"),
        (["train", "s", "--formula", "y ~ log(x)"], "Its terms are 'x', 'a', 'y'"),
        (["train", "s", "--formula", "y ~ x:a"], "do not give 'x:a'"),
        (["train", "s", "--formula", "y ~ z"], "Its terms are 'x', 'a', 'y'"),
        (["train", "s", "--where", "x > 1"], "already encoded"),
        (["train", "s", "--formula", "y ~ x", "--solver", "gd"], "--solver direct"),
    ],
)
def test_what_cannot_work_is_refused_and_leaves_nothing(cli, frame, words, said):
    if "s" in words:
        cli.json("encode", "t.csv", "--formula", "y ~ x + a", "--out", "s")
    assert said in the_error(cli(*words), 2)
    assert not Path("runs").exists()


def test_numbers_with_a_stray_word_do_not_become_hundreds_of_levels(cli, frame):
    frame.astype({"z": object}).fillna({"z": "not done"}).to_csv("t.csv", index=False)
    assert "not done" in the_error(cli("train", "t.csv", "--formula", "y ~ z"), 2)
    found = cli.json("train", "t.csv", "--formula", "y ~ z", "--na", "z=not done", "--out", "run")
    assert found["features"] == ["z"]
    assert "word" not in cli("predict", "run", "t.csv").stderr


def test_a_wide_design_is_made_in_pieces(tmp_path):
    rows = np.arange(40_000)
    pd.DataFrame({"g": rows % 500, "y": rows}).to_csv(tmp_path / "t.csv", index=False)
    table = open_design(tmp_path / "t.csv", ReadOptions(), "y ~ (1 | g)", None).table
    tracemalloc.start()
    ones = sum(chunk.x.sum() for chunk in table.chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ones == len(rows)
    assert peak < 8 * len(rows) * 500 / 5
