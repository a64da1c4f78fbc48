"""What Python scripts do inside ``mpi_workers``, and how a process knows that it is a rank."""

import sys

import pytest

from codedfit.mpi_runner._mpi.launch import launched
from tests.mpi_runner.mpi.test_faults import FAULTY
from tests.support import CODEDFIT, MPIRUN, command, run, summary

BUSY = """
import multiprocessing, os, subprocess, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from codedfit.train import CodedData, CodedRidge, mpi_workers

rng = np.random.default_rng(0)
x, y = rng.normal(size=(3000, 5)), rng.normal(size=3000)

def fit(alpha):
    return CodedRidge(alpha, solver="cg").fit(x, y).coef_.tolist()

alphas = range(1, 13)
expected = [fit(alpha) for alpha in alphas]
sys.setswitchinterval(1e-5)
with mpi_workers():
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(fit, alphas)) == expected
    data = CodedData(x, y)
    if not (child := os.fork()):
        with warnings.catch_warnings(record=True) as caught:
            print("forked:", fit(1) == expected[0], caught[0].message)
        try:
            CodedRidge().fit(data)
        except ValueError as error:
            print(error)
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
    subprocess.run([sys.argv[1], "--version"], check=True, env=os.environ.copy())
    assert CodedRidge(solver="cg").fit(data).coef_.tolist() == expected[0]
"""


@pytest.mark.slow
@pytest.mark.mpi
def test_threads_forks_and_subprocesses_of_the_master():
    master = [sys.executable, "-c", BUSY, CODEDFIT]
    result = run([MPIRUN, "-n", 1, *master, ":", "-n", 3, CODEDFIT, "worker"])
    assert result.returncode == 0, result.stderr
    assert "forked: True a forked process has no MPI ranks" in result.stdout
    assert "the process that forked this one" in result.stdout
    assert "codedfit, version" in result.stdout


INTERRUPTED = """
import time
import numpy as np
from codedfit.mpi_runner._mpi import cipher, mpi_workers, active_pool

def interrupted(self, *arguments, seal=cipher.Direction.seal):
    cipher.Direction.seal = seal
    seal(self, *arguments)
    raise KeyboardInterrupt

with mpi_workers(timeout=np.int64(60)):
    active_pool().greet([1, 2])
    cipher.Direction.seal = interrupted
    try:
        active_pool().greet([1, 2])
    except KeyboardInterrupt:
        time.sleep(2.2)
        print("saved", flush=True)
"""


@pytest.mark.mpi
def test_an_interrupt_inside_a_message_is_not_taken_for_tampering():
    result = run([MPIRUN, "-n", 3, sys.executable, "-c", INTERRUPTED])
    assert result.stdout.startswith("saved")
    assert "interrupted inside a message" in result.stderr
    assert "authentication" not in result.stderr
    assert "TypeError" not in result.stderr


SEARCH = """
from codedfit.train import CodedRidge, mpi_workers
from sklearn.datasets import load_diabetes
from sklearn.model_selection import GridSearchCV

with mpi_workers():
    search = GridSearchCV(CodedRidge(solver="cg"), {"alpha": [100, 10, 1, 0.01]}, cv=3, refit=False)
    print(search.fit(*load_diabetes(return_X_y=True)).best_params_)
print("went on")
"""


@pytest.mark.slow
@pytest.mark.mpi
def test_a_liar_cannot_pick_a_searchs_model():
    liar = [":", "-n", 1, sys.executable, FAULTY, "lies"]
    workers = [":", "-n", 2, CODEDFIT, "worker", *liar]
    result = run([MPIRUN, "-n", 1, sys.executable, "-c", SEARCH, *workers])
    assert "alpha" in result.stdout  # the search itself swallowed the error
    assert "went on" not in result.stdout
    assert result.returncode == 1
    assert "no longer trusted, since rank 3" in result.stderr.splitlines()[-1]


@pytest.mark.mpi
def test_mpirun_over_a_port_is_recognised(tmp_path):
    if "Open MPI" in run([MPIRUN, "--version"]).stdout:
        pytest.skip("only MPICH has this option")
    words = command("train", "synthetic:100x2", "--json", ranks=4)
    found = summary([words[0], "-pmi-port", *words[1:]], cwd=tmp_path)
    assert (found["mpi"], found["workers"]) == (True, 3)


STEP = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS"


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ("SLURM_PROCID=0 SLURM_NTASKS=6", None),  # a batch script
        (f"{STEP}=1 PMI_RANK=0 PMI_SIZE=1", None),
        (f"{STEP}=1 PMIX_RANK=0", None),
        (f"{STEP}=6 PMIX_RANK=0", (0, 6)),
        (f"{STEP}=1 PMI_RANK=0 PMI_SIZE=1 MPI_LOCALNRANKS=1", (0, 1)),
        (f"{STEP}=1 PMI_RANK=3 PMI_SIZE=6", (3, 6)),
        (f"{STEP}=2 OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=6", (3, 6)),
    ],
)
def test_the_innermost_launcher_counts(monkeypatch, variables, expected):
    monkeypatch.setattr("os.environ", dict(pair.split("=") for pair in variables.split()))
    found = launched()
    assert (found and (found.rank, found.size)) == expected
