"""How many cores this process may use."""

import contextlib
import functools
import math
import os
from pathlib import Path

# Batch systems that do not pin a process to its cores still say how many it has.
_BATCH_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


@functools.cache
def _container_quota(cgroup: Path = Path("/sys/fs/cgroup")) -> int | None:
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroup / f).read_text() for f in files).split())
            if quota > 0:
                return math.ceil(quota / period)
    return None


def usable_cores() -> int:
    """The least of the CPU affinity, the container's quota and the batch system's share."""
    pinned = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [int(v) for name in _BATCH_VARIABLES if (v := os.environ.get(name, "")).isdecimal()]
    return min((limit for limit in (pinned, _container_quota(), *shares) if limit), default=1)
