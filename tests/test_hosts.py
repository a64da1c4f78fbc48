"""Ordinary hosts: other systems, control groups, forks, and nowhere to write a cache."""

import multiprocessing
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import numpy as np
import psutil
import pytest

from codedfit.cli import _main
from codedfit.coding._kernels import cache
from codedfit.common import _memory, _text, as_typed
from codedfit.train import CodedRidge
from tests.support import FIXTURES, run, the_error

# What Windows lacks, and how it refuses to rename. The libraries are imported first, for they
# choose their own code by the real platform.
AS_ON_WINDOWS = """
import os, pathlib, signal, sys
import matplotlib.figure, platformdirs, psutil, pyarrow.csv
from codedfit.coding._kernels import cache
from codedfit.common import _files, _memory

for name in ("sysconf", "sched_getaffinity", "sched_yield", "O_TMPFILE", "O_NOCTTY", "fork",
             "register_at_fork", "getuid", "geteuid"):
    delattr(os, name)
del signal.alarm
for name in ("resource", "fcntl", "termios", "pwd", "mpi4py", "galois"):
    sys.modules[name] = None
cache.sys = _files.sys = type("sys", (), {"platform": "win32"})
_memory._ROOT = pathlib.Path("nowhere")

def rename(old, new, overwrite):
    assert os.path.abspath(old) not in {file.path for file in psutil.Process().open_files()}
    assert not os.path.isdir(new) and (overwrite or not os.path.exists(new))
    real(old, new)

real, os.rename, os.replace = os.replace, lambda *a: rename(*a, False), lambda *a: rename(*a, True)
os.mkdir("shares")

from codedfit.cli import main
table = sys.argv[1]
for words in (
    ["encode", table, "--out", "shares"],
    ["train", "shares", "--out", "run"],
    ["train", table, "--out", "run", "--solver", "direct"],
    ["predict", "run", table, "--out", "predictions.csv"],
):
    assert main(words) == 0
"""


def test_the_commands_need_nothing_that_only_unix_has_nor_galois(tmp_path):
    result = run([sys.executable, "-c", AS_ON_WINDOWS, FIXTURES / "table.csv"], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert len((tmp_path / "predictions.csv").read_text().splitlines()) == 31


def test_windows_gets_no_wildcards_expanded(cli, monkeypatch, capfd):
    Path("site1.csv").write_text("x,y\n1,2\n2,3\n4,4\n")
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["codedfit", "train", "site[1].csv"])
    assert _main.run(None) == 2
    assert "site[1].csv" in capfd.readouterr().err


def test_windows_loads_no_machine_code_from_a_folder_that_may_be_shared(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cached = cache.CachedCode(as_typed)
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform="linux"))
    cached.write("target", b"code")
    assert list(tmp_path.glob("codedfit/*.kernel"))
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform="win32"))
    assert cached.read("target") is None


@pytest.mark.parametrize(
    ("platform", "word", "typed"),
    [
        ("linux", "my runs/a", "'my runs/a'"),
        ("win32", r"C:\runs\a", r"C:\runs\a"),
        ("win32", r"my runs\a", r'"my runs\a"'),
        ("win32", "R&D", '"R&D"'),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, platform, word, typed):
    monkeypatch.setattr(_text, "sys", SimpleNamespace(platform=platform))
    assert as_typed(word) == typed


def test_an_unexpected_error_says_how_to_get_its_traceback(cli, monkeypatch):
    def broken():
        raise KeyError("lost")

    monkeypatch.setattr(_main, "join", broken)
    monkeypatch.delenv("CODEDFIT_DEBUG", raising=False)
    assert "CODEDFIT_DEBUG=1" in the_error(cli("plan"), 1)
    monkeypatch.setenv("CODEDFIT_DEBUG", "1")
    result = cli("plan")
    assert result.returncode == 1
    assert "in broken" in result.stderr
    assert result.stderr.endswith("error: unexpected KeyError: 'lost'\n")


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/job/step", {"job/memory.max": 5000, "job/step/memory.max": "max"}, 5000),
        ("0::/\n4:cpu,memory:/job/step", {"memory/job/memory.limit_in_bytes": 6000}, 6000),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 7000}, 7000),
        ("4:memory:/\n3:cpu:/job", {"memory/job/memory.limit_in_bytes": 1}, 9216),
    ],
)
def test_free_memory_minds_both_versions_of_control_groups(
    tmp_path, monkeypatch, groups, limits, expected
):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    files |= {"proc/self/cgroup": groups, "proc/meminfo": "MemAvailable: 9 kB"}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(_memory, "_ROOT", tmp_path)
    assert _memory.free_memory() == expected


def test_free_memory_is_known_without_proc(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_ROOT", tmp_path)
    assert 0 < _memory.free_memory() <= psutil.virtual_memory().total


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_child_of_a_process_that_has_fitted_can_fit():
    x = np.random.default_rng(0).normal(size=(500, 4))
    model = CodedRidge(solver="direct")
    expected = model.fit(x[:, 1:], x[:, 0]).coef_
    with multiprocessing.get_context("fork").Pool(1) as children:
        found = children.apply_async(model.fit, (x[:, 1:], x[:, 0])).get(timeout=60)
    assert (found.coef_ == expected).all()
