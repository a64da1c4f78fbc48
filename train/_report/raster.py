"""The pictures of an ordinary run, as PNG files.

They are lines, squares and text, which Pillow draws in a tenth of the time that importing
matplotlib takes. That would be the larger part of a run on a small table.
"""

import io
import math
import textwrap
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...common import Floats, printable
from .figures import power_of_ten, shortened
from .intervals import Interval, Intervals

# In pixels, at 200 to the inch.
_LINE, _MARGIN, _GAP, _AXIS, _TYPE = 36, 30, 30, 620, 22
_INK, _GREY, _GRID, _PAPER = 20, 95, 228, 255
_MOST_LINES = 600


@cache
def _font(bold: bool = False) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The one that matplotlib ships, which the other pictures have too."""
    spec, name = find_spec("matplotlib"), "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    folder = Path(spec.origin).parent if spec and spec.origin else Path()
    try:
        path = folder / "mpl-data" / "fonts" / "ttf" / name
        return ImageFont.truetype(path, _TYPE, layout_engine=ImageFont.Layout.BASIC)
    except OSError:
        return ImageFont.load_default(_TYPE)


def _fit(text: str, most: int) -> str:
    return shortened(printable(text), most)


class _Sheet:
    """A picture that is filled from the top, a line at a time."""

    def __init__(self, width: int, lines: int) -> None:
        self._image = Image.new("L", (width, 2 * _MARGIN + lines * _LINE), _PAPER)
        self.draw, self.y = ImageDraw.Draw(self._image), _MARGIN + _LINE // 2

    def write(
        self, x: float, text: str, *, anchor: str = "lm", ink: int = _INK, bold: bool = False
    ) -> None:
        self.draw.text((x, self.y), text, ink, _font(bold), anchor)

    def line(self, text: str, *, ink: int = _INK, bold: bool = False) -> None:
        self.write(_MARGIN, text, ink=ink, bold=bold)
        self.y += _LINE

    def png(self) -> bytes:
        buffer = io.BytesIO()
        self._image.save(buffer, "png", compress_level=2, dpi=(200, 200))
        return buffer.getvalue()


def words_png(heading: str, text: str) -> bytes:
    """A picture that only says why there is nothing to draw."""
    lines = textwrap.wrap(text, 66)
    sheet = _Sheet(900, len(lines) + 1)
    sheet.line(_fit(heading, 40), bold=True)
    for line in lines:
        sheet.line(line)
    return sheet.png()


def convergence_png(history: Floats, heading: str) -> bytes:
    """The loss and the gradient's norm at each iteration, on scales of powers of ten."""
    with np.errstate(all="ignore"):
        curves = {
            "Loss above the run's lowest": np.log10(history[:, 0] - history[:, 0].min()),
            "Gradient norm": np.log10(history[:, 1]),
        }
    panel = _AXIS + 5 * _GAP
    sheet = _Sheet(2 * panel, 18)
    sheet.line(_fit(heading, 90), bold=True)
    for index, (title, powers) in enumerate(curves.items()):
        _draw_curve(sheet, title, powers, index * panel + 4 * _GAP)
    return sheet.png()


