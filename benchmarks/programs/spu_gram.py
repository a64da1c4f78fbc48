"""Prints the wall and CPU seconds, and the error, of a Gram matrix in SPU's ABY3 simulator.

Run it with a Python that has ``spu``, and give it the rows and the columns. The time includes
sharing the table, but neither compiling nor a first, small run.
"""

import sys
import time

import numpy as np
import spu.libspu as libspu
from spu.utils import frontend, simulation


def time_gram(rows: int, columns: int) -> tuple[float, float, float]:
    table = np.random.default_rng(0).standard_normal((rows, columns), np.float32)
    # One product of the whole table: a product for each pair of owners is slower here.
    program, _ = frontend.compile(
        frontend.Kind.JAX, lambda m: m.T @ m, (table,), {}, ["m"], [libspu.Visibility.VIS_SECRET],
        lambda _: ["gram"],
    )  # fmt: skip
    parties = simulation.Simulator.simple(3, libspu.ProtocolKind.ABY3, libspu.FieldType.FM64)
    wall, cpu = time.perf_counter(), time.process_time()
    (gram,) = parties(program, table)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    exact = table.astype(float)
    return wall, cpu, np.abs(gram - exact.T @ exact).max() / rows


if __name__ == "__main__":
    time_gram(64, int(sys.argv[2]))
    print(*time_gram(int(sys.argv[1]), int(sys.argv[2])))
