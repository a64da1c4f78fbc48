"""Under mpirun, on hosts with limited links: prints what each scheme takes, as JSON.

Give it the rows, the features and the blocks.
"""

import json
import subprocess
import sys
import time

from codedfit.mpi_runner._mpi.launch import join


def sent() -> int:
    """The bytes that this host's link has carried out, with every frame's headers."""
    words = ["tc", "-json", "-statistics", "qdisc", "show", "dev", "eth0"]
    return int(json.loads(subprocess.check_output(words))[0]["bytes"])


if __name__ == "__main__":
    pool = join()
    assert pool is not None

    from codedfit.coding._encoding import SCHEMES, Mode
    from codedfit.train._encoding import EncodeOptions, array_table, encode_table

    from ..measuring import coded_iteration, data, medians

    rows, features, blocks = map(int, sys.argv[1:])
    x, y = data(rows, features)
    found = []
    for scheme in SCHEMES:
        options = EncodeOptions(Mode(scheme), blocks=blocks)
        encode_table(array_table(x[:200], y[:200, None]), options, pool, "on")  # opens the links
        before, start = sent(), time.perf_counter()
        coded = encode_table(array_table(x, y[:, None]), options, pool, "on")
        seconds = time.perf_counter() - start - coded.measuring_seconds
        size = sent() - before
        found.append([size, seconds, *medians([coded_iteration(coded)], repeats=30)])
    print(json.dumps(found))
    pool.close(0)
