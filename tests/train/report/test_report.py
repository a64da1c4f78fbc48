"""report.html and the pictures: what they say, and that users' text stays text."""

import html
import json
import os
import re
import shutil
import stat
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from PIL import Image

from codedfit.cli import _reports
from codedfit.common import as_plain
from codedfit.train._commands.results import write_joint_report
from codedfit.train._encoding import StudyContext
from codedfit.train._report.figures import chance, estimate, rounded
from codedfit.train._report.intervals import coefficient_plot
from tests.support import FIXTURES, run
from tests.train.report.support import clinics, job, run_model

TABLE = FIXTURES / "table.csv"
DIRECT = ("--solver", "direct")
HOSTILE = ["<script>alert(1)</script>", "$\\frac{", '"><img src=x onerror=alert(1)>', "&lt;" * 40]
STUDY = StudyContext(
    title="Cholesterol and heart rate",
    units={"age": "years", "rate": "bpm"},
    between_owners={"age": 0.02, "rate": 0.31},
    missing={"age": 0, "chol": 7},
    left_out={"lacked a value": 7},
    warnings=["one owner doubts 'chol'."],
)


def parsed(path):
    """The page's body. An XML parser refuses any tag that is not closed, or is stray."""
    text = Path(path).read_text("utf-8")
    body = text[text.index("<body>") : text.index("</html>")]
    return ElementTree.fromstring(re.sub("(<img [^>]*)>", r"\1/>", body))


def words(element):
    return " ".join(element.itertext())


def table_of(page, title):
    """By their first cell, the rows of the table whose title starts so."""
    (figure,) = (f for f in page.iter("figure") if f.find("figcaption").text.startswith(title))
    rows = [[words(cell) for cell in row] for row in figure.iter("tr")]
    return {label: cells for label, *cells in rows}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("study"), clinics()
    frame.loc[:6, "chol"] = np.nan
    plan = {
        "base": ("rate ~ age + sex + (1 | site)", None, ()),
        "main": ("rate ~ chol + age + sex + site", None, ["chol", "sex=male"]),
        "older": ("rate ~ spline(age, 52, 58, 64) + sex", "age >= 50", ()),
    }
    models = {
        name: run_model(folder / name, frame, formula, STUDY, where, by_site)
        for name, (formula, where, by_site) in plan.items()
    }
    return frame, models, write_joint_report(job(), folder, models)


def test_a_studys_page_has_its_parts_in_order(study):
    page = parsed(study[2])
    assert page.find("header/h1").text == STUDY.title
    assert [heading.text for heading in page.iter("h2")] == [
        "Read this first",
        "Descriptives",
        "The models side by side",
        *(f"Model “{name}”" for name in study[1]),
        "What was left out",
        "Methods",
        "Who learned what",
    ]
    assert words(page).count("doubts 'chol'") == 1
    assert table_of(page, "Checks on the columns")["rate (bpm)"] == ["", "31%"]
    assert table_of(page, "Rows left out")["lacked a value"] == ["7", "7", "7"]
    for method in "Satterthwaite", "Knapp–Hartung", "natural cubic splines", "type II":
        assert method in words(page.findall("section")[-2])


def test_its_figures_are_those_of_the_pooled_rows(study):
    frame, page = study[0].dropna(), parsed(study[2])
    theirs = smf.ols("rate ~ chol + age + sex + site", frame).fit()
    (low, high), coef = theirs.conf_int().loc["age"], theirs.params["age"]
    expected = f"{coef:.2f} {low:.2f} to {high:.2f}".replace("-", "−")
    together = table_of(page, "Coefficients of the 3 models")
    assert together["age (years)"][1:] == [expected, ""]  # a spline's first piece is no such slope
    assert together["female"] == ["baseline"] * 3
    described = table_of(page, "The rows that were analysed")
    assert described["rate (bpm)"][1] == f"{frame.rate.mean():.1f} ({frame.rate.std():.1f})"
    shares = (frame.sex == "male").groupby(frame.site).mean()
    assert table_of(page, "Each site's rows in “main”")["male"] == [f"{x:.1%}" for x in shares]


@pytest.mark.parametrize("name", ["base", "main"])
def test_the_summary_has_each_sites_rows_and_means(study, name):
    frame = study[0].dropna() if name == "main" else study[0]
    entries = as_plain(study[1][name].summary)["descriptives"][-3:]
    for entry, (site, own) in zip(entries, frame.groupby("site"), strict=True):
        assert (entry["name"], entry["count"]) == (f"site={site}", len(own))
        means = pd.get_dummies(own.drop(columns="site"), prefix_sep="=").mean()
        assert entry["means"] == pytest.approx({key: means.get(key, 0) for key in entry["means"]})
        assert {"rate", "age", "sex=female", "sex=male"} <= entry["means"].keys()


