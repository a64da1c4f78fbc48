"""What a process knows about the machine that it runs on."""

import contextlib
import os
import socket
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..coding._errors import InputError


@dataclass(frozen=True)
class Machine:
    """A process's host, the cores it may use, and the bytes of memory left (0 if unknown)."""

    host: str
    cores: tuple[int, ...]
    memory: int

    @classmethod
    def here(cls) -> "Machine":
        """This process's machine."""
        if hasattr(os, "sched_getaffinity"):
            cores = tuple(sorted(os.sched_getaffinity(0)))
        else:
            cores = tuple(range(os.cpu_count() or 1))
        return cls(socket.gethostname(), cores, _free_memory())

    def threads(self, workers: list["Machine"]) -> int:
        """This worker's part of its cores, when it runs at the same time as ``workers``."""
        cores = set(self.cores)
        rivals = sum(w.host == self.host and not cores.isdisjoint(w.cores) for w in workers)
        return max(len(cores) // max(rivals, 1), 1)


def placement_faults(master: str, workers: list[str], colluders: int) -> list[str]:
    """Why privacy does not hold on these hosts. Ranks on one host can read each other."""
    hosts, faults = Counter(workers), []
    if count := hosts.pop(master, 0):
        faults.append(f"{count} worker{'s' * (count != 1)} ran on the master's host, {master}")
    if crowded := [f"{count} on {host}" for host, count in hosts.items() if count > colluders]:
        listed = ", ".join(crowded[:3]) + ", …" * (len(crowded) > 3)
        faults.append(
            f"more workers shared a host than the {colluders} that may collude ({listed})"
        )
    return faults


def _free_memory() -> int:
    limits = []
    with contextlib.suppress(OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(OSError, ValueError, IndexError):
        line = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        limits.append(int(line.split()[0]) * 1024)
    # A container's or a batch job's limit may sit on any control group above this process.
    with contextlib.suppress(OSError, IndexError):
        group = Path(Path("/proc/self/cgroup").read_text().split("0::/")[1].strip())
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(("/sys/fs/cgroup" / folder / "memory.max").read_text()))
    return min(limits, default=0)


def check_master_memory(needed: float, what: str, fix: str) -> None:
    """Refuse work that this process has no room for."""
    if 0 < (free := _free_memory()) < needed:
        raise InputError(
            f"{what} takes about {format_size(needed)} of the master's memory, and "
            f"{format_size(free)} is free. {fix}"
        )


def format_size(size: float) -> str:
    """A number of bytes for people."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:,.0f} {unit}" if unit == "B" else f"{size:,.1f} {unit}"
