"""How the costs grow with rows, features and workers, and a model fitted to the small cases."""

import math
import statistics
import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from codedfit.coding._encoding.mode import Mode
from codedfit.common import Floats
from codedfit.train._encoding.batches import array_table
from codedfit.train._encoding.options import EncodeOptions
from codedfit.train._encoding.passes import SecondPass, encode_table, make_codebook, measure

from .findings import Table, duration, markdown
from .measuring import (
    Task,
    TimedWorker,
    coded_iteration,
    data,
    medians,
    numpy_iteration,
    timed_pool,
)
from .workbench import Bench

# (rows, features, blocks). The model is fitted to the first group only.
SMALL = [
    (100_000, 100, 3), (100_000, 100, 48), (400_000, 10, 3), (400_000, 400, 3),
    (400_000, 100, 1), (400_000, 100, 3), (400_000, 100, 8), (400_000, 100, 23),
    (1_600_000, 100, 3),
]  # fmt: skip
LARGE = [(1_600_000, 100, 98), (1_600_000, 100, 998)]


class Split(NamedTuple):
    """An iteration's seconds: the master's, and all the workers' together."""

    master: float
    workers: float


def time_iterations(x: Floats, y: Floats, codes: Sequence[tuple[Mode, int]]) -> list[Split]:
    """Median streaming iterations for each (mode, blocks), in-process and taking turns."""
    pool, tasks = timed_pool(threads=1), []
    for mode, blocks in codes:
        options = EncodeOptions(mode, blocks=blocks)
        tasks.append(
            coded_iteration(encode_table(array_table(x, y[:, None]), options, pool, "off"))
        )
    found: list[list[Split]] = [[] for _ in tasks]
    for _ in range(9):
        for task, splits in zip(tasks, found, strict=True):
            TimedWorker.seconds, start = 0.0, time.perf_counter()
            task()
            workers = TimedWorker.seconds
            splits.append(Split(time.perf_counter() - start - workers, workers))
    return [Split(*map(statistics.median, zip(*splits, strict=True))) for splits in found]


def encoding(x: Floats, y: Floats, mode: Mode, blocks: int) -> Task:
    """Building the codes and both passes over the table. The shares are dropped, not sent."""
    table, options = array_table(x, y[:, None]), EncodeOptions(mode, blocks=blocks)

    def encode() -> None:
        codebook = make_codebook(options, len(x), x.shape[1] + 2)
        second = SecondPass(table, True, measure(table, True), codebook)
        deque(second.encoder.pieces(second.batches()), 0)

    return encode


def growth(bench: Bench) -> Iterator[Table]:
    """The measurements beside the model, and the model's formulas."""
    cases = [(*bench.size(rows, features), blocks) for rows, features, blocks in SMALL + LARGE]
    measured, terms, table = [], [], lru_cache(1)(data)
    for rows, features, blocks in cases:
        x, y = table(rows, features)
        encode, plain = medians([encoding(x, y, Mode(), blocks), numpy_iteration(x, y)], turns=2)
        (split,) = time_iterations(x, y, [(Mode(), blocks)])
        workers, columns = blocks + 2, features + 2
        measured.append([encode, split.workers / workers, split.master, plain])
        share = math.prod(make_codebook(EncodeOptions(blocks=blocks), rows, columns).share_shape)
        terms.append([[rows * columns, workers * share, rows], [share], [workers, columns, 1]])

    small, constants = len(SMALL), []
    for cost in range(3):  # least squares on the relative error
        design = np.array([t[cost] for t in terms[:small]], float)
        design /= np.array(measured)[:small, cost, None]
        constants.append(nnls(design / design.max(axis=0), np.ones(small))[0] / design.max(axis=0))
    lines = []
    for (rows, features, blocks), times, term in zip(cases, measured, terms, strict=True):
        cells = [
            f"{duration(times[cost])} ({duration(constants[cost] @ term[cost])})"
            for cost in range(3)
        ]
        lines.append([f"{rows:,}", features, f"{blocks + 2:,}", *cells, duration(times[3])])
    headings = ["Rows", "Features", "Workers", "Encode", "One worker's iteration"]
    formulas = [
        ["Encode, once", _formula(constants[0], ["nD", "NS", "n"])],
        ["One worker's streaming iteration", _formula(constants[1], ["S"])],
        ["The master's iteration", _formula(constants[2], ["N", "D", ""])],
    ]
    yield Table("model", markdown(["Cost", "Model"], formulas))
    headings += ["The master's iteration", "NumPy's iteration"]
    yield Table("growth", markdown(headings, lines))


def _formula(seconds: Floats, factors: list[str]) -> str:
    terms = []
    for constant, factor in zip(seconds, factors, strict=True):
        size, unit = (constant * 1e6, "µs") if constant >= 1e-6 else (constant * 1e9, "ns")
        if size:
            terms.append(f"{float(f'{size:.2g}'):g} {unit}" + (factor and f" · {factor}"))
    return " + ".join(terms)
