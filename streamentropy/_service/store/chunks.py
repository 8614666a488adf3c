"""One stream's symbols and segment ends, in the table `chunks`.

A replay needs the window's points, and the newest symbols whatever their segments. All before both
is *trimmed*. Between them may lie any number of segments too short for a point: long runs of those
are *thinned* out, which leaves a gap in the offsets.
"""

import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ... import _protocol as protocol
from ..._core.encoding.batch import NO_ENDS, Batch, Ints, symbol_width
from ..._core.errors import StreamEntropyError
from ..._core.settings import Settings

CHUNK = 1 << 16  # symbols in a row, at most
_LEAST_GAP = 256  # symbols; a shorter run takes less room than the row that it would cost
_MOST_THINNED = 1 << 23  # symbols at a time
_RECENT_CHUNKS, _RECENT_BYTES = 32, 1 << 10  # small chunks kept at hand until they are read

# The start of the chunk of stream ?1 that holds offset ?2.
_HOLDING = "(SELECT coalesce(max(start), 0) FROM chunks WHERE stream = ?1 AND start <= ?2)"
_BETWEEN = f"FROM chunks WHERE stream = ?1 AND start >= {_HOLDING} AND start < ?3"


class Chunk(NamedTuple):
    start: int
    symbols: bytes
    ends: bytes


class Chunks:
    """The stream's columns `ends` and `thinned` count the ends here, and say where gaps may lie."""

    def __init__(self, key: int, settings: Settings) -> None:
        self._key, self._depth = key, settings.depth
        self._width = symbol_width(settings.symbol_limit)
        self._recent: deque[Chunk] = deque(maxlen=_RECENT_CHUNKS)

    def write(self, db: sqlite3.Connection, start: int, batch: Batch) -> list[Chunk]:
        """An end after the last symbol is left for the next batch to carry."""
        chunks = []
        for first in range(0, len(batch.symbols), CHUNK):
            part = _part(batch, first, first + CHUNK)
            symbols, ends = protocol.packed(part.symbols), part.ends.astype("<u2")
            chunks.append(Chunk(start + first, symbols.tobytes(), ends.tobytes()))
            db.execute("INSERT INTO chunks VALUES (?, ?, ?, ?)", (self._key, *chunks[-1]))
        self._count_ends(db, sum(len(chunk.ends) for chunk in chunks) // 2)
        return chunks

    def keep_at_hand(self, chunks: list[Chunk]) -> None:
        """Call it once they are on disk."""
        self._recent.extend(chunk for chunk in chunks if len(chunk.symbols) <= _RECENT_BYTES)

    def read(self, db: sqlite3.Connection, start: int, stop: int) -> Batch:
        """Symbols `start` to `stop`, and the segment ends that come before any of them."""
        recent = self._recent
        while recent and recent[0].start < start:
            recent.popleft()
        batch = self._joined(recent, start, stop)
        return batch if len(batch.symbols) == stop - start else self.load(db, start, stop)

    def load(self, db: sqlite3.Connection, start: int, stop: int) -> Batch:
        """`read`, from the table alone, and so from any thread."""
        batch = self._joined(self._rows(db, start, stop), start, stop)
        if (at := start + len(batch.symbols)) < stop:
            raise _damaged(at)
        return batch

    def stretches(
        self, db: sqlite3.Connection, start: int, stop: int, thinned: int
    ) -> Iterator[tuple[int, int]]:
        """The start and stop of each part of this range that lies between the gaps."""
        query = f"SELECT start, start + length(symbols) / {self._width} {_BETWEEN} ORDER BY start"
        at = start
        for first, last in db.execute(query, (self._key, start, min(thinned + 1, stop))).fetchall():
            if first > at:
                yield start, at
                start = first
            at = last
        yield start, stop

    def oldest(self, db: sqlite3.Connection, start: int = 0) -> int | None:
        """The offset of the first chunk from `start` on."""
        query = "SELECT min(start) FROM chunks WHERE stream = ? AND start >= ?"
        first: int | None = db.execute(query, (self._key, start)).fetchone()[0]
        return first

    def trim(self, db: sqlite3.Connection, needed: int) -> None:
        """Drop the chunks that lie wholly before an offset."""
        old, values = f"FROM chunks WHERE stream = ?1 AND start < {_HOLDING}", (self._key, needed)
        rows, size = db.execute(f"SELECT count(*), total(length(ends)) {old}", values).fetchone()
        if rows:
            self._count_ends(db, -int(size) // 2)
            db.execute(f"DELETE {old}", values)

    def thin(self, db: sqlite3.Connection, limit: int) -> None:
        """Go on from where the last call stopped, to no further than `limit`."""
        (thinned,) = db.execute("SELECT thinned FROM streams WHERE id = ?", (self._key,)).fetchone()
        start = self.oldest(db, thinned) or 0
        holding = self._key, min(limit, start + _MOST_THINNED)
        (stop,) = db.execute(f"SELECT {_HOLDING}", holding).fetchone()
        if stop <= start:
            return
        batch, thinned = self.load(db, start, stop), stop
        if len(gaps := _runs_of_short_segments(batch.ends, self._depth)):
            db.execute(f"DELETE {_BETWEEN}", (self._key, start, stop))
            self._count_ends(db, -len(batch.ends))
            bounds = [0, *gaps.ravel().tolist(), stop - start]
            for first, last in zip(bounds[::2], bounds[1::2], strict=True):
                self.write(db, start + first, _part(batch, first, last))
            thinned = start + int(gaps[-1, 1])  # so that the next gap can adjoin this one
        db.execute("UPDATE streams SET thinned = ? WHERE id = ?", (thinned, self._key))

    def _count_ends(self, db: sqlite3.Connection, more: int) -> None:
        if more:
            db.execute("UPDATE streams SET ends = ends + ? WHERE id = ?", (more, self._key))

    def _rows(self, db: sqlite3.Connection, start: int, stop: int) -> list[Chunk]:
        query = f"SELECT start, symbols, ends {_BETWEEN} ORDER BY start"
        return db.execute(query, (self._key, start, stop)).fetchall()

    def _joined(self, chunks: Iterable[Chunk], start: int, stop: int) -> Batch:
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


def _runs_of_short_segments(ends: Ints, depth: int) -> Ints:
    """A row of start and stop for each that is worth a gap."""
    short = np.concatenate(([False], np.diff(ends) < depth, [False]))
    runs = ends[np.flatnonzero(short[1:] != short[:-1])].reshape(-1, 2)
    worth: Ints = runs[runs[:, 1] - runs[:, 0] >= _LEAST_GAP]
    return worth


def _part(batch: Batch, start: int, stop: int) -> Batch:
    """Some of a batch's symbols, with the ends that come just before any of those."""
    symbols = batch.symbols[start:stop]
    if len(batch.ends) == 0:
        return Batch(symbols, NO_ENDS)
    first, last = batch.ends.searchsorted((start, start + len(symbols)))
    return Batch(symbols, batch.ends[first:last] - start)


def _damaged(at: int) -> StreamEntropyError:
    return StreamEntropyError(f"the store is damaged: it lacks the symbol at offset {at:,}")
