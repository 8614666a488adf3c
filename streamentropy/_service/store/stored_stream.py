"""Streams in the database. What is stored here is the truth; the shards are a cache of it."""

import asyncio
import json
import sqlite3
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _protocol as protocol
from ..._core.alerts.origin import Checkpoint, Saved
from ..._core.encoding.batch import NO_ENDS, Batch, Symbols, symbol_width
from ..._core.encoding.symbols import Numbered, Vocabulary
from ..._core.errors import StreamEntropyError
from ..._core.results import Token
from ..._core.settings import Settings
from ..._protocol import ServiceError
from . import checkpoints
from .archive import Archive
from .database import Database, Work

CHUNK = 1 << 16  # symbols in a row, which is what the store is trimmed by
MAX_PRODUCERS = 10_000  # remembered for each stream; the longest silent is forgotten first
RESERVE = 32 << 20  # bytes of disk that batches leave free, so that counting and trimming go on
_BULKY_SYMBOLS, _BULKY_ROWS = 1 << 18, 256  # more in one write take milliseconds
_RECENT_CHUNKS, _RECENT_BYTES = 32, 1 << 10  # small chunks kept at hand until they are read

# The start of the chunk of stream ?1 that holds offset ?2.
_HOLDING = "(SELECT max(start) FROM chunks WHERE stream = ?1 AND start <= ?2)"


@dataclass(frozen=True)
class Delivery:
    """A checked request to add symbols."""

    batch: Batch
    tokens: list[str | int] | None = None  # for a stream of tokens, what the symbols stand for
    producer: str | None = None
    sequence: int = 0


class Receipt(NamedTuple):
    stored: int  # the stream's length
    last_data: float | None
    duplicate: bool


class _Chunk(NamedTuple):
    start: int
    symbols: bytes
    ends: bytes


class Progress(NamedTuple):
    """How far a stream has been counted. Read from the store, it is without its checkpoint."""

    counted: int
    resume_at: int
    alerts: Saved | None
    last_seq: int


class PackedEvent(NamedTuple):
    seq: int
    kind: str | None
    state: str | None
    body: bytes  # msgpack


