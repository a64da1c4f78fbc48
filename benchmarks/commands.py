"""Whole commands of one owner, as a user waits for them."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from codedfit.common import format_size
from codedfit.train._commands.planning import make_plan
from codedfit.train._encoding import EncodeChoices

from .findings import Cost, Row, Table, duration, markdown
from .workbench import CODEDFIT, MPIRUN, Bench, program, run

SCRIPT = "pandas, `LinearRegression`"
FORMULA_SCRIPT = "pandas, statsmodels' formulas"

# The peak of the command that it starts. It adds no rank, as the command inherits its place.
_RANK_METER = """
import os, sys
status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[2], sys.argv[2:]), 0)[1:]
with open(sys.argv[1], "a") as file:
    print(usage.ru_maxrss * 1024, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def script(*words: str) -> Cost:
    """The plaintext baseline, ``programs/scripts.py``."""
    return run(*program("scripts"), *words)


def check_coefficients() -> None:
    """The last run must have found what the last script did."""
    found = json.loads(Path("run/model.json").read_text())["coef"]
    np.testing.assert_allclose(found, np.loadtxt("script.txt"), rtol=1e-5, atol=1e-6)


def check_errors(*runs: str) -> None:
    """These runs must have the RMSE that the last script found for its formulas."""
    found = [json.loads(Path(folder, "summary.json").read_text())["rmse"] for folder in runs]
    np.testing.assert_allclose(found, np.loadtxt("script.txt"), rtol=1e-6)


def train(bench: Bench) -> Iterator[Row]:
    """From a CSV file, alone and on six ranks."""
    rows, features = bench.size(2_000_000, 20)
    file = bench.table(rows, features)
    words = CODEDFIT, "train", file, "--out", "run"
    alone, ranks, plain = bench.contest(
        partial(run, *words), partial(_seconds, MPIRUN, "-n", 6, *words), partial(script, file)
    )
    check_coefficients()
    what = f"`codedfit train`, CSV file of {rows:,} × {features}"
    yield Row(what, SCRIPT, alone, plain, 0.7, headline=True)
    yield Row(f"{what}, `mpirun -n 6`", SCRIPT, ranks, Cost(plain.wall), 1.5)


def formula(bench: Bench) -> Iterator[Row]:
    """A spline, an interaction, and the other columns as they are."""
    rows, features = bench.size(2_000_000, 20)
    file = bench.table(rows, features)
    rest = " + ".join(["x1*x2", *(f"x{j}" for j in range(3, features))])
    spline = "spline(x0, -2, -0.5, 0.5, 2)"
    same = "cr(x0, knots=[-0.5, 0.5], lower_bound=-2, upper_bound=2, constraints='center')"
    ours, plain = bench.contest(
        partial(
            run, CODEDFIT, "train", file, "--formula", f"y ~ {spline} + {rest}", "--out", "run"
        ),
        partial(script, "--formulas", file, f"y ~ {same} + {rest}"),
    )
    check_errors("run")
    what = f"`codedfit train --formula`, with a spline and an interaction, {rows:,} × {features}"
    yield Row(what, FORMULA_SCRIPT, ours, plain, 0.5)


def start_up(bench: Bench) -> Iterator[Row]:
    """Small jobs, which are mostly imports."""
    ours, imports = bench.contest(
        partial(_seconds, MPIRUN, "-n", 6, CODEDFIT, "train", "diabetes", "--out", "run"),
        partial(_seconds, sys.executable, "-c", "import sklearn.linear_model, matplotlib.pyplot"),
    )
    what = "`mpirun -n 6 codedfit train diabetes`"
    yield Row(what, "importing scikit-learn and pyplot", ours, imports, 3)

    small = bench.table(100, 20)
    run(CODEDFIT, "train", small, "--out", "run")
    predict, usage, imports = bench.contest(
        partial(_seconds, CODEDFIT, "predict", "run", small),
        partial(_seconds, CODEDFIT, "--help"),
        partial(_seconds, sys.executable, "-c", "import numpy, pyarrow"),
        turns=7,
    )
    baseline = "importing NumPy and pyarrow"
    yield Row("`codedfit predict`, CSV file of 100 × 20", baseline, predict, imports, 2.5)
    yield Row("`codedfit --help`", baseline, usage, imports, 1)


def memory(bench: Bench) -> Iterator[Table]:
    """The ranks' peaks in a whole ``mpirun`` job, as its rows grow tenfold."""
    lines, meter = [], [sys.executable, "-c", _RANK_METER]
    for rows, features in bench.size(500_000, 20), bench.size(5_000_000, 20):
        peaks = Path(f"master-{rows}"), Path(f"workers-{rows}")
        master = ["-n", 1, *meter, peaks[0], CODEDFIT, "train", bench.table(rows, features)]
        workers = ["-n", 5, *meter, peaks[1], CODEDFIT, "worker"]
        job = run(MPIRUN, *master, "--out", "run", ":", *workers)
        sizes = [max(map(int, path.read_text().split())) for path in peaks]
        sizes.append(make_plan(rows, features, EncodeChoices(blocks=3)).schemes[0].bytes_per_worker)
        lines.append([f"{rows:,}", duration(job.wall), *map(format_size, sizes)])
    headings = ["Rows", "Whole job", "Master's peak", "A worker's peak", "The share that it folds"]
    yield Table("memory", markdown(headings, lines))


def _seconds(*words: object) -> Cost:
    """A command's time alone, where its memory would say little."""
    return Cost(run(*words).wall)
