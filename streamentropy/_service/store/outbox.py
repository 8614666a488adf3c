"""Alert events that webhooks have yet to take. They outlast their stream.

A webhook is known here only by a digest of its URL.
"""

import sqlite3
from collections.abc import Collection, Iterable


def add(db: sqlite3.Connection, webhook: str, stream: str, time: float, body: bytes) -> int:
    """Gives the entry's id, which is above all earlier ones."""
    insert = "INSERT INTO outbox (webhook, stream, time, body) VALUES (?, ?, ?, ?)"
    return db.execute(insert, (webhook, stream, time, body)).lastrowid or 0


def waiting(db: sqlite3.Connection, webhook: str) -> list[tuple[int, str]]:
    """Each entry's id and stream, oldest first."""
    query = "SELECT id, stream FROM outbox WHERE webhook = ? ORDER BY id"
    return db.execute(query, (webhook,)).fetchall()


def strays(db: sqlite3.Connection, webhooks: Collection[str]) -> list[tuple[int, float]]:
    """The id and time of each entry for any other webhook."""
    query = f"SELECT id, time FROM outbox WHERE webhook NOT IN ({','.join('?' * len(webhooks))})"
    return db.execute(query, tuple(webhooks)).fetchall()


def body(db: sqlite3.Connection, entry: int) -> bytes:
    ((found,),) = db.execute("SELECT body FROM outbox WHERE id = ?", (entry,)).fetchall()
    return bytes(found)


def remove(db: sqlite3.Connection, entries: Iterable[int]) -> None:
    db.executemany("DELETE FROM outbox WHERE id = ?", [(entry,) for entry in entries])