class StoredStream:
    """One stream's rows."""

    def __init__(self, database: Database, key: int) -> None:
        self._database, self._key = database, key
        self.archive = Archive(database.reader, key)
        self.name, settings, self.created = self._row("name, settings, created")
        try:
            self.settings = Settings.parse(json.loads(settings))
        except (ValueError, TypeError) as error:
            message = f"the settings of {self.name} in {database.path} are damaged: {error}"
            raise StreamEntropyError(message) from None
        self._width = symbol_width(self.settings.symbol_limit)
        self._vocabulary = Vocabulary()  # the writer's cache of the table `tokens`
        self._recent: deque[_Chunk] = deque(maxlen=_RECENT_CHUNKS)
        self._trimmed_to = 0

    @classmethod
    def all(cls, database: Database) -> list["StoredStream"]:
        keys = database.reader.execute("SELECT id FROM streams").fetchall()
        return [cls(database, key) for (key,) in keys]

    @classmethod
    async def create(cls, database: Database, name: str, settings: Settings) -> "StoredStream":
        insert = "INSERT INTO streams (name, settings, created) VALUES (?, ?, ?)"
        row = name, json.dumps(settings.to_dict()), time.time()
        return cls(
            database, await database.write(lambda db: db.execute(insert, row).lastrowid or 0)
        )

    async def delete(self) -> None:
        await self._change("DELETE FROM streams WHERE id = ?", bulky=True)

    async def change_settings(self, settings: Settings) -> None:
        text = json.dumps(settings.to_dict())
        await self._change("UPDATE streams SET settings = ? WHERE id = ?", text)
        self.settings = settings

    def write_settings(self, settings: Settings, db: sqlite3.Connection) -> None:
        """As part of a `save`, after which the caller sets `settings`."""
        row = json.dumps(settings.to_dict()), self._key
        db.execute("UPDATE streams SET settings = ? WHERE id = ?", row)

    def append(self, delivery: Delivery) -> asyncio.Future[Receipt]:
        """Store the symbols, their new tokens and their sequence number: all or none."""
        chunks: list[_Chunk] = []

        def keep_at_hand(done: asyncio.Future[Receipt]) -> None:
            if not (done.cancelled() or done.exception()):
                self._recent.extend(c for c in chunks if len(c.symbols) <= _RECENT_BYTES)

        tokens = delivery.tokens or ()
        bulky = len(delivery.batch.symbols) > _BULKY_SYMBOLS or len(tokens) > _BULKY_ROWS
        bulky |= bool(tokens) and not self._vocabulary  # all must first be read from the table
        receipt = self._database.write(lambda db: self._append(db, delivery, chunks), bulky)
        receipt.add_done_callback(keep_at_hand)
        return receipt

    async def save(
        self, progress: Progress, events: list[PackedEvent], keep: int, *also: Work
    ) -> None:
        """Store the events up to `progress`, and drop what no replay or subscriber will need.

        `also` is done in the same transaction.
        """
        key, (counted, resume_at, alerts, last_seq) = self._key, progress
        assert alerts is not None
        rows = [(key, event.seq, event.body) for event in events]
        needed = min(resume_at, alerts.state["replay_from"])
        checkpoint = b""
        if alerts.checkpoint is not None:  # takes milliseconds, for which no commit should wait
            checkpoint = await asyncio.to_thread(checkpoints.packed, alerts.checkpoint)

        def work(db: sqlite3.Connection) -> None:
            if not db.execute(
                "UPDATE streams SET counted = ?, resume_at = ?, alerts = ?, last_seq = ? "
                "WHERE id = ?",
                (counted, resume_at, json.dumps(alerts.state), last_seq, key),
            ).rowcount:
                raise self._deleted()
            db.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", rows)
            if last_seq > keep:
                drop = "DELETE FROM events WHERE stream = ? AND seq <= ?"
                db.execute(drop, (key, last_seq - keep))
            if needed > self._trimmed_to:
                drop = f"DELETE FROM chunks WHERE stream = ?1 AND start < {_HOLDING}"
                db.execute(drop, (key, needed))
            for _, kind, state, body in events:
                if state == "firing":
                    db.execute("INSERT OR REPLACE INTO firing VALUES (?, ?, ?)", (key, kind, body))
                elif state == "resolved":
                    db.execute("DELETE FROM firing WHERE stream = ? AND kind = ?", (key, kind))
            if checkpoint:
                db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", (key, checkpoint))
            for more in also:
                more(db)

        await self._database.write(work, bool(checkpoint) or len(rows) > _BULKY_ROWS)
        self._trimmed_to = needed

    def length(self) -> Receipt:
        stored, last_data = self._row("stored, last_data")
        return Receipt(stored, last_data, False)

    def offsets(self) -> tuple[int, int]:
        """`counted` and `last_seq`."""
        counted, last_seq = self._row("counted, last_seq")
        return counted, last_seq

    def progress(self) -> Progress:
        counted, resume_at, alerts, last_seq = self._row("counted, resume_at, alerts, last_seq")
        return Progress(counted, resume_at, alerts and Saved(json.loads(alerts), None), last_seq)

    def checkpoint(self) -> Checkpoint | None:
        query = "SELECT body FROM checkpoints WHERE stream = ?"
        rows = self._database.reader.execute(query, (self._key,)).fetchall()
        return checkpoints.unpacked(rows[0][0]) if rows else None

    def firing(self) -> tuple[list[str], list[bytes]]:
        """The kinds of alert that are firing, and the events at which they fired, as msgpack."""
        query = "SELECT kind, body FROM firing WHERE stream = ?"
        bodies = dict(self._database.reader.execute(query, (self._key,)).fetchall())
        (alerts,) = self._row("alerts")
        kinds = json.loads(alerts)["firing"] if alerts else []
        return kinds, [bodies[kind] for kind in kinds if kind in bodies]

    def token(self, symbol: int, at: int) -> Token:
        """What a symbol stands for, which here is the same `at` any offset."""
        if self.settings.alphabet != "tokens":
            return symbol
        query = "SELECT token FROM tokens WHERE stream = ? AND number = ?"
        ((text,),) = self._database.reader.execute(query, (self._key, symbol)).fetchall()
        token: Token = json.loads(text)
        return token

    def events(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """The oldest events still stored after `after`, as (seq, msgpack)."""
        query = "SELECT seq, body FROM events WHERE stream = ? AND seq > ? ORDER BY seq LIMIT ?"
        return self._database.reader.execute(query, (self._key, after, limit)).fetchall()

    def read(self, start: int, stop: int) -> Batch:
        """Symbols `start` to `stop`, and the segment ends that come before any of them."""
        recent = self._recent
        while recent and recent[0].start < start:
            recent.popleft()
        batch = self._joined(recent, start, stop)
        if len(batch.symbols) < stop - start:
            rows = self._database.reader.execute(
                "SELECT start, symbols, ends FROM chunks "
                f"WHERE stream = ?1 AND start >= {_HOLDING} AND start < ?3 ORDER BY start",
                (self._key, start, stop),
            ).fetchall()
            batch = self._joined(rows, start, stop)
        if (at := start + len(batch.symbols)) < stop:
            raise StreamEntropyError(f"the store is damaged: it lacks the symbol at offset {at:,}")
        return batch

    def _joined(self, chunks: Iterable[tuple[int, bytes, bytes]], start: int, stop: int) -> Batch:
        """What the chunks hold from `start` to `stop`, up to the first gap."""
        pieces, ends, at, width = [], [], start, self._width
        for first, symbols, own_ends in chunks:
            if first > at or at >= stop:
                break
            pieces.append(symbols[(at - first) * width : (stop - first) * width])
            at += len(pieces[-1]) // width
            if own_ends:
                ends.append(protocol.unpacked(own_ends, 2).astype(np.int64) + (first - start))
        joined = protocol.unpacked(b"".join(pieces), width)
        return _part(Batch(joined, np.concatenate(ends) if ends else NO_ENDS), 0, len(joined))

    def _append(self, db: sqlite3.Connection, delivery: Delivery, chunks: list[_Chunk]) -> Receipt:
        """Leaves in `chunks` those that it has written."""
        chunks.clear()
        sequence = "(SELECT sequence FROM producers WHERE stream = ?1 AND name = ?2)"
        columns = f"stored, ended, last_data, {sequence}"
        stored, ended, last_data, last = self._row(columns, db, delivery.producer)
        if last is not None and delivery.sequence <= last:
            return Receipt(stored, last_data, True)
        symbols, ends = delivery.batch.symbols, delivery.batch.ends
        if self._database.free_bytes() < RESERVE + 2 * symbols.nbytes:
            raise ServiceError("storage", "the disk that holds the store is full")
        if delivery.tokens is not None:
            symbols = self._renumber(db, symbols, delivery.tokens)
        if ended or len(ends):
            ends = np.unique(np.append(ends, 0) if ended else ends)
        for start in range(0, len(symbols), CHUNK):
            part = _part(Batch(symbols, ends), start, start + CHUNK)
            packed_ends = part.ends.astype("<u2").tobytes()
            chunks.append(
                _Chunk(stored + start, protocol.packed(part.symbols).tobytes(), packed_ends)
            )
            db.execute("INSERT INTO chunks VALUES (?, ?, ?, ?)", (self._key, *chunks[-1]))
        if delivery.producer is not None:
            self._remember(db, delivery, new=last is None)
        receipt = Receipt(stored + len(symbols), time.time() if len(symbols) else last_data, False)
        db.execute(
            "UPDATE streams SET stored = ?, last_data = ?, ended = ? WHERE id = ?",
            (receipt.stored, receipt.last_data, ends[-1:].tolist() == [len(symbols)], self._key),
        )
        return receipt

    def _renumber(self, db: sqlite3.Connection, symbols: Symbols, tokens: list[Any]) -> Symbols:
        """From a delivery's own numbering of its tokens to the stream's."""
        query = "SELECT coalesce(max(number) + 1, 0) FROM tokens WHERE stream = ?"
        (known,) = db.execute(query, (self._key,)).fetchone()
        self._vocabulary.truncate(known)  # those of a batch that was rolled back
        if len(self._vocabulary) < known:
            rows = db.execute(
                "SELECT token FROM tokens WHERE stream = ? ORDER BY number", (self._key,)
            )
            self._vocabulary = Vocabulary(json.loads(token) for (token,) in rows)
        numbers = self._vocabulary.encode(Numbered(symbols, tokens))
        new = enumerate(self._vocabulary.tokens[known:], known)
        db.executemany(
            "INSERT INTO tokens VALUES (?, ?, ?)",
            ((self._key, number, json.dumps(token)) for number, token in new),
        )
        return numbers

    def _remember(self, db: sqlite3.Connection, delivery: Delivery, new: bool) -> None:
        if new:
            db.execute(
                "DELETE FROM producers WHERE stream = ?1 AND name IN (SELECT name FROM producers "
                "WHERE stream = ?1 ORDER BY used DESC LIMIT -1 OFFSET ?2)",
                (self._key, MAX_PRODUCERS - 1),
            )
        row = self._key, delivery.producer, delivery.sequence, time.time()
        db.execute("INSERT OR REPLACE INTO producers VALUES (?, ?, ?, ?)", row)

    async def _change(self, statement: str, *values: object, bulky: bool = False) -> None:
        row = *values, self._key
        await self._database.write(lambda db: db.execute(statement, row).rowcount, bulky)

    def _row(
        self, columns: str, db: sqlite3.Connection | None = None, *values: object
    ) -> tuple[Any, ...]:
        """In `columns`, ?1 stands for the stream's key and ?2 on for the values."""
        query = f"SELECT {columns} FROM streams WHERE id = ?1"
        for row in (db or self._database.reader).execute(query, (self._key, *values)).fetchall():
            return tuple(row)
        raise self._deleted()

    def _deleted(self) -> ServiceError:
        return ServiceError("not_found", f"the stream {self.name} was deleted")


def _part(batch: Batch, start: int, stop: int) -> Batch:
    """Some of a batch's symbols, with the ends that come just before any of those."""
    symbols = batch.symbols[start:stop]
    if len(batch.ends) == 0:
        return Batch(symbols, NO_ENDS)
    first, last = batch.ends.searchsorted((start, start + len(symbols)))
    return Batch(symbols, batch.ends[first:last] - start)
