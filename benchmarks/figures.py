"""The pictures in ``results/``."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import galois
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from sklearn.datasets import load_diabetes, load_digits
from sklearn.linear_model import LinearRegression

from codedfit.coding import HarmonicCode
from codedfit.coding._encoding.mode import Mode
from codedfit.train import CodedLinearRegression
from codedfit.train._commands.comparison import trace
from codedfit.train._commands.plaintext import in_plaintext
from codedfit.train._encoding.batches import array_table
from codedfit.train._encoding.options import EncodeOptions
from codedfit.train._encoding.passes import encode_table
from codedfit.train._report import PLAIN_STYLE, legend, log_line
from codedfit.train._solvers.options import FitOptions

from .findings import Picture, Row
from .growth import time_iterations
from .measuring import data, hardware
from .workbench import ROOT, Bench, output

X, Y = load_diabetes(return_X_y=True, scaled=False)
UNITS = X.std(axis=0) / Y.std()
BEST = LinearRegression().fit(X / X.std(axis=0), Y).coef_ / X.std(axis=0)


def pictures(bench: Bench) -> Iterator[Picture]:
    """Those that no other part draws."""
    yield Picture("convergence", convergence())
    yield Picture("precision", precision())
    yield Picture("schemes", schemes(*bench.size(200_000, 100)))
    yield Picture("shares", shares())
    output(sys.executable, ROOT / "examples/studies.py", "demo")
    yield Picture("forest", Path("demo/paper/main/forest.png").read_bytes())


def style(plot: Axes, title: str, x: str, y: str) -> None:
    """Give a plot its words, and the look that all of them have."""
    plot.set_title(title, fontsize=10.5, loc="left")
    plot.set(xlabel=x, ylabel=y, axisbelow=True)
    plot.spines[["top", "right"]].set_visible(False)
    plot.grid(color="0.9")


def convergence() -> Figure:
    """Coded over plaintext, for each solver."""
    solvers = {
        "Gradient descent with momentum": FitOptions(),
        "Plain gradient descent": FitOptions(momentum=False),
        "Conjugate gradients": FitOptions(solver="cg"),
        "Direct solve, one round": FitOptions(solver="direct"),
    }
    encoded = encode_table(array_table(X, Y[:, None]), EncodeOptions(blocks=3))
    figure = Figure(figsize=(9.4, 6.4), dpi=130, layout="constrained")
    figure.suptitle("Coded training follows plaintext down to its 24-bit rounding (diabetes)")
    plots = figure.subplots(2, 2, sharey=True).flat
    for plot, (title, options) in zip(plots, solvers.items(), strict=True):
        lines = []
        for source in encoded, in_plaintext(encoded, X, Y):
            errors = np.abs((trace("", source, options).path - BEST) * UNITS)
            look = {"linewidth": 2.2} if source is encoded else PLAIN_STYLE
            lines.append(log_line(plot, errors.max(axis=1), **look))
        style(plot, title, "iteration", "largest coefficient error (σy/σx)")
        plot.locator_params(axis="x", integer=True)
        legend(plot, lines, ["coded, 5 workers", "plaintext float64"])
    return figure


def precision() -> Figure:
    """The error against ``bits``."""
    bits = np.arange(8, 65, 2)
    fits = [CodedLinearRegression(solver="direct", bits=each).fit(X, Y) for each in bits.tolist()]
    errors = [np.abs((fit.coef_ - BEST) * UNITS).max() for fit in fits]
    figure = Figure(figsize=(6.4, 4.2), dpi=130, layout="constrained")
    plot = figure.subplots()
    plot.semilogy(bits, errors, "o-", markersize=4, label="coded, against scikit-learn")
    plot.semilogy(bits[:-6], 2.0 ** -bits[:-6], label="$2^{-bits}$", **PLAIN_STYLE)
    plot.annotate("default", (24, errors[8]), (28, 1e-5), arrowprops={"arrowstyle": "-"})
    plot.text(64, 10 * errors[-1], "float64's own error", ha="right", color="0.35")
    title = "Each bit halves the error (diabetes, direct solve)"
    style(plot, title, "bits", "largest coefficient error (σy/σx)")
    plot.set_xticks(range(8, 65, 8))
    plot.legend()
    return figure


def schemes(rows: int, features: int) -> Figure:
    """Workers against K, and what they were measured to cost."""
    modes = {
        "Shamir": Mode("shamir"),
        "Harmonic, hidden weights": Mode(hide_weights=True),
        "Lagrange": Mode("lagrange"),
        "Residue code, 2 colluders": Mode(colluders=2),
        "Harmonic": Mode(),
    }
    blocks, (x, y) = [1, 2, 4, 8, 16], data(rows, features)
    costs = [time_iterations(x, y, [(mode, k) for mode in modes.values()]) for k in blocks]
    figure = Figure(figsize=(9.4, 4.2), dpi=130, layout="constrained")
    counts, times = figure.subplots(1, 2)
    for index, (name, mode) in enumerate(modes.items()):
        look = {"marker": "vs^Do"[index], "markersize": 4, "color": f"C{4 - index}", "label": name}
        counts.plot(blocks, [mode.workers(k) for k in blocks], **look)
        times.plot(blocks, [1e3 * cost[index].workers for cost in costs], **look)
    style(counts, "Workers needed", "blocks K", "workers")
    style(
        times, f"Measured: all workers' CPU, {rows:,} × {features}", "blocks K", "ms per iteration"
    )
    for plot in counts, times:
        plot.set(xticks=blocks, ylim=(0, None))
    counts.legend(fontsize=9)
    figure.supxlabel(f"Measured on: {hardware()}", fontsize=7.5, color="0.35")
    return figure


def shares() -> Figure:
    """Three digits, and each worker's share of them."""
    prime, digits = 2147483579, load_digits().images[[0, 14, 3]].astype(int)
    code = HarmonicCode(galois.GF(prime, compile="python-calculate"), blocks=3, degree=2)
    coded = code.encode(digits)
    decoded = code.decode([share * share for share in coded])
    panels = [(image / 16, f"block {k}") for k, image in enumerate(digits, 1)]
    panels += [(np.array(s, float) / prime, f"worker {i}") for i, s in enumerate(coded, 1)]
    panels += [
        (np.array(decoded, float) / 768, "decoded"),
        ((digits**2).sum(axis=0) / 768, "plain"),
    ]
    figure = Figure(figsize=(9.4, 4.9), dpi=130, layout="constrained")
    top, bottom = np.ravel(np.array(figure.subfigures(2, 1)))
    left, right = np.ravel(top.subfigures(1, 2, width_ratios=[3, 2]))
    left.suptitle("The owner's data: three of scikit-learn's digits")
    right.suptitle("The sum of their squares")
    bottom.suptitle("What each worker sees: uniform noise, whatever the digits")
    plots = [*left.subplots(1, 3), *bottom.subplots(1, 5), *right.subplots(1, 2)]
    for plot, (image, title) in zip(plots, panels, strict=True):
        plot.imshow(image, cmap="gray_r", vmin=0, vmax=1)
        plot.set(xticks=[], yticks=[], xlabel=title)
    return figure


def speed(rows: Sequence[Row]) -> Figure:
    """The ratios of all the tables."""
    rows = [row for row in rows if np.isfinite(row.ratio)]
    figure = Figure(figsize=(9.4, 0.36 * len(rows) + 1.1), dpi=130, layout="constrained")
    plot, places = figure.subplots(), range(len(rows))
    ratios = [row.ratio for row in rows]
    plot.axvline(1, color="0.5", linewidth=1)
    plot.plot(ratios, places, "o")
    for place, ratio in enumerate(ratios):
        plot.annotate(
            f"{ratio:.2g}", (ratio, place), (-7, -3), textcoords="offset points", ha="right"
        )
    labels = [f"{row.what}\nagainst {row.baseline}".replace("`", "") for row in rows]
    plot.set_yticks(places, [label.replace("X̃", "X") for label in labels], fontsize=8.5)
    plot.set(xscale="log", ylim=(len(rows) - 0.5, -0.5), xlim=(min(ratios) / 3, None))
    plot.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    style(plot, "codedfit's time over its baseline's", "less is faster", "")
    return figure
