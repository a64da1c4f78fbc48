"""Reading and writing files that another program holds."""

import errno
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from codedfit.common import (
    Floats,
    Format,
    Indices,
    InputError,
    Residues,
    Unreadable,
    _files,
    is_present,
    list_folder,
    read_file,
    sync_folder,
    write_files,
)


@dataclass
class Arrays:
    floats: Floats
    indices: tuple[Indices, ...]
    residues: Residues | None


ARRAYS = Format("arrays", 1, Arrays, "Delete it.", sealed=True)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "arrays.json"
    path.write_bytes(ARRAYS.dump(Arrays(np.array([1]), (np.array([2]),), np.array([3]))))
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_arrays_come_back_with_their_declared_types(stored):
    found = ARRAYS.read(stored)
    types = found.floats.dtype, found.indices[0].dtype, found.residues.dtype
    assert types == (np.float64, np.int64, np.uint32)


def test_a_file_held_for_a_moment_is_read(stored, hold):
    hold(stored, attempts=3)
    assert ARRAYS.read(stored).floats == [1]


@pytest.mark.parametrize("read", [ARRAYS.read, ARRAYS.check, read_file])
def test_a_file_that_stays_held_is_not_called_damaged(stored, hold, read):
    hold(stored)
    with pytest.raises(Unreadable, match=r"arrays\.json.*try again") as caught:
        read(stored)
    assert "Delete" not in str(caught.value)


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text("{")])
def test_an_absent_or_damaged_file_is_not_called_unreadable(stored, spoil):
    spoil(stored)
    with pytest.raises(InputError, match="Delete it") as caught:
        ARRAYS.read(stored)
    assert not isinstance(caught.value, Unreadable)


@pytest.mark.usefixtures("hold")
def test_a_disk_that_does_not_answer_is_not_taken_for_an_empty_one(stored, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    folder = stored.parent
    assert is_present(stored)
    assert list_folder(folder) == [stored]
    for absent in (folder / "none", stored / "none", folder / ("x" * 300)):
        assert not is_present(absent)
    assert list_folder(folder / "none") == []
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", fail)
        patch.setattr(Path, "iterdir", fail)
        for look in (is_present, list_folder):
            with pytest.raises(Unreadable):
                look(folder)


@pytest.mark.parametrize("names", ["b", "abc"])
def test_a_file_held_for_a_moment_is_replaced(tmp_path, hold, names):
    (tmp_path / "b").write_bytes(b"old")
    hold(tmp_path / "b", attempts=3, readable=True)
    write_files({tmp_path / name: b"new" for name in names})
    assert contents(tmp_path) == dict.fromkeys(names, b"new")


@pytest.mark.parametrize("held", ["a", "b", "outdated"])
def test_one_held_file_leaves_all_as_they_were_and_is_named(tmp_path, hold, held):
    before = dict.fromkeys(["a", "b", "outdated"], b"old")
    write_files({tmp_path / name: content for name, content in before.items()})
    after = dict.fromkeys(["added", "a", "b"], b"new")
    paths = {tmp_path / name: content for name, content in after.items()}
    hold(tmp_path / held, readable=True)
    with pytest.raises(PermissionError, match="close it") as caught:
        write_files(paths, remove=[tmp_path / "outdated"])
    assert caught.value.filename == str(tmp_path / held)
    assert contents(tmp_path) == before
    hold.release()
    write_files(paths, remove=[tmp_path / "outdated", tmp_path / "absent"])
    assert contents(tmp_path) == after


@pytest.mark.parametrize("step", range(6))
def test_old_never_stands_beside_new_and_an_interrupt_restores_the_old(tmp_path, monkeypatch, step):
    write_files({tmp_path / name: b"old" for name in "bc"})
    real, seen = Path.replace, []

    def replace(source, target):
        seen.append({path.read_bytes() for path in tmp_path.glob("[abc]")})
        interrupted = len(seen) == step + 1
        try:
            return real(source, target)
        finally:
            if interrupted:
                raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / name: b"new" for name in "abc"})
    assert {b"old", b"new"} not in seen
    assert contents(tmp_path) == {"b": b"old", "c": b"old"}


def test_a_folder_in_a_files_place_is_left_alone(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(IsADirectoryError):
        write_files({tmp_path / name: b"new" for name in "ab"})
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


@pytest.mark.skipif(os.name == "nt", reason="Windows opens no folder")
@pytest.mark.parametrize("supported", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, supported):
    calls = []

    def fcntl(descriptor, request):
        if not supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.append(request)

    monkeypatch.setattr(_files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    for write in (
        lambda: write_files({tmp_path / "entry": b"sent"}),
        lambda: sync_folder(tmp_path),
    ):
        calls.clear()
        write()
        assert set(calls) == {"full" if supported else "plain"}
