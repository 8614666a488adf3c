"""A stream's events, each once and in order, across lost connections and restarts."""

import asyncio
from collections.abc import Generator
from numbers import Integral
from typing import Any, Self

import aiohttp
import msgpack

from .._core.errors import InputError, quoted
from .._core.results import Event, event_from
from .._protocol import ServiceError, checked_name
from .transport import CONNECTION_ERRORS, Transport, log

_PAUSE = 0.05  # seconds before connecting again
_LOOK = 0.25  # seconds between looks for a stream that is not there yet


class AsyncSubscription:
    """An async iterator of events. It connects when first iterated, awaited or entered.

    `missed` counts events that the service no longer had when this subscriber got to them.
    """

    def __init__(self, transport: Transport, name: str, after: int | None, wait: bool) -> None:
        if after is not None and (not isinstance(after, Integral) or after < 0):
            raise InputError(f"after must be an event's seq, or 0, not {quoted(after)}")
        self.missed = 0
        self._transport, self._name = transport, checked_name(name)
        self._after: int | None = None if after is None else int(after)
        self._created: float | None = None
        self._socket: aiohttp.ClientWebSocketResponse[Any] | None = None
        self._wait, self._closed = wait, False

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        await self._connected()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        while not (self._closed or self._transport.closed):
            if (socket := await self._connected()) is None:
                await asyncio.sleep(_LOOK)
                continue
            try:
                message = await socket.receive()
                if message.type is aiohttp.WSMsgType.BINARY:
                    return self._take(msgpack.unpackb(message.data))
            except CONNECTION_ERRORS:
                pass
            await self._disconnect()
            await asyncio.sleep(_PAUSE)
        await self._disconnect()
        raise StopAsyncIteration

    async def close(self) -> None:
        self._closed = True
        await self._disconnect()

    def _take(self, data: dict[str, Any]) -> Event:
        if missed := data.get("missed"):
            self.missed += missed
            log.warning(
                "%d events of %s were no longer stored, and were missed", missed, self._name
            )
        self._after = data["seq"]
        return event_from(data)

    async def _connected(self) -> "aiohttp.ClientWebSocketResponse[Any] | None":
        """None while the stream is waited for."""
        if self._socket is None:
            try:
                stream = await self._transport.request("GET", f"/{self._name}")
            except ServiceError as error:
                if not (error.code == "not_found" and self._wait and self._created is None):
                    raise
                self._after = self._after or 0  # all of its events will be new
                return None
            if self._created not in (None, stream["created"]):
                raise ServiceError(
                    "not_found", f"the stream {self._name} was deleted and made anew"
                )
            self._created = stream["created"]
            self._after = stream["last_seq"] if self._after is None else self._after
            path = f"/{self._name}/events?after={self._after}"
            self._socket = await self._transport.websocket(path)
        return self._socket

    async def _disconnect(self) -> None:
        socket, self._socket = self._socket, None
        if socket is not None:
            await socket.close()
