"""Tables on disk, and real commands that run on them in fresh processes."""

import io
import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .findings import Cost
from .measuring import data

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
CODEDFIT = BIN / "codedfit"
MPIRUN = str(BIN / "mpirun") if (BIN / "mpirun").exists() else "mpirun"
SPU = ROOT / ".venv-spu"

_DISTINCT_ROWS = 50_000
_ENOUGH_SECONDS = 25
# A process starts with its parent's peak memory, so this small one comes between.
_METER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print("", time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Bench:
    """Serves all parts of one run, which is in a temporary folder.

    A ``trial`` has small tables and takes one turn. It shows only that everything runs.
    """

    trial: bool = False

    def size(self, rows: int, features: int) -> tuple[int, int]:
        """The size to use for a table."""
        return (max(rows // 100, 500), min(features, 100)) if self.trial else (rows, features)

    def table(self, rows: int, features: int, owner: int | None = None) -> str:
        """A CSV file of ``data`` to six places, made once. Long ones repeat their rows.

        ``owner`` 0 or 1 has half of the columns, with ids and in an order of its own.
        """
        path = Path(f"table-{rows}x{features}-{owner}.csv")
        if not path.exists():
            with path.open("wb") as file:
                file.writelines(_csv_parts(rows, features, owner))
                file.flush()
                os.fsync(file.fileno())  # or the writing would go on while a command is timed
        return str(path)

    def contest(self, *tasks: Callable[[], Cost], turns: int = 3) -> list[Cost]:
        """Each task's median cost. They take turns, and slow ones take fewer."""
        found: list[list[Cost]] = [[] for _ in tasks]
        start = time.monotonic()
        for _ in range(1 if self.trial else turns):
            for task, costs in zip(tasks, found, strict=True):
                costs.append(task())
            if time.monotonic() - start > _ENOUGH_SECONDS:
                break
        return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in found]


def _csv_parts(rows: int, features: int, owner: int | None) -> Iterator[bytes]:
    x, y = data(min(rows, _DISTINCT_ROWS), features)
    names = [f"x{j}" for j in range(features)] + ["y"]
    table = pa.table([*x.T.round(6), y.round(6)], names=names)
    if owner is None:
        whole, rest = divmod(rows, len(table))
        yield (",".join(names) + "\n").encode()
        yield from [_lines(table)] * whole + [_lines(table.slice(0, rest))]
        return
    table, rng = (
        table.select(np.array_split(names, 2)[owner].tolist()),
        np.random.default_rng(owner),
    )
    yield (",".join(["id", *table.column_names]) + "\n").encode()
    for start in rng.permutation(range(0, rows, len(table))):
        order = rng.permutation(min(len(table), rows - start))
        yield _lines(table.take(order).add_column(0, "id", [start + order]))


def _lines(table: pa.Table) -> bytes:
    text = io.BytesIO()
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False))
    return text.getvalue()


class FailureError(Exception):
    """A command failed, with this output."""


def program(name: str, python: object = sys.executable) -> list[object]:
    """The words that start one of ``programs/``."""
    return ["env", f"PYTHONPATH={ROOT}", python, "-m", f"benchmarks.programs.{name}"]


def output(*words: object) -> str:
    """What a command prints."""
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    if done.returncode:
        raise FailureError(done.stdout + done.stderr)
    return done.stdout


def run(*words: object, party: str = "user") -> Cost:
    """The cost of one command."""
    return run_together({party: words})[party]


def run_together(commands: Mapping[str, Sequence[object]]) -> dict[str, Cost]:
    """Run each party's command at once, in its home."""
    if sys.platform == "win32":
        sys.exit("The benchmarks take a POSIX system.")
    logs = {party: Path(f"{party}.log") for party in commands}
    running = {}
    try:
        for party, words in commands.items():
            with logs[party].open("wb") as log:
                running[party] = subprocess.Popen(
                    [sys.executable, "-S", "-c", _METER, *map(str, words)],
                    env=os.environ | {"CODEDFIT_HOME": home(party)},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        while running:
            time.sleep(0.01)
            for party in [party for party in running if running[party].poll() is not None]:
                if running.pop(party).returncode:
                    raise FailureError(logs[party].read_text())
    finally:
        for process in running.values():  # they would wait for ever for one that failed
            os.killpg(process.pid, signal.SIGKILL)
    return {party: Cost(*map(float, log.read_text().split()[-3:])) for party, log in logs.items()}


def home(party: str) -> str:
    """Where a party keeps its key and its ledger."""
    return str(Path("homes", party))
