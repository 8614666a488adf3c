"""Base64: wrapped or not, standard or URL-safe, bare or in armour. And base32."""

import binascii
import re
from base64 import b32decode
from collections.abc import Callable, Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Reading
from ..framing import Body

ARMOUR = re.compile(r"^(?:-----BEGIN [A-Z0-9 ]+-----|begin-base64 )", re.MULTILINE)
_LINE = re.compile(
    r"\s*+(?!(?i:ok|end|eof|done|ready|start|stop|begin|finished)\s*$|-{5,}\s*$)[\w+/-]*+={0,6}\s*",
    re.ASCII,
)
_STRAY = re.compile(r"[^\w+/=\s-]", re.ASCII)
_NOT_BASE32 = re.compile(r"[^A-Za-z2-7=\s]", re.ASCII)
_SMALL_BYTES = re.compile("(?:[A-D][AQgw][A-Za-z0-9]{2}){40}")  # all below 16
_STANDARD = bytes.maketrans(b"-_", b"+/")

# A line of data may start with //. Armour and its checksum count as comments.
BASE64 = Body(
    lambda line: len(line.strip()) > 0 and _LINE.fullmatch(line),
    re.compile(r"^\s*(?:[#;%]|// |-----(?:BEGIN|END) ).*|^=[\w+/]{4}\s*$"),
    ("#", ";", "%", "// ", "-----", "="),
)


def is_base32(data: str) -> bool:
    """Whether lines that `BASE64` fits are long, and have most of base32's letters and no other."""
    letters = set(data) - set("= \n")
    one_case = data.isupper() or data.islower()
    long = len(data.split()[0]) >= 16
    return one_case and long and len(letters) > 28 and not _NOT_BASE32.search(data)


def likeness(data: str) -> int:
    """2 if lines that `BASE64` fits can hardly be anything else, 1 if they may be base64, or 0."""
    rows = data.split()
    widths, letters = {len(row) for row in rows[:-1] or rows}, set("".join(rows))
    mixed = re.search("[a-z]", data) and re.search("[A-Z]", data)
    both_alphabets = letters & set("+/") and letters & set("-_")
    if _SMALL_BYTES.match("".join(rows[:8])) and len(letters) > 3:
        return 2
    if not mixed or both_alphabets or max(widths) < 16 or len(data) < 40:
        return 0
    if len(rows) > 2 and len(widths) == 1 and len(letters) >= 64:
        return 2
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
    return _bytes(BASE64.texts(pieces, reading), "base64", _STRAY, 4, _from_64)


def base32_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return _bytes(BASE64.texts(pieces, reading), "base32", _NOT_BASE32, 8, _from_32)


def _from_64(run: bytes) -> bytes:
    return binascii.a2b_base64(run + b"==")


def _from_32(run: bytes) -> bytes:
    return b32decode(run + b"=" * (-len(run) % 8), casefold=True)


def _bytes(
    texts: Iterator[str],
    name: str,
    strays: re.Pattern[str],
    block: int,
    decode: Callable[[bytes], bytes],
) -> Iterator[Batch]:
    def decoded(runs: list[bytes], line: int) -> Batch:
        try:
            return Batch(np.frombuffer(b"".join(map(decode, runs)), np.uint8))
        except binascii.Error:
            raise InputError(
                f"the {name} before line {line:,} lacks a character, or has one too many"
            ) from None

    line, rest = 1, b""
    for text in texts:
        if stray := strays.search(text):
            line += text.count("\n", 0, stray.start())
            raise InputError(f"{quoted(stray[0])} on line {line:,} is not a character of {name}")
        line += text.count("\n")
        *padded, rest = (rest + text.encode().translate(_STANDARD, b" \t\n\r\v\f")).split(b"=")
        whole = len(rest) // block * block
        yield decoded([*padded, rest[:whole]], line)
        rest = rest[whole:]
    yield decoded([rest], line - 1)
