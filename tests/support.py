"""Shared by the tests: outside data, independent reference fits, and real command lines."""

import json
import os
import subprocess
import sys
import tomllib
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
BIN = Path(sys.executable).parent
CODEDFIT = str(BIN / "codedfit")
MPIRUN = str(BIN / "mpirun") if (BIN / "mpirun").exists() else "mpirun"

_PYTEST = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["pytest"]["ini_options"]

ENV = os.environ | {
    "PYTHONWARNINGS": ",".join(_PYTEST["filterwarnings"]),
    # Open MPI needs these for more ranks than cores, and in a container. MPICH ignores them.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def outside(name):
    """A public data file that is not part of the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data file {name} is not beside the checkout")
    return path


REAL_TABLES = {
    "winequality-red.csv": {},
    "student-mat.csv": {},
    "auto-mpg.data": {"target": "c1"},
    "housing.csv": {"target": "median_house_value"},
    "AirQualityUCI.csv": {"target": "C6H6(GT)", "na": ("-200",), "drop": ("NMHC(GT)",)},
    "Concrete_Data.xls": {},
    "Advertising.csv": {},
}


@cache
def real_table(name):
    """(x, y) of an outside table, as codedfit reads it."""
    from codedfit.datasets import ReadOptions, open_dataset

    options = ReadOptions(**REAL_TABLES[name])
    chunks = list(open_dataset(str(outside(f"real/{name}")), options).table.chunks())
    return np.concatenate([c.x for c in chunks]), np.concatenate([c.y[:, 0] for c in chunks])


def least_squares(x, y):
    """(coefficients, predictions) by LAPACK, on standardized columns."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    shifted = x - x[0]
    size = np.abs(shifted).max(axis=0)
    unit = shifted / np.where(size > 0, size, 1)
    unit -= unit.mean(axis=0)
    spread = np.where(size > 0, unit.std(axis=0), 1)
    z = np.linalg.lstsq(unit / spread, y - y.mean(), rcond=1e-12)[0]
    return z / spread / np.where(size > 0, size, 1), (unit / spread) @ z + y.mean()


def coefficient_error(found, expected, x, y):
    """The largest difference, in units of σ_y/σ_x."""
    return np.max(np.abs(np.asarray(found) - expected) * np.std(x, axis=0) / np.std(y))


def command(*arguments, ranks=None):
    """The words of a codedfit command, under mpirun if there are ``ranks``."""
    launcher = [MPIRUN, "-n", str(ranks)] if ranks else []
    program = [sys.executable, "-m", "codedfit.cli"] if os.name == "nt" else [CODEDFIT]
    return [*launcher, *program, *map(str, arguments)]


def run(words, *, env=None, **options):
    """Run to the end. A hang fails the test instead of blocking it."""
    return subprocess.run(
        list(map(str, words)),
        env=ENV | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
        **options,
    )


def summary(words, **options):
    """The JSON that a successful command prints."""
    result = run(words, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def the_error(result, status):
    """Standard error from the one error message on, after checking that there is just one.

    Paths have forward slashes on every system.
    """
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    assert result.stderr.count("error: ") == 1, result.stderr
    return result.stderr[result.stderr.index("error: ") :].replace(os.sep, "/")


def quantized(rows, fixed):
    """The fixed-point table by its definition, in Python's integers."""
    scales = [Fraction(2) ** s for s in fixed.exponents.tolist()]
    return np.array(
        [
            [round(Fraction(x) * s) for x, s in zip(row, scales, strict=True)]
            for row in rows.tolist()
        ],
        object,
    ) - np.array([int(centre) for centre in fixed.centres], object)
