"""Storing a batch with all that goes with it. What the stream cannot hold is refused here, since
nothing may be refused once it has been acknowledged.
"""

import json
import sqlite3
from dataclasses import dataclass
from typing import NamedTuple

from ..._core.encoding.batch import Batch
from ..._core.encoding.tokens import Numbered
from ..._core.errors import InputError, StreamEntropyError
from ..._core.results import Token
from ..._core.settings import Settings
from ..._core.window.memory import require_memory
from ..._protocol import Bookmark, ServiceError
from .. import clock
from . import producers
from .budget import Budget, Holdings, charge
from .chunks import Chunk, Chunks
from .database import Database
from .tokens import StoredTokens

RESERVE = 32 << 20  # bytes of disk that batches leave free, so that counting and trimming go on

_STATE = """
SELECT stored, last_data, streams.ended, writer, resume_at, ends, token_bytes,
    sequence, producers.ended
FROM streams LEFT JOIN producers ON stream = id AND producers.name = ?2 WHERE id = ?1
"""


@dataclass(frozen=True)
class Delivery:
    """A checked request to add symbols. Of a `reading`, the first text may never change."""

    batch: Batch
    tokens: list[Token] | None = None  # for a stream of tokens, what the symbols stand for
    producer: str | None = None
    sequence: int = 0
    reading: list[str] | None = None
    bookmark: Bookmark | None = None


class Receipt(NamedTuple):
    stored: int  # the stream's length
    last_data: float | None
    duplicate: bool


class Intake:
    """One stream's."""

    def __init__(
        self, database: Database, key: int, chunks: Chunks, tokens: StoredTokens, budget: Budget
    ) -> None:
        self._database, self._key, self._budget = database, key, budget
        self._chunks, self._tokens = chunks, tokens
        self._charged: tuple[Settings, Holdings] | None = None

    def store(
        self, db: sqlite3.Connection, settings: Settings, delivery: Delivery
    ) -> tuple[Receipt, list[Chunk]] | None:
        """None if the stream has been deleted."""
        key, name, mark = self._key, delivery.producer or producers.UNNAMED, delivery.bookmark
        if (row := db.execute(_STATE, (key, name)).fetchone()) is None:
            return None
        stored, last_data, ended, writer, resume_at, ends, token_bytes, *known = row
        producer, symbols = producers.Producer(name, *known), delivery.batch.symbols
        if name and producer.sequence is not None and delivery.sequence <= producer.sequence:
            return Receipt(stored, last_data, True), []
        if self._database.free_bytes() < RESERVE + 2 * symbols.nbytes:
            raise ServiceError("storage", "the disk that holds the store is full")
        if delivery.reading is not None:
            self._check_reading(db, delivery.reading)
        version = mark and producers.next_version(db, key, name, mark)
        joint = producers.join(delivery.batch, producer, ended, writer)
        if delivery.tokens:
            run = Numbered(symbols, delivery.tokens)
            symbols, token_bytes = self._tokens.number(db, stored, run)
        try:
            if len(symbols):
                length = stored + len(symbols) - resume_at
                self._charge(settings, Holdings(length, ends + len(joint.ends), token_bytes))
        except StreamEntropyError:
            if delivery.tokens:
                self._tokens.undo()
            raise

        if delivery.tokens:
            self._tokens.write(db)
        chunks = self._chunks.write(db, stored, Batch(symbols, joint.ends))
        if name or joint.producer.ended is not None:
            producers.remember(db, key, joint.producer, delivery.sequence)
        if mark and version:
            producers.move(db, key, name, mark, version)
        if delivery.reading is not None:
            text = json.dumps(delivery.reading)
            db.execute("UPDATE streams SET reading = ? WHERE id = ?", (text, key))
        receipt = Receipt(stored + len(symbols), clock.now() if len(symbols) else last_data, False)
        db.execute(
            "UPDATE streams SET stored = ?, last_data = ?, ended = ?, writer = ?, token_bytes = ? "
            "WHERE id = ?",
            (receipt.stored, receipt.last_data, joint.ended, joint.writer, token_bytes, key),
        )
        return receipt, chunks

    def _check_reading(self, db: sqlite3.Connection, reading: list[str]) -> None:
        (kept,) = db.execute("SELECT reading FROM streams WHERE id = ?", (self._key,)).fetchone()
        if kept is not None and json.loads(kept)[0] != reading[0]:
            raise ServiceError("conflict", "another `send` has read this stream in another way")

    def _charge(self, settings: Settings, holdings: Holdings) -> None:
        holdings = holdings if holdings.ends else holdings._replace(symbols=0)
        if (settings, holdings) == self._charged:
            return
        window = settings.window or 0
        require_memory(settings, window, min(holdings.ends + 1, window), None, InputError)
        needed, room = charge(settings, holdings), self._budget.room(self._key)
        if needed > room:
            held = {"segments": holdings.ends, "tokens": holdings.token_bytes}
            what = " and ".join(name for name, amount in held.items() if amount)
            raise ServiceError(
                "too_large",
                f"with these {what} the stream would take about {needed / 2**20:,.1f} MiB of "
                f"memory, and the service has {room / 2**20:,.1f} MiB for it (--max-memory): "
                "raise that, or use a stream with a smaller window",
            )
        self._budget.set(self._key, needed)
        self._charged = settings, holdings
