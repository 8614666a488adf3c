"""One stream's vocabulary, in the tables `tokens`, `retired` and `token_usage`.

When each number was last used changes with every batch, so it is stored only now and then. The
symbols since, which the alerts' history keeps in the store, bring it up to date.
"""

import sqlite3
from typing import Any

import numpy as np

from ..._core.alerts.history import HISTORY
from ..._core.encoding.batch import Symbols
from ..._core.encoding.tokens import Numbered
from ..._core.encoding.vocabulary import Usage, Vocabulary
from ..._core.results import Token
from ..._core.settings import Settings
from .chunks import Chunks

_USAGE_EVERY = HISTORY // 2  # symbols
_READ = 1 << 22  # symbols at a time


class StoredTokens:
    """`vocabulary` is the writer's cache. It is read anew if it is not at the stream's length."""

    def __init__(self, key: int, settings: Settings, chunks: Chunks) -> None:
        self.vocabulary: Vocabulary | None = None
        self._key, self._span, self._chunks = key, settings.span, chunks
        self._before = 0, 0, 0  # the size, length and sweep that the tables have

    def number(self, db: sqlite3.Connection, stored: int, run: Numbered) -> tuple[Symbols, int]:
        """The symbols of the tokens that follow `stored` others, and the vocabulary's bytes.

        It writes nothing. Unless `write` follows and is committed, it is as if it had not run.
        """
        vocabulary = self.vocabulary
        if vocabulary is None or vocabulary.length != stored:
            vocabulary = self.vocabulary = self._load(db, stored)
        self._before = len(vocabulary), stored, vocabulary.swept
        return vocabulary.encode(run), vocabulary.nbytes

    def undo(self) -> None:
        """Instead of `write`. It saves reading the vocabulary anew."""
        if self.vocabulary is not None:
            self.vocabulary.undo()

    def write(self, db: sqlite3.Connection) -> None:
        key, vocabulary, (size, length, swept) = self._key, self.vocabulary, self._before
        assert vocabulary is not None
        changed = [*range(size, len(vocabulary)), *{each.number for each in vocabulary.retired}]
        if changed:
            rows = [(key, number, column(vocabulary.tokens[number])) for number in changed]
            db.executemany("INSERT OR REPLACE INTO tokens VALUES (?, ?, ?)", rows)
            former = [(key, until, n, column(token)) for until, n, token in vocabulary.retired]
            db.executemany("INSERT INTO retired VALUES (?, ?, ?, ?)", former)
        usage = vocabulary.usage
        if usage.swept != swept or usage.length // _USAGE_EVERY > length // _USAGE_EVERY:
            row = key, usage.length, usage.swept, usage.last.astype("<i8").tobytes()
            db.execute("INSERT OR REPLACE INTO token_usage VALUES (?, ?, ?, ?)", row)

    def token(self, db: sqlite3.Connection, symbol: int, at: int) -> Token:
        """What a symbol stood for once there were `at`, which is past what `forget` was told."""
        query = (
            "SELECT coalesce((SELECT token FROM retired WHERE stream = ?1 AND number = ?2 AND "
            "until >= ?3 ORDER BY until), token) FROM tokens WHERE stream = ?1 AND number = ?2"
        )
        ((value,),) = db.execute(query, (self._key, symbol, at)).fetchall()
        return _token(value)

    def forget(self, db: sqlite3.Connection, counted: int) -> None:
        """Drop the former tokens that no alert still to come can name."""
        db.execute("DELETE FROM retired WHERE stream = ? AND until < ?", (self._key, counted))

    def _load(self, db: sqlite3.Connection, stored: int) -> Vocabulary:
        query = "SELECT token FROM tokens WHERE stream = ? ORDER BY number"
        tokens = [_token(value) for (value,) in db.execute(query, (self._key,))]
        query = "SELECT length, swept, last FROM token_usage WHERE stream = ?"
        length, swept, saved = db.execute(query, (self._key,)).fetchone() or (0, 0, b"")
        last = np.zeros(len(tokens), np.int64)
        last[: len(saved) // 8] = np.frombuffer(saved, "<i8")
        for start in range(max(length, self._chunks.oldest(db) or 0), stored, _READ):
            stop = min(start + _READ, stored)
            last[self._chunks.load(db, start, stop).symbols] = np.arange(start, stop)
        vocabulary = Vocabulary(tokens, Usage(stored, swept, last))
        vocabulary.reuse_after(self._span)
        return vocabulary


def column(token: Any) -> str | bytes:
    """A string as it is, and an integer as its bytes, since SQLite's own have only 64 bits."""
    if isinstance(token, str):
        return token
    return int(token).to_bytes(token.bit_length() // 8 + 1, "little", signed=True)


def _token(value: str | bytes) -> Token:
    return value if isinstance(value, str) else int.from_bytes(value, "little", signed=True)
