"""``train``, ``predict``, ``plot``, ``compare`` and ``plan``, in-process."""

import io
import json
import os
import pty
import select
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from sklearn.datasets import load_diabetes
from sklearn.metrics import r2_score, root_mean_squared_error

from codedfit.train import CodedElasticNet
from tests.support import ENV, command, least_squares, outside, the_error

X, Y = load_diabetes(return_X_y=True, scaled=False)


def test_a_run_folder_and_its_summary(cli):
    found = cli.json("train", "diabetes", "--out", "run")
    predictions = least_squares(X, Y)[1]
    assert found == json.loads(Path("run/summary.json").read_text())
    assert found["rmse"] == pytest.approx(root_mean_squared_error(Y, predictions))
    assert found["r2"] == pytest.approx(r2_score(Y, predictions))
    assert set(found["seconds"]) == {"read", "encode", "train"}
    history = pd.read_csv("run/history.csv")
    assert list(history.iteration) == list(range(found["iterations"] + 1))
    assert history.loss.iloc[-1] == pytest.approx(found["rmse"] ** 2)
    assert imread("run/convergence.png").std() > 0.05


def test_the_report_names_coefficients_and_claims_no_privacy_in_process(cli):
    out = cli("train", "diabetes", "--solver", "direct").stdout
    assert "bmi 5.60296 0.717105" in " ".join(out.split())
    assert "hides nothing" in out
    assert "runs/diabetes:" in out
    assert "runs/diabetes-2:" in cli("train", "diabetes").stdout
    assert cli("train", "diabetes", "--quiet").stdout == ""


def test_the_command_and_the_estimator_agree_to_the_bit(cli):
    words = ["--model", "elastic-net", "--alpha", 2, "--l1-ratio", 0.3, "--no-intercept"]
    model = CodedElasticNet(2, l1_ratio=0.3, fit_intercept=False).fit(X, Y)
    assert cli.json("train", "diabetes", *words)["coef"] == model.coef_.tolist()


def test_stopping_short_is_said(cli):
    result = cli("train", "diabetes", "--max-iter", 5, "--no-momentum")
    assert "NOT converged" in result.stdout
    assert "warning: not converged after 5 iterations" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train absent --stragglers 1", "Use --scheme lagrange --stragglers 1"),
        ("train absent --solver direct --hide-weights --colluders 2", "without --hide-weights"),
        ("train absent --solver cg --model lasso", "Use --solver gd"),
        ("train absent --solver direct --learning-rate 0.1", "no use for them"),
        ("train absent --alpha 3", "no effect on --model ols"),
        ("train absent --model ridge --alpha nan", "finite number"),
        ("train absent --bits 65", "from 8 to 64"),
        ("train absent --blocks 0", "at least 1"),
        ("train absent --blocks 9 --workers 5", "use --blocks 3"),
        ("train absent --scheme shamir --colluders 2 --hide-weights --workers 6", "--workers 7"),
        ("train absent --timeout -1", "--timeout"),
        ("train absent --resume", "no run to continue"),
        ("train absent --out /dev/null/x", "to be a folder"),
        ("compare absent --out /proc/x", "cannot make the folder"),
        ("encode absent --out .", "--out shares"),
        ("train absent --solver direct --hide-weights --workers 3", "leave out --hide-weights"),
        ("train diabetes --learning-rate 1", "diverges"),
        ("train synthetic:100000000000x100 --worker-cache off", "of memory free"),
        ("train diabetes --workers 100000000", "at most"),
        ("compare synthetic:100000000000x100", "master's memory"),
        ("train synthetic:5x49000 --solver direct", "Use --solver cg"),
        ("compare diabetes --bits 8,x", "--bits"),
        ("compare diabetes --test-size 1", "--test-size"),
        ("encode synthetic:100000000000000x100 --out s", "free"),
        ("encode absent --out s --master-computes key", "Leave it out"),
        ("predict absent diabetes", "cannot read absent"),
        ("plot absent", "cannot read absent"),
        ("plan --ranks 2", "Start 4 or more ranks"),
        ("worker", "needs a master"),
    ],
)
def test_what_cannot_work_is_refused_and_leaves_nothing(cli, words, message):
    assert message in the_error(cli(*words.split()), 2)
    assert not list(Path().iterdir())


def independent_design(name):
    """(features, target) by pandas, under the documented rules."""
    path = outside(f"real/{name}")
    if name == "auto-mpg.data":
        frame = pd.read_csv(path, sep=r"\s+", header=None, na_values="?").drop(columns=8)
        return frame.drop(columns=0), frame[0]
    if name == "AirQualityUCI.csv":
        frame = pd.read_csv(path, sep=";", decimal=",").dropna(how="all").iloc[:, 2:15]
        frame = frame.replace(-200, np.nan).drop(columns="NMHC(GT)")
    elif name.endswith(".xls"):
        frame = pd.read_excel(path, engine="calamine").rename(columns=str.strip)
    else:
        frame = pd.read_csv(path, sep=None, engine="python").filter(regex="^(?!Unnamed)")
    target = REAL[name][0]
    return pd.get_dummies(frame.drop(columns=target), drop_first=True, dtype=float), frame[target]


