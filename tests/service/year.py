"""A log with ever new tokens, sent to the service for months on a clock that is moved for it."""

import gc
from itertools import count as numbers
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from streamentropy._service import clock
from tests.service.in_process import count, opened, service

DAY, START = 86_400, 1.8e9
EVENTS = [f"event {number}" for number in range(12)]
NEW_SHARE = 0.2  # of the tokens, which are ids that never come again


class Day(NamedTuple):
    """How things stand at its end."""

    memory: int
    disk: int  # the store, without its log, which is reused
    ids: int  # so far
    series: list
    alerts: int


async def days(folder, length, sends, size, every, memory, **config):
    """Each day has so many `sends` of `size` tokens. Once a week, the log is stuck for a while."""
    generator, ids, now = np.random.default_rng(0), numbers(), [START]

    def tokens():
        events, new = generator.choice(EVENTS, size).tolist(), generator.random(size) < NEW_SHARE
        return [f"id {next(ids):09}" if n else e for e, n in zip(events, new, strict=True)]

    with patch.object(clock, "now", lambda: now[0]):
        async with service(folder, **config) as registry:
            stream = await opened(registry, alphabet="tokens", window=2_000, every=every)
            ask, archive = registry.database.reader.execute, stream.store.archive
            for day in range(length):
                if day % 7 == 6:
                    await count(stream, ["retry"] * every)
                for _ in range(sends):
                    now[0] += DAY / sends
                    await count(stream, tokens())
                assert (stream.error, stream.recoveries) == (None, 0)
                ((pages,),), ((page,),) = ask("PRAGMA page_count"), ask("PRAGMA page_size")
                gc.collect(1)
                used, series = memory(), archive.series(-np.inf, np.inf)
                alerts = len(archive.alerts(0, 10**6))
                yield Day(used, pages * page, next(ids) - day, series, alerts)
