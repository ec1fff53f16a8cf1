"""How many cores this process may really use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Slurm, PBS Pro, Torque, SGE and LSF state a job's cores here, even where they do not enforce them.
_ALLOCATION_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


def usable_cores() -> int:
    """The least of the CPU affinity, the control groups' quotas and a batch job's allocation."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([affinity, *cgroup_quotas(Path("/")), *_allocations()])


def cgroup_quotas(root: Path) -> Iterator[int]:
    """The quota, in whole cores, of this process's control group and of each group above it."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:
            files = ["cpu.max"]  # cgroup v2
        elif "cpu" in controllers.split(","):
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            # A group without a quota has no such file, or says "max" or -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _allocations() -> list[int]:
    values = (os.environ.get(name, "") for name in _ALLOCATION_VARIABLES)
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]
