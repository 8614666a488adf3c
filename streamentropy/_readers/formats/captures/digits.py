"""Bits written as 0s and 1s, and decimal digits: each character is a symbol."""

import re
from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Reading
from ..framing import Body

_BETWEEN = " \t\n\r\v\f,;\x1a"
_NOT_BIT_TEXT = re.compile(f"[^01{_BETWEEN}]")
_DECIMAL_MARK = r"(?:\.|,(?=\s*[0-9]{20}))"
_POINT = re.compile(rf"\s*[0-9]{_DECIMAL_MARK}")  # of a constant such as pi
_SKIPPED = _BETWEEN + "\\"  # bc ends each line with a backslash

BITS = Body(re.compile(f"[{_BETWEEN}]*+[01][01{_BETWEEN}]*").fullmatch)
DIGITS = Body(re.compile(rf"\s*+[0-9]{_DECIMAL_MARK}?[0-9\s]*\\?").fullmatch)


def is_bit_text(text: str, strays: float = 0.0) -> bool:
    """Whether the text is 0s and 1s, but for a share of stray characters."""
    if not ("0" in text or "1" in text):
        return False
    if strays:
        return len(_NOT_BIT_TEXT.findall(text)) <= strays * len(text)
    # Numbers such as 1, 10 and 11 differ in length; rows of bits do not, bar the last.
    lengths = {len(group) for group in re.findall("[01]+", text)[:-1]}
    return not _NOT_BIT_TEXT.search(text) and (len(lengths) < 2 or max(lengths) > 4)


def group_width(data: str) -> int:
    """The length of the runs of digits, if they are cut evenly and not at the ends of numbers."""
    if "." in data and not _POINT.match(data):
        return 0
    groups = _POINT.sub("", data, count=1).replace("\\", "").split()
    inner = groups[1:-1] or groups[:1]
    width = max(map(len, inner), default=0)
    if "." in "".join(groups) or not groups:
        return 0
    even = {len(group) for group in inner} == {width} >= {max(len(groups[-1]), width)}
    firsts = {group[0] for group in groups}
    if width > 40 or (width > 20 and even):  # no number is so long
        return width
    used = set("".join(groups))
    # The first digits of numbers are less varied than the rest.
    varied = len(firsts) == 10 or (width > 4 and len(used) / 2 < len(firsts) <= len(used) < 10)
    return width if even and varied else 0


def is_constant(data: str) -> bool:
    """Whether the digits are those of one long fraction, such as pi."""
    return bool(_POINT.match(data)) and len(data) > 100


def is_unpadded(data: str) -> bool:
    """Whether runs of bits differ in length, and none has a leading zero, as in numbers."""
    groups = re.findall("[01]+", data)[1:-1]
    varied = len(groups) > 16 and len(set(map(len, groups))) > 2
    return varied and not any(group.startswith(("00", "01")) for group in groups)


def written_bits(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return _symbols(BITS.texts(pieces, reading), 2, "a 0 or a 1")


def written_digits(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    return _symbols(_without_point(DIGITS.texts(pieces, reading)), 10, "a digit")


def _without_point(texts: Iterator[str]) -> Iterator[str]:
    start = ""
    for text in texts:
        start += text
        if len(start.lstrip()) > 1:
            break
        yield ""
    yield start.replace(".", "", 1) if _POINT.match(start) else start
    yield from texts


def _symbols(texts: Iterator[str], radix: int, wanted: str) -> Iterator[Batch]:
    line, not_wanted = 1, re.compile(f"[^0-{radix - 1}{re.escape(_SKIPPED)}]")
    for text in texts:
        digits = text.encode("ascii", "replace").translate(None, _SKIPPED.encode())
        symbols = np.frombuffer(digits, np.uint8) - np.uint8(ord("0"))
        if symbols.max(initial=0) >= radix and (stray := not_wanted.search(text)):
            line += text.count("\n", 0, stray.start())
            raise InputError(
                f"{quoted(stray[0])} on line {line:,} is not {wanted}: "
                "remove it, or choose another --format"
            )
        line += text.count("\n")
        yield Batch(symbols)
