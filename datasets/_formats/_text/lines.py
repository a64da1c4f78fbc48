"""From a file's bytes to blocks of whole lines: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

import numpy as np

from ....common import InputError, quoted
from ..._file import SourceFile
from ..._limits import MAX_LINE, MIB, TEXT_ALLOWANCE, check_unpacked

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_STRAY_BYTES = "codedfit.cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    # One character for each byte, so that distinct texts stay distinct.
    stray = error.object[error.start : error.start + 1]
    return stray.decode("cp1252", "ignore") or stray.decode("latin-1"), error.start + 1


class Lines:
    """Text as UTF-8 whose lines all end in a line feed, read in blocks or line by line.

    A binary `stream` is of UTF-8 already, and its blocks are decoded only if they need mending.
    """

    def __init__(self, stream: IO[Any], name: str, file: IO[bytes]) -> None:
        self._stream = stream
        self._name = name
        self._file = file
        self._size = 0

    def block(self, size: int = MAX_LINE) -> bytes:
        """About `size` bytes of whole lines; nothing at the end of the file."""
        start = self._stream.read(size)
        end = "\n" if isinstance(start, str) else b"\n"
        partial = len(start) - start.rfind(end) - 1
        if partial or not size:
            rest = self._stream.readline(max(0, MAX_LINE - partial) + 2)
            if partial + len(rest.removesuffix(end)) > MAX_LINE:
                raise InputError(
                    f"{self._name} has a line of more than {MAX_LINE:,} bytes, the "
                    "limit. Save the table with one row on each line."
                )
            start += rest
        self._count(len(start))
        block: bytes = start.encode() if isinstance(start, str) else _mended(start)
        if block.endswith(b"\n") or not block:
            return block
        return block.rstrip(b"\x1a") + b"\n"  # DOS ends a file with Ctrl-Z.

    def __iter__(self) -> Iterator[str]:
        return iter(lambda: self.block(0).decode(), "")

    def pieces(self, size: int = MAX_LINE) -> Iterator[str]:
        """The text, cut anywhere, for formats whose lines may be of any length."""
        decoder = codecs.getincrementaldecoder("utf-8")(_STRAY_BYTES)
        while piece := self._stream.read(size):
            self._count(len(piece))
            yield piece if isinstance(piece, str) else decoder.decode(piece)

    def _count(self, size: int) -> None:
        self._size += size
        check_unpacked(self._size, self._file.tell(), TEXT_ALLOWANCE, self._name)


def _mended(block: bytes) -> bytes:
    if b"\r" in block:
        codes = np.frombuffer(block, np.uint8)
        if (codes.take((codes == ord("\r")).nonzero()[0] + 1, mode="clip") == ord("\n")).all():
            block = block.replace(b"\r", b"")  # Several times as fast as the general case.
        else:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block if block.isascii() else block.decode("utf-8", _STRAY_BYTES).encode()


class Text:
    """A file of text, with `notices` if its encoding is a guess."""

    def __init__(self, file: SourceFile, encoding: str | None) -> None:
        codecs.register_error(_STRAY_BYTES, _as_cp1252)
        with file.open() as data:
            sample = unpacked(data, file.name).read(MIB)
        encoding, self.notices = (encoding, []) if encoding else _find_encoding(sample, file.name)
        self.name = file.name
        self._file = file
        self._codec = codecs.lookup(encoding).name
        self._is_plain = self._codec == "utf-8" and not re.search(rb"\r[^\n]", sample)
        self._has_mark = sample.startswith(codecs.BOM_UTF8)

    @contextmanager
    def open(self) -> Iterator[Lines]:
        errors = _STRAY_BYTES if self._codec in ("utf-8", "cp1252") else "strict"
        try:
            with self._file.open() as data, unpacked(data, self.name) as stream:
                if self._has_mark and self._codec == "utf-8":
                    stream.read(len(codecs.BOM_UTF8))
                text = stream if self._is_plain else io.TextIOWrapper(stream, self._codec, errors)
                with text:
                    yield Lines(text, self.name, data)
        except UnicodeError:
            raise InputError(
                f"{self.name} is not valid {self._codec} text. Name its encoding with "
                "--encoding, or save it as UTF-8."
            ) from None

    def numbered(self) -> Iterator[tuple[int, str]]:
        """Each line after its number."""
        with self.open() as lines:
            blocks = (block.decode().split("\n")[:-1] for block in iter(lines.block, b""))
            yield from enumerate(itertools.chain.from_iterable(blocks), 1)


def _find_encoding(sample: bytes, name: str) -> tuple[str, list[str]]:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding, []
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if sample[high::2].count(0) > len(sample) / 4 > 10 * sample[low::2].count(0):
            return encoding, []
    controls = len(sample) - len(sample.translate(None, bytes([*range(1, 9), *range(14, 26)])))
    is_archive = sample.startswith(b"ustar", 257) and b"\0" in sample[:257]
    if is_archive or controls > len(sample) / 100 or sample.count(0) > len(sample) / 4:
        raise InputError(
            f"{name} is a binary file, not a table in a known format. "
            "Unpack it, or save it as CSV or Parquet."
        )
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    if invalid <= valid:
        return "utf-8", []
    encoding = _code_page(sample)
    return encoding, [
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set --encoding."
    ]


def _code_page(sample: bytes) -> str:
    # Detectors cannot tell Latin code pages apart from a few accents, so those get the commonest.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 4 * sum(len(run) for run in runs if len(run) > 2) < sum(map(len, runs)):
        return "cp1252"

    from charset_normalizer import from_bytes

    words = dict.fromkeys(word for word in re.split(rb'[\r\n\t,;"]', sample) if not word.isascii())
    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def unpacked(file: io.BufferedReader, name: str) -> IO[bytes]:
    start = file.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=file))
    if re.match(rb"BZh[1-9]1AY&SY", start):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(file)
    if start.startswith(b"PK\x03\x04"):
        return _only_member(zipfile.ZipFile(file), name)
    return file


def _only_member(archive: zipfile.ZipFile, source: str) -> IO[bytes]:
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)\.[^./]", name)]
    # Python unpacks zip's other methods without a bound on memory.
    if len(names) != 1 or archive.getinfo(names[0]).compress_type > zipfile.ZIP_DEFLATED:
        raise InputError(
            f"{source} is a zip archive of {quoted(names) or 'no files'}. "
            "Unpack it and name the table's file, or save the table as CSV."
        )
    return archive.open(names[0])
