"""A queue of calls to one coordinator, served fairly and in turns."""

import asyncio
import heapq
import math
import time
from collections.abc import Awaitable, Callable
from itertools import count
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .._cluster.calls import Call
from .waiting import Signal, settle

Turn = Callable[[list[Call]], Awaitable[list[Any]]]  # gives each call's result or exception


class _Job(NamedTuple):
    start: float
    number: int
    cost: float
    call: Callable[[], Call]
    outcome: asyncio.Future[Any]


class Lane:
    """Start-time fair queueing: the stream that has had the least of the lane's time goes next.

    No time is saved up, but a stream that was idle goes ahead of all that have a backlog.

    A turn takes calls until they cost `budget`, and at least one. Up to `width` turns run at once,
    not counting any that has taken `patience` times its cost, and a second, and so has stalled.
    """

    def __init__(
        self, turn: Turn, budget: float = 0.0, width: int = 1, patience: float = math.inf
    ) -> None:
        self.spacing = 0.0  # seconds from one turn's start to the next, for calls to gather
        self._turn, self._budget, self._width, self._patience = turn, budget, width, patience
        self._jobs: list[_Job] = []
        self._numbers, self._clock = count(), 0.0
        self._finishes: WeakKeyDictionary[object, float] = WeakKeyDictionary()
        self._servers, self._began = 0, -math.inf
        self._hurried, self._hurry = False, Signal()
        self._tasks: set[asyncio.Task[None]] = set()

    def add(self, stream: object, cost: float, call: Callable[[], Call]) -> asyncio.Future[Any]:
        """`call` is made up only as its turn leaves, so that a long queue holds no data."""
        start = max(self._clock, self._finishes.get(stream, 0.0))
        self._finishes[stream] = start + cost
        outcome = asyncio.get_running_loop().create_future()
        heapq.heappush(self._jobs, _Job(start, next(self._numbers), cost, call, outcome))
        if self._servers < self._width:
            self._servers += 1
            self._spawn(self._serve())
        return outcome

    def hurry(self) -> None:
        """Someone is waiting: let no more calls gather."""
        if self._jobs:
            self._hurried = True
            self._hurry.notify()

    async def _serve(self) -> None:
        try:
            while self._jobs:
                early = self._began + self.spacing - time.monotonic()
                if early > 0 and not self._hurried:
                    await self._hurry.wait(early)
                self._began = time.monotonic()
                jobs, calls = self._take()
                self._hurried = bool(self._jobs)
                if jobs:
                    limit = 1 + self._patience * jobs[0].cost
                    turn = self._spawn(self._make(jobs, calls))
                    await asyncio.wait([turn], timeout=limit if limit < math.inf else None)
        finally:
            self._servers -= 1

    def _take(self) -> tuple[list[_Job], list[Call]]:
        jobs, calls, cost = list[_Job](), [], 0.0
        while self._jobs and (not jobs or cost < self._budget):
            job = heapq.heappop(self._jobs)
            self._clock = job.start
            try:
                calls.append(job.call())
                jobs.append(job)
                cost += job.cost
            except Exception as error:
                settle(job.outcome, error)
        return jobs, calls

    async def _make(self, jobs: list[_Job], calls: list[Call]) -> None:
        try:
            outcomes = await self._turn(calls)
        except Exception as error:
            outcomes = [error] * len(jobs)
        for job, outcome in zip(jobs, outcomes, strict=True):
            settle(job.outcome, outcome)

    def _spawn(self, work: Any) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task
