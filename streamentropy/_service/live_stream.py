"""A stream as requests see it: how far it has got, and waiting for it to get further."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

import msgpack

from .._core.results import Estimate, estimate_from
from .._protocol import ServiceError
from .async_cluster import MAX_STEP, Pace
from .store.stored_stream import Delivery, Receipt, StoredStream
from .waiting import Signal

_PATIENCE = 10.0  # seconds that a stream may be failing before requests stop waiting for it
_BACKLOG_STEPS = 4  # how far the store may be ahead of the shards before producers wait
_BACKLOG_RANGE = 1 << 16, 2 * MAX_STEP
_UPLOADS = 4  # large bodies on their way into one stream


class LiveStream:
    """Requests raise `stored` and add to `wanted`; the stream's worker moves the rest."""

    def __init__(self, store: StoredStream) -> None:
        self.store, self.name = store, store.name
        self.stored, self.last_data, _ = store.length()
        self.counted, self.last_seq = store.offsets()
        self.latest: Estimate | None = None
        self.read_firing()
        self.wanted: list[int] = []  # lengths that a request needs an estimate at, or after
        self.pace = Pace(store.settings.every)
        self.error: str | None = None
        self.failing_since = math.inf
        self.recoveries = self.subscribers = 0
        self.closed: ServiceError | None = None
        self.uploads = asyncio.Semaphore(_UPLOADS)
        self.work, self.moved, self.published = Signal(), Signal(), Signal()

    @property
    def backlog(self) -> int:
        return self.stored - self.counted

    async def wait_for_space(self) -> None:
        """Hold a producer back until the shards have nearly caught up."""
        least, most = _BACKLOG_RANGE
        await self._until(
            lambda: self.backlog < min(max(_BACKLOG_STEPS * self.pace.step, least), most)
        )

    async def append(self, delivery: Delivery) -> Receipt:
        self._check_open()
        receipt = await self.store.append(delivery)
        if receipt.stored > self.stored:
            self.stored, self.last_data = receipt.stored, receipt.last_data
            self.work.notify()
        return receipt

    async def estimate(self) -> Estimate:
        """An estimate that counts all that has been acknowledged."""
        length = self.stored
        self.wanted.append(length)
        self.work.notify()
        try:
            await self._until(lambda: self.covers(length))
        finally:
            self.wanted.remove(length)
        assert self.latest is not None
        return self.latest

    def covers(self, length: int) -> bool:
        return self.latest is not None and self.latest.symbols >= length

    def offer(self, estimate: Estimate) -> None:
        if not self.covers(estimate.symbols):
            self.latest = estimate

    def last_event_estimate(self) -> Estimate | None:
        for _, body in self.store.events(self.last_seq - 1, 1):
            return estimate_from(msgpack.unpackb(body)["estimate"])
        return None

    def read_firing(self) -> None:
        """Take from the store which alerts are firing, and the events at which they fired."""
        self.firing, bodies = self.store.firing()
        self._firing_events = list(map(msgpack.unpackb, bodies))

    def set_error(self, error: str | None) -> None:
        self.error = error
        self.failing_since = min(self.failing_since, time.monotonic()) if error else math.inf
        self.moved.notify()

    def close(self, reason: ServiceError) -> None:
        self.closed = reason
        for signal in self.work, self.moved, self.published:
            signal.notify()

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "settings": self.store.settings.to_dict(),
            "created": self.store.created,
            "symbols": self.stored,
            "backlog": self.backlog,
            "last_data": self.last_data,
            "last_seq": self.last_seq,
            "alerts": self.firing,
            "firing": self._firing_events,
            "subscribers": self.subscribers,
            "error": self.error,
            "estimate": self.latest and self.latest.to_dict(),
        }

    async def _until(self, done: Callable[[], bool]) -> None:
        while not done():
            self._check_open()
            if time.monotonic() - self.failing_since > _PATIENCE:
                raise ServiceError("unavailable", f"{self.name} is failing: {self.error}")
            await self.moved.wait()

    def _check_open(self) -> None:
        if self.closed is not None:
            raise ServiceError(self.closed.code, self.closed.message)
