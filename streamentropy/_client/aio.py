"""The client for asyncio."""

import asyncio
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, Self, Unpack
from weakref import WeakSet

import numpy as np

from .. import _protocol as protocol
from .._core.encoding.batch import NO_ENDS, ONE_END, Ints
from .._core.encoding.rows import rows_as_segments
from .._core.errors import InputError, SettingsError, StreamEntropyError, quoted
from .._core.keywords import Changeable, Settings, spelled_out
from .._core.results import Estimate, Event, Running, estimate_from, event_from, running_from
from .carrier import Carrier
from .leftovers import KeptSender, deliver, process_end
from .outbox import Outbox
from .subscription import AsyncSubscription
from .transport import Transport, log


def connect_async(
    url: str | None = None, token: str | None = None, *, timeout: float | None = 60.0
) -> "AsyncClient":
    """`connect` for asyncio: use it with `async with`, `await` and `async for`."""
    return AsyncClient(Transport(url, token, timeout))


class AsyncClient:
    def __init__(self, transport: Transport) -> None:
        self._streams: dict[tuple[str, float], AsyncStream] = {}
        self._transport, self._carrier = transport, Carrier(transport, self._streams)
        self._subscriptions: WeakSet[AsyncSubscription] = WeakSet()
        process_end.watch()

    def __await__(self) -> Any:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            return await self.close()
        try:
            # What was sent before an error is still delivered: in haste if the program was told
            # to stop, or if the service is the trouble.
            if issubclass(kind, Exception) and not issubclass(kind, protocol.ServiceError):
                await self._deliver()
            else:
                await deliver([each._sender for each in self._streams.values()], hurried=True)
        except StreamEntropyError as error:
            log.warning("%s", error)
        finally:
            await self._disconnect()

    @spelled_out
    async def stream(self, name: str, **settings: Unpack[Settings]) -> "AsyncStream":
        """Create a stream, or open it if the settings given agree with its own."""
        return await self._open(name, "PUT", _settings_json(settings))

    async def _open(self, name: str, method: str, body: bytes = b"") -> "AsyncStream":
        description = await self._transport.request(method, f"/{protocol.checked_name(name)}", body)
        key = name, description["created"]
        if key not in self._streams:
            self._streams[key] = AsyncStream(self._transport, self._carrier, description)
        self._streams[key].settings = description["settings"]
        return self._streams[key]

    async def streams(self) -> list[dict[str, Any]]:
        """The description of every stream."""
        return list((await self._transport.request("GET", ""))["streams"])

    async def delete(self, name: str) -> None:
        """Remove a stream and all its data."""
        path = f"/{protocol.checked_name(name)}"
        for key in [key for key in self._streams if key[0] == name]:
            await self._streams.pop(key)._sender.stop()
        await self._transport.request("DELETE", path)

    def subscribe(
        self, name: str, after: int | None = None, *, wait: bool = False
    ) -> AsyncSubscription:
        """The events after the one whose `seq` is `after`; by default, only new ones.

        With `wait`, a stream that does not exist yet is no error: iterating waits for it.
        """
        subscription = AsyncSubscription(self._transport, name, after, wait)
        self._subscriptions.add(subscription)
        return subscription

    async def close(self) -> None:
        """Wait until all that was sent is stored, then disconnect."""
        try:
            await self._deliver()
        finally:
            await self._disconnect()

    async def _inputs(self, name: str) -> dict[str, Any] | None:
        """What `send` has left in a stream. None if there is none, or the service is older."""
        try:
            return dict(
                await self._transport.request("GET", f"/{protocol.checked_name(name)}/inputs")
            )
        except protocol.ServiceError as error:
            if error.code != "not_found":
                raise
            return None

    async def _deliver(self) -> None:
        errors = []
        for stream in list(self._streams.values()):
            try:
                await stream._sender.stored()
            except StreamEntropyError as error:
                errors.append(error)
                stream._sender.forget()
        for later in errors[1:]:
            log.warning("%s", later)
        if errors:
            raise errors[0]

    async def _disconnect(self) -> None:
        self._transport.closed = True
        for stream in self._streams.values():
            stream._sender.give_up("the client was closed first")
        while self._streams:
            await self._streams.popitem()[1]._sender.stop()
        await self._carrier.stop()
        for subscription in list(self._subscriptions):
            await subscription.close()
        await self._transport.close()


