"""Posts alert events to URLs, at least once and in each stream's order.

An event enters the outbox in the commit that stores it, once for each URL given at that time, and
leaves when the URL has taken it.
"""

import asyncio
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ..._core.errors import StreamEntropyError
from .. import clock
from ..store import outbox
from ..store.database import Database, Work
from .webhook import Webhook

log = logging.getLogger("streamentropy")

_STRAY_SECONDS = 7 * 86_400  # for which entries wait for a URL that is no longer given


class Webhooks:
    def __init__(self, urls: Sequence[str], database: Database) -> None:
        distinct = dict.fromkeys(urls)
        self.all = [Webhook(number, url, database) for number, url in enumerate(distinct, 1)]
        self._tidying = asyncio.create_task(self._remove_strays(database))

    @contextmanager
    def queueing(self, stream: str, alerts: Sequence[bytes]) -> Iterator[Work]:
        """Work for the commit that stores these events. If that succeeds, they are delivered."""
        entries: list[tuple[Webhook, int]] = []

        def queue(db: sqlite3.Connection) -> None:
            entries[:] = [
                (webhook, outbox.add(db, webhook.key, stream, clock.now(), body))
                for body in alerts
                for webhook in self.all
            ]

        yield queue
        for webhook, entry in entries:
            webhook.add(stream, entry)

    async def close(self, seconds: float) -> None:
        await asyncio.gather(self._tidying, *(webhook.close(seconds) for webhook in self.all))

    async def _remove_strays(self, database: Database) -> None:
        if strays := outbox.strays(database.reader, [webhook.key for webhook in self.all]):
            log.warning("%d alerts were not delivered to webhooks that are now gone", len(strays))
            old = [entry for entry, time in strays if time < clock.now() - _STRAY_SECONDS]
            with suppress(StreamEntropyError):  # the next start tries again
                await database.write(lambda db: outbox.remove(db, old), bulky=True)
