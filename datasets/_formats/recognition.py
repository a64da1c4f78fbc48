"""Recognising a file's format by its content, and turning failures to read it into messages."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...common import InputError, Unreadable
from .._file import SourceFile
from .._grid import Batch, Grid, Needs
from .._limits import MAX_UNPACKED, check_size
from .._options import ReadOptions, Source
from .._sniffing import Hints
from ._text import Text, read_delimited, unpacked
from .builtin import Builtin

_SIGNATURES = {
    rb"PAR1\x15": "parquet",
    rb"ARROW1\0\0|FEA1\0|\xff{4}..\0\0": "feather",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04": "zip",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\0\x01]": "dta",
    rb"\$FL[23]@\(#\)": "sav",
    rb".{40}ASCII SPSS PORT FILE": "por",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
}
_R_DATA = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6})")  # unpacked
_NUMBER = r"[-+]?[0-9.]++(?:[eE][-+]?\d++)?"
_PAIRS = re.compile(rf"{_NUMBER}(?:\s++qid:\d++)?(?:\s++\d++:{_NUMBER})*+")
_TIMES = re.compile(r"\S+(?:\s+\d\d?:[0-5]\d)*")


def open_grid(source: Source | Builtin, options: ReadOptions, hints: Hints) -> Grid:
    if isinstance(source, Builtin):
        from .arrays import array_grid

        return array_grid(source.source, source.names, lambda: ([m] for m in source.matrices()))
    if not isinstance(source, str | os.PathLike):
        from .typed import read_frame

        return read_frame(source)
    with _explained("standard input" if source == "-" else str(source)):
        file = None if source != "-" and Path(source).is_dir() else SourceFile(source)
        if file:
            grid = _read(file, options, hints)
        else:
            from .columnar import read_parts

            grid = read_parts(Path(source))
    if options.last_line and grid.numeric is None:
        raise InputError(f"--last-line is for delimited text and sheets, not for {grid.source}.")
    check = file.check_unchanged if file else lambda: None

    def checked(needs: Needs) -> Iterator[Batch]:
        with _explained(grid.source):
            check()
            try:
                for batch in grid.batches(needs):
                    check()
                    yield batch
            except Exception:
                check()
                raise
            check()

    return replace(grid, batches=checked)


def _read(file: SourceFile, options: ReadOptions, hints: Hints) -> Grid:
    """Each format's library is imported only when the format is met."""
    with file.open() as data:
        start = data.read(64)
    found = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, start, re.DOTALL))
    kind = next(found, "text")
    if kind == "zip":
        kind = _archive_kind(file)
    if kind in ("xls", "xlsx"):
        from .workbook import read_workbook

        return read_workbook(file, kind, options.sheet, hints)
    if kind == "text" and _is_from_r(file):
        from .r_data import read_r

        return read_r(file, options.sheet, options.encoding)
    if options.sheet is not None:
        raise InputError(f"{file} is not a workbook, so it has no sheets. Leave out --sheet.")
    if kind == "text":
        return _read_text(Text(file, options.encoding), options, hints)
    if kind in ("parquet", "feather"):
        from .columnar import read_feather, read_parquet

        return read_parquet(file) if kind == "parquet" else read_feather(file)
    if kind in ("npy", "npz"):
        from .arrays import read_npy, read_npz

        return read_npy(file) if kind == "npy" else read_npz(file)
    from .statistical import read_statistical

    return read_statistical(file, kind, options.encoding)


def _read_text(text: Text, options: ReadOptions, hints: Hints) -> Grid:
    if options.delimiter is not None:
        return read_delimited(text, options, hints)
    with text.open() as lines:
        start = next(lines.pieces(1 << 18), "")
    if re.match(r'\s*+(\[?\s*+\{\s*+["}]|\[\s*+(\[|\]\s*$))', start):
        from ._text import read_json

        return read_json(text, start)
    if re.match(r"(?:\s++|%.*+)*+@relation\s", start, re.IGNORECASE):
        from ._text import read_arff

        return read_arff(text)
    if _is_libsvm(start):
        from ._text import read_libsvm

        return read_libsvm(text, hints.names)
    return read_delimited(text, options, hints)


def _is_from_r(file: SourceFile) -> bool:
    with file.open() as data, unpacked(data, file.name) as stream:
        return _R_DATA.match(stream.read(32)) is not None


def _is_libsvm(start: str) -> bool:
    """Whether most of the first lines are a number and pairs, which are not all times of day."""
    lines = [line.partition("#")[0].strip() for line in start.split("\n")[:200]]
    if len(lines) == 1:
        lines = [lines[0].rpartition(" ")[0]]  # It may have been cut within a pair.
    lines = list(filter(None, lines))
    pairs = [line for line in lines if _PAIRS.fullmatch(line)]
    if 2 * len(pairs) <= len(lines) or pairs[0] != lines[0]:
        return False
    return not all(map(_TIMES.fullmatch, pairs)) or len({line.count(":") for line in pairs}) > 1


def _archive_kind(file: SourceFile) -> str:
    with file.open() as data, zipfile.ZipFile(data) as archive:
        names = archive.namelist()
        is_workbook = "xl/workbook.xml" in names
        if not is_workbook and not all(name.endswith(".npy") for name in names):
            return "text"
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, MAX_UNPACKED, f"Unpacked, {file}")
    return "xlsx" if is_workbook else "npz"


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError):
        raise
    except FileNotFoundError:
        raise InputError(
            f"{source} does not exist. Give the path of a data file, diabetes or "
            "synthetic:ROWSxFEATURES."
        ) from None
    except PermissionError as error:
        raise Unreadable.of(Path(source), error) from None
    except BaseException as error:
        # Each library has its own exceptions for a damaged file. Rust's is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if "Python objects" in str(error) or "allow_pickle" in str(error):
            raise InputError(
                f"{source} holds pickled Python objects, which are never loaded. "
                "Save an array of numbers, as with array.astype(float)."
            ) from None
        raise InputError(
            f"{source} cannot be read: {str(error)[:200].strip().rstrip('.')}. "
            "If it is damaged, incomplete or encrypted, save or copy it again."
        ) from error
