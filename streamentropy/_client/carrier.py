"""Carries the small parcels of a client's many streams in requests that they share.

It is only a short cut. A parcel that it does not get stored goes to its stream's own route, which
waits, retries and gives reasons; its number keeps it from being stored twice.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sized
from contextlib import suppress
from typing import NamedTuple

import msgpack

from .. import _protocol as protocol
from .outbox import Parcel
from .transport import Transport

_SMALL = 1 << 13  # bytes of a parcel's body
_LABEL = 200  # bytes that go with each, at most
_GATHERING, _MOST_GATHERING = 0.0005, 0.05  # seconds between requests: for each stream; at most
_REST = 10.0  # seconds unused, after a request that got no proper answer


class _Waiting(NamedTuple):
    name: str
    parcel: Parcel
    stored: asyncio.Future[bool]


class Carrier:
    """One request is on its way at a time. `streams` are those that the client has open."""

    def __init__(self, transport: Transport, streams: Sized) -> None:
        self._transport, self._streams = transport, streams
        self._waiting: deque[_Waiting] = deque()
        self._task: asyncio.Task[None] | None = None
        self._hurry = asyncio.Event()
        self._left = self._rests_until = -float("inf")

    @property
    def _resting(self) -> bool:
        return time.monotonic() < self._rests_until

    async def carry(self, name: str, parcel: Parcel) -> bool:
        """Whether the parcel has been stored."""
        fits = len(parcel.body) <= _SMALL and parcel.content_type == protocol.MSGPACK
        if len(self._streams) < 2 or not fits or self._resting:
            return False
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append(_Waiting(name, parcel, stored))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())
        return bool(await stored)

    def hurry(self) -> None:
        """Someone is waiting: let no more parcels gather."""
        self._hurry.set()

    async def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        while self._waiting:
            due = self._left + min(len(self._streams) * _GATHERING, _MOST_GATHERING)
            with suppress(TimeoutError):
                async with asyncio.timeout(due - time.monotonic()):
                    await self._hurry.wait()
            self._left, load = time.monotonic(), self._load()
            if not self._waiting:
                self._hurry.clear()
            for waiting, answer in zip(load, await self._send(load), strict=True):
                if not waiting.stored.done():
                    waiting.stored.set_result(answer)

    def _load(self) -> list[_Waiting]:
        load, room = list[_Waiting](), protocol.MAX_SHARED_BODY - _SMALL - _LABEL
        while self._waiting and room > 0 and len(load) < protocol.MAX_SHARED_BATCHES:
            if not (waiting := self._waiting.popleft()).stored.cancelled():
                load.append(waiting)
                room -= len(waiting.parcel.body) + _LABEL
        return load

    async def _send(self, load: list[_Waiting]) -> list[bool]:
        if load and not self._resting:
            batches = [(name, each.producer, each.sequence, each.body) for name, each, _ in load]
            answer = await self._transport.try_once("v1/batches", msgpack.packb(batches))
            stored = answer.get("stored") if isinstance(answer, dict) else None
            if isinstance(stored, list) and len(stored) == len(load):
                return [each is True for each in stored]
            self._rests_until = time.monotonic() + _REST  # an older service, a proxy, or an outage
        return [False] * len(load)
