"""The real registry, workers and store on the caller's event loop, with no Ray and no HTTP."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import msgpack

from streamentropy._cluster import calls
from streamentropy._core.monitor import MonitoredStream
from streamentropy._core.results import event_from
from streamentropy._protocol import MSGPACK
from streamentropy._service.config import Config
from streamentropy._service.gateway.decode import delivery_from
from streamentropy._service.registry import Registry
from streamentropy._service.store.database import Database


class Placed:
    """Stands in for a `PlacedStream` and its coordinator."""

    spacing, crowded = 0.0, False

    def __init__(self, settings, origin):
        self.settings, self._stream = settings, MonitoredStream(settings, origin=origin)

    async def call(self, cost, method, make, since=None):
        await asyncio.sleep(0)
        return getattr(self, f"_{method}")(*make()[1])

    def hurry(self):
        pass

    def alike(self, cost, other):
        return True

    async def close(self):
        pass

    def _call(self, method, *arguments):
        value = getattr(self._stream, method)(*arguments)
        return SimpleNamespace(value=value, resume_at=self._stream.resume_at)

    def _count(self, *arguments):
        return calls.count(self._stream, *arguments)


class Scheduler:
    cluster = SimpleNamespace(window_memory=lambda shards: 1 << 32)

    async def capacity(self):
        return self.cluster

    async def open(self, settings, origin):
        return Placed(settings, origin())


@asynccontextmanager
async def service(folder, **config):
    """Its registry. It ends as in a crash: whatever is not yet counted stays so."""
    with Database(folder) as database:
        registry = Registry(Config(folder, **config), database, Scheduler())
        try:
            yield registry
        finally:
            await registry.drain(0)
            await asyncio.gather(database.write(lambda db: None), return_exceptions=True)


def on_a_loop(test):
    return functools.wraps(test)(lambda *args, **kwargs: asyncio.run(test(*args, **kwargs)))


async def opened(registry, name="a", **settings):
    return (await registry.open(name, settings))[0]


async def send(stream, symbols, ends=()):
    """Store them, without waiting for them to be counted."""
    values = symbols.tolist() if hasattr(symbols, "tolist") else symbols
    body = msgpack.packb({"symbols": values, "ends": list(ends)})
    await stream.append(delivery_from(body, MSGPACK, {}, stream.store.settings.alphabet))


async def count(stream, symbols, ends=()):
    await send(stream, symbols, ends)
    return await stream.estimate()


async def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {timeout} s"
        await asyncio.sleep(0.005)


def events_of(stream):
    return [event_from(msgpack.unpackb(body)) for _, body in stream.store.events(0, 10**6)]


def alerts_of(stream):
    """Each as (kind, "firing" or why it resolved, the count of symbols)."""
    alerts = [event for event in events_of(stream) if event.kind]
    return [(each.kind, each.reason or each.state, each.estimate.symbols) for each in alerts]
