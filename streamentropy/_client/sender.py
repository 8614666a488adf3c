"""Carries an outbox's parcels to the service, in the background."""

import asyncio
from collections.abc import Callable

from .._core.errors import StreamEntropyError
from .._protocol import ServiceError
from .carrier import Carrier
from .outbox import Outbox
from .transport import Transport

_PAUSE = 0.5  # seconds before trying anew, once the transport has given up


class Sender:
    """It never gives up on a parcel that could yet be stored; those waiting for it do."""

    def __init__(self, transport: Transport, carrier: Carrier, name: str, outbox: Outbox) -> None:
        self.trouble: ServiceError | None = None  # why the parcel is not getting through
        self._transport, self._carrier, self._name, self._outbox = transport, carrier, name, outbox
        self._task: asyncio.Task[None] | None = None
        self._moved = asyncio.Event()

    def wake(self) -> None:
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())

    async def wait_for_space(self) -> None:
        await self._until(lambda: not self._outbox.full)

    async def stored(self) -> None:
        """Wait until all that is now in the outbox is on the service's disk."""
        queued = self._outbox.queued
        await self._until(lambda: self._outbox.settled >= queued)
        self._outbox.check()

    async def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _until(self, done: Callable[[], bool]) -> None:
        while not done():
            self._transport.check_open()
            self.wake()
            self._carrier.hurry()
            await self._moved.wait()
            if self.trouble is not None:
                message = f"{self.trouble}; {self._outbox.symbols:,} symbols are not yet stored"
                raise ServiceError(self.trouble.code, message)

    async def _run(self) -> None:
        try:
            while self._outbox.settled < self._outbox.queued:
                carried = not self.trouble and await self._carrier.carry(self._name, self._outbox)
                parcel = self._outbox.parcel()
                assert parcel is not None
                try:
                    if not carried:
                        path = f"/{self._name}/symbols"
                        await self._transport.request("POST", path, parcel.body, parcel.headers)
                    self._outbox.acknowledge(parcel)
                    self._announce(None)
                except StreamEntropyError as error:
                    await self._fail(error)
        finally:
            self._announce(self.trouble)

    async def _fail(self, error: StreamEntropyError) -> None:
        if isinstance(error, ServiceError) and error.code != "not_found":
            self._announce(error)
            await asyncio.sleep(_PAUSE)
        else:
            self._outbox.refuse(error)
            self._announce(None)

    def _announce(self, trouble: ServiceError | None) -> None:
        self.trouble = trouble
        self._moved.set()
        self._moved.clear()
