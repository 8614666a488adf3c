"""How much more memory this process can take."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from .cgroups import groups_of


def free_memory(root: Path = Path("/")) -> int:
    """Bytes, within the limits of the machine, its control groups and `ulimit -v`."""
    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available]
    for group in groups_of("memory", root):
        for name in "memory.max", "memory.limit_in_bytes":  # versions 2 and 1
            with suppress(OSError, ValueError):  # "max" is no limit
                limits.append(int((group / name).read_text()) - used.rss)
    if sys.platform == "linux":
        limit, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            limits.append(limit - used.vms)
    return max(min(limits), 0)
