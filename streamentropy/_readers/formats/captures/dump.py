"""Lines that start with an offset, as xxd, hexdump, od, gdb, tcpdump and Wireshark print them.

The first lines tell the layout. Every offset is then checked, so that no layout is misread.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...._core.encoding.batch import ONE_END, Batch
from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ...source import PIECE
from ..framing import Body

_SAMPLE = 64  # lines that decide
_OFFSET = re.compile(
    r"\s*+\[?(?:0[xX]|[0-9a-fA-F]{4}:(?=\w{4}\s)|[0-9a-fA-F]{8}`)?+"
    r"([0-9a-fA-F]{4,16}+|[0-9a-fA-F]{1,3}(?=:\s| <))"
    r"((?: <.{1,300}?>)?:| [-:=|](?= )|h:|\])?(?=\s|$)"
)
_GROUP = re.compile(r"(?:\s++|-)(0x)?+([0-9a-fA-F]++)(?![^\s-])")
_OCTAL_DIGITS = {3: 1, 6: 2, 11: 4}  # and the bytes that they stand for
_CHARS = 0  # stands for a radix, in the dumps of od -c
_CELLS = {
    **{f"{byte:03o}".rjust(4): byte for byte in range(256)},
    **{chr(byte).rjust(4): byte for byte in range(32, 127)},
    **{f"  \\{name}": byte for name, byte in zip("0abtnvfr", b"\0\a\b\t\n\v\f\r", strict=True)},
}


def _fits(line: str) -> bool:
    match = _OFFSET.match(line)
    if not match:
        return line.strip() == "*"
    rest = line[match.end() :]
    return not rest.strip() or bool(_GROUP.match(rest)) or rest[:4] in _CELLS


# The column of text may hold anything, so only whole lines are comments.
DUMP = Body(_fits, re.compile(r"^\s*(?:[#;%]|//).*"))


@dataclass(frozen=True)
class Layout:
    radix: int  # of the groups of digits
    size: int  # bytes in a group
    width: int  # characters between a full line's offset and the end of its groups; 0 if it varies
    swapped: bool  # each group has its last byte first
    radixes: tuple[int, ...] = ()  # that the offsets may be in, the likeliest first

    @property
    def padding(self) -> int:
        """The most bytes that may only fill up the last word, or the last line of characters."""
        return 15 if self.radix == _CHARS else (self.size - 1) * self.swapped

    def data(self, rest: str) -> bytes:
        """The bytes in what follows an offset."""
        if self.radix == _CHARS:
            return bytes(_CELLS.get(rest[at : at + 4], -1) for at in range(0, len(rest), 4))
        if not self.width:
            return bytes(int(group, self.radix) for group in rest.split())
        groups = rest[: self.width].replace("-", " ").replace("0x", "").split()
        if self.radix != 16:
            return b"".join(int(g, self.radix).to_bytes(self.size, "little") for g in groups)
        if self.swapped:
            return bytes.fromhex(" ".join(reversed(groups)))[::-1]
        return bytes.fromhex(" ".join(groups))


def layout_of(data: str) -> Layout | None:
    """That of lines which `DUMP` fits, if their offsets bear it out."""
    lines = [_OFFSET.match(line) for line in data.split("\n") if line.strip()][:_SAMPLE]
    return _of_single_bytes(lines) or _of_groups(lines)


def _of_single_bytes(lines: list[re.Match[str] | None]) -> Layout | None:
    """Characters, or numbers without their leading zeros, with no column of text."""
    pairs = [(a, b[1]) for a, b in pairwise(lines) if a and b][:-1]
    if len(pairs) < 2 or not (pairs[0][0][2] or pairs[0][0][1].startswith("0")):
        return None
    rests = [line.string[line.end() :] for line, _ in pairs]
    groups = " ".join(rests).split()
    padded = [group for group in groups if group[0] == "0" and group != "0"]
    octal = padded and all(group[0] == "0" for group in groups)  # as gdb marks it
    if len(set(map(len, groups))) < 2 and len(max(groups, default="")) > 1 and "\\" not in rests[0]:
        return None  # these are groups of even width
    for radix in (8,) if octal else (_CHARS,) if padded else (10, 16, _CHARS):
        layout = Layout(radix, 1, 0, False)
        with suppress(ValueError):
            sizes = [len(layout.data(rest)) for rest in rests]
            fit = [r for r in (16, 8, 10) if [_gap(a[1], b, r) for a, b in pairs] == sizes]
            if fit and min(sizes) >= 8:
                return replace(layout, radixes=tuple(fit))
    return None


def _of_groups(lines: list[re.Match[str] | None]) -> Layout | None:
    full = [(line, run) for line in lines if line and (run := _groups(line))]
    if not full:
        return None
    count = Counter(len(run) for _, run in full[:-1] or full).most_common(1)[0][0]
    first, run = next(each for each in full if len(each[1]) == count)
    digits, width, colon = len(run[0][2]), run[-1].end() - first.end(), bool(first[2])
    area = "".join(line.string[line.end() :][:width] for line, _ in full)
    layouts = [Layout(2, 1, width, False)] if digits == 8 and not area.strip("01 \t") else []
    if digits in _OCTAL_DIGITS and not colon and not area.strip("01234567 ") and " 0" in area:
        layouts.append(Layout(8, _OCTAL_DIGITS[digits], width, digits > 3))
    if digits % 2 == 0:
        debugger = bool(run[0][1]) or (digits > 4 and bool(re.search("0x|=", first[0])))
        swapped = digits > 2 and (not colon or debugger)  # as od and hexdump have them too
        layouts.append(
            _ordered(Layout(16, digits // 2, width, swapped), [line for line, _ in full])
        )
    pairs = [(a[1], b[1]) for a, b in pairwise(lines) if a and b and len(_groups(a)) >= count]
    padded = first[1].startswith("0") and len(first[1]) != digits
    marked = colon or padded or (len(first[1]) != digits and re.search("[a-fA-F]", area))
    radixes: tuple[int, ...] = (16, 10) if colon else (16, 8, 10)
    for layout in layouts:
        step = layout.size * sum(len(group[2]) for group in run) // digits
        votes = {r: sum(_gap(a, b, r) == step for a, b in pairs) for r in radixes}
        most, wide = (
            max(votes.values()),
            step >= 4 or layout.radix == 2 or re.search("[a-fA-F]", area),
        )
        if most and wide and (marked or (step >= 8 and most > len(pairs) / 2)):
            return replace(layout, radixes=tuple(r for r in votes if votes[r] == most))
    if layouts and marked and re.fullmatch("00+", first[1]) and layouts[0].size * count > 2:
        # Only od, with seven digits, counts in octal.
        return replace(layouts[0], radixes=(8, 16) if len(first[1]) == 7 else (16,))
    return None


def _groups(line: re.Match[str]) -> list[re.Match[str]]:
    """The groups of digits after an offset, up to any column of text."""
    run: list[re.Match[str]] = []
    while group := _GROUP.match(line.string, run[-1].end() if run else line.end()):
        wider = len(run) > 1 and len(group[0]) > len(run[1][0]) + (len(run) % 4 == 0)
        if wider or (run and len(group[2]) != len(run[0][2])):
            size = len(group[2])  # the last group of a line may be short of whole bytes
            last = run and not size % 2 and size < len(run[0][2]) and len(group[0]) == size + 1
            return [*run, group] if last else run
        run.append(group)
    return run


def _ordered(layout: Layout, lines: list[re.Match[str]]) -> Layout:
    """The order of the bytes in a group, as the column of text shows it."""

    def shown(each: Layout) -> int:
        rests = (line.string[line.end() :] for line in lines)
        return sum(_as_text(each, rest) in rest[each.width :] for rest in rests)

    return max(layout, replace(layout, swapped=not layout.swapped), key=shown)


def _as_text(layout: Layout, rest: str) -> str:
    try:
        return "".join(chr(b) if 32 <= b < 127 else "." for b in layout.data(rest)).strip()
    except ValueError:
        return "\n"


def _gap(before: str, after: str, radix: int) -> int | None:
    try:
        return int(after, radix) - int(before, radix)
    except ValueError:
        return None


class Dump:
    """Offsets that start again from 0, as each packet's do, end a segment."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._layout, self._radixes, self._reading = layout, layout.radixes, reading
        self._offset, self._last = "", b""  # of the line before
        self._repeats = False
        self._stray: InputError | None = None  # pardoned if a new packet follows it
        order = f", in words of {layout.size} with the low byte first" * layout.swapped
        reading.notes["format"] = f"the bytes of a dump{order}"

    def read(self, batches: Iterator[Cells]) -> Iterator[Batch]:
        out = bytearray()
        padding = self._layout.padding
        for cells in batches:
            for number, line in zip(cells.places, cells.values, strict=True):
                for part in self._take(line, number):
                    if isinstance(part, int):
                        del out[part:]
                    elif part is None:
                        yield _taken(out, 0)
                        yield Batch(np.empty(0, np.uint8), ONE_END)
                    else:
                        out += part
                    if len(out) > PIECE:
                        yield _taken(out, padding)
            yield _taken(out, padding)
        if self._stray:
            raise self._stray
        if self._repeats:
            raise InputError("the dump is cut off after a * line")
        yield _taken(out, 0)

    def _take(self, line: str, number: int) -> Iterator[bytes | int | None]:
        """Yields bytes, or minus the number to take back, or None for a segment's end."""
        if line.strip() in ("", "*"):
            self._repeats |= bool(line.strip() and self._last)
            return
        if not (parsed := self._parsed(line)):
            problem = f"{quoted(line)} on line {number:,} is not a line of the dump"
            self._stray = self._stray or InputError(problem)
            return
        offset, data = parsed
        if self._offset and data and not offset.strip("0") and not self._repeats:
            self._reading.count("new start{s} of the offsets, breaking the sequence", 1)
            self._stray = None
            yield None
        elif not self._offset and not offset.strip("0"):  # nothing can be missing before it
            self._stray = None
        elif self._stray:
            raise self._stray
        elif self._offset:
            gap = self._skipped(offset, number, last=not data)
            for start in range(0, gap, step := len(self._last) * 4_096 or 1):
                yield self._last * (min(step, gap - start) // len(self._last))
            if gap < 0:
                yield gap
        self._offset, self._last, self._repeats = offset, data, False
        yield data

    def _parsed(self, line: str) -> tuple[str, bytes] | None:
        if not (match := _OFFSET.match(line)):
            return None
        try:
            return match[1], self._layout.data(line[match.end() :])
        except (ValueError, OverflowError):
            pass
        try:  # a short line, with its text close behind
            stop = _groups(match)[-1].end()
            data = self._layout.data(line[match.end() : stop])
            apart = line[stop:].startswith("  ") or len(line[stop:].strip(" |")) == len(data) > 1
            return (match[1], data) if apart else None
        except (ValueError, OverflowError, IndexError):
            return None

    def _skipped(self, offset: str, number: int, last: bool) -> int:
        """Bytes between the end of the line before and this offset."""
        gaps = {}
        for radix in self._radixes:
            gap = _gap(self._offset, offset, radix)
            if gap is not None and self._follows(gap - len(self._last), last):
                gaps[radix] = gap - len(self._last)
        if not gaps:
            raise InputError(
                f"the offset {quoted(offset)} on line {number:,} does not follow from the "
                "lines before it: part of the dump is missing"
            )
        unsure = len(set(gaps.values())) > 1
        if unsure and self._layout.swapped and self._layout.radix == 16:
            raise InputError(
                f"the offset on line {number:,} may be hex or octal: make the dump with -v"
            )
        self._radixes = tuple(gaps)[: 1 if unsure else None]
        return gaps[self._radixes[0]]

    def _follows(self, gap: int, last: bool) -> bool:
        if self._repeats:
            return gap > 0 and gap % len(self._last) == 0
        return gap == 0 or (last and -min(self._layout.padding, len(self._last) - 1) <= gap < 0)


def _taken(out: bytearray, kept: int) -> Batch:
    """All but the last `kept` bytes, which alone stay in `out`."""
    stop = max(len(out) - kept, 0)
    taken = np.frombuffer(bytes(out[:stop]), np.uint8)
    del out[:stop]
    return Batch(taken)
