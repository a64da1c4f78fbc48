"""Under a real mpirun, each fault ends the job cleanly, and the run resumes to the same bits."""

import json
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.support import CODEDFIT, ENV, MPIRUN, command, run, the_error

pytestmark = pytest.mark.mpi

FAULTY = Path(__file__).with_name("faulty_worker.py")
TRAIN = ["train", "diabetes", "--out", "run"]


def with_faulty(fault, *options, ranks=4):
    """The last rank has the fault."""
    last = [":", "-n", "1", sys.executable, FAULTY, *fault.split()]
    return command(*TRAIN, *options, ranks=ranks - 1) + last


@contextmanager
def job(words):
    """Start a job, and check afterwards that none of its processes is left."""
    mark = uuid.uuid4().hex

    def members():
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("CODEDFIT_TEST_JOB") == mark:
                    found.append(process)
        return found

    launcher = subprocess.Popen(
        list(map(str, words)),
        env=ENV | {"CODEDFIT_TEST_JOB": mark},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    launcher.members = members
    try:
        yield launcher
        wait_for(lambda: not members(), 10)
    finally:
        for process in members():
            process.kill()


def finish(launcher):
    out, err = launcher.communicate(timeout=90)
    return subprocess.CompletedProcess(launcher.args, launcher.returncode, out, err)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def saved_iteration():
    with suppress(FileNotFoundError, TypeError):
        return json.loads(Path("run/checkpoint.json").read_text())["state"]["iteration"]
    return 0


def assert_resumes(cli, source="diabetes"):
    """In-process, so at another number of workers too."""
    assert {path.name for path in Path().glob("run/*")} <= {"checkpoint.json"}
    resumed, unbroken = (
        cli.json("train", source, "--out", "run", "--resume"),
        cli.json("train", source),
    )
    for key in ("coef", "intercept", "iterations"):
        assert resumed[key] == unbroken[key]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("lies", "sent a wrong reply"),
        ("floods", "sent a malformed reply"),
        ("raises", r'may be false: "ZeroDivisionError: as planned \u001b[2J"'),
        ("is-stopped", "in 6 s"),
    ],
)
def test_a_faulty_worker_is_named(cli, fault, message):
    with job(with_faulty(fault, "--timeout", 6 if fault == "is-stopped" else 60)) as launcher:
        error = the_error(finish(launcher), 1)
    assert "rank 3" in error
    assert message in error
    assert "--resume --out run" in error
    assert saved_iteration() > 50
    assert_resumes(cli)


def test_a_killed_worker(cli):
    with job(with_faulty("is-killed")) as launcher:
        assert finish(launcher).returncode != 0
    assert saved_iteration() > 50
    assert_resumes(cli)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("whom", "number"),
    [("master", signal.SIGKILL), ("master", signal.SIGTERM), ("mpirun", signal.SIGINT)],
)
def test_a_signal_ends_the_job(cli, whom, number):
    with job(with_faulty("is-slow")) as launcher:
        wait_for(saved_iteration)
        periodic = saved_iteration()
        time.sleep(0.3)
        (master,) = [
            process
            for process in launcher.members()
            if "0" in map(process.environ().get, ("PMI_RANK", "OMPI_COMM_WORLD_RANK"))
        ]
        (master if whom == "master" else launcher).send_signal(number)
        result = finish(launcher)
    assert result.returncode != 0
    assert "Traceback" not in result.stderr
    assert saved_iteration() >= periodic + (number != signal.SIGKILL)
    assert_resumes(cli)


# To a writer, a limit on the size of files is a full disk that needs no privileges.
WITH_LITTLE_SPACE = """
import resource, sys
from codedfit.cli import main
from codedfit.mpi_runner._mpi import join
join()
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sys.exit(main(sys.argv[2:]))
"""


def test_a_full_disk(cli):
    cli.json("train", "diabetes", "--out", "whole")  # also caches the kernels and the font list
    too_little = max(path.stat().st_size for path in Path("whole").iterdir()) - 1000
    master = [sys.executable, "-B", "-c", WITH_LITTLE_SPACE]
    with job([MPIRUN, "-n", 4, *master, too_little, *TRAIN]) as launcher:
        assert "Free some space" in the_error(finish(launcher), 1)
    assert saved_iteration() > 0
    assert_resumes(cli)

    result = run([*master, 10_000, "encode", "diabetes", "--out", "sets/shares"])
    assert "Free some space" in the_error(result, 1)
    assert not list(Path("sets").iterdir())


def test_a_flipped_byte_in_a_share(cli):
    cli.json("encode", "diabetes", "--workers", 3, "--out", "shares")
    path = Path("shares/worker-002.safetensors")
    good = path.read_bytes()
    path.write_bytes(good[:5000] + bytes([good[5000] ^ 1]) + good[5001:])
    with job(command("train", "shares", "--out", "run", ranks=4)) as launcher:
        assert "worker-002.safetensors has been altered" in the_error(finish(launcher), 2)
    path.write_bytes(good)
    assert_resumes(cli, "shares")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["waits-for run/model.json", "is-stopped"])
def test_iterations_do_not_wait_for_a_straggler(cli, fault):
    """This worker answers nothing more until the model is written, or ever."""
    words = with_faulty(fault, "--scheme", "lagrange", "--stragglers", 1, "--json", ranks=5)
    with job(words) as launcher:
        result = finish(launcher)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert (found["workers"], found["blocks"]) == (4, 1)
    assert found["coef"] == cli.json("train", "diabetes")["coef"]


@pytest.mark.parametrize("where", ["before", "inside"])
def test_a_script_that_fails_ends_the_job(tmp_path, where):
    script = f"""
from codedfit.train import mpi_workers
assert {where!r} != "before", "as planned"
with mpi_workers():
    assert False, "as planned"
"""
    words = [MPIRUN, "-n", 1, sys.executable, "-c", script, ":", "-n", 2, CODEDFIT, "worker"]
    with job(words) as launcher:
        result = finish(launcher)
    assert result.returncode != 0
    assert result.stderr.count("AssertionError: as planned") == 1
