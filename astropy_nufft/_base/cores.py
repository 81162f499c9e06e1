"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from .config import conf

#: The first of these that holds a count sets the default.
_VARIABLES = "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"


def cores_to_use() -> int:
    """``conf.threads``, or else what the environment asks for and the system allows."""
    if conf.threads > 0:
        return int(conf.threads)
    for name in _VARIABLES:
        # OpenMP takes a list, with a count for each level of nesting.
        text = os.environ.get(name, "").partition(",")[0].strip()
        if text.isdecimal() and int(text) > 0:
            return min(int(text), available_cores())
    return available_cores()


def available_cores() -> int:
    """Those of the affinity mask, within the CPU quota of a container or a job."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))


@cache
def _cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota of this process's cgroup and of those above it, in cores.

    `loky.cpu_count` reads only the top cgroup, and so misses a job's or a service's.
    """
    quotas = [math.inf]
    for files in _quota_files(root):
        # No quota is written as "max" in version 2, and as -1 in version 1.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(map(Path.read_text, files)).split())
            if quota > 0:
                quotas.append(quota / period)
    return min(quotas)


def _quota_files(root: Path) -> Iterator[list[Path]]:
    """For each of those cgroups, the files that would hold its quota and period."""
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            mount, names = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount = "sys/fs/cgroup/cpu"
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        path = Path(group.lstrip("/"))
        for folder in path, *path.parents:
            yield [root / mount / folder / name for name in names]
