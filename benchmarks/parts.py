"""All the benchmarks by name, and running those that the command line asks for."""

import argparse
import contextlib
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator

from codedfit.coding._encoding import compile_kernels

from . import commands, figures, growth, network, speed, studies
from .findings import Finding, Row, Table
from .measuring import hardware
from .workbench import Bench

Part = Callable[[Bench], Iterator[Finding]]

#: The parts whose rows go into each of the manual's tables of ratios.
RATIOS: dict[str, list[Part]] = {
    "commands": [commands.train, commands.formula, commands.start_up],
    "studies": [
        studies.long_study,
        studies.wide_study,
        studies.planned_study,
        studies.many_sites,
        studies.columns_study,
    ],
    "steps": [
        speed.kernels,
        speed.iterations,
        speed.encode,
        speed.fits,
        speed.wide_fits,
        speed.schemes,
    ],
}
_OTHERS: list[Part] = [
    studies.columns_gram,
    network.network,
    commands.memory,
    growth.growth,
    figures.pictures,
]
PARTS = {part.__name__: part for parts in (*RATIOS.values(), _OTHERS) for part in parts}


def parse(description: str | None) -> tuple[list[str], Bench]:
    """The names of the parts to run, and what they are to run on."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; or else all")
    parser.add_argument("--trial", action="store_true", help="see that it runs, on small tables")
    given = parser.parse_args()
    for name in set(given.parts) - set(PARTS):
        parser.error(f"{name} is none of {', '.join(PARTS)}")
    return given.parts or list(PARTS), Bench(given.trial)


def measure(names: list[str], bench: Bench, keep: Callable[[str, list[Finding]], None]) -> None:
    """Print each part's findings, and give them to ``keep``. One that fails stops no other."""
    print(hardware(), flush=True)
    compile_kernels()
    failed = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in names:
            print(f"\n{name}", flush=True)
            start = time.monotonic()
            try:
                keep(name, [_shown(finding) for finding in PARTS[name](bench)])
            except Exception:
                traceback.print_exc()
                failed.append(name)
            print(f"({time.monotonic() - start:.0f} s)", flush=True)
    if failed:
        sys.exit(f"\nThese parts failed: {' '.join(failed)}")


def _shown(finding: Finding) -> Finding:
    if isinstance(finding, Row):
        miss = finding.miss() and f"  MISSED: {finding.miss()}"
        print(" | ".join(finding.cells()) + miss, flush=True)
    elif isinstance(finding, Table):
        print(finding.text, flush=True)
    return finding
