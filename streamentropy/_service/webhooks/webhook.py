"""One URL's deliveries. Each stream has a queue of its own, so none waits for another's failures.

The URL is a secret, and aiohttp's errors quote it: none of their words are passed on.
"""

import asyncio
import hashlib
import logging
import random
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import aiohttp
from yarl import URL

from ..._core.errors import StreamEntropyError
from ..._protocol import JSON
from ..store import outbox
from ..store.database import Database
from .payload import payload

log = logging.getLogger("streamentropy")

MOST_WAITING = 100_000
CONNECTIONS = 4  # for first tries, and as many again for retries, which may all hang
ANSWER_SECONDS = 10.0
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 60.0
_LONGEST_ASKED_PAUSE = 600.0


class _Failure(NamedTuple):
    reason: str
    retry_after: float = 0.0


class Webhook:
    """`waiting` entries of the outbox are its own, and it has `dropped` others for lack of room."""

    def __init__(self, number: int, url: str, database: Database) -> None:
        self.number, self.waiting, self.dropped = number, 0, 0
        # Slow to work out, since the rest of a URL with a password may be known.
        self.key = hashlib.pbkdf2_hmac("sha256", url.encode(), b"webhook", 100_000, 16).hex()
        self._url, self._database = URL(url, encoded=True), database
        self._queues: dict[str, deque[int]] = {}  # each has a task that empties it
        self._tasks: set[asyncio.Task[None]] = set()
        self._failing: set[str] = set()
        self._finished: set[int] = set()  # entries to remove from the store
        self._first_tries, self._retries = (asyncio.Semaphore(CONNECTIONS) for _ in range(2))
        self._session = aiohttp.ClientSession(
            headers={"Content-Type": JSON, "User-Agent": "streamentropy"},
            timeout=aiohttp.ClientTimeout(total=ANSWER_SECONDS),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
        )
        for entry, stream in outbox.waiting(database.reader, self.key):
            self.add(stream, entry)

    def add(self, stream: str, entry: int) -> None:
        """Deliver an entry that has been committed to the outbox."""
        if stream not in self._queues:
            self._queues[stream] = deque()
            self._track(asyncio.create_task(self._deliver(stream)))
        self._queues[stream].append(entry)
        self.waiting += 1
        if self.waiting > MOST_WAITING:
            self._drop_one()

    async def close(self, seconds: float) -> None:
        """What is not delivered in this time stays in the outbox."""
        if self._tasks and len(self._failing) < len(self._tasks):
            await asyncio.wait(self._tasks, timeout=seconds)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._session.close()

    def _track(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _drop_one(self) -> None:
        """The oldest of the stream with the most, so that a noisy one crowds out no other."""
        if not self.dropped:
            log.warning("webhook %d has too many alerts waiting; dropping some", self.number)
        self.dropped += 1
        self._finish(max(self._queues.values(), key=len))
        self._track(asyncio.create_task(self._remove_finished()))

    def _finish(self, queue: deque[int]) -> None:
        self._finished.add(queue.popleft())
        self.waiting -= 1

    async def _remove_finished(self) -> None:
        """Those that a full disk keeps in the store go with the next."""
        entries, self._finished = self._finished, set()
        try:
            if entries:
                await self._database.write(lambda db: outbox.remove(db, entries))
        except StreamEntropyError:
            self._finished |= entries

    async def _deliver(self, stream: str) -> None:
        queue, pause = self._queues[stream], FIRST_PAUSE
        while queue:
            async with self._retries if stream in self._failing else self._first_tries:
                if not queue:
                    break
                entry = queue[0]
                failure = await self._post(stream, entry)
            self._note(stream, failure)
            if failure is not None:
                await asyncio.sleep(max(pause * random.uniform(0.75, 1), failure.retry_after))
                pause = min(2 * pause, LONGEST_PAUSE)
            elif queue and queue[0] == entry:
                self._finish(queue)
                await self._remove_finished()  # so that a crash repeats only the newest
                pause = FIRST_PAUSE
        self._failing.discard(stream)
        del self._queues[stream]

    async def _post(self, stream: str, entry: int) -> _Failure | None:
        try:
            data = payload(stream, outbox.body(self._database.reader, entry))
            async with self._session.post(self._url, data=data, allow_redirects=False) as answer:
                if 200 <= answer.status < 300:
                    return None
                asked = 0.0
                with suppress(ValueError):
                    asked = min(int(answer.headers.get("Retry-After", "")), _LONGEST_ASKED_PAUSE)
                return _Failure(f"it answered {answer.status}", asked)
        except TimeoutError:
            return _Failure(f"it gave no answer in {ANSWER_SECONDS:g} seconds")
        except aiohttp.ClientSSLError:
            return _Failure("TLS failed; is its certificate trusted?")
        except aiohttp.ClientConnectorError:
            return _Failure("it cannot be reached")
        except Exception as error:
            return _Failure(type(error).__name__)

    def _note(self, stream: str, failure: _Failure | None) -> None:
        """Logs only the first failure and the last recovery, however many streams share them."""
        if failure is not None:
            if not self._failing:
                words = "webhook %d did not take an alert of %s: %s; trying again"
                log.warning(words, self.number, stream, failure.reason)
            self._failing.add(stream)
        elif stream in self._failing:
            self._failing.remove(stream)
            if not self._failing:
                log.info("webhook %d has recovered", self.number)
