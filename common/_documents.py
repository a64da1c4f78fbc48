"""The JSON files that users keep. Each says what it is, and which version of that.

A format's content is declared once, as a dataclass or a ``msgspec.Struct``. Reading checks a file
against its annotations, and then runs its ``__post_init__``.
"""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

import msgspec
import numpy as np

from ._errors import InputError
from ._held import Unreadable, try_reading

T = TypeVar("T")


def digest(value: object) -> str:
    """A fingerprint of plain data, whatever its layout in a file."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def finite(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


class Section:
    """A record whose keys stand among those of the record that holds it."""


def as_plain(record: object) -> dict[str, Any]:
    """A record as JSON's dictionaries, lists and numbers."""
    plain: dict[str, Any] = msgspec.to_builtins(record, enc_hook=lambda array: array.tolist())
    declared = fields(record) if is_dataclass(record) else ()
    sections = {f.name for f in declared if isinstance(getattr(record, f.name), Section)}
    merged: dict[str, Any] = {}
    for name, value in plain.items():
        merged.update(value if name in sections else {name: value})
    return merged


def _array(kind: object, items: object) -> object:
    """msgspec expands every alias, so ``kind`` is ``ndarray[shape, dtype[scalar]]``."""
    _, dtype = get_args(kind)
    (scalar,) = get_args(dtype)
    return np.array(items, scalar)


def from_plain(data: object, kind: type[T]) -> T:
    """The record that plain ``data`` describe. Raises ValueError if they do not fit ``kind``."""
    try:
        return msgspec.convert(data, kind, dec_hook=_array)
    except msgspec.ValidationError as error:
        raise ValueError(error) from None


@dataclass(frozen=True)
class Format(Generic[T]):
    """A kind of file. A ``sealed`` one has a checksum, for any change would corrupt a fit."""

    name: str
    version: int
    kind: type[T]
    remedy: str
    sealed: bool = False
    #: The first version that can hold some content, so that older releases read what they can.
    version_for: Callable[[T], int] | None = None

    def stamp(self, content: T) -> dict[str, Any]:
        """``content`` as a document."""
        version = self.version_for(content) if self.version_for else self.version
        document = {"format": f"codedfit {self.name}", "version": version} | as_plain(content)
        return document | {"sha256": digest(document)} if self.sealed else document

    def dump(self, content: T) -> bytes:
        """The file's bytes."""
        indent = None if self.sealed else 2
        return json.dumps(self.stamp(content), indent=indent, allow_nan=False).encode() + b"\n"

    def read(self, path: Path) -> T:
        """Open a file of this kind. Any fault in it is one message.

        Only ``Unreadable`` leaves open whether the file is sound.
        """
        document = self.check(path)
        try:
            return from_plain(document, self.kind)
        except (ValueError, ArithmeticError):
            raise self._damaged(path) from None

    def check(self, path: Path) -> dict[str, Any]:
        """The plain data in a file that is whole, and of this kind and a known version."""
        try:
            document: dict[str, Any] = json.loads(try_reading(path, lambda: _content(path)))
            if document["format"] != f"codedfit {self.name}":
                raise ValueError
            version = int(document["version"])
            if version <= self.version:
                if self.sealed and document.pop("sha256") != digest(document):
                    raise ValueError
                return document
        except Unreadable:
            raise
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}. {self.remedy}") from None
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            raise self._damaged(path) from None
        raise InputError(
            f"{path} has format version {version}, newer than this codedfit reads "
            f"({self.version}). Upgrade codedfit."
        )

    def _damaged(self, path: Path) -> InputError:
        return InputError(
            f"{path} is not a codedfit {self.name}, or is truncated or altered. {self.remedy}"
        )


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        # A look at the start, so that a large file of another kind is refused at once.
        if b"{" not in file.peek(64)[:64]:
            raise ValueError
        return file.read()
