"""Prints the seconds of one task, so that each is timed in a process of its own.

Whichever task of a process first touches new memory pays for it, and the later ones do not.

    python -m benchmarks.programs.alone TASK ROWS FEATURES
"""

import sys
import time
from collections.abc import Callable
from functools import partial

from sklearn.linear_model import LinearRegression, Ridge
from threadpoolctl import threadpool_limits

from codedfit.coding._kernels import share_gram
from codedfit.common import Floats
from codedfit.train import CodedLinearRegression
from codedfit.train._encoding import EncodeOptions, array_table, encode_table
from codedfit.train._solvers import FitOptions, fit

from ..measuring import Task, TimedWorker, data, random_share, timed_pool


def _seconds(task: Task) -> float:
    """Without the time of any timed workers."""
    TimedWorker.seconds, start = 0.0, time.perf_counter()
    task()
    return time.perf_counter() - start - TimedWorker.seconds


def _owner(x: Floats, y: Floats, options: FitOptions) -> tuple[float, float]:
    """The master's seconds to encode, and then to fit."""
    table, encoding, tables = array_table(x, y[:, None]), EncodeOptions(blocks=3), []
    encode = _seconds(lambda: tables.append(encode_table(table, encoding, timed_pool(), "off")))
    fits = []
    solve = _seconds(lambda: fits.extend(fit(tables[0], options)))
    if fits[0].warnings:
        sys.exit(fits[0].warnings[0])
    return encode, solve


def _warm(task: Task) -> float:
    """On one thread, the best of three: a product has nothing to set up."""
    with threadpool_limits(1):
        return min(_seconds(task) for _ in range(3))


TASKS: dict[str, Callable[[Floats, Floats], float]] = {
    "gram": lambda x, _: _warm(partial(share_gram, *random_share(*x.shape))),
    "X.T@X": lambda x, _: _warm(lambda: x.T @ x),
    "LinearRegression": lambda x, y: _seconds(lambda: LinearRegression().fit(x, y)),
    "Ridge": lambda x, y: _seconds(lambda: Ridge().fit(x, y)),
    "gd": lambda x, y: _seconds(lambda: CodedLinearRegression().fit(x, y)),
    "direct": lambda x, y: _seconds(lambda: CodedLinearRegression(solver="direct").fit(x, y)),
    "owner-cg": lambda x, y: sum(_owner(x, y, FitOptions("ridge", solver="cg"))),
    "master-direct": lambda x, y: _owner(x, y, FitOptions(solver="direct"))[1],
}

if __name__ == "__main__":
    table = data(int(sys.argv[2]), int(sys.argv[3]))
    time.sleep(0.15)  # BLAS threads spin for a while after their work
    print(TASKS[sys.argv[1]](*table))
