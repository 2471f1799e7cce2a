"""How much memory this process may use."""

import os
from pathlib import Path

import psutil

from mdakit_membrane.errors import MembraneError


def available_bytes() -> float:
    """The machine's free memory, or less under the limit of a batch job or a container."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, *(each - used.rss for each in _group_limits())]
    if hasattr(psutil, "RLIMIT_AS") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(most - used.vms)
    return max(0, min(limits))


def _group_limits() -> list[int]:
    """Those of the process's control groups and their parents, on Linux."""
    membership, limits = Path("/proc/self/cgroup"), []
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controller, name = line.split(":", 2)
        group = Path("/sys/fs/cgroup", controller, name.lstrip("/"))
        file_name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller)
        for folder in (group, *group.parents) if file_name else ():
            if os.access(file := folder / str(file_name), os.R_OK):
                limits += [int(word) for word in file.read_text().split() if word.isdigit()]
    return limits


def check_fits(n_bytes: float, way_out: str, what: str = "The results") -> None:
    if n_bytes > 2**26 and n_bytes > (available := available_bytes()):
        raise MembraneError(
            f"{what} need {n_bytes / 1e9:.3g} GB of memory and {available / 1e9:.3g} GB "
            f"are free: {way_out}."
        )
