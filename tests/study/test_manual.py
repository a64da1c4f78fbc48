"""The manual's worked examples, run as they are written, with the output that they show."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from codedfit.study._post import Folder
from codedfit.study._terms import read_terms
from tests.support import ROOT

SITES = ["north", "east", "south", "west"]


def blocks(page, kind):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{kind}\n(.*?)```", text, re.DOTALL)


def general(text):
    """Without what differs from one run to the next, or with the width of a terminal."""
    text = re.sub(r"(?:[0-9a-f]{5}-){7}[0-9a-f]{5}|(?<=:)[a-z2-7]{56}", "RANDOM", text)
    return " ".join(text.replace("\\", "/").split())


def play(cast, party, block):
    """Each piece of the transcript, between its lines of dots, must come in its turn."""
    for command, shown in re.findall(r"^\$ codedfit (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        words = [
            cast.card(w.lower()) if w.lower() in SITES and w.isupper() else w
            for w in shlex.split(command)
        ]
        cast.cli(party, "--version")
        result = cast.cli(party, *words)
        assert result.returncode == (2 if shown.startswith("error") else 0), result.stderr
        said = general(result.stderr if result.returncode else result.stdout)
        for piece in map(general, shown.split("...\n")):
            assert piece in said
            said = said.partition(piece)[2] if piece else said


@pytest.fixture
def trial(cast):
    """The analyst's first steps."""
    runpy.run_path(str(ROOT / "examples/hospitals.py"), run_name="__main__")
    for name, page in {"plan.toml": "analyst.md", "map.toml": "steward.md"}.items():
        Path(name).write_text(blocks(page, "toml")[0])
        assert Path(name).read_text() == (ROOT / "examples" / name).read_text()
    cast.data["trial"] = {site: f"{site}.csv" for site in SITES}
    for block in blocks("analyst.md", "console")[:2]:
        play(cast, "institute", block)


def test_the_stewards_page(cast, trial, monkeypatch):
    def ask(question):
        print(question)
        return read_terms(Folder("trial")).fingerprint

    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("click.prompt", lambda text, **_: ask(f"{text}:"))
    for block in blocks("steward.md", "console"):
        play(cast, "west", block)
    assert cast.study("institute", "trial").status().waiting_for == SITES[:-1]


def test_the_analysts_page(cast, trial):
    def answer():
        for site in SITES:
            cast.join(site, "trial", map="map.toml" if site == "west" else None)

    answer()
    with Path("plan.toml").open("a") as plan:
        plan.write(blocks("analyst.md", "toml")[1])
    for block in blocks("analyst.md", "console")[2:]:
        play(cast, "institute", block)
    assert Path("paper/report.html").exists()
    answer()
    assert cast.study("institute", "trial").pool("curved").moments.profile.rows == 431


def test_the_example_in_python(cast, capfd):
    exec(blocks("analyst.md", "python")[0], {})
    assert "266.343" in capfd.readouterr().out  # log(bmi), as statsmodels has it


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, file, anchor)
