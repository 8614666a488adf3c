"""The short form of `benchmarks/year.py`, with a count of objects in place of resident memory."""

import gc
import sys

import pytest

from tests.service.in_process import on_a_loop
from tests.service.year import DAY, START, days


@pytest.mark.slow
@on_a_loop
async def test_memory_and_disk_are_level_after_thirty_days(tmp_path):
    gc.collect()
    before, memory, disk = sys.getallocatedblocks(), [], []
    async for day in days(tmp_path, 50, 2, 10_000, 500, sys.getallocatedblocks, keep_events=200):
        memory.append(day.memory - before)
        disk.append(day.disk)
    assert day.ids > 3 * 65_536
    assert day.alerts >= 2 * 7
    assert max(memory[30:]) < 1.1 * max(memory[:30])
    assert disk[-1] < 1.1 * disk[29]  # the file stays as large as its tables ever were at once
    assert day.series[0]["time"] - START <= 20 * DAY
    assert day.series[-1]["time"] == START + 50 * DAY