class AsyncStream:
    """One of the service's streams, as a producer sees it."""

    def __init__(self, transport: Transport, carrier: Carrier, description: dict[str, Any]) -> None:
        self.name: str = description["name"]
        self.settings: dict[str, Any] = description["settings"]
        self._transport = transport
        self._outbox = Outbox(self.settings["alphabet"], description["created"])
        self._sender = KeptSender(transport, carrier, self.name, self._outbox)

    async def send(self, data: Any) -> None:
        """Queue symbols, waiting while too many are queued. If this raises, none was taken."""
        await self._put(data, NO_ENDS)

    async def end_segment(self) -> None:
        """Mark a break, such as the end of a record or trial, that no point may cross."""
        await self._put(b"", ONE_END)

    async def send_points(self, rows: Any) -> None:
        """Queue independent points: rows of exactly `depth` symbols. This ends any open segment."""
        await self._put(*rows_as_segments(rows, self.settings["depth"]))

    async def flush(self) -> None:
        """Return once all that was sent is stored and counted."""
        await self.estimate()

    async def estimate(self) -> Estimate:
        """The estimate, counting all that was sent."""
        await self._sender.stored()
        return estimate_from(await self._transport.request("GET", f"/{self.name}/estimate"))

    async def running(self) -> Running:
        """r and η with their bounds, counting all that was sent, with no pass over the window."""
        await self._sender.stored()
        return running_from(await self._transport.request("GET", f"/{self.name}/running"))

    async def reshard(self, shards: int) -> None:
        """Change the number of shards. The stream goes on, with the same results."""
        await self.configure(shards=shards)

    @spelled_out
    async def configure(self, **settings: Unpack[Changeable]) -> None:
        """Change `every`, `shards` or the alert settings, after all that was sent.

        None puts a setting back to its default, and so removes a threshold.
        """
        body, path = _settings_json(settings), f"/{self.name}"
        if settings.keys() - {"shards"}:  # which changes no result
            await self._sender.stored()
        asking = ("PATCH", path, body) if settings else ("GET", path)
        self.settings = (await self._transport.request(*asking))["settings"]

    async def alerts(self) -> list[Event]:
        """The alert events that the service keeps, oldest first, counting all that was sent."""
        return list(map(event_from, (await self._history("alerts"))["events"]))

    async def series(
        self, since: float | None = None, until: float | None = None
    ) -> list[dict[str, Any]]:
        """Rows of `time`, `symbols`, `entropy`, `low`, `high` and `symbol_entropy`, oldest first.

        They are thinned with age. `since` and `until` are Unix times, and are included.
        """
        query = f"since={_time_text(since, 'since')}&until={_time_text(until, 'until')}"
        return list((await self._history(f"series?{query}"))["series"])

    async def _history(self, route: str) -> Any:
        if self._outbox.queued:  # one that only reads need not wait for a stream that is behind
            await self.flush()
        return await self._transport.request("GET", f"/{self.name}/{route}")

    async def _put(self, data: Any, ends: Ints) -> None:
        self._transport.check_open()
        await self._sender.wait_for_space()
        self._outbox.put(data, ends)
        self._sender.keep()
        self._sender.wake()
        await asyncio.sleep(0)  # a producer that awaits nothing else must not starve the sender


def _time_text(moment: Any, name: str) -> str:
    if moment is None:
        return ""
    if isinstance(moment, Real) and not isinstance(moment, bool):
        with suppress(OverflowError):
            if math.isfinite(moment):
                return f"{float(moment):f}"
    raise InputError(f"{name} must be a Unix time in seconds, not {quoted(moment)}")


def _settings_json(settings: Mapping[str, object]) -> bytes:
    def plain(value: object) -> object:
        if not isinstance(value, np.generic):
            raise SettingsError(f"a setting must be a number, word or boolean, not {quoted(value)}")
        return value.item()

    return json.dumps(settings, default=plain).encode()
