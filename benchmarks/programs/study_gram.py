"""Prints the wall and CPU seconds, and the error, of the same Gram matrix in a columns study.

Give it the rows and the columns. The three parties take turns in this process, and the time runs
from the match to the pooled sums: rules, shares, sealing, files, work and decoding.
"""

import contextlib
import io
import sys
import tempfile
import time

import numpy as np
import pandas as pd

from codedfit.study import Study


def time_study(rows: int, columns: int) -> tuple[float, float, float]:
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((rows, columns))).add_prefix("x")
    halves = np.array_split(table.columns, 2)
    data = {
        name: table[half].assign(id=table.index) for name, half in zip("ab", halves, strict=True)
    }
    *owners, _ = (Study.key(name, home=name) for name in "abc")
    made = Study.create(
        "study", split="columns", target=halves[1][-1], id="id", owners=owners, like=data, home="c"
    )
    for name in "abc":
        Study("study", home=name).join(data.get(name), accept=made.fingerprint)
    wall, cpu = time.perf_counter(), time.process_time()
    for name, own in [("a", data["a"]), ("b", data["b"]), ("a", None), ("c", None)]:
        Study("study", home=name).join(own)
    moments = made.pool().moments
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    scales = 2.0 ** -moments.profile.exponents[1:]
    centred = table.to_numpy() - moments.profile.centres[1:] * scales
    found = moments.gram.floats()[1:, 1:] * scales * scales[:, None]
    return wall, cpu, np.abs(found - centred.T @ centred).max() / rows


if __name__ == "__main__":
    for size in (1000, int(sys.argv[1])):  # the first loads the kernels
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            figures = time_study(size, int(sys.argv[2]))
    print(*figures)
