"""A stream as requests see it: how far it has got, and waiting for it to get further."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

import msgpack

from .._core.alerts.silence import SilenceTimer
from .._core.errors import InputError
from .._core.results import Estimate, Running, estimate_from, running_from
from .._core.settings import Settings
from .._protocol import ServiceError
from .changes import Change
from .costs import Costs
from .store.intake import Delivery, Receipt
from .store.stored_stream import PackedEvent, StoredStream
from .waiting import Signal

_PATIENCE = 10.0  # seconds that a stream may be failing before requests stop waiting for it
_BACKLOG_STEPS = 2  # how far the store may be ahead of the counting before producers wait
_LEAST_BACKLOG = 1 << 16
_UPLOADS = 4  # large bodies on their way into one stream


class LiveStream:
    """Requests raise `stored` and say what they want; the stream's worker moves the rest."""

    def __init__(self, store: StoredStream) -> None:
        self.store, self.name = store, store.name
        self.stored, self.last_data, _ = store.length()
        self.counted, self.last_seq = store.offsets()
        self.latest: Estimate | None = None
        self.newest_events: list[PackedEvent] = []  # the last commit's, if anyone was subscribed
        self.read_firing()
        self.costs = Costs(store.settings)
        self.error: str | None = None
        self.full: str | None = None  # why it last refused symbols, if it has taken none since
        self.failing_since = math.inf
        self.unreported_since = math.inf  # when the oldest symbols came that no event covers
        self.recoveries = self.subscribers = 0
        self.closed: ServiceError | None = None
        self.silence = SilenceTimer()
        self.configuring = asyncio.Lock()
        self._change: Change | None = None
        self.uploads = asyncio.Semaphore(_UPLOADS)
        self.work, self.moved, self.published = Signal(), Signal(), Signal()
        self.hurry: Callable[[], None] = lambda: None  # for a call that is waiting for its turn
        self._running: Running | None = None
        self._estimates_wanted: list[int] = []  # lengths that a request needs one at, or after
        self._running_wanted: list[int] = []

    @property
    def backlog(self) -> int:
        return self.stored - self.counted

    @property
    def has_space(self) -> bool:
        return self.backlog < max(_BACKLOG_STEPS * self.costs.step, _LEAST_BACKLOG)

    @property
    def awaited(self) -> bool:
        return bool(self._estimates_wanted or self._running_wanted or self.change)

    @property
    def change(self) -> Change | None:
        """The one that a request is waiting for."""
        return None if self._change is None or self._change.done.done() else self._change

    def until_silent(self, firing: list[str]) -> float:
        """Seconds until `silent` is due, given the kinds that are firing."""
        if self.backlog or "silent" in firing:
            return math.inf
        return self.silence.left(self.store.settings.alert_silent)

    async def configure(self, settings: Settings) -> None:
        """Have these settings apply after all that is stored now. Hold `configuring` for it."""
        self._check_open()
        self._change = Change(settings, self.stored)
        self.work.notify()
        self.hurry()
        await self._change.done

    async def wait_for_space(self) -> None:
        """Hold a producer back until the counting has nearly caught up."""
        await self._until(lambda: self.has_space)

    def append(self, delivery: Delivery) -> asyncio.Future[Receipt]:
        self._check_open()
        receipt = self.store.append(delivery)
        receipt.add_done_callback(self._note_stored)  # the first, so before whoever awaits it
        return receipt

    async def estimate(self) -> Estimate:
        """An estimate that counts all that has been acknowledged."""
        await self._want(self._estimates_wanted, self.covers)
        assert self.latest is not None
        return self.latest

    async def running(self) -> Running:
        """Running statistics that count all that has been acknowledged."""
        length = self.stored
        await self._want(self._running_wanted, self._running_covers)
        if self.latest is not None and self.covers(length):
            return running_from(self.latest.to_dict())
        assert self._running is not None
        return self._running

    def covers(self, length: int) -> bool:
        return self.latest is not None and self.latest.symbols >= length

    def wants_estimate(self, length: int) -> bool:
        """Whether one at this length would answer a request."""
        return any(at <= length and not self.covers(at) for at in self._estimates_wanted)

    def wants_running(self, length: int) -> bool:
        return any(at <= length and not self._running_covers(at) for at in self._running_wanted)

    def offer(self, estimate: Estimate | None, running: Running | None = None) -> None:
        if estimate is not None and not self.covers(estimate.symbols):
            self.latest = estimate
        if running is not None and not self._running_covers(running.symbols):
            self._running = running
        self.moved.notify()

    def publish(self, events: list[PackedEvent]) -> None:
        """Tell subscribers of events that have just been stored."""
        self.newest_events, self.last_seq = events if self.subscribers else [], events[-1].seq
        self.published.notify()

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
        if self.change is not None:
            self.change.note_failure(reason, reason.message)
        for signal in self.work, self.moved, self.published:
            signal.notify()

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "settings": vars(self.store.settings).copy(),
            "created": self.store.created,
            "symbols": self.stored,
            "backlog": self.backlog,
            "last_data": self.last_data,
            "last_seq": self.last_seq,
            "alerts": self.firing,
            "firing": self._firing_events,
            "subscribers": self.subscribers,
            "error": self.error or self.full,
            "estimate": self.latest and self.latest.to_dict(),
        }

    def _note_stored(self, done: asyncio.Future[Receipt]) -> None:
        if done.cancelled():
            return
        if error := done.exception():  # it has been decoded, so what is bad in it is its size
            if isinstance(error, InputError) or getattr(error, "code", None) == "too_large":
                self.full = f"it refuses symbols: {error}"
        elif done.result().stored > self.stored:
            self.full = None
            self.stored, self.last_data, _ = done.result()
            self.unreported_since = min(self.unreported_since, time.monotonic())
            self.silence.restart()
            self.work.notify()

    def _running_covers(self, length: int) -> bool:
        """An estimate holds the running statistics too."""
        return self.covers(length) or (
            self._running is not None and self._running.symbols >= length
        )

    async def _want(self, wanted: list[int], covers: Callable[[int], bool]) -> None:
        length = self.stored
        if not covers(length):
            wanted.append(length)
            self.work.notify()
            self.hurry()
            try:
                await self._until(lambda: covers(length))
            finally:
                wanted.remove(length)

    async def _until(self, done: Callable[[], bool]) -> None:
        while not done():
            self._check_open()
            if time.monotonic() - self.failing_since > _PATIENCE:
                raise ServiceError("unavailable", f"{self.name} is failing: {self.error}")
            await self.moved.wait()

    def _check_open(self) -> None:
        if self.closed is not None:
            raise ServiceError(self.closed.code, self.closed.message)
