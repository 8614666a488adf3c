"""Bytes as the string literals of Python and C have them: b'\\x00a\\n', one or more in a file."""

import re
from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Reading
from ..framing import Body
from ..plain import numbered_lines

_LONGEST = 1 << 24  # characters in a line
_OPENING = r"\s*+(?:[\w *\[\]]{1,80}\+?= *)?(?:bytearray|bytes)?\(?b?(['\"])"
_CONTENT = r"((?:\\(?:x[0-9a-fA-F]{2}|[0-3][0-7]{2}|[0abfnrtv\\'\"])|(?!\1)[ -\[\]-~])*+)"
_LINE = re.compile(rf"{_OPENING}{_CONTENT}\1[\s),;\\]*")
_START = re.compile(rf"{_OPENING}{_CONTENT}(?:\1[\s),;\\]*|\\?\w{{0,2}})")  # it may be cut short

# A literal may hold anything, so only whole lines are comments.
_LITERALS = Body(_START.fullmatch, re.compile(r"^\s*(?:#|//).*"))


def is_literal(text: str) -> bool:
    return text.count("\\x") * 20 > len(text) and bool(_LITERALS.within(text))


def literal_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    reading.notes["format"] = "the bytes of string literals"
    for cells in numbered_lines(_LITERALS.texts(pieces, reading), _LONGEST):
        contents = []
        for line, number in zip(cells.values, cells.places, strict=True):
            if match := _LINE.fullmatch(line):
                contents.append(match[2].encode().decode("unicode_escape"))
            elif line.strip():
                raise InputError(f"{quoted(line)} on line {number:,} is not a literal of bytes")
        yield Batch(np.frombuffer("".join(contents).encode("latin-1"), np.uint8))
