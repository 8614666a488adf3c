"""Carries an outbox's parcels to the service, in the background."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress

from .._core.errors import StreamEntropyError
from .._protocol import ServiceError
from .carrier import Carrier
from .outbox import Outbox, Parcel
from .transport import Transport

_PAUSE = 0.5  # seconds before trying anew, once the transport has given up


class Sender:
    """It never gives up on a parcel that could yet be stored; those waiting for it do."""

    def __init__(self, transport: Transport, carrier: Carrier, name: str, outbox: Outbox) -> None:
        self.trouble: ServiceError | None = None  # why the parcel is not getting through
        self._transport, self._carrier, self._name, self._outbox = transport, carrier, name, outbox
        self._task: asyncio.Task[None] | None = None
        self._moved, self._woken = asyncio.Event(), asyncio.Event()
        self._waiters = 0
        self._settling = threading.Lock()

    def twin(self, transport: Transport, carrier: Carrier) -> "Sender":
        """A second sender of the same outbox, which may run in another thread."""
        twin = Sender(transport, carrier, self._name, self._outbox)
        twin._settling = self._settling
        return twin

    def wake(self) -> None:
        self._woken.set()
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())

    async def wait_for_space(self) -> None:
        await self._until(lambda: not self._outbox.full)

    async def stored(self) -> None:
        """Wait until all that is now in the outbox is on the service's disk."""
        queued = self._outbox.queued
        await self._until(lambda: self._outbox.settled >= queued)
        self._outbox.check()

    async def moved_from(self, settled: int) -> None:
        """Wait, through any trouble, until more pieces than these are stored or refused."""
        while self._outbox.settled == settled:
            await self._hurried_move()

    async def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _until(self, done: Callable[[], bool]) -> None:
        while not done():
            self._transport.check_open()
            await self._hurried_move()
            if self.trouble is not None:
                message = f"{self.trouble}; {self._outbox.symbols:,} symbols are not yet stored"
                raise ServiceError(self.trouble.code, message)

    async def _hurried_move(self) -> None:
        self._waiters += 1
        try:
            self.wake()
            self._carrier.hurry()
            await self._moved.wait()
        finally:
            self._waiters -= 1

    async def _linger(self) -> None:
        while not self._waiters and (seconds := self._outbox.lingering()):
            self._woken.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._woken.wait()

    async def _run(self) -> None:
        try:
            while self._outbox.settled < self._outbox.queued:
                await self._linger()
                settled = self._outbox.settled
                carried = not self.trouble and await self._carrier.carry(self._name, self._outbox)
                if (parcel := self._outbox.parcel()) is None:
                    break
                try:
                    if not carried or self._outbox.settled != settled:  # a twin may be at work
                        path = f"/{self._name}/symbols"
                        await self._transport.request("POST", path, parcel.body, parcel.headers)
                    self._settle(parcel, None)
                except StreamEntropyError as error:
                    await self._fail(parcel, error)
        finally:
            self._announce(self.trouble)

    async def _fail(self, parcel: Parcel, error: StreamEntropyError) -> None:
        if isinstance(error, ServiceError) and error.code != "not_found":
            self._announce(error)
            await asyncio.sleep(_PAUSE)
        else:
            self._settle(parcel, error)

    def _settle(self, parcel: Parcel, refusal: StreamEntropyError | None) -> None:
        with self._settling:
            if self._outbox.parcel() is not parcel:  # a twin was quicker
                pass
            elif refusal is not None:
                self._outbox.refuse(refusal)
            else:
                self._outbox.acknowledge(parcel)
                if self._outbox.settled == self._outbox.queued:
                    self._drained()
        self._announce(None)

    def _drained(self) -> None:
        """All that was put in is stored."""

    def _announce(self, trouble: ServiceError | None) -> None:
        self.trouble = trouble
        self._moved.set()
        self._moved.clear()
