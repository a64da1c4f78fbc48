"""A real Slurm of one node, on the loopback of a network namespace of its own."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.mpi_runner.mpi.test_faults import wait_for
from tests.support import CODEDFIT, MPIRUN, run, summary, the_error

pytestmark = pytest.mark.mpi

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=ALL Default=YES
"""
TRAIN = [CODEDFIT, "train", "synthetic:300x3", "--json"]


def ip(text):
    subprocess.run(["ip", *text.split()], check=True, capture_output=True)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    """The words that come before one of Slurm's commands."""
    if os.geteuid() or not all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip"))):
        pytest.skip("needs slurm-wlm, iproute2 and root")
    if "Open MPI" in run([MPIRUN, "--version"]).stdout:
        pytest.skip("these cases are written for MPICH")
    folder, name = tmp_path_factory.mktemp("slurm"), f"cf{os.getpid()}slurm"
    host = socket.gethostname().split(".")[0]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder))
    (folder / "key").write_bytes(secrets.token_bytes(64))
    inside = ["nsenter", f"--net=/run/netns/{name}", "env", f"SLURM_CONF={folder}/slurm.conf"]
    munged = ["munged", "--foreground", "--force", f"--socket={folder}/munge"]
    munged += [f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:
        try:
            ip(f"netns add {name}")
        except subprocess.CalledProcessError:
            pytest.skip("cannot make a network namespace")
        stack.callback(ip, f"netns delete {name}")
        ip(f"-n {name} link set lo up")
        ip(f"-n {name} address add 127.0.0.2/8 dev lo")  # or no name would resolve
        # MPICH names its shared memory by the job's id, which a new Slurm counts from 1 again.
        slurmd = [
            "unshare",
            "--mount",
            "sh",
            "-c",
            "mount -t tmpfs none /dev/shm && exec slurmd -D",
        ]
        for words in (munged, ["slurmctld", "-D"], slurmd):
            log = stack.enter_context((folder / f"{words[0]}.log").open("w"))
            daemon = stack.enter_context(subprocess.Popen([*inside, *words], stderr=log))
            stack.callback(daemon.terminate)
            wait_for((folder / "munge").exists, 20)
        wait_for(lambda: "idle" in run([*inside, "sinfo"]).stdout, 30)
        yield inside


def srun(slurm, tasks, kind, *words):
    result = run([*slurm, "srun", "-n", tasks, f"--mpi={kind}", *words])
    if "Invalid MPI type" in result.stderr:
        pytest.skip("Slurm's pmix needs libpmix-dev")
    return result


def test_srun_starts_a_job(slurm, cli):
    found = summary([*slurm, "srun", "-n", 4, "--mpi=pmi2", *TRAIN])
    assert (found["mpi"], found["workers"]) == (True, 3)
    assert found["coef"] == cli.json(*TRAIN[1:-1])["coef"]


def test_mpirun_in_an_allocation_starts_a_job(slurm, cli):
    assert summary([*slurm, "salloc", "-Q", "-n", 4, MPIRUN, "-n", 4, *TRAIN])["mpi"]


@pytest.mark.parametrize("kind", ["pmi2", "pmix", "none"])
def test_a_single_task_is_no_job(slurm, kind):
    code = "from codedfit.mpi_runner._mpi import join; print(join())"
    result = srun(slurm, 1, kind, sys.executable, "-c", code)
    assert result.stdout == "None\n", result.stderr


@pytest.mark.parametrize("kind", ["pmix", "none"])
def test_the_wrong_kind_of_mpi_is_told_the_right_one(slurm, cli, kind):
    result = srun(slurm, 2, kind, *TRAIN)
    result.stderr = result.stderr.replace("srun: error: ", "")
    assert "Use srun --mpi=pmi2" in the_error(result, 2)


def test_workers_end_once_the_master_has_died(slurm):
    code = """
import os, time
from codedfit.mpi_runner._mpi import join, ranks
ranks._START_UP = 0
join().timeout = 2
time.sleep(4)
print("outlived the timeout", flush=True)
os._exit(0)
"""
    result = srun(slurm, 3, "pmi2", sys.executable, "-c", code)
    assert result.stdout == "outlived the timeout\n"
    assert "no sign of the master in 2 s" in result.stderr
