"""Prints the seconds of one gradient step in SecretFlow SPU's three-party ABY3 simulator.

Run it with a Python that has ``spu``. The time is the difference between a long and a short
descent, which leaves out compiling and sharing the data.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import spu.libspu as libspu
from spu.utils import frontend, simulation

SHORT, LONG = 2, 17


def descent(steps: int, arrays: tuple[Any, ...]) -> Callable[[], float]:
    """A function that runs this many steps on secret ``arrays``, and returns its seconds."""

    def train(x: Any, y: Any, w: Any) -> Any:
        for _ in range(steps):
            w = w - 2.0**-18 * ((x @ w - y) @ x)
        return w

    secret = [libspu.Visibility.VIS_SECRET] * 3
    program, _ = frontend.compile(
        frontend.Kind.JAX, train, arrays, {}, ["x", "y", "w"], secret, lambda _: ["result"]
    )
    parties = simulation.Simulator.simple(3, libspu.ProtocolKind.ABY3, libspu.FieldType.FM64)

    def run() -> float:
        start = time.perf_counter()
        parties(program, *arrays)
        return time.perf_counter() - start

    return run


if __name__ == "__main__":
    features = np.random.default_rng(0).standard_normal((int(sys.argv[1]), int(sys.argv[2])))
    inputs = features, features.sum(axis=1), np.zeros(features.shape[1])
    short, long = descent(SHORT, inputs), descent(LONG, inputs)
    short()
    print(statistics.median((long() - short()) / (LONG - SHORT) for _ in range(3)))
