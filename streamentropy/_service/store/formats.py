"""The store's format versions: today's tables, and the way to them from each older version."""

import json
import re
import sqlite3

import msgpack

from ..._core.alerts.origin import relearning
from ..._core.encoding.vocabulary import token_bytes
from .archive import Archive, SeriesRow
from .tokens import column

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
ALTER TABLE streams ADD writer TEXT;   -- the producer of the last symbols
ALTER TABLE streams ADD reading TEXT;  -- JSON: how `send` reads its inputs
ALTER TABLE streams ADD ends INTEGER NOT NULL DEFAULT 0;         -- in its chunks
ALTER TABLE streams ADD thinned INTEGER NOT NULL DEFAULT 0;      -- no gap lies after this offset
ALTER TABLE streams ADD token_bytes INTEGER NOT NULL DEFAULT 0;  -- of its vocabulary in memory
ALTER TABLE producers ADD ended INTEGER;  -- its last word was a segment end, if it ever sent one
ALTER TABLE tokens RENAME TO json_tokens;
CREATE TABLE tokens (  -- with row ids, or each long token would take a page
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    number INTEGER NOT NULL,
    token NOT NULL,  -- text, or an integer as a blob: signed, little-endian
    PRIMARY KEY (stream, number)
);
CREATE TABLE retired (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    until INTEGER NOT NULL,  -- the offset at which its number went to another token
    number INTEGER NOT NULL,
    token NOT NULL,
    PRIMARY KEY (stream, until)
);
CREATE TABLE token_usage (
    stream INTEGER PRIMARY KEY REFERENCES streams ON DELETE CASCADE,
    length INTEGER NOT NULL,  -- the stream's, when this was written
    swept INTEGER NOT NULL,   -- numbers last used before this offset are free
    last BLOB NOT NULL        -- little-endian int64: where each number was last used
);
CREATE TABLE bookmarks (
    stream INTEGER NOT NULL REFERENCES streams ON DELETE CASCADE,
    name TEXT NOT NULL,
    file TEXT NOT NULL,
    symbols INTEGER NOT NULL,
    version INTEGER NOT NULL,
    follower TEXT,  -- the producer that follows the file, if one has
    used REAL NOT NULL,
    PRIMARY KEY (stream, name)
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
    _convert_tokens(db)
    ends = "SELECT total(length(ends)) / 2 FROM chunks WHERE stream = id"
    db.execute(f"UPDATE streams SET ends = ({ends})")


def _execute_all(db: sqlite3.Connection, script: str) -> None:
    """Statements that each end with a semicolon. `executescript` would commit first."""
    for statement in re.split(r";(?: +--.*)?\n", script):
        db.execute(statement)


def _convert_tokens(db: sqlite3.Connection) -> None:
    for (key,) in db.execute("SELECT id FROM streams").fetchall():
        old = db.execute("SELECT number, token FROM json_tokens WHERE stream = ?", (key,))
        tokens = {number: json.loads(text) for number, text in old}
        db.execute("DELETE FROM json_tokens WHERE stream = ?", (key,))  # its pages are used again
        rows = ((key, number, column(token)) for number, token in tokens.items())
        db.executemany("INSERT INTO tokens VALUES (?, ?, ?)", rows)
        size = sum(map(token_bytes, tokens.values()))
        db.execute("UPDATE streams SET token_bytes = ? WHERE id = ?", (size, key))
        if len(tokens) > 256:  # whose numbers the change detector now counts in other cells
            _relearn_changes(db, key)
    db.execute("DROP TABLE json_tokens")


def _relearn_changes(db: sqlite3.Connection, key: int) -> None:
    (text,) = db.execute("SELECT alerts FROM streams WHERE id = ?", (key,)).fetchone()
    if text is not None and "relearn" not in (state := json.loads(text)):
        query = "SELECT body FROM firing WHERE stream = ? AND kind = 'change'"
        fired = [
            msgpack.unpackb(body)["estimate"]["symbols"] for (body,) in db.execute(query, (key,))
        ]
        since = next(iter(fired), state["symbols"]) if "change" in state["firing"] else None
        state["relearn"] = {"change_fired": since}
        db.execute("UPDATE streams SET alerts = ? WHERE id = ?", (json.dumps(state), key))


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
