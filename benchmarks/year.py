"""A simulated year of a log with ever new tokens: `python -m benchmarks.year`.

It runs the real store and worker in this process, with no Ray, and moves their clock an hour for
each send. It fails if memory or disk ends up a tenth over its peak of the first thirty days.
"""

import asyncio
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.proc_status import status_bytes
from tests.service.year import days

SHOWN = 10, 30, 90, 180, 365


async def main(folder: Path) -> bool:
    memory, disk = [], []
    print(
        "| Day | Different ids | Peak memory, MB | Store, MB | Rows of the series | Alert events |"
    )
    resident = partial(status_bytes, "VmRSS")
    async for day in days(folder, 365, 24, 1_000, 250, resident, keep_events=2_000):
        memory.append(day.memory / 1e6)
        disk.append(day.disk / 1e6)
        if len(disk) in SHOWN:
            sizes = f"{max(memory):.0f} | {disk[-1]:.1f} | {len(day.series):,} | {day.alerts}"
            print(f"| {len(disk)} | {day.ids:,} | {sizes} |", flush=True)
    return all(max(each) < 1.1 * max(each[:30]) for each in (memory, disk))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(0 if asyncio.run(main(Path(name))) else "memory or disk has grown")
