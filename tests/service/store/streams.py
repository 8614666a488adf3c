"""A stream in a new store, with no service."""

import asyncio

from streamentropy._core.settings import Settings
from streamentropy._service.store.database import Database
from streamentropy._service.store.stored_stream import StoredStream


def with_stream(folder, check, **settings):
    """Await `check(database, stream)`."""

    async def run(database):
        await check(database, await StoredStream.create(database, "a", Settings.parse(settings)))

    with Database(folder) as database:
        asyncio.run(run(database))
