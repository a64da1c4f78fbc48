"""Plays every party of two studies on this machine, and shows the commands that each would type.

    python examples/studies.py [FOLDER]

Each party has a home of its own under FOLDER, by default a new one under runs/. On one machine
that hides nothing: in a real study, each command runs where its party's data is.
"""

import contextlib
import json
import os
import shlex
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from hospitals import NAMES, SITES, TABLE, UNKNOWN_BMI, save, save_all

from codedfit.cli import main

HERE = Path(__file__).resolve().parent


def run(party: str, command: str, expected: tuple[int, ...] = (0, 3)) -> None:
    """Run `codedfit command` in a party's home. Status 3 means that others must act first."""
    os.environ["CODEDFIT_HOME"] = str(Path("homes", party))
    print(f"\n{party}$ codedfit {command}", file=sys.stderr, flush=True)
    if (status := main(shlex.split(command))) not in expected:
        sys.exit(status or 1)


def output(party: str, command: str, file: str = "output.txt") -> str:
    """The same, with what it prints going to a file."""
    with Path(file).open("w", encoding="utf-8") as stream, contextlib.redirect_stdout(stream):
        run(party, command)
    return Path(file).read_text("utf-8")


def confirmed_fingerprint(folder: str, parties: list[str]) -> str:
    """In real life the parties read their lines to each other, say on the telephone."""
    lines = [output(party, f"study status {folder} --json") for party in parties]
    (fingerprint,) = {json.loads(line)["fingerprint"] for line in lines}
    return str(fingerprint)


def compare(run_folder: str, rows: np.ndarray, features: list[str]) -> None:
    """Set a study's slopes beside least squares on the table that nobody in the study held."""
    columns = TABLE[np.ix_(rows, [NAMES.index(name) for name in features])]
    expected = np.linalg.lstsq(np.insert(columns, 0, 1, axis=1), TABLE[rows, -1])[0][1:]
    model = json.loads(Path(run_folder, "model.json").read_text("utf-8"))
    error = np.abs(model["coef"] / expected - 1).max()
    print(f"\nThe coefficients are within {error:.0e} of NumPy's on the whole table.")
    if error > 1e-6:
        sys.exit("That is too far.")


def rows_study(cards: dict[str, str]) -> None:
    print("\n===== Four hospitals have the same columns on different patients =====")
    save_all()
    for name in ("plan.toml", "map.toml"):
        shutil.copy(HERE / name, name)
    owners = " ".join(f"--owner {cards[site]}" for site in SITES)
    run("institute", f"study create trial --split rows --plan plan.toml {owners}")
    accept = f"--accept {confirmed_fingerprint('trial', list(SITES))}"
    for site in ("north", "east", "south"):  # which are told much the same as west
        output(site, f"study join trial {site}.csv {accept} --quiet")
    run("west", "study join trial west.csv --quiet", expected=(2,))
    print(f"\nSo west writes map.toml:\n\n{Path('map.toml').read_text('utf-8')}", end="")
    run("west", f"study join trial west.csv --map map.toml {accept}")
    run("institute", "train trial --out paper")
    compare("paper/base", np.setdiff1d(np.arange(442), UNKNOWN_BMI), ["bmi", "age", "sex"])


def columns_study(cards: dict[str, str]) -> None:
    print(
        "\n===== A clinic and a laboratory have different columns on partly the same people ====="
    )
    shuffled = np.random.default_rng(0).permutation(442)
    save("clinic.csv", np.sort(shuffled[:420]), [*NAMES[:4], "progression"])
    save("lab.csv", shuffled[30:], ["patient", "bp", "chol"])
    options = ""
    for owner in ("clinic", "lab"):
        output(owner, f"study describe {owner}.csv", f"{owner}.toml")
        options += f" --owner {cards[owner]} --like {owner}={owner}.toml"
    run(
        "institute",
        f"study create joint --split columns --target progression --id patient{options}",
    )
    parties = {"clinic": " clinic.csv", "lab": " lab.csv", "institute": ""}
    accept = f" --accept {confirmed_fingerprint('joint', list(parties))}"
    # With --wait, one command at each party would do. Here they take turns.
    for turn in range(3):
        for party, data in parties.items():
            show = run if party == "clinic" else output
            show(party, f"study join joint{data}{'' if turn else accept}")
    run("institute", "study status joint")
    run("institute", "train joint --out joint-model")
    compare("joint-model", shuffled[30:420], NAMES[1:-1])


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    place = Path(sys.argv[1] if len(sys.argv) > 1 else time.strftime("runs/studies-%Y%m%d-%H%M%S"))
    place.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(place):
        names = ["institute", *SITES, "clinic", "lab"]
        cards = {name: output(name, f"study key {name}").strip() for name in names}
        columns_study(cards)
        rows_study(cards)
    print(f"Open the report: {place / 'paper' / 'report.html'}")
