"""A queue of calls to one coordinator, served in turns."""

import asyncio
import heapq
import math
import time
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from .._cluster.calls import Call
from .waiting import Signal, settle

Turn = Callable[[list[Call]], Awaitable[list[Any]]]  # gives each call's result or exception


@dataclass
class Job:
    """`make` gives a call's cost and the call, only as its turn leaves: a queue holds no data."""

    make: Callable[[], tuple[float, Call]]
    outcome: asyncio.Future[Any]
    cost: float  # as it was when queued
    taken: bool = False


class Lane:
    """The job of the lowest rank goes first. A turn takes one, and more until they cost `budget`.

    Up to `width` turns run at once, not counting any that has stalled: that has taken a second and
    `patience` times its cost.
    """

    def __init__(
        self, turn: Turn, budget: float = 0.0, width: int = 1, patience: float | None = None
    ) -> None:
        self.spacing = 0.0  # seconds from one turn's start to the next, for jobs to gather
        self._turn, self._budget, self._width, self._patience = turn, budget, width, patience
        self._jobs: list[tuple[float, int, Job]] = []
        self._numbers, self._last_rank = count(), 0.0
        self._finishes: WeakKeyDictionary[object, float] = WeakKeyDictionary()
        self._servers, self._began, self._gathered = 0, -math.inf, 0.0
        self._hurried, self._hurry = False, Signal()
        self._tasks: set[asyncio.Task[None]] = set()

    def fair_rank(self, stream: object, cost: float) -> float:
        """Start-time fair queueing: the stream that has had the least of the lane's time is next.

        No time is saved up, but a stream that was idle goes ahead of those with a backlog.
        """
        start = max(self._last_rank, self._finishes.get(stream, 0.0))
        self._finishes[stream] = start + cost
        return start

    def add(self, job: Job, rank: float, urgent: bool = False) -> None:
        """A job may come again, with a lower rank. An urgent one, or a full turn, goes at once."""
        heapq.heappush(self._jobs, (rank, next(self._numbers), job))
        self._gathered += job.cost
        if urgent or self._gathered >= self._budget:
            self._hurried = True
            self._hurry.notify()
        if self._servers < self._width:
            self._servers += 1
            self._spawn(self._serve())

    async def _serve(self) -> None:
        try:
            while self._jobs:
                early = self._began + self.spacing - time.monotonic()
                if early > 0 and not self._hurried:
                    await self._hurry.wait(early)
                self._began, self._gathered = time.monotonic(), 0.0
                jobs, calls, cost = self._take()
                self._hurried = bool(self._jobs)
                if jobs:
                    turn = self._spawn(self._make(jobs, calls))
                    await asyncio.wait([turn], timeout=self._patience and 1 + self._patience * cost)
        finally:
            self._servers -= 1

    def _take(self) -> tuple[list[Job], list[Call], float]:
        jobs, calls, total = list[Job](), [], 0.0
        while self._jobs and (not jobs or total < self._budget):
            self._last_rank, _, job = heapq.heappop(self._jobs)
            if not job.taken:
                job.taken = True
                try:
                    cost, call = job.make()
                except Exception as error:
                    settle(job.outcome, error)
                else:
                    jobs.append(job)
                    calls.append(call)
                    total += cost
        return jobs, calls, total

    async def _make(self, jobs: list[Job], calls: list[Call]) -> None:
        try:
            outcomes = await self._turn(calls)
        except Exception as error:
            outcomes = [error] * len(jobs)
        for job, outcome in zip(jobs, outcomes, strict=True):
            settle(job.outcome, outcome)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task
