"""How many CPUs this process can keep busy. `os.cpu_count()` gives the machine's, whatever."""

import math
import os
from contextlib import suppress
from pathlib import Path

from .._local.cgroups import groups_of


def usable_cpus(root: Path = Path("/")) -> int:
    """Within the process's affinity, and the quotas of its control group and those above it."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [allowed or 1]
    for group in groups_of("cpu", root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota, as is -1
                text = " ".join((group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits)
