"""The Linux control groups whose limits bind this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def groups_of(controller: str, root: Path) -> Iterator[Path]:
    """The folders of its own group and those above it. A container sees its own as the topmost."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # versions 2 and 1
                own = Path(name.lstrip("/"))
                for group in own, *own.parents:
                    yield root / "sys/fs/cgroup" / (controller if controllers else "") / group
