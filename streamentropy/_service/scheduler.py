"""Gives each stream a coordinator, and each of its calls a lane there.

A call waits only behind calls of about its own cost, since each lane has threads of its own in the
coordinator. Light calls share a turn, and so one round trip, and the oldest data goes first: with
too little CPU, each extra estimate covers more sends, and none waits much longer than the others.
Any other call goes alone, as does any that may wait for something else: for shard actors, or for
the weak metric's kernels to compile. Those lanes share their time evenly among their streams.
"""

import asyncio
import math
import time
from bisect import bisect
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from threading import Thread
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakValueDictionary, ref

from .._cluster.calls import Call
from .._cluster.cluster import Capacity, Cluster
from .._core.alerts.origin import Origin
from .._core.errors import SettingsError
from .._core.settings import Settings
from .._core.window.memory import require_memory
from .costs import OPENING, SLICE
from .lane import Job, Lane

if TYPE_CHECKING:
    from .._cluster.coordinator_handle import CoordinatorHandle

T = TypeVar("T")
Make = Callable[[], tuple[float, tuple[Any, ...]]]  # a call's cost and arguments, as it leaves

_SIZES = 0.01, 2 * SLICE, 20 * SLICE  # the costs at which calls go to the next lane
_SHARED_TURN = 0.05  # the cost of the light calls in one turn
_GATHERING = 0.004  # seconds between such turns, for each busy stream
_MOST_GATHERING = 0.34  # three make a little over the second between a slow stream's estimates
_BUSY_SECONDS = 3.0  # for which a stream is busy after a call
_CROWD = 300  # busy streams, whose estimates each second would take about half of a core
_HEAD_START = 2.0  # seconds of waiting that a light call is credited with if someone awaits it
_SHARDED_TURNS = 20  # at once in one coordinator, which leaves it threads for all the other lanes
_STALLED = 10  # times its cost, after which a call to shard actors holds up no other
_THREADS = 4_096  # each is started only when all others are waiting for a turn
_CLOSING_SECONDS = 3.0
_FRESH_SECONDS = 1.0  # for which the nodes are taken to be as they were


