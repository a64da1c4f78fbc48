"""A source is parsed once, in bounded memory, and may come through a pipe."""

import errno
import os
import stat
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from codedfit.common import InputError
from codedfit.datasets._formats._text.lines import Lines
from tests.datasets.support import assert_reads_as, load, stacked, text


@pytest.fixture
def small_blocks(monkeypatch):
    """A few rows in each block, and room in memory for only the first."""
    block = Lines.block
    monkeypatch.setattr(Lines, "block", lambda self, size=99: block(self, min(size, 99)))
    monkeypatch.setattr("codedfit.datasets._columns.store.MEMORY_BUDGET", 400)


def test_the_chunks_do_not_need_the_file(small_blocks, frame, write, monkeypatch, tmp_path):
    made, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **k: made.append(make(**k)) or made[-1])
    frame.loc[[2, 17, 25], "price"] = np.nan
    path = write(text(frame))
    dataset, matrix = load(path)
    assert_reads_as(path, frame.dropna())
    Path(path).unlink()
    for one, other in zip(dataset.table.chunks(), dataset.table.chunks(), strict=True):
        assert_array_equal(one.x, other.x)
    assert_array_equal(stacked(dataset.table.chunks()), matrix)
    status = os.fstat(made[0].fileno())
    assert status.st_size > 0
    if sys.platform != "win32":
        assert (status.st_nlink, stat.S_IMODE(status.st_mode)) == (0, 0o600)


def test_text_that_looks_like_numbers_in_some_blocks_keeps_its_spelling(small_blocks, write):
    frame = pd.DataFrame({"k": ["007", "7", "1.50"] * 10 + ["a", "b", "c"] * 20, "y": range(90)})
    assert_reads_as(write(text(frame)), frame)


@pytest.mark.parametrize("rows", range(24, 30))
def test_margins_and_totals_may_straddle_blocks(rows, small_blocks, frame, write):
    frame = frame[:rows]
    notes = f"Total,,{frame['count'].sum()},\n\n" + ",,see the notes,on this column\n" * 8
    assert_reads_as(write(text(frame[:9]) + text(frame[9:]) + notes), frame)


@pytest.fixture
def full_disk(small_blocks, monkeypatch):
    def refuse(**settings):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)


@pytest.mark.parametrize("last", ["", "x,4\n", ",44\n"])
@pytest.mark.parametrize("keep_time", [False, True])
def test_without_room_the_file_is_parsed_again_and_must_not_change(
    last, keep_time, full_disk, write
):
    start = "a,y\n" + "1,2\n" * 50
    path = write(start + "3,4\n")
    (dataset, matrix), before = load(path), Path(path).stat()
    assert matrix.tolist() == [[1, 2]] * 50 + [[3, 4]]
    write(start + last)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + (0 if keep_time else 10**9)))
    with pytest.raises(InputError, match="changed while"):
        stacked(dataset.table.chunks())


SAVERS = {
    "csv": lambda f, path: f.to_csv(path, index=False, compression="gzip"),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "dta": lambda f, path: f.to_stata(path, write_index=False),
    "xlsx": lambda f, path: f.to_excel(path, index=False),
    "json": lambda f, path: f.to_json(path, orient="records"),
    "npy": lambda f, path: np.save(path, f.to_records(index=False, column_dtypes={"city": "U9"})),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_any_format_may_come_through_a_pipe(kind, frame, tmp_path, monkeypatch):
    path, pipe = tmp_path / f"data.{kind}", tmp_path / "pipe"
    SAVERS[kind](frame, path)
    os.mkfifo(pipe)
    writer = threading.Timer(0.03, pipe.write_bytes, [path.read_bytes()])
    writer.start()
    assert_reads_as(pipe, frame)
    writer.join()
    with path.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert_reads_as("-", frame)


def test_standard_input_is_named_and_has_a_limit(write, monkeypatch):
    for limit, message in [(99, "standard input: line 3, column 'y'"), (9, "the limit")]:
        monkeypatch.setattr("codedfit.datasets._file.MAX_PIPED", limit)
        with Path(write("a,y\n1,2\n3,oops\n5,6\n")).open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            with pytest.raises(InputError, match=message):
                load("-")


READ = """
import re, sys
from codedfit.datasets import ReadOptions, _arrow, open_dataset, open_for_prediction
_arrow.THREADS = 2
for path in sys.argv[1:]:
    dataset = open_dataset(path, ReadOptions())
    for chunk in dataset.table.chunks():
        pass
    {then}
"""


def run(then, *paths):
    words = [sys.executable, "-c", READ.format(then=then), *map(str, paths)]
    return subprocess.check_output(words, text=True).split()


def test_reading_imports_only_what_the_format_needs(frame, write, tmp_path):
    frame.loc[3, "price"] = np.nan
    frame.to_parquet(tmp_path / "data")
    dressed = frame.assign(count=frame["count"].map("${:,}".format), y=frame.y.map("{} kg".format))
    paths = [write(text(dressed) + ",Total,,\nSource: us\n"), tmp_path / "data"]
    heavy = {"pandas", "sklearn", "scipy", "numba", "pyreadstat", "python_calamine"}
    heavy |= {"rdata", "xarray"}
    scoring = "list(open_for_prediction(path, dataset.schema, ReadOptions()).chunks())"
    assert run(f"{scoring}; print(*{heavy} & set(sys.modules))", *paths) == []


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_memory_does_not_grow_with_the_rows(write):
    def peak_mib(rows):
        # A process for each size: the allocator keeps tens of MiB from an earlier read, by chance.
        peak = """print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])"""
        path = Path(write(("1.5," * 20 + "2\n") * rows))
        (kib,) = run(peak, path)
        path.unlink()
        return int(kib) / 1024

    # The extra rows are 195 MiB of text, and 400 MiB as float64. Like runs differ by up to 40 MiB.
    assert peak_mib(3_000_000) - peak_mib(500_000) < 100
