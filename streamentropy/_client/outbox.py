"""A producer's side of the protocol, with no I/O: checking, batching and numbering what it sends.

One parcel is on its way at a time, and all that is sent meanwhile makes up the next. So a lone
symbol leaves at once, and a busy producer's parcels are large. A parcel keeps its number and bytes
until it is acknowledged, which lets the service pass over one that it already has.
"""

import json
import secrets
import threading
from collections import deque
from typing import Any, NamedTuple

import msgpack
import numpy as np

from .. import _protocol as protocol
from .._core.encoding.batch import Batch, Ints, joined
from .._core.encoding.symbols import Vocabulary, checked
from .._core.errors import StreamEntropyError

PARCEL = 1 << 20  # symbols in one request
MAX_QUEUED = 4 * PARCEL  # symbols waiting, from which a producer is made to wait too
_BATCH_COST = 256  # what a waiting batch takes besides its symbols, counted as symbols
_TABLE_FROM = 1_024  # tokens in a parcel
_END_BYTES = 9  # of a segment end in a body, at most


class Parcel(NamedTuple):
    body: bytes
    content_type: str
    producer: str
    sequence: int
    batch: Batch
    pieces: int  # that it was joined from

    @property
    def headers(self) -> dict[str, str]:
        numbering = {protocol.PRODUCER: self.producer, protocol.SEQUENCE: str(self.sequence)}
        return {"Content-Type": self.content_type, **numbering}


class Outbox:
    """What has been sent to one stream but is not yet stored. Thread-safe."""

    def __init__(self, alphabet: int | str) -> None:
        self.queued = self.settled = 0  # batches ever put in, and those stored or dropped
        self.symbols = 0  # not yet stored
        self._alphabet = alphabet
        self._producer, self._sequence = secrets.token_hex(12), 0
        self._lock = threading.Lock()
        self._waiting: deque[Batch] = deque()
        self._parcel: Parcel | None = None
        self._refusal: StreamEntropyError | None = None
        self._vocabulary = Vocabulary()
        self._parcel_size = PARCEL
        self._tables = alphabet == "tokens"  # long runs of tokens go as indexes into a table

    @property
    def full(self) -> bool:
        return self.symbols + (self.queued - self.settled) * _BATCH_COST >= MAX_QUEUED

    def put(self, data: object, ends: Ints) -> bool:
        """Take all of `data` or none. Returns whether the outbox was empty before."""
        with self._lock:
            self._raise_refusal()
            batch, was_empty = self._encode(data, ends), self.queued == self.settled
            if len(batch.symbols) or len(ends):
                pieces = list(batch.pieces(self._parcel_size))
                self._waiting.extend(pieces)
                self.queued += len(pieces)
                self.symbols += len(batch.symbols)
            return was_empty

    def parcel(self) -> Parcel | None:
        """What to send now: the same until it is settled."""
        with self._lock:
            if self._parcel is None and self._waiting:
                batches = [self._waiting.popleft()]
                room = self._parcel_size - len(batches[0].symbols)
                while self._waiting and len(self._waiting[0].symbols) <= room:
                    batches.append(self._waiting.popleft())
                    room -= len(batches[-1].symbols)
                self._sequence += 1
                self._parcel = self._wrap(joined(batches), len(batches))
            return self._parcel

    def acknowledge(self, parcel: Parcel) -> None:
        with self._lock:
            self.symbols -= len(parcel.batch.symbols)
            self.settled += parcel.pieces
            self._parcel = None

    def refuse(self, error: StreamEntropyError) -> None:
        """Drop the parcel and all after it, so that the stream has no hole its producer missed.

        A parcel with a table of tokens is first tried without, as older services know none.
        """
        code = error.code if isinstance(error, protocol.ServiceError) else "bad_input"
        with self._lock:
            if (parcel := self._parcel) and code == "bad_input" and self._tabled(parcel.batch):
                self._tables = False
                self._parcel = self._wrap(parcel.batch, parcel.pieces)
                return
            message = f"{error}; the last {self.symbols:,} symbols sent were not stored"
            self._refusal = protocol.error_from(code, message)
            self._waiting.clear()
            self.symbols, self.settled, self._parcel = 0, self.queued, None
            self._vocabulary = Vocabulary()

    def check(self) -> None:
        """Raise, once, a refusal that the producer has not yet been told of."""
        with self._lock:
            self._raise_refusal()

    def _raise_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise refusal

    def _encode(self, data: object, ends: Ints) -> Batch:
        if isinstance(self._alphabet, int):
            return Batch(checked(data, self._alphabet), ends)
        known = len(self._vocabulary)
        numbers = self._vocabulary.encode(data)
        if new := self._vocabulary.tokens[known:]:
            longest = max(len(json.dumps(token)) for token in new) + 2 + _END_BYTES
            self._parcel_size = min(self._parcel_size, protocol.MAX_BODY // 2 // longest)
        return Batch(numbers, ends)

    def _wrap(self, batch: Batch, pieces: int) -> Parcel:
        return Parcel(*self._serialise(batch), self._producer, self._sequence, batch, pieces)

    def _tabled(self, batch: Batch) -> bool:
        return self._tables and len(batch.symbols) >= _TABLE_FROM

    def _serialise(self, batch: Batch) -> tuple[bytes, str]:
        symbols, tokens = batch.symbols, self._vocabulary.tokens
        message: dict[str, Any] = {
            "ends": np.unique(batch.ends).tolist() if len(batch.ends) else []
        }
        if self._tabled(batch):
            used = np.bincount(symbols) > 0
            message["tokens"] = [tokens[number] for number in np.flatnonzero(used).tolist()]
            symbols = (used.cumsum() - 1).astype(np.uint16)[symbols]
        if self._alphabet == "tokens" and "tokens" not in message:
            message["symbols"] = [tokens[number] for number in symbols.tolist()]
        else:
            message.update(symbols=protocol.packed(symbols), width=symbols.itemsize)
        try:
            return msgpack.packb(message), protocol.MSGPACK
        except OverflowError:  # msgpack has no integers past 64 bits
            if message.pop("width", None):
                message["symbols"] = symbols.tolist()
            return json.dumps(message).encode(), protocol.JSON
