"""What stands around data that is written as text: comments, time stamps, a banner and a trailer.

Such lines are left empty, so that the others keep their numbers, and are counted. A stray line in
the midst of the data is passed on, for the format's reader to refuse.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from ..reading import FAIR_HEAD, HEAD, Reading
from .plain import decoded

MARKS = ("#", ";", "%", "//")  # that start a comment
COMMENTS = "comment line{s} skipped"
ABOVE = "line{s} above the data skipped"
BELOW = "line{s} below the data skipped"
LONGEST_TRAILER = 30  # lines

_LONG = 4_096  # characters; a longer line is data
_FALSE_STARTS = 2  # lines of a banner that may look like data
_PROBE = 2_048  # characters in the middle of a text, which rule most kinds out quickly
_PATIENCE = 0.5  # seconds that a live line waits for its end
_COMMENT = re.compile(
    rf"^\s*(?:{'|'.join(MARKS)}|! |[-=*]{{2,}} +[^\W\d]).*|\s(?:#|//).*|/\*.*?(?:\*/|$)"
)
_PROSE = re.compile(
    r"[^\W\d_][g-zG-Z]|[g-zG-Z][^\W\d_]|[^\t -~]|^\D+$|^\w+ ?= ?\w+\s*$|^[-/\d]{8,10}[ T][:.\d]+Z?$"
)
# As terminal programs, the Arduino monitor, SEGGER's viewer and the kernel put before each line.
_STAMP = re.compile(
    r"^(?:\[[-\w /]{0,16}\d:\d\d:\d\d[\d.:]{0,10}\]|\[ {0,8}\d{1,9}\.\d{6}\]"
    r"|\d\d:\d\d:\d\d\.\d+ ->|\d\d>) ",
    re.MULTILINE,
)
_NOISE = re.compile(r"^[^\t -~]+")
_GARBLE = re.compile("^[\x7f-\xff\ufffd\u2e2e]+")  # noise that is no header in another script
_NAME = re.compile(r"^[\w $*:;\[\]]{1,80}(?:= *(?:new \w+\[\] *)?(?=[{[])| = (?=\S{200}))")


@dataclass(frozen=True)
class Body:
    """One kind of data, known by its lines."""

    fits: Callable[[str], Any]
    comment: re.Pattern[str] = _COMMENT
    marks: Sequence[str] = (*MARKS, "! ", "-- ", "== ", "*")  # every comment holds one

    def within(self, text: str, strays: float = 0.1) -> str | None:
        """The data in the start of a text, if that is of this kind but for a share of its lines."""
        probe = self._lines(text[len(text) // 2 :][:_PROBE])[1:-1]
        probe = [line for line in probe if line.strip()]
        if len(text) > 8 * _PROBE and len(probe) > 8 and not any(map(self.fits, probe)):
            return None
        lines = self._lines(text)
        size = _size(lines)
        lines = self._without_banner(lines)
        lines = lines[: trailer_start(lines, self._is_aside)]
        lines = list(filter(str.strip, lines))
        fit = set(filter(self.fits, set(lines)))
        fitting = list(filter(fit.__contains__, lines))
        unfit = len(lines) - len(fitting) - (len(lines) > 1 and not self.fits(lines[-1]))
        allowed = max(strays * len(lines), strays > 0 and len(fitting) >= 8)
        least = size / (2 if len(fitting) < 20 else 8)  # a long banner may outweigh short data
        if not fitting or unfit > allowed or _size(fitting) < least:
            return None
        return "\n".join(fitting) + "\n" * (text[-1:] == "\n" or len(fitting) < len(lines))

    def is_headed(self, text: str) -> bool:
        """Whether there are lines above the data, and none of them looks like it."""
        lines = self._lines(text)
        above = lines[: self._banner(lines)]
        banner = list(filter(str.strip, above)) or islice(filter(str.strip, lines), 1)
        return not any(self.fits(_GARBLE.sub("", line)) for line in banner)

    def texts(self, pieces: Iterator[bytes], reading: Reading) -> Iterator[str]:
        """The text of the data alone."""
        held, texts = reading.lookahead(decoded(pieces, reading), HEAD // 4, FAIR_HEAD)
        lines = self._lines((start := "".join(held))[: HEAD // 4])
        skip = self._banner(lines)
        reading.count(ABOVE, sum(bool(line.strip()) for line in lines[:skip]))
        first, end, rest = start.split("\n", skip)[-1].partition("\n")
        start = "\n" * skip + self._without_lead(first) + end + rest
        for _ in held:
            next(texts)
        return self._to_the_trailer(chain([start], texts), reading)

    def _to_the_trailer(self, texts: Iterator[str], reading: Reading) -> Iterator[str]:
        held, line = "", ""  # whole lines that may be a trailer, and the start of the next
        passing, since = False, 0.0  # the line is known to be data, and has not ended
        for text in chain(texts, ["\n"]):
            out = ""
            if passing:
                out, end, text = text.partition("\n")
                out, passing = out + end, not end
            whole, end, rest = (line + text).rpartition("\n")
            line, since = rest, since if line and not end else reading.waited()
            if end:
                lines = (held + self._uncommented(whole, reading)).rsplit("\n", LONGEST_TRAILER)
                at = trailer_start(lines, self._is_aside)
                out += "".join(f"{each}\n" for each in lines[:at])
                held = "".join(f"{each}\n" for each in lines[at:])
            slow = reading.waited() - since > _PATIENCE and line.strip() and self.fits(line)
            if len(line) > _LONG or slow:
                out, held, line, passing = out + held + line, "", "", True
            yield out
        reading.count(BELOW, sum(bool(each.strip()) for each in held.split("\n")))

    def _lines(self, text: str) -> list[str]:
        return self._uncommented(text).split("\n")

    def _uncommented(self, text: str, reading: Reading | None = None) -> str:
        text, stamps = _STAMP.subn("", text) if "]" in text or ">" in text else (text, 0)
        comments = 0
        if any(mark[0] in text and mark in text for mark in self.marks):  # one letter is quicker
            lines = text.split("\n")
            kept = [line if len(line) > _LONG else self.comment.sub("", line) for line in lines]
            text, comments = "\n".join(kept), kept.count("") - lines.count("")
        if reading is not None:
            reading.count(COMMENTS, comments)
            reading.count("time stamp{s} skipped", stamps)
        return text

    def _is_aside(self, line: str) -> bool:
        """Whether it is words or noise, and not just data with a fault."""
        if not line.strip():
            return True
        return len(line) <= _LONG and not self.fits(line) and bool(_PROSE.search(line))

    def _without_lead(self, line: str) -> str:
        """Noise, or the name that a program gives the data, may start its first line."""
        line = _NOISE.sub("", line)
        return _NAME.sub("", line) if "=" in line and not self.fits(line) else line

    def _without_banner(self, lines: list[str]) -> list[str]:
        first, *rest = lines[self._banner(lines) :]
        return [self._without_lead(first), *rest]

    def _banner(self, lines: list[str]) -> int:
        """How many lines come before the data."""
        end = stop = data = 0
        for at, line in enumerate(lines):
            if not line.strip():
                continue
            word, below = line.strip(), len("".join(lines[at + 1 : at + 2]))
            if not data and word.isalpha() and 2 < len(word) < min(below / 2, 16):
                stop = at + 1  # even if its letters might be data
            elif len(line) > _LONG or self.fits(line if data else self._without_lead(line)):
                # What looked like data before is part of the banner only if much more follows.
                if not data or (stop > end and _size(lines[stop:]) > 4 * _size(lines[:stop])):
                    end = stop
                if (data := data + 1) > _FALSE_STARTS:
                    break
            elif self._is_aside(line) or (stop and not data):
                stop = at + 1
        return end


def _size(lines: list[str]) -> int:
    return sum(map(len, lines))


def trailer_start(items: Any, is_aside: Callable[[Any], bool]) -> int:
    """Where the last lines or rows begin that are a trailer, unless data follows them."""
    at = len(items)
    while at > max(len(items) - LONGEST_TRAILER, 0) and is_aside(items[at - 1]):
        at -= 1
    return at
