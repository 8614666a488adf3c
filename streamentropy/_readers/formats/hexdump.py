"""Hex digits, bare or as xxd, hexdump and od print them, back to their bytes."""

import binascii
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..._core.encoding.batch import Batch
from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from ..source import PIECE
from .plain import decoded, numbered_lines

_FIRST_LINE = 256  # characters that tell the layout
_CHECKED = 4_096  # bytes of a dump that are compared with its column of text
_BETWEEN = " \t\n,:;-\x1a"
_NOT_HEX = re.compile(f"[^0-9a-fA-F{re.escape(_BETWEEN)}]")
_PREFIX = re.compile(r"[0\\][xX]")
_IS_DIGIT = np.isin(np.arange(256), list(b"0123456789abcdefABCDEF"))
# Each layout: how its first line starts, and the offset and digits of any line.
_LAYOUTS = {
    "binary": (r"0{8}: [01]{8} [01]{8} [01]{8} [01]{8} [01]{8} [01]{8}  ", ""),
    "xxd": (r"(?:0x)?[\da-f]{4,}:\s+[\da-f]{2}", r"(?:0x)?([\da-f]+):\s*((?:[\da-f]{2} ?)*)"),
    "bytes": (r"[\da-f]{4,}\s+[\da-f]{2}\s", r"([\da-f]+)\s*((?:[\da-f]{2}(?: {1,2}|$))*)"),
    "words": (r"[\da-f]{6,8} [\da-f]{4}\s", r"([\da-f]+)\s*((?:[\da-f]{4}(?: |$))*)"),
    "octal": (r"0{7} [0-7]{6}\s", ""),
}


def is_hex_text(text: str) -> bool:
    """Whether the text is hex. Digits alone, with no letter and no offsets, are decimal."""
    if _layout(text) not in (None, "octal") and re.match(r"\s*(0x)?0{4,}[:\s]", text):
        return True
    digits = _PREFIX.sub("", text[:-1])
    lengths = {len(group) for group in re.findall(r"\w+", digits)[:-1]}
    if _NOT_HEX.search(digits) or any(length % 2 and length < 32 for length in lengths):
        return False
    return len(digits) < len(text) - 1 or all(re.search(s, digits) for s in (r"\d", "[a-fA-F]"))


def hex_bytes(pieces: Iterator[bytes], reading: Reading) -> Iterator[Batch]:
    held, texts = reading.lookahead(decoded(pieces, reading), _FIRST_LINE, 16)
    head = "".join(held)[:_FIRST_LINE]
    layout = _layout(head)
    if layout in ("octal", "binary"):
        raise InputError(f"this dump is {layout}, not hex: make it with xxd or od -A x -t x1")
    if layout:
        parts = _Dump(layout).read(numbered_lines(texts))
    else:
        parts = _bare(texts, wrapped=bool(re.match(r"\s*\w{32}", head)))
    return (Batch(np.frombuffer(part, np.uint8)) for part in parts)


def _layout(text: str) -> str | None:
    starts = ((name, re.match(start, text.lstrip(), re.I)) for name, (start, _) in _LAYOUTS.items())
    return next((name for name, match in starts if match), None)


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


def _is_shuffled(data: bytes, column: str) -> bool:
    """Whether a line's column of text shows its bytes, but in another order."""
    shown = "".join(chr(b) if 32 <= b < 127 else "." for b in data).strip()
    return shown != column.strip() and sorted(shown) == sorted(column.strip())


class _Dump:
    """Lines that start with an offset. Every offset is checked, so no layout is misread."""

    def __init__(self, layout: str) -> None:
        self._line = re.compile(_LAYOUTS[layout][1], re.I)
        self._words = layout == "words"  # 16 bits, low byte first
        self._radixes: list[int] = []  # those that agree with every offset so far
        self._origin = ""
        self._size = 0  # bytes up to the end of `_last`
        self._last = b""
        self._repeats = False

    def read(self, batches: Iterator[Cells]) -> Iterator[bytes]:
        out = bytearray()
        for cells in batches:
            for number, line in zip(cells.places, cells.values, strict=True):
                for part in self._take(line.strip(), number):
                    out += part
                    if len(out) > PIECE:
                        yield bytes(out[:-1])
                        del out[:-1]
                if self._size % 2 and self._words and not self._last:
                    del out[-1:]  # the padding of the last word
                    self._words = False
            keep = len(out) - self._words
            yield bytes(out[:keep])
            del out[:keep]
        if self._repeats:
            raise InputError("the dump is cut off after a * line")
        yield bytes(out)

    def _take(self, line: str, number: int) -> Iterator[bytes]:
        if line in ("", "*"):
            self._repeats |= bool(line and self._last)
            return
        if not (match := self._line.match(line)):
            raise InputError(f"{quoted(line)} on line {number:,} is not a line of a hex dump")
        data = bytes.fromhex(match[2])
        if self._size < _CHECKED and _is_shuffled(data, line[match.end() :]):
            raise InputError(
                f"the bytes on line {number:,} are not in the order of their text: "
                "make the dump without swapping them (no xxd -e)"
            )
        if self._words:
            data = np.frombuffer(data, np.uint16).byteswap().tobytes()
        offset = self._offset(match[1], number, last=not data)
        for start in range(self._size, offset, step := len(self._last) * 4_096 or 1):
            yield self._last * (min(step, offset - start) // len(self._last))
        self._size, self._last, self._repeats = offset + len(data), data, False
        yield data

    def _offset(self, digits: str, number: int, last: bool) -> int:
        if not self._origin:  # only od, with seven digits, counts in octal
            self._origin, self._radixes = digits, [16, 8] if len(digits) == 7 else [16]
        offsets = {}
        for radix in self._radixes:
            if radix == 16 or not (digits + self._origin).strip("01234567"):
                offset = int(digits, radix) - int(self._origin, radix)
                if self._follows(offset - self._size, last):
                    offsets[radix] = offset
        if not offsets:
            raise InputError(
                f"the offset {quoted(digits)} on line {number:,} does not follow from the "
                "lines before it: part of the dump is missing"
            )
        if len(set(offsets.values())) > 1 and self._words:
            raise InputError(
                f"the offset on line {number:,} may be hex or octal: make the dump with -v"
            )
        self._radixes = list(offsets) if len(set(offsets.values())) == 1 else [8]
        return offsets[self._radixes[0]]

    def _follows(self, gap: int, last: bool) -> bool:
        if self._repeats:
            return gap > 0 and gap % len(self._last) == 0
        return gap == 0 or (gap == -1 and last and self._words)
