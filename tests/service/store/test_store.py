"""The store: its lock, its format, its durability and its size."""

import asyncio
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from streamentropy import StreamEntropyError
from streamentropy._core.alerts.history import HISTORY
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import Settings
from streamentropy._service.store import producers
from streamentropy._service.store.chunks import CHUNK
from streamentropy._service.store.database import Database
from streamentropy._service.store.intake import RESERVE, Delivery
from streamentropy._service.store.stored_stream import StoredStream
from tests.service.store.streams import with_stream
from tests.streaming import noise
from tests.support import run_cli


def test_two_services_cannot_share_a_store_or_a_port(server, tmp_path):
    done = run_cli("serve", "--port", 0, "--data-dir", server.data_dir)
    assert (done.returncode, "another service is using the store" in done.stderr) == (1, True)
    done = run_cli("serve", "--port", server.port, "--data-dir", tmp_path)
    assert (done.returncode, "already in use" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 4", "has format version 4, and this release reads up to version 3"),
        ("PRAGMA application_id = 0", "is not a streamentropy store"),
        (None, "cannot open the store .* not a database"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_and_left_alone(tmp_path, change, message):
    with Database(tmp_path) as database:
        path = database.path
    if change is None:
        path.write_text("notes\n" * 100)
    else:
        with closing(sqlite3.connect(path)) as store:
            store.execute(change)
    before = path.read_bytes()
    with pytest.raises(StreamEntropyError, match=message):
        Database(tmp_path)
    assert path.read_bytes() == before


def test_commits_are_synced_and_shared(tmp_path):
    async def check(database):
        assert await database.write(lambda db: db.execute("PRAGMA synchronous").fetchone()) == (2,)
        stream, statements = await StoredStream.create(database, "a", Settings.parse({})), []
        await database.write(lambda db: db.set_trace_callback(statements.append))
        await asyncio.gather(*(stream.append(Delivery(Batch(noise(10)))) for _ in range(500)))
        assert stream.length().stored == 5_000
        assert statements.count("COMMIT") < 250

    with Database(tmp_path) as database:
        asyncio.run(check(database))


def test_a_failed_write_takes_no_other_with_it(tmp_path):
    async def check(database):
        stream = await StoredStream.create(database, "a", Settings.parse({"alphabet": "tokens"}))
        await database.write(lambda db: db.execute("PRAGMA max_page_count = 40").fetchall())
        sizes = {"a": 10, "too much": 10**6, "b": 10}
        deliveries = [
            Delivery(Batch(np.zeros(n, np.uint16)), [token]) for token, n in sizes.items()
        ]
        outcomes = await asyncio.gather(*map(stream.append, deliveries), return_exceptions=True)
        assert outcomes[1].code == "storage"
        assert stream.read(0, stream.length().stored).symbols.tolist() == [0] * 10 + [1] * 10

    with Database(tmp_path) as database:
        asyncio.run(check(database))


def test_batches_leave_some_of_the_disk_free(tmp_path, monkeypatch):
    async def check(database):
        stream = await StoredStream.create(database, "a", Settings.parse({}))
        with pytest.raises(StreamEntropyError, match="is full"):
            await stream.append(Delivery(Batch(noise(10))))
        assert stream.length().stored == 0

    nearly_full = shutil.disk_usage(tmp_path)._replace(free=RESERVE)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with Database(tmp_path) as database:
        asyncio.run(check(database))


def test_streams_that_share_a_commit_are_refused_and_deduplicated_apart(tmp_path):
    def fault(db):
        db.execute("DELETE FROM chunks")
        raise ZeroDivisionError

    async def check(database, stream):
        gone = await StoredStream.create(database, "gone", stream.settings)
        await gone.delete()
        for sequence, other in enumerate([lambda db: None, fault], 1):
            delivery = Delivery(Batch(np.full(2, sequence, np.uint8)), None, "p", sequence)
            writes = [each.append(delivery) for each in (stream, gone, stream)]
            first, refusal, repeat, _ = await asyncio.gather(
                *writes, database.write(other), return_exceptions=True
            )
            assert (first.duplicate, refusal.code, repeat.duplicate) == (False, "not_found", True)
        for reader in stream, *StoredStream.all(database):  # from memory, and from the disk
            assert reader.read(0, reader.length().stored).symbols.tolist() == [1, 1, 2, 2]

    with_stream(tmp_path, check)


def test_the_longest_silent_producer_is_forgotten_first(tmp_path, monkeypatch):
    async def check(_, stream):
        async def is_duplicate(producer, sequence):
            delivery = Delivery(Batch(noise(1)), None, producer, sequence)
            return (await stream.append(delivery)).duplicate

        for batch in ("busy", 1), ("silent", 1), ("busy", 2), ("new", 1):
            assert not await is_duplicate(*batch)
        assert await is_duplicate("busy", 2)
        assert await is_duplicate("new", 1)
        assert not await is_duplicate("silent", 1)

    monkeypatch.setattr(producers, "MAX_PRODUCERS", 2)
    with_stream(tmp_path, check)


def test_a_segment_end_alone_does_not_count_as_data(tmp_path):
    async def check(_, stream):
        before = await stream.append(Delivery(Batch(noise(10))))
        await stream.append(Delivery(Batch(noise(0), np.array([0]))))
        assert stream.length() == before

    with_stream(tmp_path, check)


@pytest.mark.parametrize("lost", [0, 10, 20])
def test_a_lost_chunk_is_reported_and_not_read_past(tmp_path, lost):
    async def check(database, stream):
        for size in 10, 10, 100:
            await stream.append(Delivery(Batch(noise(size))))
        await database.write(lambda db: db.execute("DELETE FROM chunks WHERE start = ?", [lost]))
        with pytest.raises(StreamEntropyError, match=f"lacks the symbol at offset {lost}$"):
            StoredStream.all(database)[0].read(0, 120)  # one with no chunks at hand

    with_stream(tmp_path, check)


def test_a_new_stores_folder_is_closed_to_other_users(tmp_path):
    with Database(tmp_path / "data") as database:
        assert database.path.parent.stat().st_mode & 0o077 == 0


def test_it_is_trimmed_as_the_window_moves(server, client, name):
    def rows(query):
        with closing(sqlite3.connect(server.data_dir / "store.db")) as store:
            return store.execute(query).fetchone()

    stream = client.stream(name, window=10_000, every=100_000)
    stream.send(noise(2_000_000, 256))
    stream.flush()
    (key,) = rows(f"SELECT id FROM streams WHERE name = '{name}'")
    (kept,) = rows(f"SELECT total(length(symbols)) FROM chunks WHERE stream = {key}")
    assert HISTORY <= kept < 2 * HISTORY + CHUNK  # the alerts' history, and all since a checkpoint
    client.delete(name)
    for table in "chunks", "events", "producers", "checkpoints", "series", "alerts":
        assert rows(f"SELECT count(*) FROM {table} WHERE stream = {key}") == (0,)
