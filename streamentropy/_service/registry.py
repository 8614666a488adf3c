"""The service's streams: making, changing and removing them, within its caps."""

import asyncio
import math
from collections.abc import Mapping
from typing import Any

from .._core.errors import SettingsError, quoted
from .._core.settings import CHANGEABLE, LIVE_WINDOW, NAMES, Settings
from .._core.window.memory import MAX_TEXT, require_memory
from .._protocol import ServiceError, checked_name
from .config import Config
from .live_stream import LiveStream
from .scheduler import Scheduler
from .store.budget import Budget, charge
from .store.database import Database
from .store.stored_stream import StoredStream
from .stream_worker import StreamWorker
from .webhooks import Webhooks

MAX_REPORTS_A_WINDOW = 100_000  # each report passes over the whole window
_POSTING_SECONDS = 2.0  # for which a stop waits for webhooks
STOPPING = ServiceError("unavailable", "the service is stopping")


class Registry:
    def __init__(self, config: Config, database: Database, scheduler: Scheduler) -> None:
        self.config, self.database = config, database
        self.streams: dict[str, LiveStream] = {}
        self.stopping = False
        self.cluster_alive = True
        self.subscribers = 0
        self.webhooks = Webhooks(config.webhooks, database)
        self._scheduler = scheduler
        self._budget = Budget(config.max_memory or scheduler.cluster.window_memory(0) // 2)
        self._tasks: set[asyncio.Task[None]] = set()
        self._changes = asyncio.Lock()
        for store in StoredStream.all(database, self._budget):
            self._start(store)

    def find(self, name: str) -> LiveStream:
        if checked_name(name) not in self.streams:
            raise ServiceError("not_found", f"there is no stream named {name}")
        return self.streams[name]

    async def open(self, name: str, given: Mapping[str, Any]) -> tuple[LiveStream, bool]:
        """The stream, and whether it is new."""
        checked_name(name)
        if "window" in given and given["window"] is None:
            raise SettingsError(
                "a service cannot keep all points: give window a number, or leave it out for "
                f"{LIVE_WINDOW:,}"
            )
        async with self._changes:
            if name in self.streams:
                _check_agreement(name, self.streams[name].store.settings, given)
                return self.streams[name], False
            settings = Settings.parse({"window": LIVE_WINDOW, **given})
            self._check_caps(settings, charge(settings), self._budget.room())
            if len(self.streams) >= self.config.max_streams:
                message = f"the service has its limit of {len(self.streams):,} streams"
                raise ServiceError("limit_reached", f"{message} (--max-streams)")
            store = await StoredStream.create(self.database, name, settings, self._budget)
            return self._start(store), True

    async def configure(self, name: str, given: Mapping[str, Any]) -> LiveStream:
        """Shards go first: they wait for nothing, and may be what a failing stream needs."""
        stream = self.find(name)
        _check_changeable(given)
        async with stream.configuring:
            settings = Settings.parse({**stream.store.settings.to_dict(), **given})
            if settings.every < stream.store.settings.every:
                _check_every(settings)
            if (needed := stream.store.charge(settings)) > stream.store.room:
                self._check_caps(settings, needed, stream.store.room)
            if "shards" in given:
                await self._reshard(name, {"shards": settings.shards})
            if settings != stream.store.settings:
                await stream.configure(settings)
        return stream

    async def _reshard(self, name: str, given: Mapping[str, Any]) -> LiveStream:
        """The stream's worker sees the new settings, and replays it under them."""
        capacity = await self._scheduler.capacity()
        async with self._changes:
            stream = self.find(name)
            before = stream.store.settings
            settings = Settings.parse({**before.to_dict(), **given})
            if settings.shards > before.shards:
                self._check_caps(settings, stream.store.charge(settings), stream.store.room)
                memory = capacity.window_memory(settings.shards)
                require_memory(settings, settings.window or 0, 0, memory, SettingsError)
            if settings != before:
                await stream.store.change_settings(settings)
                stream.work.notify()
            return stream

    async def delete(self, name: str) -> None:
        async with self._changes:
            stream = self.find(name)
            await stream.store.delete()
            del self.streams[name]
            stream.close(ServiceError("not_found", f"the stream {name} was deleted"))

    async def drain(self, seconds: float) -> None:
        """Count what is stored, if that can be done in time, and stop."""
        self.stopping = True
        for stream in self.streams.values():
            stream.silence.restart(math.inf)  # it is the service that refuses data now
        busy = [
            s for s in self.streams.values() if s.stored and not (s.covers(s.stored) or s.error)
        ]
        waits = [asyncio.create_task(stream.estimate()) for stream in busy]
        if waits:
            await asyncio.wait(waits, timeout=seconds)
        for stream in self.streams.values():
            stream.close(STOPPING)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*waits, *self._tasks, return_exceptions=True)
        await self.webhooks.close(min(seconds, _POSTING_SECONDS))

    def _start(self, store: StoredStream) -> LiveStream:
        stream = self.streams[store.name] = LiveStream(store)
        worker = StreamWorker(stream, self._scheduler, self.webhooks, self.config.keep_events)
        task = asyncio.create_task(worker.run())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return stream

    def _check_caps(self, settings: Settings, needed: int, left: int) -> None:
        window = settings.window or 0
        if settings.shards > self.config.max_shards:
            raise SettingsError(
                f"shards must be at most {self.config.max_shards} on this service (--max-shards), "
                f"not {settings.shards}"
            )
        if needed > left:
            raise SettingsError(
                f"a window of {window:,} points needs about {needed / 2**20:,.0f} MiB of memory, "
                f"and the service has {left / 2**20:,.0f} MiB left (--max-memory): set a "
                "smaller window, with a larger stride to span as many symbols"
            )
        if window * settings.stride > MAX_TEXT:
            raise SettingsError(
                f"window × stride must be at most {MAX_TEXT:,}, the symbols that a stream may "
                f"keep on disk, not {window * settings.stride:,}"
            )
        _check_every(settings)


def _check_every(settings: Settings) -> None:
    if (window := settings.window or 0) > settings.every * MAX_REPORTS_A_WINDOW:
        raise SettingsError(
            f"every must be at least {-(-window // MAX_REPORTS_A_WINDOW):,} for a window of "
            f"{window:,}, since each report passes over the whole window"
        )


def _check_changeable(given: Mapping[str, Any]) -> None:
    choice = f"a live stream can change {', '.join(CHANGEABLE)}"
    if not given:
        raise SettingsError(f"no setting was given: {choice}")
    for key in given:
        if key not in CHANGEABLE:
            problem = (
                f"{key} cannot be changed" if key in NAMES else f"{quoted(key)} is not a setting"
            )
            raise SettingsError(f"{problem}: {choice}")
    if given.get("shards", 1) is None:
        raise SettingsError("shards must be a whole number, not null")


def _check_agreement(name: str, own: Settings, given: Mapping[str, Any]) -> None:
    """Settings that were left out agree with anything, so a name alone opens a stream."""
    have = own.to_dict()
    try:
        # Those left out must not make a difference look like an error, as a beta would.
        asked = Settings.parse({"window": own.window, **given}).to_dict()
    except SettingsError:
        asked = Settings.parse({**have, **given}).to_dict()
    differences = [
        f"{key} {have[key]}, not {asked[key]}"
        for key, value in given.items()
        if value is not None and have[key] != asked[key]
    ]
    if differences:
        message = f"{name} exists with other settings: it has {'; '.join(differences)}"
        raise ServiceError("conflict", message)