class Scheduler:
    def __init__(self, cluster: Cluster) -> None:
        # It imports Ray, which must come after the cluster has configured it.
        from .._cluster.coordinators import Coordinators

        self.cluster = cluster
        self._coordinators = Coordinators()
        self._lanes: WeakValueDictionary[CoordinatorHandle, _Lanes] = WeakValueDictionary()
        self._threads = ThreadPoolExecutor(_THREADS, "cluster")
        self._capacity, self._seen = cluster.capacity(), -math.inf
        self._looking, self._keys = asyncio.Lock(), count()

    async def capacity(self) -> Capacity:
        async with self._looking:
            if time.monotonic() > self._seen + _FRESH_SECONDS or self._coordinators.any_lost:
                self._capacity = await self.in_thread(self.cluster.capacity)
                self._seen = time.monotonic()
            return self._capacity

    async def open(self, settings: Settings, origin: Callable[[], Origin]) -> "PlacedStream":
        """A stream with an empty window."""
        capacity = await self.capacity()
        # The coordinator gets no limit of its own, as it must take all that was acknowledged.
        memory = capacity.window_memory(settings.shards)
        require_memory(settings, settings.window or 0, 0, memory, SettingsError)
        handle = self._coordinators.take(settings, capacity.cpus)
        if (lanes := self._lanes.get(handle)) is None:
            lanes = self._lanes[handle] = _Lanes(self, handle, capacity.cpus[handle.node_id])
        placed = PlacedStream(self, lanes, next(self._keys), settings)
        rest = None, self.cluster.cpus, settings.shards == 1
        try:
            await placed.call(OPENING, "open", lambda: (OPENING, (settings, origin(), *rest)))
        except Exception:
            await placed.close()
            raise
        return placed

    async def release(self, handle: "CoordinatorHandle", key: int, settings: Settings) -> None:
        self._coordinators.give_back(handle, settings)
        if not handle.lost:
            with suppress(Exception):  # what cannot be closed is gone already
                await self.in_thread(handle.close, key)

    async def in_thread(self, function: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    def close(self) -> None:
        """End the turns under way: Ray aborts a process that is in a call when it shuts down."""

        def end() -> None:
            self._coordinators.end()
            self._threads.shutdown(cancel_futures=True)

        ending = Thread(target=end, daemon=True)  # with its head node gone, Ray would never answer
        ending.start()
        ending.join(_CLOSING_SECONDS)


class _Lanes:
    """Those of one coordinator."""

    def __init__(self, scheduler: Scheduler, handle: "CoordinatorHandle", cpus: int) -> None:
        self.handle = handle
        self._busy: OrderedDict[int, float] = OrderedDict()  # when each stream last called
        self._scheduler, self._sharded_turns = scheduler, asyncio.Semaphore(_SHARDED_TURNS)
        sizes = range(len(_SIZES) + 1)
        self.shared = Lane(self._turn, _SHARED_TURN)
        self._whole = [Lane(self._turn, width=min(cpus, 2)) for _ in sizes]
        width = min(max(cpus, 2), _SHARDED_TURNS // 2)
        self._sharded = [Lane(self._sharded_turn, width=width, patience=_STALLED) for _ in sizes]

    @property
    def crowded(self) -> bool:
        return len(self._busy) > _CROWD

    def note_call(self, key: int) -> None:
        """The more streams are busy, the longer their calls gather. A lone one never waits."""
        busy = self._busy
        busy[key] = now = time.monotonic()
        busy.move_to_end(key)
        while next(iter(busy.values())) < now - _BUSY_SECONDS:
            busy.popitem(last=False)
        self.shared.spacing = min((len(busy) - 1) * _GATHERING, _MOST_GATHERING)

    def choose(self, settings: Settings, cost: float) -> Lane:
        size = bisect(_SIZES, cost)
        if settings.shards > 1:
            return self._sharded[size]
        return self._whole[size] if size or settings.metric == "weak" else self.shared

    async def _turn(self, calls: list[Call]) -> list[Any]:
        return await self._scheduler.in_thread(self.handle.turn, calls)

    async def _sharded_turn(self, calls: list[Call]) -> list[Any]:
        async with self._sharded_turns:
            return await self._turn(calls)


class PlacedStream:
    """A stream in its coordinator. It takes one call at a time."""

    def __init__(self, scheduler: Scheduler, lanes: _Lanes, key: int, settings: Settings) -> None:
        self.settings = settings
        self._scheduler, self._lanes, self._key = scheduler, lanes, key
        self._light: Callable[[], Job | None] = lambda: None  # its job in the shared lane

    @property
    def spacing(self) -> float:
        """Seconds between the turns that its coordinator's streams share."""
        return self._lanes.shared.spacing

    @property
    def crowded(self) -> bool:
        """Whether an extra estimate should wait until it covers a whole second of symbols.

        With no time to spare, one that is made early only delays those that are due.
        """
        return self._lanes.crowded

    def call(
        self, cost: float, method: str, make: Make, since: float | None = None
    ) -> asyncio.Future[Any]:
        """Call a method of `Coordinator` on this stream, whose data has waited `since` then.

        Without that, someone is waiting for the call itself.
        """

        def call() -> tuple[float, Call]:
            cost, arguments = make()
            return cost, (method, self._key, *arguments)

        job = Job(call, asyncio.get_running_loop().create_future(), cost)
        self._lanes.note_call(self._key)
        lane = self._lanes.choose(self.settings, cost)
        if lane is not self._lanes.shared:
            lane.add(job, lane.fair_rank(self, cost))
            return job.outcome
        self._light = ref(job)
        if since is None:
            self.hurry()
        else:
            lane.add(job, since)
        return job.outcome

    def hurry(self) -> None:
        """Someone is waiting for the call that is queued, if there is one."""
        if (job := self._light()) is not None and not job.taken:
            self._lanes.shared.add(job, time.monotonic() - _HEAD_START, urgent=True)

    def alike(self, cost: float, other: float) -> bool:
        """Whether calls of these costs take the same lane."""
        return bisect(_SIZES, cost) == bisect(_SIZES, other)

    async def close(self) -> None:
        await self._scheduler.release(self._lanes.handle, self._key, self.settings)
