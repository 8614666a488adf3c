"""This process's memory, as Linux accounts for it."""

import re
from pathlib import Path


def status_bytes(field: str) -> int:
    """A field of /proc/self/status: "VmRSS" is the memory held now, and "VmHWM" its peak."""
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