REAL = {
    "winequality-red.csv": ["quality"],
    "student-mat.csv": ["G3"],
    "auto-mpg.data": ["c1"],
    "housing.csv": ["median_house_value"],
    "AirQualityUCI.csv": ["C6H6(GT)", "--na", "-200", "--drop", "NMHC(GT)"],
    "Concrete_Data.xls": ["Concrete compressive strength(MPa, megapascals)"],
    "Advertising.csv": ["Sales"],
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_predict_as_pandas_and_numpy_do(cli, name):
    path, (x, y) = outside(f"real/{name}"), independent_design(name)
    found = cli.json("train", path, "--target", *REAL[name], "--out", "run")
    predicted = pd.read_csv(io.StringIO(cli("predict", "run", path).stdout)).prediction.to_numpy()
    used = (x.notna().all(axis=1) & y.notna()).to_numpy()
    assert (found["rows"], found["converged"], found["warnings"]) == (used.sum(), True, [])
    assert (np.isnan(predicted) == x.isna().any(axis=1)).all()
    assert np.abs(predicted[used] - least_squares(x[used], y[used])[1]).max() < 1e-5 * y.std()


@pytest.fixture
def shop(cli):
    """price = 10 + 2·size + 5 if red, exactly; one row is green."""
    rows = [f"{s},{c},{10 + 2 * s + 5 * (c == 'red')}" for s in range(6) for c in ("blue", "red")]
    Path("shop.csv").write_text("\n".join(["size,colour,price", *rows, "1,green,12"]))
    return cli("train", "shop.csv", "--out", "run")


def test_rare_levels_are_pointed_out_only_when_the_weights_are_in_the_clear(cli, shop):
    assert "could infer the rows" in shop.stderr
    assert "Add --hide-weights" in shop.stderr
    for option in ("--hide-weights", "--solver=direct"):
        assert "could infer" not in cli("train", "shop.csv", option).stderr


def test_predicting_matches_columns_by_name_and_keeps_every_row(cli, shop):
    Path("new.csv").write_text("Price;extra;COLOUR;size\n36;1;red;10\n1;2;blue;\n15;3;pink;3\n")
    result = cli("predict", "run/model.json", "new.csv", "--out", "out/new.csv")
    np.testing.assert_allclose(pd.read_csv("out/new.csv").prediction, [35, np.nan, 16], rtol=1e-6)
    assert "pink" in result.stderr
    assert "RMSE 1, R² 0.9909" in result.stderr
    assert "overwrite" in the_error(cli("predict", "run", "new.csv", "--out", "new.csv"), 2)


@pytest.mark.parametrize(
    "spoil",
    [lambda m: m | {"coef": [1]}, lambda m: m | {"intercept": None}, lambda m: m | {"schema": 3},
     lambda m: m | {"format": "other"}, lambda m: [m], lambda m: m | {"version": 9}],
)  # fmt: skip
def test_a_damaged_or_newer_model_is_refused(cli, shop, spoil):
    Path("bad.json").write_text(json.dumps(spoil(json.loads(Path("run/model.json").read_text()))))
    assert "bad.json" in the_error(cli("predict", "bad.json", "shop.csv"), 2)


@pytest.mark.parametrize("name", ["history.csv", "summary.json", "convergence.png"])
def test_a_users_own_files_are_never_overwritten(cli, shop, name):
    Path(name).write_text("mine")
    assert name in the_error(cli("train", "shop.csv", "--out", "."), 2)
    assert Path(name).read_text() == "mine"
    assert "is the input" in the_error(cli("train", "run/history.csv", "--out", "run"), 2)
    assert "overwrite" in the_error(cli("predict", "run", "shop.csv", "--out", f"run/{name}"), 2)


def test_output_goes_through_a_link(cli, shop):
    Path("link.csv").symlink_to("real.csv")
    cli("predict", "run", "shop.csv", "--out", "link.csv")
    assert Path("link.csv").is_symlink()
    assert len(pd.read_csv("real.csv")) == 13


def test_names_stay_text(cli):
    name, label = "$\\nonsense{$.csv", "_$\\frac$"
    rows = "".join(f"{i},{i * i % 7},{i % 3},{i * 2 + i % 5}\n" for i in range(20))
    Path(name).write_text("[/bold]x,\x1b[31mred,=1+1,:smile:\n" + rows)
    result = cli("train", name, "--out", label)
    assert result.returncode == 0, result.stderr
    assert "[/bold]x" in result.stdout
    assert ":smile:" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr + cli("train", name, "--target", "rd").stderr
    assert "=" not in cli("predict", label, name).stdout + Path(label, "history.csv").read_text()
    assert cli("plot", label, label, "--out", "both.svg").returncode == 0
    assert label in Path("both.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, pytest.param(4, marks=pytest.mark.mpi)])
def test_progress_is_bars_on_a_terminal_and_lines_elsewhere(cli, ranks):
    assert "Encoding ...\n" in cli("train", "diabetes").stderr
    ours, theirs = pty.openpty()
    words = command("train", "diabetes", "--json", ranks=ranks)
    env = ENV | {"TERM": "xterm"}
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=theirs, env=env
    ) as process:
        shown = b""
        while b"not private" not in shown:
            assert select.select([ours], [], [], 90)[0], shown
            shown += os.read(ours, 1 << 16)
        assert json.load(process.stdout)["converged"]
    assert "━" in shown.decode()


def test_compare_sweeps_the_precision(cli):
    found = cli.json("compare", "diabetes", "--bits", "8,24,16", "--out", "out")
    *coded, plain, best = found["runs"]
    errors = [run["max_coef_difference"] for run in coded]
    assert [run["bits"] for run in coded] == [8, 16, 24]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]
    assert max(errors[2], plain["max_coef_difference"]) < 1e-6
    is_test = np.random.default_rng(0).permutation(442) < 88
    coef = least_squares(X[~is_test], Y[~is_test])[0]
    predictions = (X[is_test] - X[~is_test].mean(axis=0)) @ coef + Y[~is_test].mean()
    for run in coded[2], plain, best:
        assert run["test_r2"] == pytest.approx(r2_score(Y[is_test], predictions))
    assert found == json.loads(Path("out/comparison.json").read_text())
    assert imread("out/comparison.png").std() > 0.05


