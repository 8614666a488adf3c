"""What a producer sends, as checked pieces that each fit in a request, and pieces as a body."""

import json
from typing import Any, NamedTuple

import msgpack
import numpy as np

from .. import _protocol as protocol
from .._core.encoding.batch import Batch, Ints, joined
from .._core.encoding.symbols import checked
from .._core.encoding.tokens import Numbered, numbered
from .._core.results import Token
from .._core.settings import MAX_ALPHABET

PARCEL = 1 << 20  # symbols in one request
_PIECE_WEIGHT, _TOKEN_WEIGHT = 256, 16  # what they take besides their symbols, counted as symbols
_TABLE_FROM = 1_024  # tokens in a parcel
_END_BYTES = 11  # of a segment end and its separators in a body, at most


class Provenance(NamedTuple):
    """What `send` has stored with its symbols: how they were read, and the place after them."""

    reading: tuple[str, str] | None
    bookmark: protocol.Bookmark | None


class Piece(NamedTuple):
    batch: Batch
    tokens: list[Token] | None  # what its symbols stand for
    provenance: Provenance | None
    load: float  # the share of a request that it takes
    weight: int  # the memory that it takes

    @property
    def closes(self) -> bool:
        """Whether it finishes with a segment end."""
        ends = self.batch.ends
        return len(ends) > 0 and ends[-1] == len(self.batch.symbols)


def cut(
    data: object, ends: Ints, alphabet: int | str, provenance: Provenance | None
) -> list[Piece]:
    tokens, size, longest = None, PARCEL, 0
    if isinstance(alphabet, int):
        symbols: Any = checked(data, alphabet)
    else:
        run = numbered(data)
        if tuple in set(map(type, run.tokens)):  # the service keeps only strings and integers
            texts: list[Token] = [repr(t) if isinstance(t, tuple) else t for t in run.tokens]
            run = numbered(Numbered(run.numbers, texts))
        symbols, tokens = run.numbers, run.tokens
        longest = max(map(len, map(json.dumps, tokens)), default=0)
        size = min(size, protocol.MAX_BODY // 2 // (longest + _END_BYTES))
    if not (len(symbols) or len(ends) or provenance):
        return []
    most = min(size, MAX_ALPHABET) if len(tokens or ()) > MAX_ALPHABET else size
    pieces, left = [], len(symbols)
    for batch in Batch(symbols, ends).pieces(most):
        own, left = tokens, left - len(batch.symbols)
        if tokens is not None and len(symbols) > most:
            run = numbered(Numbered(batch.symbols, tokens))
            batch, own = Batch(run.numbers, batch.ends), run.tokens  # type: ignore[arg-type]
        load = max(len(batch.symbols) / size, len(own or ()) / MAX_ALPHABET)
        weight = (
            len(batch.symbols) + _PIECE_WEIGHT + len(own or ()) * (_TOKEN_WEIGHT + longest // 4)
        )
        pieces.append(Piece(batch, own, _earlier(provenance, left), load, weight))
    return pieces


def body_of(pieces: list[Piece], tables: bool) -> tuple[bytes, str]:
    """A request's body and its content type. With `tables`, each token is in it only once."""
    batch = joined([piece.batch for piece in pieces])
    symbols: Any = batch.symbols
    message: dict[str, Any] = {"ends": np.unique(batch.ends).tolist() if len(batch.ends) else []}
    if pieces[0].tokens is not None:
        run = _one_run(pieces, symbols)
        if tables and len(run) >= _TABLE_FROM:
            message["tokens"], symbols = run.tokens, run.numbers.astype(np.uint16)
        else:
            message["symbols"] = [run.tokens[number] for number in run.numbers.tolist()]
    if "symbols" not in message:
        message.update(symbols=protocol.packed(symbols), width=symbols.itemsize)
    for provenance in filter(None, (piece.provenance for piece in pieces)):
        message.update({name: list(value) for name, value in provenance._asdict().items() if value})
    try:
        return msgpack.packb(message), protocol.MSGPACK
    except OverflowError:  # msgpack has no integers past 64 bits
        if message.pop("width", None):
            message["symbols"] = symbols.tolist()
        return json.dumps(message).encode(), protocol.JSON


def _one_run(pieces: list[Piece], numbers: Any) -> Numbered:
    """The pieces' numbers, laid end to end, as indexes into one table."""
    tables = [piece.tokens or [] for piece in pieces]
    if len(pieces) == 1:
        return Numbered(numbers, tables[0])
    table = numbered([token for each in tables for token in each])
    starts = np.cumsum([0, *map(len, tables[:-1])])
    shifts = starts.repeat([len(piece.batch.symbols) for piece in pieces])
    return Numbered(table.numbers[numbers + shifts], table.tokens)


def _earlier(provenance: Provenance | None, symbols: int) -> Provenance | None:
    if provenance is None or provenance.bookmark is None:
        return provenance
    return provenance._replace(
        bookmark=provenance.bookmark._replace(symbols=provenance.bookmark.symbols - symbols)
    )
