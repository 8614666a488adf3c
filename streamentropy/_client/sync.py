"""The blocking client: the async one, with its event loop on a thread of its own."""

import asyncio
import os
import threading
import weakref
from collections.abc import Coroutine
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, Self, TypeVar, Unpack

from .._core.encoding.batch import NO_ENDS, ONE_END, Ints
from .._core.encoding.rows import rows_as_segments
from .._core.errors import StreamEntropyError
from .._core.keywords import Changeable, Settings, spelled_out
from .._core.results import Estimate, Event, Running
from .aio import AsyncClient, AsyncStream, connect_async
from .pieces import Provenance
from .subscription import AsyncSubscription

T = TypeVar("T")


def connect(
    url: str | None = None, token: str | None = None, *, timeout: float | None = 60.0
) -> "Client":
    """A client of the service at `url`. Use it in a `with` block, or close it.

    `url` and `token` default to STREAMENTROPY_URL and STREAMENTROPY_TOKEN, and the URL then to
    http://127.0.0.1:8765. A call raises once the service has been out of reach for `timeout`
    seconds; with None it waits for ever.
    """
    return Client(connect_async(url, token, timeout=timeout))


class _Loop:
    def __init__(self, client: AsyncClient) -> None:
        self.stopped = False
        self._client = client  # its connections last as long as the thread
        self._pid = os.getpid()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="streamentropy", daemon=True)
        self._thread.start()

    @property
    def usable(self) -> bool:
        return not self.stopped and self._pid == os.getpid()

    def check(self) -> None:
        if not self.usable:
            why = "is closed" if self.stopped else "belongs to the parent process: connect again"
            raise StreamEntropyError(f"the client {why}")

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        if not self.usable:
            work.close()
            self.check()
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        except CancelledError:
            raise StreamEntropyError("the client is closed") from None
        finally:
            future.cancel()

    def soon(self, callback: Any) -> None:
        with suppress(RuntimeError):  # the loop has just been closed
            self._loop.call_soon_threadsafe(callback)

    def stop(self) -> None:
        self.stopped = True
        self.soon(self._loop.stop)
        self._thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.get_loop().run_forever()


class Client:
    """Threads may share a client and its streams."""

    def __init__(self, client: AsyncClient) -> None:
        self._client, self._loop = client, _Loop(client)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._loop.usable:
            try:
                self._loop.wait(self._client.__aexit__(kind))
            finally:
                self._loop.stop()

    @spelled_out
    def stream(self, name: str, **settings: Unpack[Settings]) -> "Stream":
        """Create a stream, or open it if the settings given agree with its own."""
        return Stream(self._loop.wait(self._client.stream(name, **settings)), self._loop)

    def _existing(self, name: str) -> "Stream":
        """Open a stream, and never create it."""
        return Stream(self._loop.wait(self._client._open(name, "GET")), self._loop)

    def streams(self) -> list[dict[str, Any]]:
        """The description of every stream."""
        return self._loop.wait(self._client.streams())

    def delete(self, name: str) -> None:
        """Remove a stream and all its data."""
        self._loop.wait(self._client.delete(name))

    def subscribe(
        self, name: str, after: int | None = None, *, wait: bool = False
    ) -> "Subscription":
        """The events after the one whose `seq` is `after`; by default, those from now on.

        With `wait`, a stream that does not exist yet is no error: iterating waits for it.
        """
        subscription = self._client.subscribe(name, after, wait=wait)
        return Subscription(self._loop.wait(subscription.__aenter__()), self._loop)

    def close(self) -> None:
        """Wait until all that was sent is stored, then disconnect."""
        self.__exit__(None)

    def _inputs(self, name: str) -> dict[str, Any] | None:
        return self._loop.wait(self._client._inputs(name))


class Stream:
    """One of the service's streams, as a producer sees it."""

    def __init__(self, stream: AsyncStream, loop: _Loop) -> None:
        self.name = stream.name
        self._stream, self._loop = stream, loop

    @property
    def settings(self) -> dict[str, Any]:
        return self._stream.settings

    def send(self, data: Any) -> None:
        """Queue symbols, waiting while too many are queued. If this raises, none was taken."""
        self._put(data, NO_ENDS)

    def end_segment(self) -> None:
        """Mark a break, such as the end of a record or trial, that no point may cross."""
        self._put(b"", ONE_END)

    def send_points(self, rows: Any) -> None:
        """Queue independent points: rows of exactly `depth` symbols. This ends any open segment."""
        self._put(*rows_as_segments(rows, self.settings["depth"]))

    def flush(self) -> None:
        """Return once all that was sent is stored and counted."""
        self._loop.wait(self._stream.flush())

    def estimate(self) -> Estimate:
        """The estimate, counting all that was sent."""
        return self._loop.wait(self._stream.estimate())

    def running(self) -> Running:
        """r and η with their bounds, counting all that was sent, with no pass over the window."""
        return self._loop.wait(self._stream.running())

    @spelled_out
    def configure(self, **settings: Unpack[Changeable]) -> None:
        """Change `every`, `shards` or the alert settings, after all that was sent.

        None puts a setting back to its default, and so removes a threshold.
        """
        self._loop.wait(self._stream.configure(**settings))

    def alerts(self) -> list[Event]:
        """The alert events that the service keeps, oldest first, counting all that was sent."""
        return self._loop.wait(self._stream.alerts())

    def series(
        self, since: float | None = None, until: float | None = None
    ) -> list[dict[str, Any]]:
        """Rows of `time`, `symbols`, `entropy`, `low`, `high` and `symbol_entropy`, oldest first.

        They are thinned with age. `since` and `until` are Unix times, and are included.
        """
        return self._loop.wait(self._stream.series(since, until))

    def reshard(self, shards: int) -> None:
        """Change the number of shards. The stream goes on, with the same results."""
        self._loop.wait(self._stream.reshard(shards))

    @property
    def _unstored(self) -> int:
        return self._stream._outbox.symbols

    def _put(self, data: Any, ends: Ints, provenance: Provenance | None = None) -> None:
        """The other thread is troubled only when the outbox is full, or a parcel falls due."""
        self._loop.check()
        if self._stream._outbox.full:
            self._loop.wait(self._stream._sender.wait_for_space())
        due = self._stream._outbox.put(data, ends, provenance)
        self._stream._sender.keep()
        if due:
            self._loop.soon(self._stream._sender.wake)


class Subscription:
    """An iterator of events, and a context manager."""

    def __init__(self, subscription: AsyncSubscription, loop: _Loop) -> None:
        self._subscription, self._loop = subscription, loop
        weakref.finalize(self, loop.soon, lambda: asyncio.create_task(subscription.close()))

    @property
    def missed(self) -> int:
        """Events that the service no longer had when this subscriber got to them."""
        return self._subscription.missed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        try:
            return self._loop.wait(self._subscription.__anext__())
        except StopAsyncIteration:
            raise StopIteration from None
        except StreamEntropyError:
            if self._subscription._transport.closed:
                raise StopIteration from None
            raise

    def close(self) -> None:
        """End the iteration, in any thread that is waiting in it too."""
        if self._loop.usable:
            self._loop.wait(self._subscription.close())
