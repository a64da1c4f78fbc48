"""Curves, by matplotlib: for `codedfit plot` and `compare`, and the choice of α."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from ...common import Floats
from .._solvers import AlphaPath
from .._storage import Curve
from .figures import power_of_ten

FORMATS = ("png", "svg", "pdf")
PLAIN_STYLE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 1.1}

# Users' text must stay text, whatever their matplotlibrc says.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def panels(titles: Sequence[str], heading: str = "") -> tuple[Figure, list[Axes]]:
    """A row of plots against the iteration, with margins fixed because fitting them is slow."""
    width = 4.7 * len(titles)
    figure = Figure(figsize=(width, 4.0), dpi=130)
    figure.subplots_adjust(0.7 / width, 0.13, 1 - 0.25 / width, 0.83 if heading else 0.91, 0.2)
    axes = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for plot, title in zip(axes, titles, strict=True):
        plot.set_title(title, fontsize=10.5, loc="left")
        plot.set_xlabel("iteration")
        plot.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(color="0.9")
    figure.suptitle(_printable(heading), x=0.7 / width, ha="left", fontweight="bold", **_LITERAL)
    return figure, axes


def log_line(plot: Axes, values: Floats, **style: Any) -> Line2D:
    """A curve on a log scale, which has no place for zeros."""
    shown = np.where((values > 0) & np.isfinite(values), np.log10(np.abs(values) + 5e-324), np.nan)
    # Powers of ten on a linear axis: a log axis typesets its labels, which is slow.
    plot.yaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    plot.yaxis.set_minor_locator(NullLocator())
    plot.yaxis.set_major_formatter(_power)
    (line,) = plot.plot(shown, marker="o" if len(shown) < 30 else "", markersize=4, **style)
    if np.isfinite(shown).any():
        low, high = np.floor(np.nanmin(shown)), np.ceil(np.nanmax(shown))
        plot.update_datalim([(0, low), (0, max(high, low + 1))])
        plot.autoscale_view()
    return line


def _power(exponent: float, _: object) -> str:
    return power_of_ten(exponent)


def legend(plot: Axes, lines: Sequence[Line2D], labels: Sequence[str]) -> None:
    """Name the lines, showing the labels as they are."""
    box = plot.legend(lines, ["."] * len(lines), loc="best", fontsize=9, framealpha=0.9)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.update({"text": _printable(label, 40), **_LITERAL})


def _printable(text: str, most: int = 110) -> str:
    text = "".join(c if c.isprintable() else "?" for c in text)
    return text if len(text) <= most else "…" + text[1 - most :]


def convergence(curves: Sequence[Curve]) -> Figure:
    """The loss and the gradient's norm of one or more runs."""
    heading = curves[0].label if len(curves) == 1 else ""
    figure, (loss, gradient) = panels(["Loss above the run's lowest", "Gradient norm"], heading)
    lines = []
    for index, curve in enumerate(curves):
        values, style = curve.history[:, 0], {"linestyle": ("-", "--", ":")[index // 10 % 3]}
        with np.errstate(invalid="ignore"):
            log_line(loss, values - values.min(), **style)
        lines.append(log_line(gradient, curve.history[:, 1], **style))
    loss.sharex(gradient)
    if len(curves) > 1:
        legend(gradient, lines, [curve.label for curve in curves])
    return figure


def alpha_path(path: AlphaPath, features: Sequence[str], label: str) -> Figure:
    """The coefficients and the criterion against α, with the chosen one marked."""
    titles = ["Coefficients (σy/σx)", "Generalized cross-validation, above the chosen (%)"]
    figure, (weights, criterion) = panels(titles, f"{label}: α = {path.best:.4g}")
    powers, best = np.log10(path.alphas), path.alphas.tolist().index(path.best)
    order = np.argsort(-np.abs(path.coefficients[best]), kind="stable")[:200]
    if len(order) > 6:
        weights.plot(powers, path.coefficients[:, order[6:]], color="0.75", linewidth=0.8)
    legend(
        weights,
        weights.plot(powers, path.coefficients[:, order[:6]]),
        [features[j] for j in order[:6]],
    )
    with np.errstate(all="ignore"):
        excess = 100 * (path.criteria / path.criteria[best] - 1)
    criterion.plot(powers, np.where(np.isfinite(excess), excess, np.nan), marker=".")
    criterion.set_yscale("asinh", linear_width=0.1)
    criterion.yaxis.set_major_locator(FixedLocator([-100, -10, -1, 0, *10.0 ** np.arange(-1, 7)]))
    criterion.yaxis.set_major_formatter("{x:g}")
    criterion.yaxis.set_minor_locator(NullLocator())
    criterion.set_ylim(bottom=None if (excess < 0).any() else -0.02)
    for plot in weights, criterion:
        plot.axvline(powers[best], **PLAIN_STYLE)
        plot.set_xlabel("α")
        plot.xaxis.set_major_formatter(_power)
    return figure


def render(figure: Figure, kind: str = "png") -> bytes:
    """The picture's file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "codedfit"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind)
    return buffer.getvalue()
