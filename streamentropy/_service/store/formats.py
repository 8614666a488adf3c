"""The store's format versions: today's tables, and the way to them from each older version."""

import json
import sqlite3

import msgpack

from ..._core.alerts.origin import relearning
from .archive import Archive, SeriesRow

FORMAT = 3
APPLICATION = int.from_bytes(b"SEnt")

_FORMAT_1 = """
CREATE TABLE streams (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    settings TEXT NOT NULL,                -- JSON
    created REAL NOT NULL,
    stored INTEGER NOT NULL DEFAULT 0,     -- symbols acknowledged
    ended INTEGER NOT NULL DEFAULT 0,      -- a segment ends after the last of them
    last_data REAL,
    counted INTEGER NOT NULL DEFAULT 0,    -- symbols whose events are all stored
    resume_at INTEGER NOT NULL DEFAULT 0,  -- where the window's replay starts
    alerts TEXT,                           -- JSON: the alerts' state at `counted`
    last_seq INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE chunks (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    start INTEGER NOT NULL,
    symbols BLOB NOT NULL,  -- one byte each for alphabets up to 256, else two, little-endian
    ends BLOB NOT NULL,     -- little-endian uint16: a segment ends before each of these symbols
    PRIMARY KEY (stream, start)
);
CREATE TABLE tokens (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    number INTEGER NOT NULL,
    token TEXT NOT NULL,  -- JSON: a string or an integer
    PRIMARY KEY (stream, number)
) WITHOUT ROWID;
CREATE TABLE producers (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    name TEXT NOT NULL,
    sequence INTEGER NOT NULL,  -- of its last batch
    used REAL NOT NULL,
    PRIMARY KEY (stream, name)
) WITHOUT ROWID;
CREATE TABLE events (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    seq INTEGER NOT NULL,
    body BLOB NOT NULL,  -- msgpack, as subscribers get it
    PRIMARY KEY (stream, seq)
);
"""

_FORMAT_2 = """
CREATE TABLE checkpoints (
    stream INTEGER PRIMARY KEY REFERENCES streams ON DELETE CASCADE,
    body BLOB NOT NULL  -- the detectors, as they stood where the alerts' state says
);
CREATE TABLE firing (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    kind TEXT NOT NULL,
    body BLOB NOT NULL,  -- the event at which it fired, which `events` may have dropped
    PRIMARY KEY (stream, kind)
);
"""

_FORMAT_3 = """
CREATE TABLE series (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    seq INTEGER NOT NULL,
    time REAL NOT NULL,
    symbols INTEGER NOT NULL,
    entropy REAL,
    low REAL,
    high REAL,
    symbol_entropy REAL,
    PRIMARY KEY (stream, seq)
) WITHOUT ROWID;
CREATE TABLE alerts (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    seq INTEGER NOT NULL,
    number INTEGER NOT NULL,  -- among the stream's alert events
    body BLOB NOT NULL,
    PRIMARY KEY (stream, seq)
);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    webhook TEXT NOT NULL,  -- a digest of its URL
    stream TEXT NOT NULL,   -- by name, since it may have been deleted
    time REAL NOT NULL,
    body BLOB NOT NULL      -- an alert event that the webhook has yet to take
);
"""


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """Bring a store to `FORMAT` in one transaction. Version 0 is an empty file."""
    if version == FORMAT:
        return
    with db:
        db.execute("BEGIN IMMEDIATE")
        for step in (_to_format_1, _to_format_2, _to_format_3)[version:]:
            step(db)
        db.execute(f"PRAGMA application_id = {APPLICATION}")
        db.execute(f"PRAGMA user_version = {FORMAT}")


def _to_format_1(db: sqlite3.Connection) -> None:
    _execute_all(db, _FORMAT_1)


def _to_format_2(db: sqlite3.Connection) -> None:
    _execute_all(db, _FORMAT_2)
    _convert_alerts(db)


def _to_format_3(db: sqlite3.Connection) -> None:
    _execute_all(db, _FORMAT_3)
    _fill_archives(db)


def _execute_all(db: sqlite3.Connection, script: str) -> None:
    """Statements that each end a line with a semicolon. `executescript` would commit first."""
    for statement in script.split(";\n"):
        db.execute(statement)


def _convert_alerts(db: sqlite3.Connection) -> None:
    """Format 1 kept no detector that is of use now, so each learns anew from the window."""
    query = "SELECT id, alerts, resume_at, counted FROM streams WHERE alerts IS NOT NULL"
    for key, text, resume_at, counted in db.execute(query).fetchall():
        old = json.loads(text)
        change_fired = old["causes"].pop("change", None)
        thresholds = {"causes": old["causes"], "pace": old["pace"]}
        state = relearning(thresholds, change_fired, resume_at, counted)
        db.execute("UPDATE streams SET alerts = ? WHERE id = ?", (json.dumps(state), key))
        wanted = set(state["firing"])
        for (body,) in db.execute(
            "SELECT body FROM events WHERE stream = ? ORDER BY seq DESC", (key,)
        ):
            if not wanted:
                break
            if (kind := msgpack.unpackb(body).get("kind")) in wanted:
                wanted.remove(kind)
                db.execute("INSERT INTO firing VALUES (?, ?, ?)", (key, kind, body))


def _fill_archives(db: sqlite3.Connection) -> None:
    """From the events still stored, and those of the alerts that are firing."""
    query = (
        "SELECT body FROM events WHERE stream = ?1 UNION ALL "
        "SELECT body FROM firing WHERE stream = ?1"
    )
    for (key,) in db.execute("SELECT id FROM streams").fetchall():
        archive, rows, alerts = Archive(db, key), [], {}
        for (body,) in db.execute(query, (key,)):
            event = msgpack.unpackb(body)
            if event["type"] == "alert":
                alerts[event["seq"]] = body
            else:
                rows.append(SeriesRow.of(event))
        archive.add(db, rows, sorted(alerts.items()))
