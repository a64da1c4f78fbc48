"""The ``codedfit`` command."""

import gc
import os
import signal
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for the user's input or options, and 1 otherwise."""
    # Imports are most of a short run, on every rank. They go faster without the collector and
    # without BLAS threads that spin while idle, and Ctrl-C during them should not print a trace.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from ._main import run

    status = run(arguments)
    gc.freeze()  # spares the exit a last full collection
    return status
