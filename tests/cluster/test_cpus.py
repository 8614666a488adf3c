"""The CPUs that a process can use, on made-up machines of 16."""

import os

import pytest

from streamentropy._cluster.cpus import usable_cpus

V1 = "3:cpuset:/other\n2:cpu,cpuacct:/pod/box\n0::/"


def v1(group, quota):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": 100_000}


MACHINES = {
    "no groups": (None, {}, 12),
    "v2, no quota": ("0::/", {"cpu.max": "max 100000"}, 12),
    "v2, a container": ("0::/", {"cpu.max": "200000 100000"}, 2),
    "v2, a fraction": ("0::/", {"cpu.max": "25000 50000"}, 1),
    "v2, more than the affinity": ("0::/", {"cpu.max": "1400000 100000"}, 12),
    "v2, its own": ("0::/a/b", {"a/b/cpu.max": "250000 100000", "a/cpu.max": "800000 100000"}, 3),
    "v2, one above": ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "400000 100000"}, 4),
    "v2, another's": ("0::/a/b", {"a/c/cpu.max": "100000 100000"}, 12),
    "v2, unreadable": ("0::/", {"cpu.max": "1 0"}, 12),
    "v1, no quota": (V1, v1("pod/box", -1), 12),
    "v1, a container": (V1, v1(".", 200_000), 2),
    "v1, one above": (V1, v1("pod/box", 600_000) | v1("pod", 500_000) | v1("other", 1_000), 5),
}


@pytest.mark.parametrize(("groups", "files", "expected"), MACHINES.values(), ids=MACHINES)
def test_the_least_of_affinity_and_quotas(tmp_path, monkeypatch, groups, files, expected):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12)), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cpus(tmp_path) == expected
