"""A worker's share on disk: a safetensors file with one uint32 tensor, named ``share``.

The container is eight bytes of header length, a JSON header, and the raw little-endian array. It is
written and read here because a share is streamed out in pieces and mapped back without a copy.
"""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...common import Residues, patiently
from .terms import ReportedError

VERSION = 1
_FORMAT = "codedfit share"
_RECOPY = "Copy it again from where the set was encoded, or encode again."
# A worker names a fault, and the master words it: no advice to the user comes from a worker.
_FAULTS = {
    "missing": "is missing. Each worker needs its own file, at that path.",
    "unreadable": "cannot be read. Try again, or check its permissions and its disk on that "
    "worker's host.",
    "newer": "has a format newer than this codedfit reads. Upgrade codedfit on that worker's host.",
    "truncated": f"is truncated. {_RECOPY}",
    "damaged": f"is truncated, altered or not a share file. {_RECOPY}",
    "foreign": f"belongs to another share set. {_RECOPY}",
    "swapped": f"is swapped: it holds another worker's share. {_RECOPY}",
    "altered": f"has been altered: its checksum is not the one recorded on encoding. {_RECOPY}",
}


class ShareFileError(Exception):
    """A worker cannot use its file. The argument is the fault's name."""


class ShareFile(NamedTuple):
    """A mapped share, and what says which one it is."""

    share: Residues
    set_id: str
    worker: int
    sha256: str


def share_file_name(worker: int) -> str:
    """The name of the file for rank ``worker``."""
    return f"worker-{worker:03d}.safetensors"


def share_header(set_id: str, worker: int, shape: tuple[int, ...], primes: list[int]) -> bytes:
    """What precedes the share. All of it is public."""
    text = json.dumps(
        {
            "__metadata__": {
                "format": _FORMAT,
                "version": str(VERSION),
                "set": set_id,
                "worker": str(worker),
                "primes": ",".join(map(str, primes)),
            },
            "share": {"dtype": "U32", "shape": shape, "data_offsets": [0, 4 * math.prod(shape)]},
        }
    ).encode()
    text += b" " * (-(8 + len(text)) % 64)  # so that the mapped share starts on a cache line
    return len(text).to_bytes(8, "little") + text


def open_share(path: Path) -> ShareFile:
    """Map a share file, and hash all of it."""
    try:
        if not path.is_file():
            raise ShareFileError("missing")
        with patiently(lambda: path.open("rb")) as file:
            start = 8 + int.from_bytes(file.read(8), "little")
            content: Any = json.loads(file.read(min(start - 8, 1 << 16)))
            metadata = content["__metadata__"]
            if metadata["format"] == _FORMAT and int(metadata["version"]) > VERSION:
                raise ShareFileError("newer")
            shape = tuple(int(length) for length in content["share"]["shape"])
            if path.stat().st_size < start + 4 * math.prod(shape):
                raise ShareFileError("truncated")
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            share = np.asarray(np.memmap(file, "<u4", "c", start, shape))
            return ShareFile(share, str(metadata["set"])[:64], int(metadata["worker"]), digest)
    except OSError:
        raise ShareFileError("unreadable") from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise ShareFileError("damaged") from None


def refusal(name: str, path: Path, fault: str) -> ReportedError:
    """On the master: the error for a fault that worker ``name`` found. KeyError if unknown."""
    return ReportedError(f"{name} reports that {path} {_FAULTS[fault]}")


def identity_fault(found: Any, set_id: str, worker: int, sha256: str) -> str | None:
    """On the master: how what a worker ``found`` differs from what the file should be."""
    if found["set"] != set_id:
        return "foreign"
    if found["worker"] != worker:
        return "swapped"
    return "altered" if found["sha256"] != sha256 else None
