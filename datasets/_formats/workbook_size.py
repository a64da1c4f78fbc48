"""Refusing a workbook that calamine could not hold, before it tries.

It allocates the rectangle around a sheet's cells, and gives each cell a copy of a shared text.
"""

import itertools
import re
import struct
import zipfile
from collections.abc import Iterator

from ...common import InputError
from .._file import SourceFile
from .._limits import MAX_UNPACKED, MIB, check_cells, check_size

FAR_CELLS = "Delete stray cells far from the table, or save it as CSV."

_SHARED_CELL = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})""")

# The kinds of record in an .xls file. Those of cells begin with the row and the column.
_SHEET_END, _TEXTS, _CONTINUE, _SHARED = 0x0A, 0xFC, 0x3C, 0xFD
_CELLS = {0x06, 0xBD, 0xD6, _SHARED, 0x203, 0x204, 0x205, 0x27E}


def check_workbook(file: SourceFile, kind: str) -> None:
    with file.open() as data:
        if kind == "xlsx":
            _check_xlsx(zipfile.ZipFile(data), file.name)
            return
        from olefile import OleFileIO

        check_size(file.size, MAX_UNPACKED, file.name)
        with OleFileIO(data) as container:
            for name in filter(container.exists, ("Workbook", "Book")):
                check_size(container.get_size(name), MAX_UNPACKED, file.name)
                _check_xls(container.openstream(name).read(), file.name)


def _check(cells: int, text: int, source: str) -> None:
    check_cells(cells, f"A sheet of {source}", FAR_CELLS)
    if text > MAX_UNPACKED:
        raise InputError(
            f"{source} holds more than {MAX_UNPACKED // MIB:,} MiB of text, "
            "the limit. Delete the columns of long text, or save it as CSV."
        )


def _check_xlsx(archive: zipfile.ZipFile, source: str) -> None:
    long_texts = _long_texts(archive)
    for name in archive.namelist():
        if not re.search(r"sheets/[^/]+\.xml$", name):
            continue
        height, width, text, tail = 1, 1, 0, b""
        with archive.open(name) as xml:
            while data := xml.read(MIB):
                # An empty cell that only has a format closes its own tag, and takes no room.
                cells = re.findall(rb"""\sr=["']([A-Z]{1,3})(\d{1,9})[^<>]*(?<!/)>""", tail + data)
                height = max([height, *(int(row) for _, row in cells)])
                width = max([width, *map(_column_number, {letters for letters, _ in cells})])
                tail = data[-200:]
                shared = _SHARED_CELL.findall(data) if long_texts else ()
                text += sum(long_texts.get(int(position), 0) for position in shared)
                _check(height * width, text, source)


def _long_texts(archive: zipfile.ZipFile) -> dict[int, int]:
    """The sizes of the shared texts that take more room than a cell does, by position."""
    sizes: dict[int, int] = {}
    position, size, tail = 0, 0, b""
    for name in archive.namelist():
        if name.lower() == "xl/sharedstrings.xml":
            with archive.open(name) as xml:
                while data := xml.read(MIB):
                    *texts, rest = re.split(rb"</(?:\w+:)?si>|<(?:\w+:)?si ?/>", tail + data)
                    for text in texts:
                        if size + len(text) > 100:
                            sizes[position] = size + len(text)
                        position, size = position + 1, 0
                    tail = rest[-20:]
                    size += len(rest) - len(tail)
    return sizes


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _check_xls(stream: bytes, source: str) -> None:
    """All the sheets of an .xls file are loaded at once, so their sizes add up."""
    sizes: list[int] = []
    cells = text = height = width = 0
    for kind, pieces in _records(stream):
        if kind == _TEXTS:
            sizes = list(_text_sizes(pieces))
        elif kind == _SHEET_END:
            cells, height, width = cells + height * width, 0, 0
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", pieces[0])
            height, width = max(height, row + 1), max(width, column + 1)
            if kind == _SHARED:
                position = int.from_bytes(pieces[0][6:10], "little")
                text += sizes[position] if position < len(sizes) else 0
    _check(cells + height * width, text, source)


def _records(stream: bytes) -> Iterator[tuple[int, list[bytes]]]:
    """Each record's kind, and its content in the pieces that continue it."""
    at, current = 0, 0
    pieces: list[bytes] = []
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind != _CONTINUE:
            yield current, pieces
            current, pieces = kind, []
        pieces.append(stream[at + 4 : at + 4 + size])
        at += 4 + size
    yield current, pieces


def _text_sizes(pieces: list[bytes]) -> Iterator[int]:
    """The bytes of each shared text. One that runs into a new piece repeats its flags there."""
    data, at = b"".join(pieces), 8
    ends = itertools.accumulate(map(len, pieces))
    end = next(ends)
    while at + 3 <= len(data):
        while end <= at:
            end = next(ends)
        left, flags = struct.unpack_from("<HB", data, at)
        # The characters are followed by runs of formatting and by phonetics, if the flags say so.
        runs_end = at + 3 + (2 if flags & 8 else 0)
        start = runs_end + (4 if flags & 4 else 0)
        extra = 4 * int.from_bytes(data[at + 3 : runs_end], "little")
        extra += int.from_bytes(data[runs_end:start], "little")
        at = start
        while True:
            step = 2 if flags & 1 else 1
            taken = min(left, max(0, end - at) // step)
            at, left = at + taken * step, left - taken
            if not left or end >= len(data):
                break
            flags, at, end = data[end], end + 1, next(ends)
        yield at - start
        at += extra
