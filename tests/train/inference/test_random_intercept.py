"""The random intercept against lmerTest 3.1 and car 3.1, whose figures are these calls':

m <- lmer(formula, read.csv(table),
          control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12)))
as.data.frame(VarCorr(m))$vcov; coef(summary(m)); fitted(m)[c(1, nobs(m))]
with(Anova(m), Chisq / Df); anova(m, type = 2)$DenDF
"""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import the_error
from tests.train.inference.support import column, public_table

# fmt: off
LMER = {
    ("grunfeld", "invest ~ value + capital + (1 | firm)"): {
        "variances": [6740.8972, 2527.5516],
        "coef": [-54.03182, 0.10935198, 0.30819972],
        "stderr": [26.623549, 0.0099866802, 0.016367689],
        "df": [12.0691, 129.346, 213.247],
        "f": [119.89774, 354.56002],
        "df_residual": [129.346, 213.247],
        "predicted": [271.97651, 9.9535198],
    },
    ("grunfeld", "invest ~ value + capital + (1 | year)"): {
        "variances": [0, 8150.5917],
        "coef": [-38.410054, 0.11453436, 0.22751413],
        "stderr": [8.4133709, 0.0055188324, 0.024228251],
        "df": [217, 217, 217],
        "f": [430.70231, 88.180511],
        "df_residual": [217, 217],
        "predicted": [314.82102, -13.945087],
    },
    ("grunfeld", "log(invest) ~ (1 | firm)"): {
        "variances": [2.357503, 0.19816051],
        "coef": [3.9109453], "stderr": [0.46391722], "df": [10], "f": [], "df_residual": [],
        "predicted": [6.303002, 1.8369867],
    },
    ("anes96", "selfLR ~ factor(educ) + age + factor(PID) + (1 | income)"): {
        "variances": [0.0022010563, 1.1957234],
        "coef": [3.6124243, -0.074621307, -0.36881388, -0.53229657, -0.61465772, -0.70214179,
                 -0.98900035, 0.0048125388, 0.35126821, 0.46632615, 0.7434528, 1.6805283,
                 1.7797534, 2.4532045],
        "stderr": [0.35003819, 0.34062028, 0.3162877, 0.32033239, 0.33123913, 0.31937351,
                   0.32392994, 0.0022827264, 0.11343404, 0.1320087, 0.19631139, 0.13723163,
                   0.11928823, 0.11442896],
        "df": [926.504, 929.248, 925.032, 924.974, 926.154, 917.98, 901.549, 926.658, 929.711,
               926.246, 916.047, 914.662, 923.155, 918.886],
        "f": [7.0888572, 4.4446829, 110.37627],
        "df_residual": [907.41, 926.658, 921.258],
        "predicted": [5.8772421, 3.6435331],
    },
    ("anes96", "income ~ factor(PID) + (1 | educ)"): {
        "variances": [10.698573, 29.665487],
        "coef": [14.020135, 0.047704409, 1.5116356, 1.7553219, 2.2427176, 2.1602603, 2.5101022],
        "stderr": [1.3076472, 0.56062333, 0.65420575, 0.97578847, 0.68230257, 0.59271383,
                   0.56882436],
        "df": [6.27111, 930.816, 931.534, 930.935, 930.678, 932.217, 932.146],
        "f": [5.9953696],
        "df_residual": [931.106],
        "predicted": [16.070313, 20.265851],
    },
    ("anes96", "TVnews ~ 0 + factor(vote) + age + (1 | educ)"): {
        "variances": [0, 5.9729926],
        "coef": [0.66032636, 0.46216715, 0.06695779],
        "stderr": [0.24764187, 0.26392651, 0.0048530027],
        "df": [941, 941, 941],
        "f": [3.7662729, 190.36239],
        "df_residual": [941, 941],
        "predicted": [2.8726476, 4.5465923],
    },
    ("nlme/RatPupWeight", "weight ~ Lsize + Treatment * sex + (1 | Litter)"): {
        "variances": [0.096517208, 0.16348841],
        "coef": [7.9116522, -0.1283821, -0.79903365, -0.3831738, 0.4116878, -0.10702313,
                 -0.083865724],
        "stderr": [0.27496391, 0.018753359, 0.19429416, 0.15967364, 0.073154097, 0.13176318,
                   0.10568189],
        "df": [33.7099, 31.7975, 32.8847, 29.5684, 295.301, 303.744, 298.587],
        "f": [46.865235, 11.680515, 56.906413, 0.46558058],
        # For a term within an interaction, lmerTest's hypothesis is not car's.
        "df_residual": [31.7975, None, None, 302.303],
        "predicted": [6.9575551, 5.8232147],
    },
    ("nlme/IGF", "conc ~ age + (1 | Lot)"): {
        "variances": [0.0051178432, 0.68889665],
        "coef": [5.354435, -0.00081726381],
        "stderr": [0.10619982, 0.0039698414],
        "df": [77.4393, 204.431],
        "f": [0.042381685],
        "df_residual": [204.431],
        "predicted": [5.3421097, 5.3586759],
    },
    ("nlme/Orthodont", "distance ~ age * Sex + (1 | Subject)"): {
        "variances": [3.298634, 1.9220548],
        "coef": [17.372727, 0.47954545, -1.0321023, 0.30482955],
        "stderr": [1.1835071, 0.09346985, 1.5374208, 0.1214209],
        "df": [103.986, 79, 103.986, 79],
        "f": [122.45021, 9.2920989, 6.3027089],
        "df_residual": [79, 25, 79],  # Sex is tested between the 27 children
        "predicted": [25.043243, 27.339718],
    },
}
# fmt: on


