"""HTML in which text stays text: whatever is not made here is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence

from ...common import printable
from .intervals import Interval, Intervals


class Html(str):
    """Markup that may go into a page as it is."""


Content = str | None | Iterable["Content"]


def join(*parts: Content) -> Html:
    """One after the other. None is nothing."""
    pieces = []
    for part in parts:
        if isinstance(part, Html):
            pieces.append(part)
        elif isinstance(part, str):
            pieces.append(Html(html.escape(part if part.isprintable() else printable(part))))
        elif part is not None:
            pieces.append(join(*part))
    return Html("".join(pieces))


def tag(name: str, /, *content: Content, kind: str = "", **attributes: object) -> Html:
    """An element. ``kind`` is its class, and an attribute's underscores are hyphens."""
    if kind:
        attributes["class"] = kind
    written = "".join(f' {k.replace("_", "-")}="{join(str(v))}"' for k, v in attributes.items())
    if name in ("img", "meta"):
        return Html(f"<{name}{written}>")
    return Html(f"<{name}{written}>{join(*content)}</{name}>")


def row(label: Content, *cells: Content, kind: str = "") -> Html:
    """A table's row, which starts with its name."""
    return tag("tr", tag("th", label, scope="row"), (tag("td", cell) for cell in cells), kind=kind)


def table(title: str, headings: Sequence[Content], rows: Content, *notes: str | None) -> Html:
    """A numbered table, which scrolls by itself on a narrow screen, with notes under it."""
    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in headings)))
    body = tag("div", tag("table", head, tag("tbody", rows)), kind="scrolls", tabindex=0)
    under = [tag("p", note, kind="note") for note in notes if note]
    return tag("figure", tag("figcaption", title), body, under, kind="table")


def picture(title: str, png: bytes) -> Html:
    """A numbered figure that holds its own file."""
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return tag("figure", tag("figcaption", title), tag("img", src=source, alt=title), kind="plot")


def interval_plot(plot: Intervals) -> Html:
    """A numbered figure. Its words are text and its places percentages, so it fits any width."""
    ticks = plot.ticks()
    grid = join(
        tag("line", x1=f"{x:.2%}", x2=f"{x:.2%}", y2="100%", kind="grid" if text != "0" else "zero")
        for x, text in ticks.items()
    )
    lines = []
    for one in plot.rows:
        if one.is_heading:
            lines.append(tag("p", one.label, kind="heading"))
            continue
        kind = "pooled" if one.pooled else ""
        drawn = tag("svg", grid, _estimate(plot, one), aria_hidden="true")
        lines.append(tag("div", tag("span", one.label), drawn, tag("span", one.text), kind=kind))
    labels = [tag("text", text, x=f"{x:.2%}", y=16) for x, text in ticks.items()]
    lines.append(tag("div", tag("span"), tag("svg", labels), tag("span"), kind="ticks"))
    lines.append(tag("div", tag("span"), tag("p", plot.axis), tag("span"), kind="axis"))
    body, note = tag("div", lines, kind="intervals"), tag("p", plot.caption, kind="note")
    return tag("figure", tag("figcaption", plot.title), body, note, kind="plot")


def _estimate(plot: Intervals, one: Interval) -> Content:
    if one.value is None:
        return None
    x, side, line = plot.place(one.value), 24 * one.marker, None
    if one.low is not None and one.high is not None:
        start, end = plot.place(one.low), plot.place(one.high)
        if one.pooled:
            diamond = tag("polygon", points=f"{start:.4f},2 {x:.4f},1 {end:.4f},2 {x:.4f},3")
            return tag("svg", diamond, viewBox="0 0 1 4", preserveAspectRatio="none")
        line = tag("line", x1=f"{start:.2%}", x2=f"{end:.2%}", y1="50%", y2="50%", kind="span")
    size, shift = f"{side:.1f}", f"translate({-side / 2:.1f} {-side / 2:.1f})"
    return [line, tag("rect", x=f"{x:.2%}", y="50%", width=size, height=size, transform=shift)]
