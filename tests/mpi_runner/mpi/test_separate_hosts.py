"""Hosts made of Linux namespaces, each with its own name, network and view of the shares."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.hosts import NoNamespacesError, bridged
from codedfit.mpi_runner._worker.machine import Machine, placement_faults
from tests.support import CODEDFIT, MPIRUN, run, summary

WATCHED = Path(__file__).with_name("watched_rank.py")

# Starts a command on a "host" as ssh would. A private tmpfs hides all of the set but one file, and
# private shared memory leaves the network as the only way between ranks.
REMOTE_SHELL = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1; shift
exec ip netns exec "$host" unshare --uts --mount --ipc sh -c "
  hostname $host && mount -t tmpfs none /dev/shm && mount -t tmpfs none {folder}/shares &&
  cp -r {folder}/$host/. {folder}/shares/ && {hide_originals}
  ls {folder}/shares > {folder}/seen-by-$host && $*"
"""


@pytest.fixture
def hosts():
    try:
        with bridged(4) as made:
            yield made
    except NoNamespacesError as error:
        pytest.skip(str(error))


def launcher(hosts):
    """mpirun, for one rank on each host. Each host's folder has the files that it will see."""
    names, folder = hosts.names, Path.cwd()
    for name in ("shares", *names):
        Path(name).mkdir(exist_ok=True)
    shell = folder / "remote-shell"
    hide = "".join(f"mount -t tmpfs none {folder}/{name} && " for name in names)
    shell.write_text(REMOTE_SHELL.format(folder=folder, hide_originals=hide))
    shell.chmod(0o755)
    return [*hosts.launcher(MPIRUN, shell), sys.executable]


@pytest.mark.slow
@pytest.mark.mpi
def test_each_host_needs_only_its_own_file(cli, hosts):
    cli.json("encode", "diabetes", "--workers", 3, "--out", "shares")
    files, launch = sorted(Path("shares").iterdir()), launcher(hosts)
    for name, file in zip(hosts.names, files, strict=True):
        shutil.move(file, name)
    found = summary([*launch, CODEDFIT, "train", "shares", "--json"])

    assert found["coef"] == cli.json("train", "diabetes")["coef"]
    assert found["privacy_faults"] == []
    for name, file in zip(hosts.names, files, strict=True):
        assert Path(f"seen-by-{name}").read_text().split() == [file.name]


# Writes every frame that passes the master's port of the switch, until its input is closed.
LISTENER = """
import select, socket, sys
with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3)) as port:
    port.setsockopt(socket.SOL_SOCKET, 33, 1 << 26)  # SO_RCVBUFFORCE
    port.bind(("port0", 0))
    print(flush=True)
    with open("traffic", "wb") as file:
        while port in select.select([port, sys.stdin], [], [])[0]:
            file.write(port.recv(1 << 17))
"""


def runs(data):
    """Every eight bytes in a row, each as one number."""
    return np.ndarray(len(data) - 7, np.uint64, data, strides=1)


@pytest.mark.mpi
def test_whoever_listens_sees_no_part_of_any_share(cli, hosts):
    words = ["ip", "netns", "exec", hosts.switch, sys.executable, "-c", LISTENER]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as listener:
        listener.stdout.readline()
        train = ["train", "synthetic:3000x5", "--json"]
        assert summary([*launcher(hosts), WATCHED, "none", *train])["converged"]
    traffic = Path("traffic").read_bytes()
    shares = [path.read_bytes() for path in Path().glob("share-*")]
    assert len(shares) == 3
    assert len(traffic) > sum(map(len, shares)) > 500_000
    assert not np.isin(runs(b"".join(shares)), runs(traffic)).any()
    assert b'"primes"' not in traffic


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("fault", "sender"), [("flip:0:2", "the master"), ("replay:2:0", "rank 2")]
)
def test_a_spoiled_message_stops_the_run(cli, hosts, fault, sender):
    result = run([*launcher(hosts), WATCHED, fault, "train", "synthetic:300x5", "--out", "run"])
    assert result.returncode != 0
    assert f"a message from {sender} failed its authentication" in result.stderr
    assert not Path("run/model.json").exists()


@pytest.mark.parametrize(
    ("workers", "colluders", "faults"),
    [
        ("abc", 1, []),
        ("aab", 1, ['more workers shared a host than the 1 that may collude (2 on "a")']),
        ("aabb", 2, []),
        ("abm", 2, ["1 worker ran on the master's host, m"]),
    ],
)
def test_where_workers_run_decides_whether_the_mode_holds(workers, colluders, faults):
    assert placement_faults("m", list(workers), colluders) == faults


def test_ranks_on_one_host_divide_its_cores():
    shared, bound = Machine("a", tuple(range(8)), 0), Machine("b", (0, 1), 0)
    workers = [shared] * 3 + [bound, Machine("b", (2, 3), 0)]
    assert (shared.threads(workers), bound.threads(workers)) == (2, 2)