@pytest.mark.parametrize(("table", "formula"), LMER)
def test_the_fit_is_lmertests(cli, table, formula):
    expected, path = LMER[table, formula], public_table(table)
    found = cli.json("train", path, "--formula", formula, "--out", "run")
    terms, tests, random = found["inference"]["terms"], found["inference"]["tests"], found["random"]
    variances = [random["variance"], random["residual_variance"]]
    assert variances == pytest.approx(expected["variances"], 1e-5)
    for key in "coef", "stderr", "df":
        assert column(terms, key) == pytest.approx(expected[key], 1e-4 if key == "df" else 1e-5)
    assert column(tests, "f") == pytest.approx(expected["f"], 1e-5)
    for test, df in zip(tests, expected["df_residual"], strict=True):
        assert df is None or test["df_residual"] == pytest.approx(df, 1e-4)
    assert any("variance is zero" in text for text in found["notices"]) == (not variances[0])

    result = cli("predict", "run", path)
    predicted = pd.read_csv(io.StringIO(result.stdout)).prediction
    assert predicted.iloc[[0, -1]].tolist() == pytest.approx(expected["predicted"], 1e-5)
    assert f"RMSE {found['rmse']:.6g}"[:-1] in result.stderr


def grouped(seed, features=3, groups=12, spread=1.0):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), rng.integers(1, 25, groups))
    x = rng.normal(size=(len(group), features)) + rng.normal(size=(groups, features))[group]
    y = x.sum(axis=1) + spread * rng.normal(size=groups)[group] + rng.normal(size=len(group))
    return pd.DataFrame(x).add_prefix("x").assign(g=[f"g{k}" for k in group], y=y)


def by_dense_algebra(x, frame, random):
    """Generalized least squares at the given variances, and the slope of REML's deviance there."""
    z = pd.get_dummies(frame.g).to_numpy(float)
    inverse = np.linalg.inv(
        random["variance"] * z @ z.T + random["residual_variance"] * np.eye(len(z))
    )
    covariance = np.linalg.inv(x.T @ inverse @ x)
    project = inverse - inverse @ x @ covariance @ x.T @ inverse
    left = project @ frame.y.to_numpy()
    balances = [
        np.trace(z.T @ project @ z) / ((z.T @ left) ** 2).sum(),
        np.trace(project) / (left @ left),
    ]
    return covariance @ x.T @ inverse @ frame.y.to_numpy(), covariance.diagonal() ** 0.5, balances


@pytest.mark.parametrize(
    ("features", "spread", "intercept"), [(3, 1, 1), (3, 1, 0), (40, 1, 1), (2, 300, 1)]
)
def test_it_solves_remls_equations(cli, features, spread, intercept):
    frame = grouped(features, features, spread=spread)
    frame.to_csv("t.csv", index=False)
    names = list(frame.columns[:features])
    formula = f"y ~ {intercept} + {' + '.join(names)} + (1 | g)"
    found = cli.json("train", "t.csv", "--formula", formula, "--bits", 48)
    x = frame.assign(one=1.0)[["one", *names][1 - intercept :]].to_numpy()
    coef, errors, balances = by_dense_algebra(x, frame, found["random"])
    assert column(found["inference"]["terms"], "coef") == pytest.approx(coef, 1e-6)
    assert column(found["inference"]["terms"], "stderr") == pytest.approx(errors, 1e-6)
    assert balances == pytest.approx([1, 1], 1e-6)


def test_collinear_columns_leave_the_rest_as_it_is(cli):
    frame = grouped(0)
    frame = frame.assign(a=np.arange(len(frame)) % 3, b=np.arange(len(frame)) % 3 * 2)
    frame.to_csv("t.csv", index=False)
    plain, both = (
        cli.json("train", "t.csv", "--formula", f"y ~ x0 + a {more} + (1 | g)")
        for more in ("", "+ b")
    )
    assert both["random"]["variance"] == pytest.approx(plain["random"]["variance"], 1e-9)
    for key in "f", "df_residual":
        expected = plain["inference"]["tests"][0][key]
        assert both["inference"]["tests"][0][key] == pytest.approx(expected, 1e-8)
    assert column(both["inference"]["terms"], "stderr")[2:] == [None, None]
    assert column(both["inference"]["tests"], "df") == [1, 0, 0]


def test_the_terminal_and_the_file_have_its_figures(cli):
    formula = "invest ~ value + capital + (1 | firm)"
    printed = cli("train", public_table("grunfeld"), "--formula", formula, "--out", "run").stdout
    assert "Random intercept for firm (11 groups): variance 6740.9" in printed
    assert "assume that the groups' intercepts are normal" in printed
    rows = list(csv.DictReader(Path("run/coefficients.csv").read_text().splitlines()))
    assert float(rows[0]["df"]) == pytest.approx(12.0691, 1e-5)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x0 + (1 | g)", ["--model", "ridge"], "penalty"),
        ("y ~ x0 + copy + (1 | g)", [], "a mean of its own"),
        ("level ~ x0 + (1 | g)", [], "does not vary within"),
        ("flat ~ x0 + (1 | g)", [], "does not vary within"),
        ("y ~ x0 + (1 | own)", [], "some with several rows"),
    ],
)
def test_what_has_no_two_variances_is_refused(cli, formula, options, message):
    frame = grouped(0, groups=4)
    frame = frame.assign(copy="c" + frame.g, level=frame.groupby("g").y.transform("first"))
    frame.assign(own=range(len(frame)), flat=3).to_csv("t.csv", index=False)
    assert message in the_error(cli("train", "t.csv", "--formula", formula, *options), 2)
