"""Bytes as they are, bits packed in bytes, and bits written as 0s and 1s."""

import re
from collections.abc import Iterator

import numpy as np

from ..._core.encoding.batch import Batch
from ..._core.errors import InputError, quoted
from ..reading import Reading
from .plain import decoded

_BETWEEN = " \t\n\r\v\f,;\x1a"
_NOT_BIT_TEXT = re.compile(f"[^01{_BETWEEN}]")


def is_bit_text(text: str, strays: float = 0.0) -> bool:
    """Whether the text is 0s and 1s, but for a share of stray characters."""
    if not ("0" in text or "1" in text):
        return False
    if strays:
        return len(_NOT_BIT_TEXT.findall(text)) <= strays * len(text)
    # Numbers such as 1, 10 and 11 differ in length; rows of bits do not, bar the last.
    lengths = {len(group) for group in re.findall("[01]+", text)[:-1]}
    return not _NOT_BIT_TEXT.search(text) and (len(lengths) < 2 or max(lengths) > 4)


def raw_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return (Batch(np.frombuffer(piece, np.uint8)) for piece in pieces)


def packed_bits(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return (Batch(np.unpackbits(np.frombuffer(piece, np.uint8))) for piece in pieces)


def written_bits(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    line = 1
    for text in decoded(pieces, reading):
        digits = text.encode("ascii", "replace").translate(None, _BETWEEN.encode())
        bits = np.frombuffer(digits, np.uint8) - np.uint8(ord("0"))
        if bits.max(initial=0) > 1 and (stray := _NOT_BIT_TEXT.search(text)):
            line += text.count("\n", 0, stray.start())
            raise InputError(
                f"{quoted(stray[0])} on line {line:,} is not a 0 or a 1: "
                "remove it, or choose another --format"
            )
        line += text.count("\n")
        yield Batch(bits)
