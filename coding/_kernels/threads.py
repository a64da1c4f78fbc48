"""Kernels on other threads, which run while this one prepares their next piece."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from ...common import Primes, Residues
from .gram import add_gram, mirror

_COLUMNS_PER_THREAD = 64  # each thread lays out all the columns for itself


class GramSum:
    """X̃ᵀX̃ as up to ``threads`` other threads add to it."""

    def __init__(self, primes: Primes, columns: int, threads: int) -> None:
        self.primes, self.gram = primes, np.zeros((len(primes), columns, columns), np.uint32)
        self._parts = max(min(threads, columns // _COLUMNS_PER_THREAD), 1)
        self._running: list[Future[None]] = []

    def add(self, tiles: Residues, *, small: bool = False) -> None:
        """Start on ``tiles``, which must stay unchanged until the next call has returned."""
        self._wait()
        self._running = [
            in_thread(add_gram, tiles, self.primes, self.gram, part, self._parts, small=small)
            for part in range(self._parts)
        ]

    def finish(self) -> None:
        """Complete ``gram``."""
        self._wait()
        mirror(self.gram)

    def _wait(self) -> None:
        while self._running:
            self._running.pop().result()


def in_thread(function: Callable[..., Any], *arguments: Any, **named: Any) -> Future[Any]:
    """Start a call."""
    return _threads(os.getpid()).submit(function, *arguments, **named)


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """One for each ``process``: a forked child has its parent's pool, but none of the threads."""
    return ThreadPoolExecutor(os.cpu_count(), "codedfit-kernel")
