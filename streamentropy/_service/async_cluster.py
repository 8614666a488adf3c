"""The cluster's blocking calls, made from asyncio, and how much a stream feeds in each."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .._cluster.cluster import Cluster

T = TypeVar("T")

MAX_STEP = 1 << 22  # symbols in one call
_THREADS = 32
_FEWEST_REPORTS, _MOST_REPORTS = 16, 256  # in one call, when that many are due
_TURN = 0.25  # seconds that one call should take


class AsyncCluster:
    def __init__(self, cluster: Cluster) -> None:
        self.blocking = cluster
        self._threads = ThreadPoolExecutor(_THREADS, "cluster")

    async def call(self, function: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


class Pace:
    """How many symbols a stream with a backlog feeds at a time, counted in reports, the main cost.

    Long calls hold events back, and short ones are all round trip. The floor keeps a busy machine,
    where every call is slow, from being made busier still.
    """

    def __init__(self, every: int) -> None:
        self._every, self._reports = every, _FEWEST_REPORTS

    @property
    def step(self) -> int:
        return min(self._reports * self._every, MAX_STEP)

    def learn(self, reports: int, seconds: float) -> None:
        if reports >= _FEWEST_REPORTS:
            fitting = round(reports * _TURN / max(seconds, 1e-6))
            self._reports = max(min(fitting, _MOST_REPORTS), _FEWEST_REPORTS)
