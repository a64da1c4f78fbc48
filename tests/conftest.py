import errno
import json
import math
import os
import signal
import sys
from functools import cache
from subprocess import CompletedProcess

import pytest

# As the command does, before NumPy is imported: idle BLAS threads would spin on the other core.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")

from codedfit.cli._main import run
from codedfit.common import _held


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command in this process and in an empty folder, which saves seconds of imports."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def call(*words):
        status = run(list(map(str, words)))
        return CompletedProcess(words, status, *capfd.readouterr())

    def summary(*words):
        result = call(*words, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    call.json = summary
    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


@cache
def _held_files():
    """How many more attempts fail, by audit event and path. A hook stays for good: add one only."""
    attempts = {}

    def refuse(event, arguments):
        if attempts and event in ("open", "os.rename", "os.remove"):
            for path in arguments[: 2 if event == "os.rename" else 1]:
                if isinstance(path, str | os.PathLike):
                    key = event == "open", os.path.realpath(path)
                    if attempts.get(key):
                        attempts[key] -= 1
                        raise PermissionError(errno.EACCES, "Permission denied", *arguments[:1])

    sys.addaudithook(refuse)
    return attempts


@pytest.fixture
def hold(monkeypatch):
    """``hold(path)`` lets another program hold a file as on Windows, for so many ``attempts``.

    It cannot be replaced, renamed or deleted, nor opened unless it is ``readable``. This binds only
    Python code in this process, whose retries do not pause. ``hold.release()`` frees all files.
    """
    held = _held_files()
    monkeypatch.setattr(_held, "_PAUSES", [0] * len(_held._PAUSES))

    def take(path, attempts=math.inf, *, readable=False):
        held[False, os.path.realpath(path)] = attempts
        held[True, os.path.realpath(path)] = 0 if readable else attempts

    take.release = held.clear
    yield take
    held.clear()
