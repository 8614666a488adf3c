"""Samples with no header, of the type that --dtype names."""

from collections.abc import Iterator

import numpy as np

from ...._core.errors import InputError
from ...reading import Cells, Reading


def raw_samples(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    dtype = np.dtype(reading.options.dtype or "u1")
    order = {"<": ", low byte first", ">": ", high byte first", "|": ""}[dtype.str[0]]
    reading.notes["format"] = f"raw samples of {dtype.name}{order}"
    for start, frames in whole_frames(pieces, dtype.itemsize):
        values = np.frombuffer(frames, dtype).astype(dtype.newbyteorder("="), copy=False)
        yield Cells(values, range(start, start + len(values)))


def whole_frames(pieces: Iterator[bytes], size: int) -> Iterator[tuple[int, bytes]]:
    """The bytes in multiples of `size`, each with the number of frames before it."""
    count, rest = 0, b""
    for piece in pieces:
        rest += piece
        whole = len(rest) // size
        yield count, rest[: whole * size]
        count, rest = count + whole, rest[whole * size :]
    if rest:
        raise InputError(
            f"the data ends with {len(rest)} of a sample's {size} bytes: "
            "it is cut off, or of another type"
        )
