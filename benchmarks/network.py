"""The three schemes on hosts whose links are limited, beside the cost model."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from codedfit.coding._encoding import SCHEMES, Mode
from codedfit.common import format_size
from codedfit.train._commands.planning import make_plan
from codedfit.train._encoding import EncodeChoices

from .figures import style
from .findings import Finding, Picture, Table, duration, markdown
from .hosts import NoNamespacesError, bridged
from .measuring import hardware
from .workbench import MPIRUN, Bench, output, program

_BLOCKS = 3
_RATES = {"100 Mbit/s": 1e8, "1 Gbit/s": 1e9}
_UNLIMITED = 1e11  # beyond what the ranks can send, but the bytes are still counted
_FRAMING = 1514 / 1448  # a full Ethernet frame, and what TCP carries in it
_MOST_SECONDS = 180  # after which the launcher ends a job
# Private shared memory leaves the network as the only way between ranks.
_REMOTE_SHELL = """#!/bin/sh
while [ "${1#-}" != "$1" ]; do shift; done
host=$1; shift
exec ip netns exec "$host" unshare --uts --mount --ipc sh -c "
  hostname $host && mount -t tmpfs none /dev/shm && $*"
"""


class Usage(NamedTuple):
    """What a scheme takes: the bytes that the master sends, and seconds."""

    sent: float
    delivery: float
    iteration: float


class Case(NamedTuple):
    """One scheme at one of the rates."""

    link: str
    scheme: str
    measured: Usage
    model: Usage

    @property
    def busy(self) -> float:
        """The part of the delivery for which the master's link was sending."""
        return 8 * self.measured.sent / _RATES[self.link] / self.measured.delivery


def network(bench: Bench) -> Iterator[Finding]:
    """A table and a picture, or a notice that this machine cannot give them."""
    rows, features = bench.size(50_000, 100)
    try:
        free, *limited = _measure(rows, features)
    except NoNamespacesError as error:
        print(f"Skipped, as {error}.")
        return
    cases = []
    for (link, rate), usages in zip(_RATES.items(), limited, strict=True):
        for scheme, measured, unlimited in zip(SCHEMES, usages, free, strict=True):
            plan = make_plan(rows, features, EncodeChoices(scheme=scheme, blocks=_BLOCKS)).schemes[
                0
            ]
            sent = _FRAMING * plan.workers * plan.bytes_per_worker
            one_way = _FRAMING * plan.bytes_per_iteration / 2
            model = Usage(
                sent,
                max(8 * sent / rate, unlimited.delivery),
                unlimited.iteration + 8 * one_way / rate,
            )
            cases.append(Case(link, scheme, measured, model))
    yield Table("network", f"{_table(cases, rows, features)}\n\nMeasured on: {hardware()}.")
    yield Picture("network", _picture(cases, rows, features))
    for miss in _misses(cases):
        print(f"MISSED: {miss}.")


def _measure(rows: int, features: int) -> list[list[Usage]]:
    """Each scheme's usage without a limit, and then at each rate."""
    shell, found = Path("remote-shell").resolve(), []
    shell.write_text(_REMOTE_SHELL)
    shell.chmod(0o755)
    with bridged(1 + max(Mode(scheme).workers(_BLOCKS) for scheme in SCHEMES)) as hosts:
        words = ["env", f"MPIEXEC_TIMEOUT={_MOST_SECONDS}", *hosts.launcher(MPIRUN, shell)]
        for rate in _UNLIMITED, *_RATES.values():
            hosts.limit(rate)
            printed = output(*words, *program("on_hosts"), rows, features, _BLOCKS)
            found.append([Usage(*usage) for usage in json.loads(printed)])
    return found


def _misses(cases: list[Case]) -> Iterator[str]:
    slow = {case.scheme: case for case in cases if _RATES[case.link] == min(_RATES.values())}
    ratio = slow["harmonic"].measured.sent / slow["lagrange"].measured.sent
    if abs(ratio / ((_BLOCKS + 2) / (2 * _BLOCKS + 1)) - 1) > 0.05:
        yield f"Harmonic sends {ratio:.3f} of Lagrange's bytes, which is not (K + 2)/(2K + 1)"
    for case in slow.values():
        if case.busy < 0.85:
            yield f"{case.scheme} keeps a link of {case.link} only {case.busy:.0%} busy"


def _table(cases: list[Case], rows: int, features: int) -> str:
    lines = []
    for case in cases:
        sent, delivery, iteration = (
            f"{show(measured)} ({show(model)})"
            for show, measured, model in zip(
                (format_size, duration, duration), case.measured, case.model, strict=True
            )
        )
        scheme = f"{case.scheme.title()}, {Mode(case.scheme).workers(_BLOCKS)} workers"
        lines.append([case.link, scheme, sent, delivery, f"{case.busy:.0%}", iteration])
    headings = ["Links", f"K = {_BLOCKS}, {rows:,} × {features}", "The master sends", "Delivery"]
    return markdown([*headings, "Its link is busy", "A cached iteration"], lines)


def _picture(cases: list[Case], rows: int, features: int) -> Figure:
    figure = Figure(figsize=(9.4, 3.9), dpi=130, layout="constrained")
    figure.suptitle(
        f"Fewer workers take less of the master's link (K = {_BLOCKS}, {rows:,} × {features})"
    )
    panels = [("Sent by the master", "MiB", 2.0**-20), ("Delivering the shares", "s", 1.0)]
    panels += [("A cached iteration", "ms", 1e3)]
    for field, (plot, (title, unit, scale)) in enumerate(
        zip(figure.subplots(1, 3), panels, strict=True)
    ):
        for index, scheme in enumerate(SCHEMES):
            own = [case for case in cases if case.scheme == scheme]
            places = np.arange(len(own)) + 0.27 * (index - 1)
            label = f"{scheme.title()}, {Mode(scheme).workers(_BLOCKS)} workers"
            plot.bar(places, [scale * case.measured[field] for case in own], 0.25, label=label)
            models = [scale * case.model[field] for case in own]
            plot.hlines(
                models,
                places - 0.125,
                places + 0.125,
                "black",
                label=None if index else "the model",
            )
        style(plot, title, "", unit)
        plot.set_xticks(range(len(_RATES)), list(_RATES))
        plot.grid(visible=False, axis="x")
    figure.legend(
        *plot.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure
