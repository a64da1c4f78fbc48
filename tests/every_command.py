"""Every command once, as the installed program. `make test-newest` runs this on a fresh install.

The other tests say whether a command is right. These say that it works at all from the wheel, with
whatever versions of the libraries were just installed.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from codedfit.cli._commands import codedfit
from tests.support import command, run

SLOPES = {"age": 0.5, "dose": -2.0}


def names(group, above=()):
    """The words that name each command."""
    for name, inner in group.commands.items():
        if hasattr(inner, "commands"):
            yield from names(inner, (*above, name))
        else:
            yield (*above, name)


@pytest.fixture(scope="module")
def done():
    return []


@pytest.fixture
def call(tmp_path, monkeypatch, done):
    """Runs a line in a folder with tables whose outcome is exactly linear in ``SLOPES``."""
    monkeypatch.chdir(tmp_path)
    table = np.random.default_rng(0).integers(20, 80, (400, 4)).astype(float)
    table[:, 0], table[:, 3] = np.arange(400), table[:, 1:3] @ list(SLOPES.values())
    header = np.array(["patient", *SLOPES, "outcome"])
    for name, rows, columns in [
        ("north", slice(200), [1, 2, 3]),
        ("south", slice(200, 400), [1, 2, 3]),
        ("clinic", slice(400), [0, 1, 3]),
        ("lab", slice(400), [0, 2]),
    ]:
        top = ",".join(header[columns])
        np.savetxt(f"{name}.csv", table[rows, columns], "%g", ",", header=top, comments="")

    def call(line, *more, party="hub", ranks=None, status=(0,)):
        words = [*line.split(), *more]
        result = run(command(*words, ranks=ranks), env={"CODEDFIT_HOME": f"homes/{party}"})
        assert result.returncode in status, result.stderr
        done.append(tuple(words))
        return result.stdout

    return call


def check_slopes(folder):
    model = json.loads(Path(folder, "model.json").read_text())
    found = dict(zip(model["features"], model["coef"], strict=True))
    assert found == pytest.approx(SLOPES, abs=1e-4)


def test_one_owner(call):
    call("plan")
    call("encode north.csv --workers 4 --out shares")
    call("train shares --out run", ranks=5)
    call("train shares --out run --resume")
    check_slopes("run")
    call("predict run south.csv --out predicted.csv")
    outcome = np.loadtxt("south.csv", delimiter=",", skiprows=1)[:, -1]
    assert np.loadtxt("predicted.csv", skiprows=1) == pytest.approx(outcome, abs=1e-2)
    call("plot run --out run.svg")
    call("train diabetes --solver direct --model lasso --alpha auto")
    call("compare diabetes", ranks=6)
    call("worker", status=(2,))  # it only explains itself: a worker never reads its arguments


def test_a_formula(call):
    call("train north.csv --out run", "--formula", "outcome ~ age + dose", "--where", "age >= 30")
    check_slopes("run")
    formula = "log(age) ~ spline(outcome, -120, -90, -60, -30) + (1 | dose)"
    call("train north.csv --out mixed", "--formula", formula)
    assert len(call("predict mixed south.csv").splitlines()) == 201


def cards(call, *owners):
    """Everybody's key, and the options that name the owners."""
    call("study key hub")
    return " ".join(f"--owner {call(f'study key {name}', party=name)}" for name in owners)


def accept(call, folder):
    return "--accept " + json.loads(call(f"study status {folder} --json"))["fingerprint"]


def test_a_rows_study(call):
    owners = cards(call, "north", "south")
    Path("north.toml").write_text(call("study describe north.csv", party="north"))
    call(f"study create trial --split rows --target outcome --like north.toml {owners}")
    consent = accept(call, "trial")
    for name in ("north", "south"):
        call(f"study join trial {name}.csv {consent}", party=name)
    call("train trial --out run")
    check_slopes("run")


PLAN = """
[columns]
age = { range = [18, 100] }
dose = { unit = "mg" }
outcome = {}

[models]
main = { formula = "outcome ~ age + dose" }
"""


def test_a_plan_that_an_owner_withdraws_from(call):
    Path("plan.toml").write_text(PLAN)
    owners = cards(call, "north", "south", "west")
    call(f"study create trial --split rows --plan plan.toml {owners}")
    call("study withdraw trial", party="west")
    call("study amend trial --without west")
    consent = accept(call, "trial")
    Path("south.csv").write_text(Path("south.csv").read_text().replace("dose", "MG"))
    Path("map.toml").write_text('[dose]\nfrom = "MG"\n')
    call(f"study join trial north.csv {consent}", party="north")
    call(f"study join trial south.csv --map map.toml {consent}", party="south")
    call("train trial --out run")
    check_slopes("run/main")
    call("train trial --only main --out alone")
    check_slopes("alone")


def test_a_columns_study(call):
    options = cards(call, "clinic", "lab")
    for name in ("clinic", "lab"):
        Path(f"{name}.toml").write_text(call(f"study describe {name}.csv", party=name))
        options += f" --like {name}={name}.toml"
    call(f"study create joint --split columns --target outcome --id patient {options}")
    consent = accept(call, "joint")
    for _ in range(3):
        for name, data in [("clinic", "clinic.csv"), ("lab", "lab.csv"), ("hub", "")]:
            call(f"study join joint {data} {consent}", party=name, status=(0, 3))
    call("train joint --out run")
    check_slopes("run")


def test_the_tests_above_left_out_no_command(done):
    for name in names(codedfit):
        assert any(words[: len(name)] == name for words in done), name
