"""The memory that a process can take, under made-up control groups."""

import psutil
import pytest

from streamentropy._local.free_memory import free_memory

ROOM = 50 * 2**20
V1, UNIT = "4:memory:/pod/box\n0::/", "0::/system.slice/it.service"


@pytest.mark.parametrize(
    ("groups", "file", "binds"),
    [
        ("0::/", "memory.max", True),
        (UNIT, "system.slice/it.service/memory.max", True),
        (UNIT, "system.slice/memory.max", True),
        (UNIT, "system.slice/another.service/memory.max", False),
        (V1, "memory/memory.limit_in_bytes", True),
        (V1, "memory/pod/memory.limit_in_bytes", True),
    ],
)
def test_the_limits_of_its_own_group_and_those_above(tmp_path, groups, file, binds):
    files = {"proc/self/cgroup": groups, "sys/fs/cgroup/memory.max": "max"}
    files[f"sys/fs/cgroup/{file}"] = psutil.Process().memory_info().rss + ROOM
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (free_memory(tmp_path) == pytest.approx(ROOM, rel=0.2)) == binds
