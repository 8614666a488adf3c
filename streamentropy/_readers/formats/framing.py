"""What stands around data that is written as text: comments, a banner and a trailer.

Such lines are left empty, so that the others keep their numbers, and are counted. A stray line in
the midst of the data is passed on, for the format's reader to refuse.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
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
_PROBE = 100  # lines in the middle of a text, which rule most kinds out quickly
_PATIENCE = 0.5  # seconds that a live line waits for its end
_COMMENT = re.compile(rf"^\s*(?:{'|'.join(MARKS)}).*|\s(?:#|//).*")
_PROSE = re.compile(r"[^\W\d_][g-zG-Z]|[g-zG-Z][^\W\d_]|[^\t -~]|^\D+$")
_NOISE = re.compile(r"^[^\t -~]+")


@dataclass(frozen=True)
class Body:
    """One kind of data, known by its lines."""

    fits: Callable[[str], Any]
    comment: re.Pattern[str] = _COMMENT
    marks: Sequence[str] = MARKS  # every comment holds one

    def within(self, text: str, strays: float = 0.1) -> str | None:
        """The data in the start of a text, if that is of this kind but for a share of its lines."""
        lines = self._uncommented(text.split("\n"))
        size = sum(map(len, lines))
        probe = [line for line in lines[len(lines) // 2 :][:_PROBE] if line.strip()]
        if len(lines) > 8 * _PROBE and probe and not any(map(self.fits, probe)):
            return None
        lines = self._without_banner(lines)
        lines = lines[: trailer_start(lines, self._is_aside)]
        lines = [line for line in lines if line.strip()]
        fit = set(filter(self.fits, set(lines)))
        fitting = [line for line in lines if line in fit]
        unfit = len(lines) - len(fitting) - (len(lines) > 1 and not self.fits(lines[-1]))
        allowed = max(strays * len(lines), strays > 0 and len(fitting) >= 8)
        if not fitting or unfit > allowed or sum(map(len, fitting)) < size / 2:
            return None
        return "\n".join(fitting) + "\n" * (text[-1:] == "\n" or len(fitting) < len(lines))

    def is_headed(self, text: str) -> bool:
        """Whether there are lines above the data, and none of them looks like it."""
        lines = self._uncommented(text.split("\n"))
        filled = [line for line in lines if line.strip()]
        banner = [line for line in lines[: self._banner(lines)] if line.strip()] or filled[:1]
        return not any(map(self.fits, banner))

    def texts(self, pieces: Iterator[bytes], reading: Reading) -> Iterator[str]:
        """The text of the data alone."""
        held, texts = reading.lookahead(decoded(pieces, reading), HEAD // 4, FAIR_HEAD)
        lines = self._uncommented((start := "".join(held))[: HEAD // 4].split("\n"))
        skip = self._banner(lines)
        reading.count(ABOVE, sum(bool(line.strip()) for line in lines[:skip]))
        start = "\n" * skip + _NOISE.sub("", start.split("\n", skip)[-1])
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
                if any(mark in whole for mark in self.marks):
                    whole = "\n".join(self._uncommented(whole.split("\n"), reading))
                lines = (held + whole).rsplit("\n", LONGEST_TRAILER)
                at = trailer_start(lines, self._is_aside)
                out += "".join(f"{each}\n" for each in lines[:at])
                held = "".join(f"{each}\n" for each in lines[at:])
            slow = reading.waited() - since > _PATIENCE and line.strip() and self.fits(line)
            if len(line) > _LONG or slow:
                out, held, line, passing = out + held + line, "", "", True
            yield out
        reading.count(BELOW, sum(bool(each.strip()) for each in held.split("\n")))

    def _uncommented(self, lines: list[str], reading: Reading | None = None) -> list[str]:
        if not any(map("\n".join(lines).__contains__, self.marks)):
            return lines
        kept = [line if len(line) > _LONG else self.comment.sub("", line) for line in lines]
        if reading is not None:
            reading.count(COMMENTS, kept.count("") - lines.count(""))
        return kept

    def _is_aside(self, line: str) -> bool:
        """Whether it is words or noise, and not just data with a fault."""
        if not line.strip():
            return True
        return len(line) <= _LONG and not self.fits(line) and bool(_PROSE.search(line))

    def _without_banner(self, lines: list[str]) -> list[str]:
        first, *rest = lines[self._banner(lines) :]
        return [_NOISE.sub("", first), *rest]

    def _banner(self, lines: list[str]) -> int:
        """How many lines come before the data."""
        end = stop = data = 0
        for at, line in enumerate(lines):
            if not line.strip():
                continue
            if len(line) > _LONG or self.fits(line if data else _NOISE.sub("", line)):
                # What looked like data before is part of the banner only if much more follows.
                above, below = (sum(map(len, part)) for part in (lines[:stop], lines[stop:]))
                end = stop if not data or below > 4 * above else end
                if (data := data + 1) > _FALSE_STARTS:
                    break
            elif self._is_aside(line) or (stop and not data):
                stop = at + 1
        return end


def trailer_start(items: Any, is_aside: Callable[[Any], bool]) -> int:
    """Where the last lines or rows begin that are a trailer, unless data follows them."""
    at = len(items)
    while at > max(len(items) - LONGEST_TRAILER, 0) and is_aside(items[at - 1]):
        at -= 1
    return at
