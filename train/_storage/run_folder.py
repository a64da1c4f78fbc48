"""The files in a run's folder, and reading its history back."""

import csv
import io
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common import Floats, InputError, Unreadable, is_present, open_file, printable
from .._inference import Inference
from .summaries import SUMMARY

MODEL_FILE, SUMMARY_FILE, CHECKPOINT_FILE = "model.json", "summary.json", "checkpoint.json"
HISTORY_FILE, PLOT_FILE = "history.csv", "convergence.png"
FILES = (MODEL_FILE, SUMMARY_FILE, CHECKPOINT_FILE, HISTORY_FILE, PLOT_FILE)
#: Only some runs have these, and their summaries say so.
TABLE_FILE, INTERVALS_FILE, PATH_FILE = "coefficients.csv", "coefficients.png", "alpha.png"
FOREST_FILE, REPORT_FILE = "forest.png", "report.html"
_COLUMNS = ("iteration", "loss", "gradient_norm", "seconds")


class Curve(NamedTuple):
    """A run's (loss, gradient norm, seconds) at each iteration."""

    label: str
    history: Floats


def dump_history(history: Floats) -> bytes:
    """The bytes of ``history.csv``."""
    rows = (f"{i},{a!r},{b!r},{t:.6f}\n" for i, (a, b, t) in enumerate(history.tolist()))
    return (",".join(_COLUMNS) + "\n" + "".join(rows)).encode()


def dump_table(inference: Inference) -> bytes:
    """The bytes of ``coefficients.csv``."""
    text = io.StringIO()
    text.write(",".join(vars(inference.terms[0]) if inference.terms else ["name"]) + "\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for term in inference.terms:
        name, *figures = vars(term).values()
        name = printable(name)
        if unicodedata.normalize("NFKC", name).lstrip().startswith(("=", "+", "-", "@")):
            name = "'" + name  # or a spreadsheet would take it for a formula
        writer.writerow([name, *figures])
    # Excel needs the mark to read anything but ASCII.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def extras_in(folder: Path) -> set[str]:
    """Which of the optional files the run that is now in ``folder`` wrote."""
    try:
        listed = SUMMARY.check(folder / SUMMARY_FILE).get("files")
    except Unreadable:
        raise
    except InputError:
        return set()
    known = TABLE_FILE, INTERVALS_FILE, PATH_FILE, FOREST_FILE, REPORT_FILE
    return {name for name in known if isinstance(listed, list) and name in listed}


def read_curve(run: Path) -> Curve:
    """From a run's folder, or a history file."""
    path = run / HISTORY_FILE if run.is_dir() else run
    if is_present(path.parent / SUMMARY_FILE):
        SUMMARY.check(path.parent / SUMMARY_FILE)
    try:
        with io.TextIOWrapper(open_file(path), "utf-8-sig", newline="") as file:
            rows = [[float(row[name]) for name in _COLUMNS[1:]] for row in csv.DictReader(file)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {SUMMARY.remedy}") from None
    except (ValueError, KeyError, TypeError, csv.Error):
        rows = []
    if not rows:
        raise InputError(f"{path} is not a run's history. {SUMMARY.remedy}")
    return Curve(str(run.parent if run.name == HISTORY_FILE else run), np.array(rows))
