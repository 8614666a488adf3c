"""What a stream remembers of those who send to it, in the tables `producers` and `bookmarks`.

A segment end belongs to its producer. It closes the open segment only if that producer sent the
last symbols, and otherwise waits to come before its next. A producer that has ever ended a segment
sends records, so what it sends never runs on from another's symbols.
"""

import sqlite3
from typing import Any, NamedTuple

import numpy as np

from ..._core.encoding.batch import Batch, Ints
from ..._protocol import Bookmark, ServiceError
from .. import clock

MAX_PRODUCERS = 10_000  # remembered for each stream; the longest silent is forgotten first
MAX_BOOKMARKS = 1_000  # likewise, but a followed file's go last
UNNAMED = ""  # all who give no name count as one producer


class Producer(NamedTuple):
    name: str
    sequence: int | None  # of its last batch; None if it is new
    ended: bool | None  # its last word was a segment end; None if it has never sent one


class Joint(NamedTuple):
    """How a batch joins the stream."""

    ends: Ints  # the batch's, with any that is due before it
    ended: bool  # a segment ends after the stream's last symbol
    writer: str | None  # who sent that symbol
    producer: Producer


def join(batch: Batch, producer: Producer, ended: bool, writer: str | None) -> Joint:
    """`ended` and `writer` are as they were before the batch."""
    ends, own = batch.ends, writer in (None, producer.name)
    if len(batch.symbols) == 0:
        if len(ends):
            ended, producer = ended or own, producer._replace(ended=True)
        return Joint(ends, ended, writer, producer)
    closes = ends[-1:].tolist() == [len(batch.symbols)]
    cut = ended or producer.ended or (not own and producer.ended is not None)
    if len(ends) or producer.ended is not None:
        producer = producer._replace(ended=closes)
    if cut or len(ends):
        ends = np.unique(np.append(ends, 0) if cut else ends)
    return Joint(ends, closes, producer.name, producer)


def remember(db: sqlite3.Connection, key: int, producer: Producer, sequence: int) -> None:
    row = key, producer.name, sequence, clock.now(), producer.ended
    if producer.sequence is None:
        _make_room(db, "producers", key, "used DESC", MAX_PRODUCERS)
        db.execute("INSERT INTO producers VALUES (?, ?, ?, ?, ?)", row)
    else:
        change = "sequence = ?3, used = ?4, ended = ?5"
        db.execute(f"UPDATE producers SET {change} WHERE stream = ?1 AND name = ?2", row)


def bookmarks(db: sqlite3.Connection, key: int) -> list[dict[str, Any]]:
    """The newest first."""
    columns = "source", "file", "symbols", "version"
    query = f"SELECT name, {', '.join(columns[1:])} FROM bookmarks WHERE stream = ?"
    rows = db.execute(f"{query} ORDER BY used DESC", (key,)).fetchall()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def next_version(db: sqlite3.Connection, key: int, producer: str, mark: Bookmark) -> int | None:
    """The version that a bookmark is to be stored as, if at all. It writes nothing.

    A follower's is refused if another has moved it since that follower read it, as a killed one's
    last request may. A plain send leaves a follower's alone.
    """
    query = "SELECT follower, version FROM bookmarks WHERE stream = ? AND name = ?"
    follower, version = db.execute(query, (key, mark.source)).fetchone() or (None, 0)
    if mark.after is None:
        return None if follower is not None else int(version) + 1
    if follower != producer and version != mark.after:
        raise ServiceError("conflict", "another `send` has sent from this file meanwhile")
    return int(version) + 1


def move(db: sqlite3.Connection, key: int, producer: str, mark: Bookmark, version: int) -> None:
    if version == 1:
        _make_room(db, "bookmarks", key, "follower IS NULL, used DESC", MAX_BOOKMARKS)
    follower = None if mark.after is None else producer
    row = key, mark.source, mark.file, mark.symbols, version, follower, clock.now()
    db.execute("INSERT OR REPLACE INTO bookmarks VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _make_room(db: sqlite3.Connection, table: str, key: int, order: str, most: int) -> None:
    db.execute(
        f"DELETE FROM {table} WHERE stream = ?1 AND name IN (SELECT name FROM {table} "
        f"WHERE stream = ?1 ORDER BY {order} LIMIT -1 OFFSET ?2)",
        (key, most - 1),
    )
