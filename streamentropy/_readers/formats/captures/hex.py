"""Bytes written in hex: bare digits here, or else a dump, firmware records or string literals."""

import binascii
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import FAIR_HEAD, HEAD, Reading
from ..framing import Body
from ..plain import head_text, numbered_lines, split_words
from .dump import DUMP, Dump, layout_of
from .firmware import RECORDS, record_bytes
from .literals import is_literal, literal_bytes

_BETWEEN = " \t\n,:;-{}[]'\"\x1a"
_SPACES = str.maketrans(dict.fromkeys(_BETWEEN, " "))
_NOT_HEX = re.compile(f"[^0-9a-fA-F{re.escape(_BETWEEN)}]")
_PREFIX = re.compile(r"[0\\][xX]")
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789abcdefABCDEF"))
_KEYED = 64  # lines that show whether they have a key
# As od prints them with no offsets.
_OD_WORDS = re.compile(r"(?:(?:(?: [0-9a-f]{4}){8}|(?: [0-9a-f]{8}){4}|(?: [0-9a-f]{16}){2})\n){2}")
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d\s")


def _fits(line: str) -> bool:
    digits = _PREFIX.sub("", line) if "x" in line or "X" in line else line
    return bool(line.strip(_BETWEEN)) and not (_NOT_HEX.search(digits) or _DATE.match(line))


# TI-TXT and Verilog's memory files give an address, such as @F000, above each block.
HEX = Body(_fits, re.compile(rf"{Body.comment.pattern}|^@[0-9a-fA-F]+\s*$"), (*Body.marks, "@"))


def is_dump_text(text: str) -> bool:
    """Whether the text is firmware records or string literals, or has offsets."""
    dump = layout_of(DUMP.within(text, strays=0.5) or "")
    return bool(dump or RECORDS.within(text) or is_literal(text))


def is_bare_hex(data: str) -> bool:
    """Whether lines that `HEX` fits are hex. Digits alone, with no letter, are decimal."""
    groups = _groups(data)
    digits = "".join(groups)
    marked = _PREFIX.search(data) or all(re.search(s, digits) for s in (r"\d", "[a-fA-F]"))
    if re.search(r"\d[eE]-\d", data) and not re.search("[a-dfA-DF]", digits):  # 1e-05
        return False
    if _has_a_key(data) or all(re.fullmatch("0b[01]*|0", group) for group in groups):
        return False
    halves = any(size % 2 and size < 32 for size in set(map(len, groups[1:-1])))
    return bool(marked) and (not halves or _unpadded_width(groups) > 0)


def _has_a_key(data: str) -> bool:
    """Whether each line starts with a label, a count or a time, which is no part of the data."""
    rows = [_groups(line) for line in data.split("\n", _KEYED)[:-1]]
    if len(rows) < 16 or min(map(len, rows)) < 2:
        return False
    firsts, lasts = ([int(row[at], 16) for row in rows] for at in (0, -1))
    even = len({len(group) for row in rows for group in row}) == 1
    counts = firsts == sorted(firsts) and (len(set(firsts)) > 8 or not even)
    return counts and lasts != sorted(lasts)


def hex_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    head, pieces = reading.head(pieces, HEAD, FAIR_HEAD)
    text = head_text(head, reading.options.encoding) or ""
    if RECORDS.within(text, strays=0.5):
        return record_bytes(numbered_lines(RECORDS.texts(pieces, reading)), reading)
    if layout := layout_of(DUMP.within(text, strays=0.5) or ""):
        return Dump(layout, reading).read(numbered_lines(DUMP.texts(pieces, reading)))
    if is_literal(text):
        return literal_bytes(pieces, reading)
    data, texts = HEX.within(text) or "", HEX.texts(pieces, reading)
    groups = _groups(data)
    if _OD_WORDS.match(data):
        size = len(groups[0]) // 2
        reading.notes["format"] = (
            f"bytes written in hex, in words of {size} with the low byte first"
        )
        words = (np.frombuffer(part, f">u{size}") for part in _unpadded(texts, 2 * size))
        parts: Iterator[bytes] = (each.byteswap().tobytes() for each in words)
    elif width := _unpadded_width(groups):
        reading.notes["format"] = "bytes written in hex without leading zeros"
        parts = _unpadded(texts, width)
    else:
        even = len(set(map(len, groups[:-1]))) < 2
        parts = _bare(texts, wrapped=even and bool(groups) and len(groups[0]) >= 32)
    return (Batch(np.frombuffer(part, np.uint8)) for part in parts)


def _groups(data: str) -> list[str]:
    return _PREFIX.sub(" ", data).translate(_SPACES).split()


def _unpadded_width(groups: list[str]) -> int:
    """The digits in a full group, if others have lost their leading zeros, as with %x. Else 0."""
    lengths = [len(group) for group in groups[1:-1]]
    width = max(lengths, default=0)
    width += width == 1
    padded = any(len(group) > 1 and group[0] == "0" for group in set(groups))
    short = len(lengths) >= 8 and min(lengths) < width
    return width if short and not padded and width in (2, 4, 8, 16) else 0


def _unpadded(texts: Iterator[str], width: int) -> Iterator[bytes]:
    for cells in split_words(text.translate(_SPACES) for text in texts):
        groups = [word.lower().removeprefix("0x").zfill(width) for word in cells.values]
        digits = "".join(groups)
        if len(digits) > width * len(groups) or _NOT_HEX.search(digits):
            at = next(i for i, g in enumerate(groups) if len(g) > width or _NOT_HEX.search(g))
            raise InputError(
                f"{quoted(cells.values[at])} (word {cells.places[at]:,}) is not a number of "
                f"at most {width} hex digits"
            )
        yield bytes.fromhex(digits)


def _bare(texts: Iterator[str], wrapped: bool) -> Iterator[bytes]:
    """Two digits a byte. Only the line end of a `wrapped` run of digits may split a pair."""
    line, rest, odd = 1, "", b""
    for text in chain(texts, [" "]):
        text = rest + text
        rest = text[-1:] if text.endswith(("0", "\\")) else ""  # perhaps half of a prefix
        text = text[: len(text) - len(rest)]
        text = _PREFIX.sub("  ", text) if "x" in text or "X" in text else text
        raw = odd + text.encode("ascii", "replace")
        codes = np.frombuffer(raw, np.uint8)
        digits = raw.translate(None, _BETWEEN.encode())
        is_digit = _IS_DIGIT.take(codes)
        if np.count_nonzero(is_digit) < len(digits) and (stray := _NOT_HEX.search(text)):
            line += text.count("\n", 0, stray.start())
            raise InputError(f"{quoted(stray[0])} on line {line:,} is not a hex digit")
        split = np.logical_xor.accumulate(is_digit) & ~is_digit
        if wrapped:
            split &= codes != ord("\n")
        if split.any():
            line += raw.count(b"\n", 0, int(split.argmax()))
            raise InputError(f"line {line:,} has half a byte: each byte takes two hex digits")
        line += raw.count(b"\n")
        even = len(digits) // 2 * 2
        odd = digits[even:]
        yield binascii.unhexlify(digits[:even])
