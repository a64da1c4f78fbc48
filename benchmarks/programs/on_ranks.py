"""Under mpirun: prints the seconds of NumPy's, a streaming and a cached iteration, as JSON."""

import json
import sys

from codedfit.mpi_runner._mpi.launch import join

if __name__ == "__main__":
    pool = join()
    assert pool is not None

    from codedfit.train._encoding.batches import array_table
    from codedfit.train._encoding.options import EncodeOptions
    from codedfit.train._encoding.passes import encode_table

    from ..measuring import coded_iteration, data, medians, numpy_iteration

    x, y = data(int(sys.argv[1]), int(sys.argv[2]))
    table, options = array_table(x, y[:, None]), EncodeOptions().settle(pool.size, None)
    coded = [coded_iteration(encode_table(table, options, pool, cache)) for cache in ("off", "on")]
    print(json.dumps(medians([numpy_iteration(x, y), *coded], turns=5, repeats=5)))
    pool.close(0)
