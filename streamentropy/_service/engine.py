"""The cluster's blocking calls, made from asyncio and kept short enough to share its actors."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .._cluster.cluster import Cluster

T = TypeVar("T")

MAX_STEP = 1 << 22  # symbols in one call
_THREADS = 32
_MOST_REPORTS = 256  # in one call
_TURN = 0.05  # seconds of the actors' time that one call should take


class Engine:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self._threads = ThreadPoolExecutor(_THREADS, "cluster")
        self._calls = 0

    async def call(self, function: Callable[..., T], *arguments: object) -> T:
        self._calls += 1
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._threads, function, *arguments)
        finally:
            self._calls -= 1

    async def timed(self, function: Callable[..., T], *arguments: object) -> tuple[T, float]:
        """The result, and the call's share of the time that it and those beside it took."""
        start, beside = time.monotonic(), self._calls
        result = await self.call(function, *arguments)
        return result, (time.monotonic() - start) / (1 + max(beside, self._calls))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


class Pace:
    """How many symbols a stream feeds at a time. Reports are what costs, so it counts those."""

    def __init__(self, every: int) -> None:
        self._every, self._reports = every, 4

    @property
    def step(self) -> int:
        return min(self._reports * self._every, MAX_STEP)

    def learn(self, reports: int, seconds: float) -> None:
        if reports >= self._reports or (reports and seconds > _TURN):
            fitting = round(reports * _TURN / max(seconds, 1e-6))
            self._reports = max(min(fitting, 2 * self._reports, _MOST_REPORTS), 1)
