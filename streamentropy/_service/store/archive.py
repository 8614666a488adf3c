"""What a stream keeps after its events are dropped: its alerts, and its series of estimates.

The series is thinned by dropping rows, never by averaging them. Each stretch of time keeps its
lowest and its highest rate, and stretches nest, so a dip lasts however often they are merged.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

MOST_ALERTS = 10_000
UNTHINNED = 1_000  # the newest rows
THIN_EVERY = 512  # events

_HOUR, _DAY = 3_600, 86_400
_STRETCHES = {_HOUR: 15, _DAY: 300, 7 * _DAY: 1_800, 30 * _DAY: 7_200}  # seconds, up to each age

_WIDTH = " ".join(f"WHEN :now - time <= {age} THEN {width}" for age, width in _STRETCHES.items())
# Beside min() or max(), SQLite gives the other columns of the very row that has that value.
_THIN = f"""
WITH aged AS (
    SELECT seq, time, entropy, CASE {_WIDTH} END AS width
    FROM series WHERE stream = :stream AND seq <= :last
), kept AS (
    SELECT seq, entropy, width, CAST(time / width AS INTEGER) AS stretch FROM aged WHERE width
)
DELETE FROM series WHERE stream = :stream AND seq <= :last AND seq NOT IN (
    SELECT seq FROM (SELECT seq, min(entropy) FROM kept GROUP BY width, stretch) UNION ALL
    SELECT seq FROM (SELECT seq, max(entropy) FROM kept GROUP BY width, stretch)
)
"""


class SeriesRow(NamedTuple):
    """An estimate event, in short."""

    seq: int
    time: float
    symbols: int
    entropy: float | None
    low: float | None
    high: float | None
    symbol_entropy: float | None

    @classmethod
    def of(cls, event: Mapping[str, Any]) -> Self:
        """From the event's JSON form."""
        return cls(event["seq"], event["time"], *map(event["estimate"].get, cls._fields[2:]))


_SHOWN = SeriesRow._fields[1:]


class Archive:
    """One stream's. The methods that take a connection write within its transaction."""

    def __init__(self, reader: sqlite3.Connection, key: int) -> None:
        self._reader, self._key = reader, key

    def series(self, since: float, until: float) -> list[dict[str, float | None]]:
        rows = self._reader.execute(
            f"SELECT {', '.join(_SHOWN)} FROM series "
            "WHERE stream = ? AND time BETWEEN ? AND ? ORDER BY seq",
            (self._key, since, until),
        )
        return [dict(zip(_SHOWN, row, strict=True)) for row in rows]

    def alerts(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """The oldest alert events after `after`, as (seq, msgpack)."""
        query = "SELECT seq, body FROM alerts WHERE stream = ? AND seq > ? ORDER BY seq LIMIT ?"
        return self._reader.execute(query, (self._key, after, limit)).fetchall()

    def add(
        self, db: sqlite3.Connection, rows: Sequence[SeriesRow], alerts: Sequence[tuple[int, bytes]]
    ) -> None:
        """Take the stream's next events: estimates as rows, and alerts as (seq, msgpack)."""
        if rows:
            insert = "INSERT INTO series VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            db.executemany(insert, [(self._key, *row) for row in rows])
        if alerts:
            self._add_alerts(db, alerts)
        seqs = [row.seq for row in rows] + [seq for seq, _ in alerts]
        # Streams that start together must not all be thinned together.
        if seqs and (max(seqs) + 197 * self._key) % THIN_EVERY < len(seqs):
            self._thin(db)

    def _thin(self, db: sqlite3.Connection) -> None:
        """Ages count back from the newest row."""
        query = "SELECT seq, time FROM series WHERE stream = ? ORDER BY seq DESC LIMIT 1 OFFSET ?"
        if last := db.execute(query, (self._key, UNTHINNED)).fetchall():
            ((_, now),) = db.execute(query, (self._key, 0)).fetchall()
            db.execute(_THIN, {"stream": self._key, "last": last[0][0], "now": now})

    def _add_alerts(self, db: sqlite3.Connection, alerts: Sequence[tuple[int, bytes]]) -> None:
        query = "SELECT number FROM alerts WHERE stream = ? ORDER BY seq DESC LIMIT 1"
        ((count,),) = db.execute(query, (self._key,)).fetchall() or [(0,)]
        rows = [(self._key, seq, n, body) for n, (seq, body) in enumerate(alerts, count + 1)]
        db.executemany("INSERT INTO alerts VALUES (?, ?, ?, ?)", rows)
        db.execute(
            "DELETE FROM alerts WHERE stream = ?1 AND seq < "
            "(SELECT seq FROM alerts WHERE stream = ?1 AND number > ?2 ORDER BY seq LIMIT 1)",
            (self._key, count + len(alerts) - MOST_ALERTS),
        )
