"""Bytes as they are, ASCII text as bytes, and bits packed in bytes."""

from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...reading import Reading
from ..plain import past_the_hole


def raw_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return (Batch(np.frombuffer(piece, np.uint8)) for piece in pieces)


def text_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    """The bytes of a text, with each CR LF as LF."""
    return raw_bytes(_folded(past_the_hole(pieces, reading), reading), reading)


def packed_bits(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return (Batch(np.unpackbits(np.frombuffer(piece, np.uint8))) for piece in pieces)


def _folded(pieces: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        piece = rest + piece
        reading.count("CR LF line end{s} read as LF", piece.count(b"\r\n"))
        rest = b"\r" * piece.endswith(b"\r")
        yield piece.removesuffix(rest).replace(b"\r\n", b"\n")
    yield rest
