"""Reading and writing TOML that people edit, and that may be hostile."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec
import tomli_w

from ...common import InputError, open_file, printable, quote

T = TypeVar("T")
#: A file, or from Python what it would hold.
Document = str | os.PathLike[str] | Mapping[str, Any]

_LARGEST = 1 << 20
_MOST_DOTS = 100  # on one line: tomllib takes time in the square of a dotted key's parts


def dump_toml(plain: dict[str, Any], *, only_ascii: bool = False) -> str:
    """With escapes for what could steer a terminal, or also for what a shell could garble."""

    def escaped(c: str) -> str:
        if c == "\n" or (c.isprintable() and (c.isascii() or not only_ascii)):
            return c
        return f"\\u{ord(c):04x}" if ord(c) < 1 << 16 else f"\\U{ord(c):08x}"

    return "".join(map(escaped, tomli_w.dumps(plain)))  # all of those stand within quotes


def load_toml(file: BinaryIO) -> dict[str, Any]:
    """Use it within ``faults_of``."""
    content = file.read(_LARGEST + 1)
    if len(content) > _LARGEST:
        raise ValueError("it is larger than 1 MiB")
    # PowerShell's `>` writes UTF-16, and Notepad may add a byte order mark.
    try:
        text = content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("it is not plain text saved as UTF-8") from None
    if any(line.count(".") > _MOST_DOTS for line in text.split("\n")):
        raise ValueError(
            f"a line has more than {_MOST_DOTS} dots, so spread its table over several"
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explained(str(error), text)) from None


def _explained(fault: str, text: str) -> str:
    """The slips of someone who has never written TOML."""
    if text.startswith("{\\rtf"):
        return "it is rich text. Save it as plain text"
    found = re.search(r"at line (\d+)", fault)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    if re.search("[\u2018-\u201e]", line):
        fault = "it has curly quotes. Type straight ones"
    elif "twice" in fault:
        fault = "that heading is there twice. Put its lines under one"
    else:
        fault = (
            fault.partition(" (at ")[0]
            + '. Put text in "quotes", and so any key such as "0.5" or "mäßig"'
        )
    return f"line {number}, {quote(line)}: {fault}"


@contextmanager
def faults_of(name: object, kind: str, advice: str) -> Iterator[None]:
    """Turn any fault in a document into one message."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, msgspec.ValidationError, RecursionError, OverflowError) as error:
        fault = printable(str(error)[:250])
        raise InputError(f"{name} is not a sound {kind}: {fault}.\n{advice}") from None


@contextmanager
def opened(document: Document, kind: str, advice: str) -> Iterator[dict[str, Any]]:
    """A document's content. Faults that are found in it meanwhile are worded as its own."""
    if isinstance(document, Mapping):
        with faults_of(f"the {kind}", kind, advice):
            yield dict(document)
        return
    if not Path(document).is_file():
        saved = Path(f"{document}.txt")
        hint = (
            f" There is a {saved}, as Notepad saves it: give that name." if saved.is_file() else ""
        )
        raise InputError(f"there is no file {document}, to read the {kind} from.{hint}")
    with open_file(Path(document)) as file, faults_of(document, kind, advice):
        yield load_toml(file)


def entries(table: object, kind: type[T], what: str) -> dict[str, T]:
    """A table of records, where a fault is told with its record's name."""
    found = {}
    for name, entry in msgspec.convert(table, dict[str, Any]).items():
        try:
            found[name] = msgspec.convert(entry, kind)
        except msgspec.ValidationError as error:
            keys = ", ".join(field.encode_name for field in msgspec.structs.fields(kind))  # type: ignore[arg-type]
            fault = str(error).replace("`$.", "`").replace("`object`", "a table")[:90]
            if "a table" in fault:
                fault += '. Put a key with a point in quotes, as "0.5"'
            raise ValueError(
                f"in the {what} {name[:30]!r}: {fault}. Its keys may be {keys}"
            ) from None
    return found


def label(value: str | float | bool) -> str:
    """A level or a missing value as a table would spell it: both 1 and 1.0 are "1"."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)
