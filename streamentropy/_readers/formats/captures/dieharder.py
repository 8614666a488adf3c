"""The ASCII files of the dieharder suite: a header, and then an unsigned number a line."""

import re
from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Reading
from ..framing import MARKS
from ..plain import lines

HEADER = re.compile(r"^type: *(\w) *\ncount: *\d+ *\nnumbit: *\d+ *\n", re.MULTILINE)
_FIELD = re.compile(r"(type|count|numbit): *(\w+)")
_RADIXES = {"d": 10, "i": 10, "u": 10, "x": 16, "X": 16, "o": 8, "b": 2}


def number_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    header: dict[str, str] = {}
    for cells in lines(pieces, reading):
        out = bytearray()
        for line, number in zip(cells.values, cells.places, strict=True):
            if field := _FIELD.fullmatch(line):
                header[field[1]] = field[2]
            elif not line.startswith(MARKS):
                out += _bytes(line, number, header)
        yield Batch(np.frombuffer(bytes(out), np.uint8))


def _bytes(line: str, number: int, header: dict[str, str]) -> bytes:
    radix, bits = _RADIXES.get(header.get("type", "")), header.get("numbit")
    if radix is None or bits not in ("8", "16", "24", "32", "64"):
        raise InputError(
            f"no header above line {number:,} promises integers of whole bytes: "
            "read the numbers themselves with --format words"
        )
    try:
        return int(line, radix).to_bytes(int(bits) // 8)
    except (ValueError, OverflowError):
        raise InputError(
            f"{quoted(line)} on line {number:,} is not an unsigned number of {bits} bits"
        ) from None
