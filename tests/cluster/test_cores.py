import os

import pytest

from cluster import usable_cores
from cluster.cores import cgroup_quotas


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "max 100000\n"}, []),
        ("0::/", {"cpu.max": "150000 100000\n"}, [2]),
        ("0::/job/step", {"job/cpu.max": "300000 100000\n", "job/step/cpu.max": "max 100000\n"}, [3]),
        (
            "5:memory:/\n4:cpu,cpuacct:/container",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"},
            [1],
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, []),
    ],
)
def test_quotas_of_control_groups(tmp_path, membership, files, quotas):
    tree = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_quotas(tmp_path)) == quotas


@pytest.mark.parametrize(
    ("affinity", "quota", "allocation", "cores"), [(3, 8, "8", 3), (8, 4, "", 4), (8, 8, "5", 5)]
)
def test_the_tightest_limit_counts(monkeypatch, affinity, quota, allocation, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(affinity), raising=False)
    monkeypatch.setattr("cluster.cores.cgroup_quotas", lambda _: [quota])
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": allocation})
    assert usable_cores() == cores
