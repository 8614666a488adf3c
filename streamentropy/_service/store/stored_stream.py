"""Streams in the database. What is stored here is the truth; the shards are a cache of it."""

import json
import shutil
import sqlite3
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _protocol as protocol
from ..._core.alerts.origin import Saved
from ..._core.encoding.batch import Batch, Symbols, joined, symbol_width
from ..._core.encoding.symbols import Numbered, Vocabulary
from ..._core.errors import StreamEntropyError
from ..._core.results import Token
from ..._core.settings import Settings
from ..._protocol import ServiceError
from . import checkpoints
from .database import Database

CHUNK = 1 << 16  # symbols in a row, which is what the store is trimmed by
MAX_PRODUCERS = 10_000  # remembered for each stream; the longest silent is forgotten first
RESERVE = 32 << 20  # bytes of disk that batches leave free, so that counting and trimming go on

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


class Progress(NamedTuple):
    """How far a stream has been counted."""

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
        self.name, settings, self.created = self._row("name, settings, created")
        try:
            self.settings = Settings.parse(json.loads(settings))
        except (ValueError, TypeError) as error:
            message = f"the settings of {self.name} in {database.path} are damaged: {error}"
            raise StreamEntropyError(message) from None
        self._width = symbol_width(self.settings.symbol_limit)
        self._vocabulary = Vocabulary()  # the writing thread's cache of the table `tokens`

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
        await self._change("DELETE FROM streams WHERE id = ?")

    async def change_settings(self, settings: Settings) -> None:
        text = json.dumps(settings.to_dict())
        await self._change("UPDATE streams SET settings = ? WHERE id = ?", text)
        self.settings = settings

    async def append(self, delivery: Delivery) -> Receipt:
        """Store the symbols, their new tokens and their sequence number: all or none."""
        return await self._database.write(lambda db: self._append(db, delivery))

    async def save(self, progress: Progress, events: list[PackedEvent], keep: int) -> None:
        """Store the events up to `progress`, and drop what no replay or subscriber will need."""
        key, (counted, resume_at, alerts, last_seq) = self._key, progress
        assert alerts is not None
        rows = [(key, event.seq, event.body) for event in events]
        needed = min(resume_at, alerts.state["replay_from"])

        def work(db: sqlite3.Connection) -> None:
            self._row("id", db)
            db.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", rows)
            db.execute("DELETE FROM events WHERE stream = ? AND seq <= ?", (key, last_seq - keep))
            db.execute(
                f"DELETE FROM chunks WHERE stream = ?1 AND start < {_HOLDING}", (key, needed)
            )
            for _, kind, state, body in events:
                if state == "firing":
                    db.execute("INSERT OR REPLACE INTO firing VALUES (?, ?, ?)", (key, kind, body))
                elif state == "resolved":
                    db.execute("DELETE FROM firing WHERE stream = ? AND kind = ?", (key, kind))
            if alerts.checkpoint is not None:
                row = key, checkpoints.packed(alerts.checkpoint)
                db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", row)
            db.execute(
                "UPDATE streams SET counted = ?, resume_at = ?, alerts = ?, last_seq = ? "
                "WHERE id = ?",
                (counted, resume_at, json.dumps(alerts.state), last_seq, key),
            )

        await self._database.write(work)

    def length(self) -> Receipt:
        stored, last_data = self._row("stored, last_data")
        return Receipt(stored, last_data, False)

    def offsets(self) -> tuple[int, int]:
        """`counted` and `last_seq`."""
        counted, last_seq = self._row("counted, last_seq")
        return counted, last_seq

    def progress(self) -> Progress:
        counted, resume_at, alerts, last_seq = self._row("counted, resume_at, alerts, last_seq")
        query = "SELECT body FROM checkpoints WHERE stream = ?"
        rows = self._database.reader.execute(query, (self._key,)).fetchall()
        checkpoint = checkpoints.unpacked(rows[0][0]) if rows else None
        return Progress(
            counted, resume_at, alerts and Saved(json.loads(alerts), checkpoint), last_seq
        )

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
        rows = self._database.reader.execute(
            "SELECT start, symbols, ends FROM chunks "
            f"WHERE stream = ?1 AND start >= {_HOLDING} AND start < ?3 ORDER BY start",
            (self._key, start, stop),
        ).fetchall()
        pieces, at = [], start
        for first, symbols, ends in rows:
            chunk = Batch(
                protocol.unpacked(symbols, self._width), protocol.unpacked(ends, 2).astype(np.int64)
            )
            if first > at:
                break
            pieces.append(_part(chunk, at - first, stop - first))
            at += len(pieces[-1].symbols)
        if at < stop:
            raise StreamEntropyError(f"the store is damaged: it lacks the symbol at offset {at:,}")
        return joined(pieces)

    def _append(self, db: sqlite3.Connection, delivery: Delivery) -> Receipt:
        stored, ended, last_data = self._row("stored, ended, last_data", db)
        query = "SELECT sequence FROM producers WHERE stream = ? AND name = ?"
        last = db.execute(query, (self._key, delivery.producer)).fetchone()
        if last is not None and delivery.sequence <= last[0]:
            return Receipt(stored, last_data, True)
        symbols, ends = delivery.batch.symbols, delivery.batch.ends
        if shutil.disk_usage(self._database.path).free < RESERVE + 2 * symbols.nbytes:
            raise ServiceError("storage", "the disk that holds the store is full")
        if delivery.tokens is not None:
            symbols = self._renumber(db, symbols, delivery.tokens)
        batch = Batch(symbols, np.unique(np.append(ends, 0) if ended else ends))
        db.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?)", self._chunks(batch, stored))
        if delivery.producer is not None:
            self._remember(db, delivery, new=last is None)
        receipt = Receipt(stored + len(symbols), time.time() if len(symbols) else last_data, False)
        db.execute(
            "UPDATE streams SET stored = ?, last_data = ?, ended = ? WHERE id = ?",
            (receipt.stored, receipt.last_data, len(symbols) in batch.ends[-1:], self._key),
        )
        return receipt

    def _chunks(self, batch: Batch, stored: int) -> Iterator[tuple[int, int, memoryview, bytes]]:
        for start in range(0, len(batch.symbols), CHUNK):
            chunk = _part(batch, start, start + CHUNK)
            ends = chunk.ends.astype("<u2").tobytes()
            yield self._key, stored + start, protocol.packed(chunk.symbols), ends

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

    async def _change(self, statement: str, *values: object) -> None:
        await self._database.write(lambda db: db.execute(statement, (*values, self._key)).rowcount)

    def _row(self, columns: str, db: sqlite3.Connection | None = None) -> tuple[Any, ...]:
        query = f"SELECT {columns} FROM streams WHERE id = ?"
        for row in (db or self._database.reader).execute(query, (self._key,)).fetchall():
            return tuple(row)
        raise ServiceError("not_found", f"the stream {self.name} was deleted")


def _part(batch: Batch, start: int, stop: int) -> Batch:
    """Some of a batch's symbols, with the ends that come just before any of those."""
    symbols = batch.symbols[start:stop]
    first, last = batch.ends.searchsorted((start, start + len(symbols)))
    return Batch(symbols, batch.ends[first:last] - start)
