"""Data, and timing within one process."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from codedfit.coding._kernels import aligned, share_shape
from codedfit.coding._numbers import Moduli, fill_uniform
from codedfit.common import Floats, Primes, Residues
from codedfit.mpi_runner._pools import LocalPool
from codedfit.mpi_runner._worker import Kind, Message, Worker, json_body, parse_json
from codedfit.train._encoding.passes import CodedTable
from codedfit.train._solvers.descent import Descent
from codedfit.train._solvers.gradients import ExactGradients
from codedfit.train._solvers.options import FitOptions
from codedfit.train._solvers.problem import Problem

Task = Callable[[], object]


def data(rows: int, features: int) -> tuple[Floats, Floats]:
    """Features with correlation 0.2, and a noisy linear target."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((rows, features))
    x += 0.5 * rng.standard_normal((rows, 1))
    return x, x @ rng.standard_normal(features) + rng.standard_normal(rows)


def random_share(rows: int, columns: int) -> tuple[Residues, Primes]:
    """For one prime."""
    prime = Moduli(rows, columns, 24).primes[:1]
    share = aligned(share_shape(rows, 1, 1, columns))
    fill_uniform(share, prime)
    return share, prime


class TimedWorker(Worker):
    """Adds up the time of all its kind. With ``threads``, it keeps to that many."""

    seconds = 0.0

    def __init__(self, threads: int | None) -> None:
        super().__init__()
        self._limit = {"threads": threads} if threads else {}

    def answer(self, message: Message) -> Message:
        if message.kind == Kind.ALLOCATE:
            message = message._replace(body=json_body(parse_json(message.body) | self._limit))
        start = time.perf_counter()
        reply = super().answer(message)
        TimedWorker.seconds += time.perf_counter() - start
        return reply


def timed_pool(threads: int | None = None) -> LocalPool:
    """In-process workers whose time can be told from the master's."""
    pool = LocalPool()
    pool._workers.default_factory = lambda: TimedWorker(threads)
    return pool


def numpy_iteration(x: Floats, y: Floats) -> Task:
    """The baseline: one plaintext gradient."""
    w = np.ones(x.shape[1])
    return lambda: x.T @ (x @ w - y)


def coded_iteration(encoded: CodedTable) -> Task:
    """One whole iteration of gradient descent: query, products, checks, decoding and the step."""
    options = FitOptions(tol=0)
    problem = Problem(encoded.profile, encoded.sketched(), options)
    solver = Descent(problem, ExactGradients(problem, encoded.gram), options)
    state = solver.step(solver.start())
    return lambda: solver.step(state)


def medians(tasks: Sequence[Task], turns: int = 5, repeats: int = 1) -> list[float]:
    """Each task's median seconds. They take turns, so that a drift of the machine hits all."""
    times: list[list[float]] = [[] for _ in tasks]
    for task in tasks:
        task()
    for _ in range(turns):
        for task, found in zip(tasks, times, strict=True):
            time.sleep(0.15)  # BLAS threads and MPI ranks spin for a while after their work
            for _ in range(repeats):
                start = time.perf_counter()
                task()
                found.append(time.perf_counter() - start)
    return [statistics.median(found) for found in times]


def hardware() -> str:
    """The machine and the libraries."""
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists() and "model name" in (text := info.read_text()):
        cpu = text.split("model name")[1].split(":")[1].splitlines()[0].strip()
        cpu += " with AVX-512" if "avx512f" in text else ""
        cpu += ", virtual" if "hypervisor" in text else ""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "numba", "scikit-learn", "mpi4py"))
    return (
        f"{cpu}, {os.cpu_count()} cores, {memory:.0f} GiB; "
        f"Python {platform.python_version()}, {libraries}"
    )
