"""The main job on real ranks."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import (
    CODEDFIT,
    MPIRUN,
    coefficient_error,
    command,
    least_squares,
    outside,
    run,
    summary,
    the_error,
)

pytestmark = pytest.mark.mpi


def test_red_wine_needs_no_tuning(tmp_path):
    path = outside("real/winequality-red.csv")
    found = summary(command("train", path, "--target", "quality", "--json", ranks=6), cwd=tmp_path)
    data = np.loadtxt(path, delimiter=";", skiprows=1)
    x, y = data[:, :-1], data[:, -1]
    assert (found["workers"], found["blocks"], found["converged"]) == (5, 3, True)
    assert coefficient_error(found["coef"], least_squares(x, y)[0], x, y) < 1e-6
    assert "5 workers ran on the master's host" in found["privacy_faults"][0]


@pytest.mark.parametrize("ranks", [4, 6, 9])
def test_the_bits_do_not_depend_on_the_ranks(cli, ranks):
    found = summary(command("train", "synthetic:20000x7", "--json", ranks=ranks))
    expected = cli.json("train", "synthetic:20000x7")
    assert (found["workers"], found["blocks"]) == (ranks - 1, ranks - 3)
    assert (found["coef"], found["intercept"]) == (expected["coef"], expected["intercept"])


# Several commands in one job, because starting the ranks takes longer than any of them.
MANY_COMMANDS = """
import contextlib, io, json, sys
from codedfit.mpi_runner._mpi import join
pool = join()
from codedfit.cli._commands import dispatch
from codedfit.cli._main import _report
results = []
for words in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        with contextlib.redirect_stderr(io.StringIO()) as err:
            try:
                status = dispatch(words, pool)
            except Exception as error:
                status = _report(error)
    results.append([status, out.getvalue(), err.getvalue()])
print(json.dumps(results))
pool.close(0)
"""


def many(ranks, commands):
    return summary([MPIRUN, "-n", ranks, sys.executable, "-c", MANY_COMMANDS, json.dumps(commands)])


@pytest.mark.slow
def test_every_scheme_and_mode_gives_the_same_bits(cli):
    workers = {
        "--blocks 2": 4,
        "--blocks 2 --hide-weights": 6,
        "--blocks 2 --colluders 2": 6,
        "--blocks 2 --scheme lagrange": 5,
        "--blocks 2 --scheme shamir": 6,
        "--blocks 2 --master-computes key": 3,
        "--blocks 2 --master-computes block": 3,
        "--blocks 2 --master-computes block --hide-weights": 4,
        "--hide-weights --colluders 2": 7,
        "--scheme lagrange --hide-weights": 7,
        "--scheme lagrange --colluders 2": 7,
        "--scheme lagrange --stragglers 2": 7,
        "--scheme shamir --hide-weights --colluders 2 --worker-cache off": 7,
    }
    solvers = ["--max-iter 40", "--solver cg --bits 40", "--solver direct"]
    cases = [(solver, mode) for solver in solvers for mode in workers]
    cases.remove(("--solver direct", "--hide-weights --colluders 2"))
    results = many(8, [f"train diabetes --json {s} {mode}".split() for s, mode in cases])
    expected = {s: cli.json("train", "diabetes", *s.split())["coef"] for s in solvers}
    for (solver, mode), (status, out, err) in zip(cases, results, strict=True):
        assert status == 0, err
        found = json.loads(out)
        assert (found["coef"], found["workers"]) == (expected[solver], workers[mode]), mode


@pytest.mark.parametrize(
    ("ranks", "words", "message"),
    [
        (1, "diabetes", "1 rank leaves no workers"),
        (3, "diabetes", "Start 4 or more ranks, or add --master-computes key"),
        (4, "absent.csv", "absent.csv does not exist"),
        (4, "diabetes --target bmj", "bmi"),
        (4, "diabetes --solver newton", "newton"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(tmp_path, ranks, words, message):
    result = run(command("train", *words.split(), ranks=ranks), cwd=tmp_path)
    assert message in the_error(result, 2)
    assert not list(tmp_path.iterdir())


def test_odd_files_get_a_result_or_one_message(cli):
    refused = {
        "empty": b"",
        "header": b"a,b\n",
        "ragged": b"a,b\n1,2\n3,4,5\n6,7\n",
        "binary": bytes(range(256)) * 9,
        "words": b"a,b\n1,x\n2,y\n3,x\n",
    }
    fitted = {"one-row": b"a,b\n1,7\n", "constant": b"a,b\n1,7\n2,7\n4,7\n"}
    for name, content in (refused | fitted).items():
        Path(name).write_bytes(content)
    Path("folder").mkdir()
    names = [*refused, "folder", *fitted]
    results = many(4, [["train", name, "--json"] for name in names])
    for name, (status, out, err) in zip(names, results, strict=True):
        if name in fitted:
            assert (json.loads(out)["coef"], json.loads(out)["intercept"]) == ([0], 7)
            assert "target is the same in every row" in err
        else:
            assert (status, err.count("error: ")) == (2, 1), err


def test_only_rank_0_opens_the_data_or_loads_the_readers(cli):
    """Every rank has the same arguments, but only rank 0's folder has the file."""
    Path("master").mkdir()
    Path("master/table.csv").write_text("a,b\n1,2\n2,4.5\n3,6\n")
    audited = """
import sys
from codedfit.cli import main
def audit(event, arguments):
    heavy = ("galois", "pyarrow", "sklearn", "matplotlib", "click", "rich")
    if event == "import" and arguments[0] in heavy or event == "open" and "table.csv" in str(arguments[0]):
        print("a worker used", arguments[0], flush=True)
sys.addaudithook(audit)
main(["train", "table.csv"])
"""  # noqa: E501
    master = ["-n", 1, "-wdir", Path("master").resolve(), CODEDFIT, "train", "table.csv", "--json"]
    workers = ["-n", 3, "-wdir", Path.cwd(), sys.executable, "-c", audited]
    assert summary([MPIRUN, *master, ":", *workers])["coef"] == pytest.approx([2])


def test_an_unexpected_failure_on_the_master_ends_the_job(cli):
    broken = """
import sys
from codedfit.cli import main
from codedfit.coding._encoding import Codebook
Codebook.combine = lambda *_: 1 / 0
sys.exit(main(["train", "diabetes"]))
"""
    assert "ZeroDivisionError" in the_error(run([MPIRUN, "-n", 4, sys.executable, "-c", broken]), 1)


def test_a_missing_mpi_library_is_explained_and_not_needed_in_process(cli):
    env = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}
    result = run(command("train", "diabetes", ranks=2), env=env)
    assert "no MPI library could be loaded" in the_error(result, 2)
    assert summary(command("train", "diabetes", "--json"), env=env)["converged"]


@pytest.mark.parametrize("pmix", [False, True])
def test_a_launcher_from_another_mpi_is_explained(cli, pmix):
    """Such a launcher sets variables that the library cannot use."""
    names = ["OMPI_COMM_WORLD", *["PMIX"] * pmix]
    if "Open MPI" in run([MPIRUN, "--version"]).stdout:
        names = ["PMI"]

    def start(rank):
        env = {f"{name}_{k}": v for name in names for k, v in (("RANK", rank), ("SIZE", "6"))}
        return run(command("train", "diabetes"), env=env)

    assert "from a different MPI" in the_error(start("0"), 2)
    other = start("1")
    assert other.stdout + other.stderr == ""
    assert not Path("runs").exists()
