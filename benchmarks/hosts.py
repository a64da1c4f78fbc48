"""Hosts made of Linux network namespaces. The machine's own network is untouched."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

_FRAME = 1514  # bytes
# Up to this rate only two frames may pass at once, so that even a query waits for the link. Above
# it a millisecond's worth may: with less, a machine whose cores are busy cannot keep up the rate.
_SLOW = 1e8


class NoNamespacesError(Exception):
    """This machine or this user cannot make them."""


class Hosts(NamedTuple):
    """Namespaces with one link each, ``eth0``, to a bridge in the namespace ``switch``."""

    switch: str
    names: list[str]

    def limit(self, rate: float) -> None:
        """Hold every link to so many bits a second, in each direction."""
        burst = 2 * _FRAME if rate <= _SLOW else int(rate / 8 / 1000)
        bucket = f"root tbf rate {rate:.0f} burst {burst} latency 100ms"
        for index, name in enumerate(self.names):
            _set_up(f"tc -n {name} qdisc replace dev eth0 {bucket}")
            _set_up(f"tc -n {self.switch} qdisc replace dev port{index} {bucket}")

    def launcher(self, mpirun: str, shell: Path) -> list[object]:
        """The words for one rank on each host, which ``shell`` starts as ssh would."""
        hosts, options = ",".join(self.names), list[object]()
        if b"Open MPI" in subprocess.run([mpirun, "--version"], capture_output=True).stdout:
            options += ["--host", hosts, "--prtemca", "plm_ssh_agent", shell]
            options += ["--prtemca", "plm_ssh_no_tree_spawn", 1, "--mca", "pml", "ob1"]
            options += ["--map-by", "node"]
        else:
            options += ["-hosts", hosts, "-launcher", "rsh", "-launcher-exec", shell]
            options += ["-iface", "eth0", "-genv", "UCX_TLS", "tcp"]
        return ["ip", "netns", "exec", self.switch, mpirun, *options, "-n", len(self.names)]


@contextmanager
def bridged(count: int) -> Iterator[Hosts]:
    """So many hosts, which can reach only each other, and are removed afterwards."""
    tag = f"cf{os.getpid()}"
    switch, names = f"{tag}sw", [f"{tag}h{index}" for index in range(count)]
    with ExitStack() as stack:
        _set_up("unshare --uts --mount true")
        for name in (switch, *names):
            _set_up(f"ip netns add {name}")
            stack.callback(_set_up, f"ip netns delete {name}")
            _set_up(f"ip -n {name} link set lo up")
        _set_up(f"ip -n {switch} link add eth0 up type bridge")
        _set_up(f"ip -n {switch} address add 10.77.0.100/24 dev eth0")
        for index, name in enumerate(names):
            _set_up(f"ip -n {switch} link add port{index} type veth peer name eth0 netns {name}")
            _set_up(f"ip -n {switch} link set port{index} master eth0 up")
            _set_up(f"ip -n {name} address add 10.77.0.{index + 1}/24 dev eth0")
            _set_up(f"ip -n {name} link set eth0 up")
        yield Hosts(switch, names)


def _set_up(command: str) -> None:
    try:
        subprocess.run(command.split(), check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoNamespacesError(
            f"network namespaces need Linux, iproute2 and root, and `{command}` failed"
        ) from error
