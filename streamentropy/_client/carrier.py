"""Carries the small parcels of a client's many streams in requests that they share.

It is only a short cut. A parcel that it does not get stored goes to its stream's own route, which
waits, retries and gives reasons; its number keeps it from being stored twice.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sized
from contextlib import suppress

import msgpack

from .. import _protocol as protocol
from .outbox import Outbox
from .transport import Transport

_SMALL = 1 << 13  # bytes of a parcel's body
_LABEL = 200  # bytes that go with each, at most
_GATHERING, _MOST_GATHERING = 0.0005, 0.1  # seconds between requests: for each stream; at most
_REST = 10.0  # seconds unused, after a request that got no proper answer


_Batch = tuple[str, str, int, bytes, float]  # stream, producer, sequence, body, created


class Carrier:
    """One request is on its way at a time. `streams` are those that the client has open."""

    def __init__(self, transport: Transport, streams: Sized) -> None:
        self._transport, self._streams = transport, streams
        self._waiting: deque[tuple[str, Outbox, asyncio.Future[bool]]] = deque()
        self._task: asyncio.Task[None] | None = None
        self._hurry = asyncio.Event()
        self._left = self._rests_until = -float("inf")

    @property
    def _resting(self) -> bool:
        return time.monotonic() < self._rests_until

    async def carry(self, name: str, outbox: Outbox) -> bool:
        """Whether the outbox's next parcel has been stored. It is made only as it leaves."""
        if len(self._streams) < 2 or outbox.symbols > _SMALL or self._resting:
            return False
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append((name, outbox, stored))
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
            gathering = min(len(self._streams) * _GATHERING, _MOST_GATHERING)
            due = self._left + gathering / (1 + len(self._waiting) // protocol.MAX_SHARED_BATCHES)
            with suppress(TimeoutError):
                async with asyncio.timeout(due - time.monotonic()):
                    await self._hurry.wait()
            self._left, (batches, futures) = time.monotonic(), self._load()
            if not self._waiting:
                self._hurry.clear()
            for future, stored in zip(futures, await self._send(batches), strict=True):
                if not future.done():
                    future.set_result(stored)

    def _load(self) -> tuple[list[_Batch], list[asyncio.Future[bool]]]:
        batches, futures = list[_Batch](), []
        room = protocol.MAX_SHARED_BODY - _SMALL - _LABEL
        while self._waiting and room > 0 and len(batches) < protocol.MAX_SHARED_BATCHES:
            name, outbox, future = self._waiting.popleft()
            if future.cancelled():
                continue
            parcel = outbox.parcel()
            if parcel and len(parcel.body) <= _SMALL and parcel.content_type == protocol.MSGPACK:
                batches.append(
                    (name, parcel.producer, parcel.sequence, parcel.body, parcel.created)
                )
                futures.append(future)
                room -= len(parcel.body) + _LABEL
            else:
                future.set_result(False)
        return batches, futures

    async def _send(self, batches: list[_Batch]) -> list[bool]:
        if batches and not self._resting:
            answer = await self._transport.try_once("v1/batches", msgpack.packb(batches))
            stored = answer.get("stored") if isinstance(answer, dict) else None
            if isinstance(stored, list) and len(stored) == len(batches):
                return [each is True for each in stored]
            self._rests_until = time.monotonic() + _REST  # an older service, a proxy, or an outage
        return [False] * len(batches)
