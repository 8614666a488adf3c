"""Base64: wrapped or not, standard or URL-safe, bare or in the armour of PEM and OpenPGP."""

import binascii
import re
from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Reading
from ..framing import Body

ARMOUR = re.compile(r"^(?:-----BEGIN [A-Z0-9 ]+-----|begin-base64 )", re.MULTILINE)
_LINE = re.compile(
    r"\s*+(?!(?i:ok|end|eof|done|ready|start|stop|begin|finished)\s*$|-{5,}\s*$)[\w+/-]*+={0,2}\s*",
    re.ASCII,
)
_STRAY = re.compile(r"[^\w+/=\s-]", re.ASCII)
_STANDARD = bytes.maketrans(b"-_", b"+/")

# A line of data may start with //. Armour and its checksum count as comments.
BASE64 = Body(
    lambda line: len(line.strip()) > 0 and _LINE.fullmatch(line),
    re.compile(r"^\s*(?:[#;%]|// |-----(?:BEGIN|END) ).*|^=[\w+/]{4}\s*$"),
    ("#", ";", "%", "// ", "-----", "="),
)


def likeness(data: str) -> int:
    """2 if lines that `BASE64` fits can hardly be anything else, 1 if they may be base64, or 0."""
    rows = data.split()
    widths, letters = {len(row) for row in rows[:-1] or rows}, set("".join(rows))
    mixed = re.search("[a-z]", data) and re.search("[A-Z]", data)
    both_alphabets = letters & set("+/") and letters & set("-_")
    if not mixed or both_alphabets or max(widths) < 16 or len(data) < 40:
        return 0
    if "=" in letters and all(len(row) % 4 == 0 for row in rows[:-1]):
        return 2
    if len(widths) > 1:
        return 0
    wrapped = len(rows) > 1 and widths <= {64, 76}
    rich = len(letters) > 56 or (len(letters) > 30 and any(map(str.isdigit, letters)))
    whole = len(rows) == 1 or min(widths) % 4 == 0
    if (wrapped and rich) or (whole and len(letters) > 56 and letters & set("+/-_")):
        return 2
    return int(wrapped or (rich and min(widths) >= 40))


def base64_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    line, rest = 1, b""
    for text in BASE64.texts(pieces, reading):
        if stray := _STRAY.search(text):
            line += text.count("\n", 0, stray.start())
            raise InputError(f"{quoted(stray[0])} on line {line:,} is not a character of base64")
        line += text.count("\n")
        *padded, rest = (rest + text.encode().translate(_STANDARD, b" \t\n\r\v\f")).split(b"=")
        whole = len(rest) // 4 * 4
        yield _decoded([*padded, rest[:whole]], line)
        rest = rest[whole:]
    yield _decoded([rest], line - 1)


def _decoded(runs: list[bytes], line: int) -> Batch:
    if any(len(run) % 4 == 1 for run in runs):
        raise InputError(f"the base64 before line {line:,} lacks a character, or has one too many")
    data = b"".join(binascii.a2b_base64(run + b"==") for run in runs)
    return Batch(np.frombuffer(data, np.uint8))
