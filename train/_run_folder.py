"""A run's folder: where it goes, and its history and summary files."""

import csv
import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..coding._errors import InputError
from ..datasets._table import Floats
from ._documents import Format

HISTORY_FILE, SUMMARY_FILE, PLOT_FILE = "history.csv", "summary.json", "convergence.png"
#: Its version is that of the whole folder, history.csv included.
SUMMARY = Format("run", 1, "Give a folder that `codedfit train` wrote.")
_COLUMNS = ("iteration", "loss", "gradient_norm", "seconds")


class Curve(NamedTuple):
    """A run's (loss, gradient norm, seconds) at each iteration."""

    label: str
    history: Floats


def check_folder(out: Path | None) -> None:
    """Refuse at once a place that can never be a folder."""
    if out and not (found := next(p for p in (out, *out.parents) if p.exists())).is_dir():
        raise InputError(f"--out needs a folder, and {found} is a file. Choose another.")


def make_folder(out: Path | None, source: str, suffix: str = "") -> Path:
    """Make ``out``, or else a new folder under ``runs`` named for the data."""
    name = re.sub(r"[^\w-]+", "-", Path(source).name.split(".")[0])[:80].strip("-") or "run"
    for number in itertools.count(1):
        folder = out or Path("runs", name + suffix + f"-{number}" * (number > 1))
        check_folder(folder.parent)
        try:
            folder.mkdir(parents=True, exist_ok=out is not None)
            break
        except OSError as error:
            if out or not isinstance(error, FileExistsError):
                raise InputError(
                    f"cannot make the folder {folder}: {error.strerror}. Choose another --out."
                ) from None
    return folder


def dump_history(history: Floats) -> bytes:
    """The bytes of ``history.csv``."""
    rows = (f"{i},{a!r},{b!r},{t:.6f}\n" for i, (a, b, t) in enumerate(history.tolist()))
    return (",".join(_COLUMNS) + "\n" + "".join(rows)).encode()


def read_curve(run: Path) -> Curve:
    """From a run's folder, or a history file."""
    path = run / HISTORY_FILE if run.is_dir() else run
    if (path.parent / SUMMARY_FILE).exists():
        SUMMARY.read(path.parent / SUMMARY_FILE, lambda _: None)
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = [[float(row[name]) for name in _COLUMNS[1:]] for row in csv.DictReader(file)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {SUMMARY.remedy}") from None
    except (ValueError, KeyError, TypeError, csv.Error):
        rows = []
    if not rows:
        raise InputError(f"{path} is not a run's history. {SUMMARY.remedy}")
    return Curve(str(run.parent if run.name == HISTORY_FILE else run), np.array(rows))
