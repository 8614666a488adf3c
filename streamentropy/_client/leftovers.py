"""What is still queued when a producer ends without `close` is delivered, or said to be lost.

A fresh transport carries it, since the producer's own event loop may have stopped. That loop may
just as well be running: parcels are numbered, so no harm comes of one that both of them send.
"""

import asyncio
import os
import socket
import sys
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from .._core.errors import StreamEntropyError
from .._core.phrases import counted, safe
from .carrier import Carrier
from .process_end import ProcessEnd
from .sender import Sender
from .transport import Transport

# Seconds with nothing stored: for a client with no timeout, and for one that was told to stop.
_PATIENCE, _HURRIED = 30.0, 10.0


class KeptSender(Sender):
    """It outlives its client and its loop, until all is stored or someone knows that it is not."""

    def keep(self) -> None:
        """Call after each `put`, in the producer's own thread."""
        with self._settling:
            _kept[self] = self._transport.pid
        process_end.watch()
        if process_end.reached and not _in_a_loop():  # no later chance will come
            _deliver_kept(hurried=True)

    def forget(self) -> bool:
        """Returns whether it was kept."""
        return _kept.pop(self, None) is not None

    def give_up(self, why: object) -> None:
        """Say what is lost, unless the producer has been told."""
        if self.forget():
            try:
                self._outbox.check()
                if symbols := self._outbox.symbols:  # of which a parcel may have got through
                    lost = counted(symbols, "symbol")
                    _say_lost(f"lost up to {lost} sent to {self._name}: {why}")
            except StreamEntropyError as refusal:
                _say_lost(f"{self._name}: {refusal}")

    async def stop(self) -> None:
        self.forget()
        await super().stop()

    async def _run(self) -> None:
        try:
            await super()._run()
        except asyncio.CancelledError:  # if not by `stop`, then as by the end of `asyncio.run`
            await deliver([self])
            raise

    def _drained(self) -> None:
        self.forget()

    async def _deliver(self, transport: Transport, carrier: Carrier, hurried: bool) -> None:
        patience = self._transport.timeout or _PATIENCE
        patience = min(patience, _HURRIED) if hurried else patience
        twin, outbox, why = self.twin(transport, carrier), self._outbox, "the program was stopped"
        queued = outbox.queued
        try:
            while (settled := outbox.settled) < queued:
                async with asyncio.timeout(patience):
                    await twin.moved_from(settled)
        except TimeoutError:
            why = str(twin.trouble or "the service does not answer")
        finally:
            self.give_up(why)
            await twin.stop()


_kept: dict[KeptSender, int] = {}  # with the id of the process that each belongs to
any_lost = False


async def deliver(senders: Iterable[KeptSender], hurried: bool = False) -> None:
    """Wait until all is stored or said to be lost, which takes a bounded time."""
    clients = defaultdict(list)
    for sender in senders:
        if _kept.get(sender) == os.getpid():
            clients[sender._transport].append(sender)
    await asyncio.gather(*(_deliver_client(*each, hurried) for each in clients.items()))


async def _deliver_client(old: Transport, senders: list[KeptSender], hurried: bool) -> None:
    transport = old.twin()
    carrier = Carrier(transport, senders)
    try:
        await asyncio.gather(*(each._deliver(transport, carrier, hurried) for each in senders))
    finally:
        await carrier.stop()
        await transport.close()


class _LastLoop(asyncio.SelectorEventLoop):
    async def getaddrinfo(self, *args: Any, **options: Any) -> Any:
        """In this thread, since pools of threads take no more work at exit."""
        return socket.getaddrinfo(*args, **options)


def _deliver_kept(hurried: bool) -> None:
    if senders := [each for each, pid in _kept.copy().items() if pid == os.getpid()]:
        with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=_LastLoop) as runner:
            runner.run(deliver(senders, hurried))


def _in_a_loop() -> bool:
    with suppress(RuntimeError):
        return asyncio.get_running_loop().is_running()
    return False


def _say_lost(text: str) -> None:
    global any_lost
    any_lost = True
    with suppress(OSError, ValueError):  # standard error is closed
        print(f"streamentropy: {safe(text)}", file=sys.stderr, flush=True)


process_end = ProcessEnd(_deliver_kept)
