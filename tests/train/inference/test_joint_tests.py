"""Type II tests against car 3.1, and against the models that they compare. Descriptives."""

import itertools

import numpy as np
import pandas as pd
import pytest

from tests.support import FIXTURES
from tests.train.inference.support import column, public_table

# car::Anova(lm(formula, anes96)): each term's Df, F value and Pr(>F).
ANOVA = {
    "selfLR ~ age * factor(vote) + factor(educ)": [
        (1, 2.1388736, 0.14394369),
        (1, 511.84935, 1.0371183e-90),
        (6, 5.4145165, 1.6295924e-05),
        (1, 2.3279518, 0.12740751),
    ],
    "TVnews ~ factor(PID) * factor(educ) + age": [  # two of its cells are empty
        (6, 1.5780118, 0.15033332),
        (6, 0.54088409, 0.77731156),
        (1, 166.6985, 4.2424869e-35),
        (34, 1.4075919, 0.062556437),
    ],
    "selfLR ~ 0 + factor(PID) + factor(vote) * income": [
        (7, 163.3366, 2.4194331e-157),
        (1, 28.074355, 1.4567865e-07),
        (1, 16.276129, 5.9223643e-05),
        (1, 0.6944742, 0.40485975),
    ],
    "TVnews ~ factor(vote) * factor(PID) * age": [
        (1, 0.16460552, 0.68504599),
        (6, 1.3084474, 0.25049784),
        (1, 178.72062, 2.2869786e-37),
        (6, 1.5715796, 0.15221381),
        (1, 0.00020563498, 0.98856187),
        (6, 1.9362126, 0.072294276),
        (6, 0.59794517, 0.73216393),
    ],
}


@pytest.mark.parametrize("formula", ANOVA)
def test_the_tests_are_cars(cli, formula):
    found = cli.json("train", public_table("anes96"), "--formula", formula)["inference"]
    figures = [(test["df"], test["f"], test["p"]) for test in found["tests"]]
    np.testing.assert_allclose(figures, ANOVA[formula], 1e-6)
    assert set(column(found["tests"], "df_residual")) == {found["df_residual"]}


def compared(frame, terms):
    """Each term's (df, F), from least squares on two models of all the terms' cells."""

    def block(term):
        parts = [pd.get_dummies(frame[[name]]).to_numpy(float).T for name in term]
        return [np.prod(factors, axis=0) for factors in itertools.product(*parts)]

    def fit(kept):
        x = np.array([np.ones(len(frame)), *(cells for term in kept for cells in block(term))]).T
        coef, _, rank, _ = np.linalg.lstsq(x, frame.y, 1e-10)
        return rank, ((frame.y - x @ coef) ** 2).sum()

    rank, squares = fit(terms)
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (low, more), (high, less) = fit(others), fit([*others, term])
        df = high - low
        yield df, (more - less) / df / squares * (len(frame) - rank) if df else None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_with_empty_cells_and_collinear_columns_they_compare_two_models(cli, seed):
    rng, rows = np.random.default_rng(seed), 90
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["x", "z", "y"])
    for name, levels in ("a", 3), ("b", 3 + 7 * (seed % 2)):
        shares = rng.dirichlet(np.full(levels, 2.0))
        frame[name] = rng.choice([f"{name}{k}" for k in range(levels)], rows, p=shares)
    frame["c"] = np.where(frame.b < "b2", "low", "high")  # b tells it
    frame["s"] = frame.x + frame.z
    frame.to_csv("t.csv", index=False)
    mains = ["a", "b", "x", "z", *rng.choice(["c", "s"], rng.integers(3), replace=False)]
    terms = [*mains, "ab", *rng.choice(["ax", "bz", "xz"], rng.integers(3), replace=False)]
    formula = "y ~ " + " + ".join(":".join(term) for term in terms)
    tests = cli.json("train", "t.csv", "--formula", formula, "--bits", 40)["inference"]["tests"]
    for test, (df, f) in zip(tests, compared(frame, terms), strict=True):
        assert (test["df"], test["f"]) == (df, f and pytest.approx(f, 1e-6)), (formula, test)


def test_a_run_without_a_formula_tests_its_text_columns_as_a_whole(cli):
    frame = pd.read_csv(public_table("grunfeld")).rename(columns={"invest": "y"})
    frame.to_csv("t.csv", index=False)
    words = "train", "t.csv", "--target", "y", "--solver", "direct"
    tests = cli.json(*words)["inference"]["tests"]
    assert column(tests, "term") == ["value", "capital", "firm", "year"]
    expected = compared(frame, [[name] for name in column(tests, "term")])
    np.testing.assert_allclose([(test["df"], test["f"]) for test in tests], list(expected), 1e-6)
    printed = cli(*words).stdout
    assert f"{tests[2]['f']:.6g}" in printed
    assert "assume independent rows" in printed
    assert "joint test" not in cli(*words, "--drop", "firm").stdout


@pytest.mark.parametrize("options", ["--solver direct", "--no-intercept --solver direct", ""])
def test_descriptives_are_pandas(cli, options):
    frame = pd.read_csv(public_table("grunfeld")).iloc[7:]
    frame.to_csv("t.csv", index=False)
    found = cli.json("train", "t.csv", "--target", "invest", *options.split())["descriptives"]

    def spread(name):
        return {"name": name, "mean": frame[name].mean(), "sd": frame[name].std()}

    firms = [
        {"name": f"firm={firm}", "count": count, "percent": 100 * count / len(frame)}
        for firm, count in frame.firm.value_counts().sort_index().items()
    ]
    expected = [*map(spread, ["invest", "value", "capital"]), *firms, spread("year")]
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected), rtol=1e-9)


def test_a_spline_is_described_by_its_variable_and_an_interaction_not_at_all(cli):
    formula = "log(income) ~ spline(age, 30, 45, 60) * factor(vote)"
    found = cli.json("train", public_table("anes96"), "--formula", formula)["descriptives"]
    frame = pd.read_csv("anes96.csv")
    assert len(found) == 4
    assert column(found[:2], "mean") == pytest.approx(
        [np.log(frame.income).mean(), frame.age.mean()]
    )
    assert column(found[2:], "count") == frame.vote.value_counts().sort_index().tolist()


def test_a_share_set_that_kept_no_means_has_no_descriptives(cli):
    found = cli.json("train", FIXTURES / "v1/harmonic", "--solver", "direct")
    assert found["descriptives"] is None
    assert "report.html" in found["files"]