def test_site_estimates_reach_the_summary_the_terminal_and_the_plot(study, capsys):
    frame, models, path = study
    summary = json.loads((path.parent / "main/summary.json").read_text())
    assert summary["between_owners"] == STUDY.between_owners
    assert summary["warnings"] == STUDY.warnings
    found, own = summary["by_site"]["sex=male"], frame[frame.site == "elm"]
    theirs = smf.ols("rate ~ chol + age + sex", own).fit()
    assert found["sites"][0] == {"site": "ash", "coef": None, "stderr": None}
    assert found["sites"][1]["coef"] == pytest.approx(theirs.params["sex[T.male]"], 1e-5)
    assert found["sites"][1]["stderr"] == pytest.approx(theirs.bse["sex[T.male]"], 1e-5)
    assert "forest.png" in summary["files"]
    assert re.search(r"ash +not estimable", words(parsed(path)))
    _reports.several({name: model.summary for name, model in models.items()}, path.parent)
    printed = capsys.readouterr().out
    assert "1 warning" in printed.splitlines()[0]
    assert re.search(rf"ash +not estimable.*\(pooled\) +{found['coef']:.6g}", printed, re.S)


def test_one_estimable_site_gives_a_plot_and_no_pooled_estimate(tmp_path, capsys):
    frame = clinics(("ash", "elm"))
    model = run_model(tmp_path, frame, "rate ~ sex", StudyContext(), by_site=["sex=male"])
    _reports.training(model.summary)
    for text in capsys.readouterr().out, words(parsed(tmp_path / "report.html")):
        assert "nothing to pool" in text


def test_a_level_is_drawn_as_in_the_table_and_a_number_for_one_deviation(tmp_path):
    rng = np.random.default_rng(0)
    site = np.repeat(["a", "common", "rare"], [200, 200, 8])
    age = rng.normal(50, 10, len(site))
    rate = age + 3 * (site == "common") + 5 * (site == "rare") + rng.normal(0, 0.1, len(site))
    frame = pd.DataFrame({"rate": rate, "age": age, "site": site})
    plot = coefficient_plot(run_model(tmp_path, frame, "rate ~ age + site", STUDY).analysis)
    assert {row.label: row.value for row in plot.rows} == {
        "For one standard deviation more": None,
        f"age, per {frame.age.std():.1f} years": pytest.approx(frame.age.std(), 0.01),
        "site, compared with a": None,
        "common": pytest.approx(3, 0.02),
        "rare": pytest.approx(5, 0.02),
    }


def test_only_a_run_that_iterated_has_its_convergence_in_the_report(cli):
    for out, options in ("direct", DIRECT), ("descent", ()):
        assert "convergence.png" in cli.json("train", TABLE, *options, "--out", out)["files"]
    assert "Convergence" not in words(parsed("direct/report.html"))
    assert "Convergence" in words(parsed("descent/report.html"))
    with Image.open("direct/convergence.png") as words_only:
        assert words_only.height < 200
        assert words_only.getextrema() == (20, 255)


@pytest.mark.parametrize("solver", ["direct", "gd"])
def test_a_run_does_not_wait_for_matplotlib(tmp_path, solver):
    command = [sys.executable, "-X", "importtime", "-m", "codedfit.cli", "train", TABLE]
    result = run([*command, "--solver", solver, "--out", tmp_path])
    assert result.returncode == 0, result.stderr
    assert "PIL" in result.stderr
    assert "matplotlib" not in result.stderr


def test_a_users_own_report_is_kept_and_ours_is_replaced(cli, study):
    cli.json("train", TABLE, *DIRECT, "--out", "run")
    assert stat.S_IMODE(Path("run/report.html").stat().st_mode) == 0o600
    assert "report.html" in cli.json("train", TABLE, *DIRECT, "--out", "run")["files"]
    assert "will be replaced" not in Path("run/report.html").read_text("utf-8")
    assert write_joint_report(job(), Path("run"), study[1])
    Path("report.html").write_text("mine")
    assert "left as it is" in cli("train", TABLE, *DIRECT, "--out", ".").stderr
    assert write_joint_report(job(), Path(), study[1]) is None
    assert Path("report.html").read_text() == "mine"


