"""A producer's side of the protocol, with no I/O: checking, batching and numbering what it sends.

One parcel is on its way at a time, and all that is sent meanwhile makes up the next. So a lone
symbol leaves at once, and a busy producer's parcels are large. A parcel keeps its number and bytes
until it is acknowledged, which lets the service pass over one that it already has.

Other producers' parcels may land between two of ours. So where there are segments, a parcel stops
at the end of one if it can, and an open one lingers a moment for the rest.
"""

import secrets
import threading
import time
from collections import deque
from typing import NamedTuple

from .. import _protocol as protocol
from .._core.encoding.batch import Ints
from .._core.errors import SettingsError, StreamEntropyError
from .pieces import PARCEL, Piece, Provenance, body_of, cut

MAX_QUEUED = 4 * PARCEL  # the weight waiting, from which a producer is made to wait too
_LINGER, _FIRST_LINGER = 0.25, 0.02  # seconds; at first it is not known if there are segments


class Parcel(NamedTuple):
    body: bytes
    content_type: str
    producer: str
    sequence: int
    created: float  # tells the stream from a later one of its name
    pieces: list[Piece]

    @property
    def headers(self) -> dict[str, str]:
        numbering = {protocol.PRODUCER: self.producer, protocol.SEQUENCE: str(self.sequence)}
        return {
            "Content-Type": self.content_type,
            protocol.CREATED: repr(self.created),
            **numbering,
        }


class Outbox:
    """What has been sent to one stream but is not yet stored. Thread-safe."""

    def __init__(self, alphabet: int | str, created: float) -> None:
        self.queued = self.settled = 0  # pieces ever put in, and those stored or dropped
        self.symbols = self._weight = 0  # of those not yet stored
        self._alphabet, self._created = alphabet, created
        self._producer, self._sequence = secrets.token_hex(12), 0
        self._lock = threading.Lock()
        self._waiting: deque[tuple[float, Piece]] = deque()  # each with when it was put in
        self._parcel: Parcel | None = None
        self._refusal: StreamEntropyError | None = None
        self._tables = True  # long runs of tokens go as indexes into a table
        self._closed_to = 0  # `queued`, after the last piece that finished with a segment end

    @property
    def full(self) -> bool:
        return self._weight >= MAX_QUEUED

    def put(self, data: object, ends: Ints, provenance: Provenance | None = None) -> bool:
        """Take all of `data` or none. Returns whether that makes a parcel due that was not."""
        with self._lock:
            self._raise_refusal()
            was_empty, was_open = self.queued == self.settled, self._closed_to <= self.settled
            for piece in cut(data, ends, self._alphabet, provenance):
                self._waiting.append((time.monotonic(), piece))
                self.queued += 1
                self._hold(piece, 1)
                if piece.closes:
                    self._closed_to = self.queued
            now_closed = was_open and self._closed_to > self.settled
            return now_closed or (was_empty and self.queued > self.settled)

    def lingering(self) -> float:
        """For how many seconds more the next parcel should wait, unless someone waits for it."""
        with self._lock:
            if self._parcel or not self._waiting or self._closed_to > self.settled or self.full:
                return 0.0
            linger = _LINGER if self._closed_to else _FIRST_LINGER * (self._sequence == 0)
            return max(self._waiting[0][0] + linger - time.monotonic(), 0.0)

    def parcel(self) -> Parcel | None:
        """What to send now: the same until it is settled."""
        with self._lock:
            if self._parcel is None and self._waiting:
                pieces, load = list[Piece](), 0.0
                for _, piece in self._waiting:
                    if (load := load + piece.load) > 1 and pieces:
                        break
                    pieces.append(piece)
                closing = [count for count, piece in enumerate(pieces, 1) if piece.closes]
                count = closing[-1] if closing else len(pieces)
                self._sequence += 1
                self._parcel = self._wrap([self._waiting.popleft()[1] for _ in range(count)])
            return self._parcel

    def acknowledge(self, parcel: Parcel) -> None:
        with self._lock:
            for piece in parcel.pieces:
                self._hold(piece, -1)
            self.settled += len(parcel.pieces)
            self._parcel = None

    def refuse(self, error: StreamEntropyError) -> None:
        """Drop the parcel and all after it, so that the stream has no hole its producer missed.

        A parcel with a table of tokens is first tried without, as older services know none.
        """
        code = error.code if isinstance(error, protocol.ServiceError) else "bad_input"
        code = "conflict" if isinstance(error, SettingsError) else code
        with self._lock:
            parcel = self._parcel
            if parcel and self._tables and "'tokens' is not a field" in str(error):
                self._tables = False
                self._parcel = self._wrap(parcel.pieces)
                return
            message = f"{error}; the last {self.symbols:,} symbols sent were not stored"
            self._refusal = protocol.error_from(code, message)
            self._waiting.clear()
            self.symbols, self._weight, self.settled, self._parcel = 0, 0, self.queued, None

    def check(self) -> None:
        """Raise, once, a refusal that the producer has not yet been told of."""
        with self._lock:
            self._raise_refusal()

    def _raise_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise refusal

    def _hold(self, piece: Piece, sign: int) -> None:
        self.symbols += sign * len(piece.batch.symbols)
        self._weight += sign * piece.weight

    def _wrap(self, pieces: list[Piece]) -> Parcel:
        body, content_type = body_of(pieces, self._tables)
        return Parcel(body, content_type, self._producer, self._sequence, self._created, pieces)
