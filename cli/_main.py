"""Sends the other ranks to work, and turns any failure into one message."""

import contextlib
import errno
import io
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import Any

from ..common import InputError, OptionError, as_flag, printable
from ..mpi_runner._mpi import allow_seconds, join
from ..mpi_runner._worker import WorkerError


def run(arguments: Sequence[str] | None) -> int:
    """Run a command on rank 0, and return its status."""
    pool = None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that it cannot encode is no error
            stream.reconfigure(errors="backslashreplace")
    try:
        # Before the arguments are parsed, so that only rank 0 prints help or complains.
        pool = join()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _interrupt)
        from ._commands import dispatch  # workers never get here, and are spared its imports

        # Left to fetch the arguments itself, Click expands wildcards in them on Windows.
        status = dispatch(sys.argv[1:] if arguments is None else arguments, pool)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `codedfit predict ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (Exception, KeyboardInterrupt) as error:
        status = _report(error)
    if pool:
        pool.close(status)
    return status


def _interrupt(*_: Any) -> None:
    # Launchers repeat signals, and a second one must not cut the checkpoint short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, allow_seconds)
    raise KeyboardInterrupt


def _report(error: BaseException) -> int:
    status, debugging = 1, os.environ.get("CODEDFIT_DEBUG", "") not in ("", "0")
    match error:
        case OptionError():
            status, text = 2, error.worded(as_flag)
        case InputError():
            status, text = 2, str(error)
        case WorkerError():
            text = str(error)
        case KeyboardInterrupt():
            text = "interrupted."
        case MemoryError():
            text = f"out of memory. {error}"
        case OSError(errno=errno.ENOSPC | errno.EDQUOT | errno.EFBIG):
            where = f" {error.filename}" if error.filename else ""
            text = f"cannot write{where}: {error.strerror}. Free some space, or use another --out."
        case OSError() if error.filename:
            mistaken = (FileNotFoundError, PermissionError, NotADirectoryError, IsADirectoryError)
            status = 2 if isinstance(error, mistaken) or error.errno == errno.ENAMETOOLONG else 1
            text = f"{error.filename}: {error.strerror}."
        case _:
            text = f"unexpected {type(error).__name__}: {error}"
            if not debugging:
                text += "\nTo see where it arose, set CODEDFIT_DEBUG=1 and run the command again."
    message = "\n".join([f"error: {text}", *getattr(error, "__notes__", [])])
    if debugging:
        message = "".join(traceback.format_exception(error)) + message
    with contextlib.suppress(OSError):
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
    return status