def test_a_wide_model_gets_a_short_page(cli):
    cli.json("train", "synthetic:400x200", *DIRECT, "--out", "run")
    page = parsed("run/report.html")
    assert len(table_of(page, "Coefficients for")) == 151
    assert "Only the first 150" in words(page)
    assert "the 50 largest of 200" in words(page)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        "1,2",
        "1,2\n2,5",
        "1,7\n2,7\n4,7",
        "3,1\n3,2\n3,4",
        "1e-140,3e140\n2e-140,1e140\n4e-140,9e140",
        "1e200,3e-80\n2e200,1e-80\n4e200,9e-80",
    ],
)
def test_what_is_undefined_or_extreme_still_gets_a_page(cli, rows):
    Path("t.csv").write_text(f"x,y\n{rows}\n")
    for solver in "direct", "gd":
        cli.json("train", "t.csv", "--solver", solver, "--out", "run")
        page = re.sub("<img.*?>", "", Path("run/report.html").read_text("utf-8"))
        assert not re.search(r"\b(nan|inf|None)\b", page)


def test_numbers_keep_the_digits_that_their_error_leaves():
    assert estimate(-1.01953, -1.1917, -0.84732) == ("−1.020", "−1.192 to −0.847")
    assert estimate(4.5886, -15.434, 24.611) == ("4.6", "−15.4 to 24.6")
    assert estimate(-0.00001, -0.5, 0.5) == ("0.000", "−0.500 to 0.500")
    assert estimate(31881.4, 24965, 38798) == ("31,881", "24,965 to 38,798")
    assert estimate(1.23456e-7, 1.2e-7, 1.27e-7) == ("1.235e−07", "1.200e−07 to 1.270e−07")
    assert [rounded(0), rounded(None), rounded(1234.5), rounded(0.012345)] == [
        "0",
        "–",
        "1,234",
        "0.0123",
    ]
    assert list(map(chance, [1e-9, 0.0496, 0.4, 1])) == ["<0.001", "0.050", "0.40", ">0.99"]


@pytest.fixture
def hostile(tmp_path):
    """A study's page in which every name is markup, mathematics or too long."""
    frame = clinics(HOSTILE[:3]).rename(columns={"age": HOSTILE[0], "chol": HOSTILE[1]})
    frame["sex"] = frame.sex.map({"male": HOSTILE[2], "female": HOSTILE[3]})
    text = " ".join(HOSTILE)
    context = StudyContext(text, {"rate": HOSTILE[2]}, left_out={text: 1}, warnings=[text])
    formula = f"rate ~ `{HOSTILE[0]}` * sex + `$\\\\frac{{` + site"
    model = run_model(tmp_path / "one", frame, formula, context, by_site=HOSTILE[:2])
    assert "<script" not in model.analysis.inference._repr_html_()
    return write_joint_report(job(), tmp_path, dict.fromkeys(HOSTILE[:2], model))


def test_names_stay_text_and_the_page_needs_no_other_file(hostile):
    page, source = parsed(hostile), hostile.read_text("utf-8")
    assert all(name in words(page) for name in HOSTILE)
    assert not re.search(r"<script|<img|<link|href=|url\(|@import|https?:", source)
    assert not [key for element in page.iter() for key in element.attrib if key.startswith("on")]


def chromium(folder, *arguments):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    options = [f"--{flag}" for flag in flags.split()]
    result = run([program, *options, f"--user-data-dir={folder / 'profile'}", *arguments])
    assert result.returncode == 0, result.stderr
    return result.stdout


MEASURE = """<iframe src="report.html" width=340></iframe>
<iframe src="report.html" width=1200></iframe>
<pre></pre><script>onload = () => document.querySelector("pre").textContent = JSON.stringify(
  Array.from(frames, ({document: page}) => ({
    text: page.body.innerText,
    strays: page.querySelectorAll("script, img").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    axis: page.querySelector(".ticks svg").getBoundingClientRect().width})))</script>"""


def test_in_a_browser_it_fits_a_phone_and_a_desk_and_prints(hostile):
    folder = hostile.parent
    (folder / "measure.html").write_text(MEASURE)
    shown = chromium(folder, "--dump-dom", (folder / "measure.html").as_uri())
    narrow, wide = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown, re.S)[1]))
    for screen in narrow, wide:
        assert (screen["strays"], screen["overflow"]) == (0, 0)
        assert screen["axis"] > 250
        assert all(name in screen["text"] for name in HOSTILE)
    chromium(folder, f"--print-to-pdf={folder / 'report.pdf'}", hostile.as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (folder / "report.pdf").read_bytes())) <= 15
