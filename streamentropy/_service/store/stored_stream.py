"""Streams in the database. What is stored here is the truth; the shards are a cache of it."""

import asyncio
import json
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._core.alerts.origin import Checkpoint, Saved
from ..._core.encoding.batch import Batch
from ..._core.errors import StreamEntropyError
from ..._core.results import Token
from ..._core.settings import Settings
from ..._protocol import ServiceError
from .. import clock
from . import checkpoints, producers
from .archive import Archive
from .budget import Budget, Holdings, charge
from .chunks import CHUNK, Chunk, Chunks
from .database import Database, Work
from .intake import Delivery, Intake, Receipt
from .tokens import StoredTokens

_BULKY_SYMBOLS, _BULKY_ROWS = 1 << 18, 256  # more in one write take milliseconds
_TRIM_SHARE, _TRIM_SYMBOLS = 16, 4_096  # trimming waits for this share of a window, or so many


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

    def __init__(self, database: Database, key: int, budget: Budget | None = None) -> None:
        self._database, self._key, self._budget = database, key, budget or Budget()
        self.archive = Archive(database.reader, key)
        self.name, settings, self.created = self._row("name, settings, created")
        try:
            self.settings = Settings.parse(json.loads(settings))
        except (ValueError, TypeError) as error:
            message = f"the settings of {self.name} in {database.path} are damaged: {error}"
            raise StreamEntropyError(message) from None
        self._chunks = Chunks(key, self.settings)
        self._tokens = StoredTokens(key, self.settings, self._chunks)
        self._intake = Intake(database, key, self._chunks, self._tokens, self._budget)
        self._trimmed_to = 0

    @classmethod
    def all(cls, database: Database, budget: Budget | None = None) -> list["StoredStream"]:
        keys = database.reader.execute("SELECT id FROM streams").fetchall()
        return [cls(database, key, budget) for (key,) in keys]

    @classmethod
    async def create(
        cls, database: Database, name: str, settings: Settings, budget: Budget | None = None
    ) -> "StoredStream":
        insert = "INSERT INTO streams (name, settings, created) VALUES (?, ?, ?)"
        row = name, json.dumps(settings.to_dict()), clock.now()
        key = await database.write(lambda db: db.execute(insert, row).lastrowid or 0)
        return cls(database, key, budget)

    @property
    def settings(self) -> Settings:
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings = settings
        self._budget.set(self._key, self.charge(settings))

    @property
    def room(self) -> int:
        """The most that it may be charged."""
        return self._budget.room(self._key)

    def charge(self, settings: Settings) -> int:
        """For what it holds now, under these settings."""
        return charge(settings, Holdings(*self._row("stored - resume_at, ends, token_bytes")))

    async def delete(self) -> None:
        await self._change("DELETE FROM streams WHERE id = ?", bulky=True)
        self._budget.set(self._key, 0)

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
        chunks: list[Chunk] = []

        def work(db: sqlite3.Connection) -> Receipt:
            if (stored := self._intake.store(db, self.settings, delivery)) is None:
                raise self._deleted()
            receipt, chunks[:] = stored
            return receipt

        def keep_at_hand(done: asyncio.Future[Receipt]) -> None:
            if not (done.cancelled() or done.exception()):
                self._chunks.keep_at_hand(chunks)

        tokens = delivery.tokens or ()
        bulky = len(delivery.batch.symbols) > _BULKY_SYMBOLS or len(tokens) > _BULKY_ROWS
        bulky |= bool(tokens) and not self._tokens.vocabulary  # all must first be read
        receipt = self._database.write(work, bulky)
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
        # Before this, only the window's points are needed.
        newest = min(counted - (self.settings.span or 0), alerts.state["replay_from"]) - CHUNK
        slack = min((self.settings.span or 0) // _TRIM_SHARE, _TRIM_SYMBOLS)
        trimming = needed > self._trimmed_to + slack
        thinning = needed < newest and self._is_due_thinning(needed, newest)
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
            if trimming:
                self._chunks.trim(db, needed)
            if thinning:
                self._chunks.thin(db, newest)
            if self.settings.alphabet == "tokens":
                self._tokens.forget(db, counted)
            for _, kind, state, body in events:
                if state == "firing":
                    db.execute("INSERT OR REPLACE INTO firing VALUES (?, ?, ?)", (key, kind, body))
                elif state == "resolved":
                    db.execute("DELETE FROM firing WHERE stream = ? AND kind = ?", (key, kind))
            if checkpoint:
                db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", (key, checkpoint))
            for more in also:
                more(db)

        await self._database.write(work, bool(checkpoint) or thinning or len(rows) > _BULKY_ROWS)
        if trimming:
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
        """What a symbol stood for at an offset whose events are not yet stored."""
        if self.settings.alphabet != "tokens":
            return symbol
        return self._tokens.token(self._database.reader, symbol, at)

    def inputs(self) -> dict[str, Any]:
        """What `send` has left here."""
        (reading,), db = self._row("reading"), self._database.reader
        bookmarks = producers.bookmarks(db, self._key)
        return {"reading": reading and json.loads(reading), "bookmarks": bookmarks}

    def events(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """The oldest events still stored after `after`, as (seq, msgpack)."""
        query = "SELECT seq, body FROM events WHERE stream = ? AND seq > ? ORDER BY seq LIMIT ?"
        return self._database.reader.execute(query, (self._key, after, limit)).fetchall()

    def read(self, start: int, stop: int) -> Batch:
        """Symbols `start` to `stop`, and the segment ends that come before any of them."""
        return self._chunks.read(self._database.reader, start, stop)

    def stretches(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The parts of this range that can be read: all but what has been thinned out."""
        (thinned,) = self._row("thinned")
        return self._chunks.stretches(self._database.reader, start, stop, thinned)

    def _is_due_thinning(self, needed: int, newest: int) -> bool:
        ends, thinned = self._row("ends, thinned")
        return bool(ends and max(needed, thinned) < newest - CHUNK)

    async def _change(self, statement: str, *values: object, bulky: bool = False) -> None:
        row = *values, self._key
        await self._database.write(lambda db: db.execute(statement, row).rowcount, bulky)

    def _row(self, columns: str) -> tuple[Any, ...]:
        query = f"SELECT {columns} FROM streams WHERE id = ?"
        for row in self._database.reader.execute(query, (self._key,)).fetchall():
            return tuple(row)
        raise self._deleted()

    def _deleted(self) -> ServiceError:
        return ServiceError("not_found", f"the stream {self.name} was deleted")