def _draw_curve(sheet: _Sheet, title: str, powers: Floats, left: int) -> None:
    top, bottom = _MARGIN + 5 * _LINE // 2, _MARGIN + 16 * _LINE
    shown, last = np.flatnonzero(np.isfinite(powers)), max(len(powers) - 1, 1)
    low = math.floor(min(powers[shown], default=0))
    high = max(math.ceil(max(powers[shown], default=0)), low + 1)

    def place(iteration: float, power: float) -> tuple[float, float]:
        return left + _AXIS * iteration / last, top + (bottom - top) * (high - power) / (high - low)

    sheet.y = top - _LINE
    sheet.write(left, title)
    for power in range(high, low - 1, -math.ceil((high - low) / 7)):
        sheet.draw.line([place(0, power), place(last, power)], _GRID, 2)
        sheet.y = round(place(0, power)[1])
        sheet.write(left - _GAP // 2, power_of_ten(power), anchor="rm")
    sheet.y = bottom + 2 * _LINE // 3
    step = next(s for k in range(19) for s in (10**k, 2 * 10**k, 5 * 10**k) if 6 * s >= last)
    for iteration in range(0, last + 1, step):
        sheet.draw.line([place(iteration, low), place(iteration, high)], _GRID, 2)
        sheet.write(place(iteration, low)[0], f"{iteration:,}", anchor="mm")
    sheet.y += _LINE
    sheet.write(left + _AXIS / 2, "iteration", anchor="mm")
    sheet.draw.line([place(0, high), place(0, low), place(last, low)], _GREY, 2)
    points = [place(k, powers[k]) for k in shown.tolist()]
    sheet.draw.line(points, _INK, 3)
    for x, y in points if len(points) < 30 else ():
        sheet.draw.ellipse([x - 5, y - 5, x + 5, y + 5], _INK)


def intervals_png(plots: Sequence[Intervals], heading: str) -> bytes:
    """The plots one below the other, as many as a picture can hold."""
    shown = list(plots)
    while len(shown) > 1 and sum(len(plot.rows) + 8 for plot in shown) > _MOST_LINES:
        shown.pop()
    rows = [row for plot in shown for row in plot.rows]
    named = [row for row in rows if not row.is_heading]
    labels = max(_font(row.pooled).getlength(_fit(row.label, 48)) for row in named)
    texts = max(_font(row.pooled).getlength(row.text) for row in rows)
    left = _MARGIN + int(labels) + 2 * _GAP
    width = left + _AXIS + _GAP + int(texts) + _MARGIN
    letters = (width - 2 * _MARGIN) // 13
    captions = [textwrap.wrap(plot.caption, letters) for plot in shown]
    if len(shown) < len(plots):
        captions[-1].append(f"The report has {len(plots) - len(shown)} more.")
    sheet = _Sheet(width, len(rows) + sum(len(caption) + 5 for caption in captions))
    sheet.line(_fit(heading, letters * 3 // 4), ink=_GREY)
    for plot, caption in zip(shown, captions, strict=True):
        sheet.line(_fit(plot.title, letters * 3 // 4), bold=True)
        sheet.y += _LINE // 2
        _draw_axis(sheet, plot, left)
        for row in plot.rows:
            if row.is_heading:
                sheet.draw.line([(0, sheet.y), (width, sheet.y)], _PAPER, _LINE + 1)
                sheet.line(_fit(row.label, letters * 3 // 4), ink=_GREY, bold=True)
            else:
                sheet.write(width - _MARGIN, row.text, anchor="rm", bold=row.pooled)
                _draw_estimate(sheet, plot, row, left)
                sheet.line(_fit(row.label, 48), bold=row.pooled)
        for place, text in plot.ticks().items():
            sheet.write(left + place * _AXIS, text, anchor="mm")
        sheet.y += _LINE
        sheet.write(left + _AXIS / 2, _fit(plot.axis, 60), anchor="mm")
        sheet.y += _LINE + _LINE // 2
        for line in caption:
            sheet.line(line, ink=_GREY)
        sheet.y += _LINE
    return sheet.png()


def _draw_axis(sheet: _Sheet, plot: Intervals, left: int) -> None:
    top = sheet.y - _LINE // 2
    bottom = top + _LINE * len(plot.rows)
    for place in plot.ticks():
        x, ink = left + place * _AXIS, _GREY if place == plot.place(0) else _GRID
        sheet.draw.line([(x, top), (x, bottom)], ink, 2)
    sheet.draw.line([(left, bottom), (left + _AXIS, bottom)], _GREY, 2)


def _draw_estimate(sheet: _Sheet, plot: Intervals, row: Interval, left: int) -> None:
    if row.value is None:
        return
    y, x = sheet.y, left + plot.place(row.value) * _AXIS
    if row.low is not None and row.high is not None:
        start, end = (left + plot.place(value) * _AXIS for value in (row.low, row.high))
        if row.pooled:
            sheet.draw.polygon([(start, y), (x, y - 12), (end, y), (x, y + 12)], _INK)
            return
        sheet.draw.line([(start, y), (end, y)], _INK, 3)
    half = row.marker * _LINE / 2
    sheet.draw.rectangle([x - half, y - half, x + half, y + half], _INK)
