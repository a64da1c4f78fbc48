"""The steps of coded training, each as a ratio to a baseline from the same run."""

import json
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from codedfit.coding._encoding import SCHEMES, Mode
from codedfit.coding._kernels import share_product

from .findings import Cost, Row
from .growth import encoding, time_iterations
from .measuring import data, medians, numpy_iteration, random_share
from .workbench import MPIRUN, SPU, Bench, output, program

_NUMPY = "NumPy's iteration"


def _alone(bench: Bench, tasks: list[str], rows: int, features: int, turns: int = 3) -> list[Cost]:
    """The times of tasks of ``programs/alone.py``."""

    def cost(task: str) -> Cost:
        return Cost(float(output(*program("alone"), task, rows, features)))

    return bench.contest(*(partial(cost, task) for task in tasks), turns=turns)


def kernels(bench: Bench) -> Iterator[Row]:
    """A worker's two products, for one prime."""
    for size in (2_000_000, 12), (250_000, 100), (25_000, 1_000):
        rows, features = bench.size(*size)
        x, w = data(rows, features)[0], np.ones(features)
        share, prime = random_share(rows, features)
        ours = partial(share_product, share, share[0, :, :, 0].copy(), prime)
        with threadpool_limits(1):
            times = medians([ours, partial(lambda x, w: x.T @ (x @ w), x, w)], repeats=5)
        what = f"X̃ᵀX̃w, one prime, one thread, {rows:,} × {features:,}"
        yield Row(what, "float64 `X.T @ (X @ w)`", Cost(times[0]), Cost(times[1]), 0.45)
    rows, features = bench.size(32_768, 1_000)
    gram, blas = _alone(bench, ["gram", "X.T@X"], rows, features)
    what = f"X̃ᵀX̃, one prime, one thread, {rows:,} × {features:,}"
    yield Row(what, "float64 `X.T @ X`", gram, blas, 1.1)


def iterations(bench: Bench) -> Iterator[Row]:
    """Whole iterations on six ranks."""
    ranks = [MPIRUN, "-n", 6, *program("on_ranks")]
    rows, features = bench.size(1_000_000, 100)
    plain, streaming, cached = map(Cost, json.loads(output(*ranks, rows, features)))
    where = f"`mpirun -n 6`, {rows:,} × {features}"
    yield Row(f"Streaming iteration, {where}", _NUMPY, streaming, plain, 2.5, headline=True)
    yield Row(f"Cached iteration, {where}", _NUMPY, cached, plain, 0.05, headline=True)

    rows, features = bench.size(100_000, 100)
    streaming, peer = Cost(json.loads(output(*ranks, rows, features))[1]), math.nan
    if (SPU / "installed").exists():
        printed = output(*program("spu_iteration", SPU / "bin/python"), rows, features)
        peer = float(printed.split()[-1])
    what = f"Streaming iteration, `mpirun -n 6`, {rows:,} × {features}"
    yield Row(what, "SPU's ABY3", streaming, Cost(peer), 1 / 15)


def encode(bench: Bench) -> Iterator[Row]:
    """Both passes, up to the pieces that are ready to send."""
    rows, features = bench.size(1_000_000, 100)
    x, y = data(rows, features)
    ours, plain = medians([encoding(x, y, Mode(), 3), numpy_iteration(x, y)], turns=3)
    what = f"Quantize and encode, K = 3, with keys and checks, {rows:,} × {features}"
    yield Row(what, _NUMPY, Cost(ours), Cost(plain), 20)


def fits(bench: Bench) -> Iterator[Row]:
    """From arrays to coefficients, with five workers in-process."""
    rows, features = bench.size(200_000, 100)
    *ours, ols, ridge = _alone(bench, ["gd", "direct", "LinearRegression", "Ridge"], rows, features)
    for solver, cost in zip(("gd", "direct"), ours, strict=True):
        what = f"In-process `fit`, `{solver}`, {rows:,} × {features}"
        yield Row(what, "`LinearRegression`", cost, ols, 0.5)
        yield Row(what, "`Ridge`", cost, ridge)


def wide_fits(bench: Bench) -> Iterator[Row]:
    """What is left for the owner when the workers do their part."""
    rows, features = bench.size(20_000, 4_000)
    ours, ridge = _alone(bench, ["owner-cg", "Ridge"], rows, features)
    what = f"The owner's work, ridge by `cg`, {rows:,} × {features:,}"
    yield Row(what, "`Ridge`", ours, ridge, 0.5, headline=True)
    rows, features = bench.size(20_000, 2_000)
    ours, ridge = _alone(bench, ["master-direct", "Ridge"], rows, features, turns=1)
    yield Row(f"Decoding and solving, `direct`, {rows:,} × {features:,}", "`Ridge`", ours, ridge, 2)


def schemes(bench: Bench) -> Iterator[Row]:
    """The workers' time, summed, against the paper's 10 : 17 : 24 workers."""
    rows, features = bench.size(400_000, 100)
    splits = time_iterations(*data(rows, features), [(Mode(scheme), 8) for scheme in SCHEMES])
    harmonic, *others = (Cost(split.workers) for split in splits)
    what = f"Workers' total CPU per iteration, K = 8, {rows:,} × {features}"
    for name, other, workers in zip(("Lagrange", "Shamir"), others, (17, 24), strict=True):
        paper = 10 / workers
        yield Row(what, f"our {name}", harmonic, other, 1.1 * paper, 0.9 * paper)
