"""How many CPUs this process can keep busy. `os.cpu_count()` gives the machine's, whatever."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cpus(root: Path = Path("/")) -> int:
    """Within the process's affinity, and the quotas of its control group and those above it."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [allowed or 1]
    for group in _groups(root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota, as is -1
                text = " ".join((group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits)


def _groups(root: Path) -> Iterator[Path]:
    """The folders that may hold a quota. A container sees its own group as the topmost."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                for group in own, *own.parents:
                    yield root / "sys/fs/cgroup" / ("cpu" if controllers else "") / group
