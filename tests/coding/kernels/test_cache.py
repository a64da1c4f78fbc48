"""The kernels' cache, on a copy of the package: no state of it is fatal, and none is stale."""

import shutil
import sys

import numpy as np
import pytest

from codedfit.coding._encoding import compile_kernels
from codedfit.coding._kernels import mirror
from tests.support import ROOT, run

PROBE = """
import sys
import numpy as np
from copied.coding._kernels import mirror
gram = np.tri(2, dtype=np.uint32)[None]
mirror(gram)
assert gram.all()
print("compiled" if "numba" in sys.modules else "loaded")
"""


@pytest.fixture
def probe(tmp_path):
    for name in ("common", "coding"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / "copied" / name, ignore=ignored)

    def call(before="", **env):
        env = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "home")} | env
        result = run([sys.executable, "-B", "-c", before + PROBE], cwd=tmp_path, env=env)
        return result.stdout.strip() or result.stderr

    return call


@pytest.mark.slow
def test_it_is_used_until_it_is_damaged_or_open_to_others_or_any_source_changes(probe, tmp_path):
    folder = tmp_path / "copied/coding/_kernels"
    assert "NUMBA_DISABLE_JIT is set" in probe(NUMBA_DISABLE_JIT="1")
    assert (probe(), probe(NUMBA_DISABLE_JIT="1")) == ("compiled", "loaded")
    (file,) = folder.glob("__pycache__/*.kernel")
    file.write_bytes(file.read_bytes()[:-100])
    assert (probe(), probe()) == ("compiled", "loaded")
    with (folder / "lanes.py").open("a") as source:
        source.write("# upgraded\n")
    assert probe() == "compiled"
    file.chmod(0o666)
    upgrade_after_import = f"""
from copied.coding._kernels import mirror
with open({str(folder / "gram.py")!r}, "a") as source:
    source.write("# upgraded")
"""
    assert (probe(upgrade_after_import), probe()) == ("compiled", "compiled")


def test_a_read_only_install_uses_the_home_or_goes_without(probe, tmp_path):
    (tmp_path / "copied/coding/_kernels/__pycache__").touch()  # not even root can write in a file
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert probe(full_disk) == "compiled"
    assert not list((tmp_path / "home/codedfit").iterdir())
    assert (probe(), probe()) == ("compiled", "loaded")


def test_compiling_ahead_covers_every_kernel_and_then_needs_no_numba():
    compile_kernels()
    code = """
import sys
from codedfit.coding._encoding import compile_kernels
from codedfit.coding._kernels import KERNELS
compile_kernels()
print(len(KERNELS), "numba" in sys.modules)
"""
    defined = sum(path.read_text().count("\n@kernel(") for path in ROOT.glob("coding/*/*.py"))
    assert run([sys.executable, "-c", code]).stdout.split() == [str(defined), "False"]


def test_a_kernel_refuses_an_array_that_it_would_misread():
    for gram in (np.zeros((1, 4, 4)), np.zeros((1, 4, 8), np.uint32)[..., ::2]):
        with pytest.raises(TypeError, match="C-contiguous uint32 with 3 axes"):
            mirror(gram)