@pytest.mark.parametrize(
    "words",
    ["", "--solver cg --model ridge", "--solver direct --no-intercept",
     "--model elastic-net --alpha 0.01", "--test-size 0"],
)  # fmt: skip
def test_compare_agrees_on_badly_scaled_columns(cli, words):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 3))
    np.save("t.npy", np.column_stack([x * [1e6, 1e-6, 1], x.sum(axis=1) + rng.normal(size=300)]))
    assert cli("compare", "t.npy", *words.split(), "--out", "out").returncode == 0
    runs = json.loads(Path("out/comparison.json").read_text())["runs"]
    assert max(run["max_coef_difference"] for run in runs) < 1e-6
    assert runs[-1]["train_r2"] > 0.4


@pytest.mark.parametrize(
    ("scale", "words"),
    [
        (1e200, "--model ridge"),
        (1e200, "--model lasso --alpha 0.01"),
        (0, "--solver direct --bits 64"),
    ],
)
def test_the_plaintext_yardsticks_survive_hard_columns(cli, scale, words):
    x = np.random.default_rng(0).normal(size=(300, 4))
    third = x[:, 2] * scale if scale else x[:, 0] + 0.3 * x[:, 1] + 1e6
    np.save("t.npy", np.column_stack([x[:, :2], third, x.sum(axis=1)]))
    runs = cli.json("compare", "t.npy", *words.split())["runs"]
    assert max(run["max_coef_difference"] for run in runs) < 1e-6


def test_plan_has_the_papers_counts_and_real_sizes(cli):
    plan = cli.json("plan", "--rows", 442, "--features", 10, "--blocks", 8)["schemes"]
    assert [entry["workers"] for entry in plan] == [10, 18, 10, 17, 25, 17, 24, 32, 24]
    size = cli.json("encode", "diabetes", "--blocks", 8, "--out", "s")["bytes_per_worker"]
    assert 0 < size - plan[0]["bytes_per_worker"] < 400  # the header
    assert "needs 4" in cli("plan", "--ranks", 4).stdout


def test_standard_input_with_the_options_that_settle_a_reading(cli, monkeypatch):
    rows = "".join(
        f"{i},{'mMfF'[i % 4]},{i % 3} kg,{2 * (i % 3) + i % 4 // 2}\n" for i in range(24)
    )
    content = f"id,sex,load,y\n{rows}\nLast year\nid,sex,load,y\n1,m,1 kg,99\n"

    def piped():
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content.encode())))
        return "-"

    options = ["--keep", "sex,load", "--case", "merge", "--last-line", 25]
    found = cli.json("train", piped(), *options, "--out", "run")
    assert (found["features"], found["rows"]) == (["sex=M", "load"], 24)
    assert found["coef"] == pytest.approx([-1, 2])
    predictions = cli("predict", "run", piped(), "--last-line", 4).stdout.split()[1:]
    assert list(map(float, predictions)) == pytest.approx([0, 2, 5], abs=1e-5)
