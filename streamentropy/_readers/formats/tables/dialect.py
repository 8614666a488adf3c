"""How a table's lines are cut into cells, and which lines are no rows at all."""

import csv
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ...values.numerals import is_missing, is_number
from ..framing import MARKS
from .gutters import MOST_TITLES, ink_of, narrow_cuts

ONE_COLUMN = "\x1f"  # a separator that no text uses
ALIGNED = "\x1e"  # another, put between cells that are known by their places
SPACE = " "
SEPARATORS = "\t;|│,"  # a comma is the likeliest to be part of a value, so it is tried last
MARK = re.compile(rf" *(?:{'|'.join(MARKS)})+")

_RULER = re.compile(r"(?=.*[-=─═]{3})[-=+|:─-╬\s]*")
_SUSPECT = re.compile(rf"\n *(?:{'|'.join(MARKS)}|[-=+|:─-╬][-=+|:─-╬\s]{{2}})")
_NUMBER_FIRST = re.compile(r'[\s|"]*[-+]?\.?\d')
_CELL = re.compile(r"\S+(?: \S+)*")
_WIDEST = 2_000  # characters in one of its lines


@dataclass(frozen=True)
class Dialect:
    separator: str
    numbers_first: bool = False  # rows start with a digit, so a mark always starts a comment
    bordered: bool = False  # rows start and end with the separator
    cuts: tuple[int, ...] = ()  # places between aligned columns
    narrow: bool = False  # a single space at one of those parts two cells
    width: int = 0  # cells in a row, once that is known

    def rows(self, lines: Iterable[str]) -> Any:
        """A `csv.reader`."""
        if self.cuts:
            lines = map(self._cut, lines)
        elif self.separator == SPACE:
            lines = (line.replace("\t", " ") for line in lines)
        elif self.bordered:
            lines = (line.lstrip(" ").removeprefix(self.separator) for line in lines)
        return rows_of(lines, self.separator)

    def placed_rows(self, lines: Iterable[str]) -> Iterator[tuple[list[str], int, int]]:
        """Each row but for comments, with the number of lines before it and up to its end."""
        start = stop = 0

        def uncommented() -> Iterator[str]:
            nonlocal start, stop
            for line in lines:
                is_comment = start == stop and self.is_comment(line)  # and not within quotes
                start, stop = start + is_comment, stop + 1
                if not is_comment:
                    yield line + "\n"

        for cells in self.rows(uncommented()):
            yield cells, start, stop
            start = stop

    def is_comment(self, line: str) -> bool:
        """Rulers count too. A row may start with a mark, as #ff0000 and #N/A do."""
        if not (mark := MARK.match(line)):
            return len(line) < _WIDEST and bool(_RULER.fullmatch(line))
        spaced, cells = not line[mark.end() :][:1].strip(), line.split(self.separator)
        if not cells[0].strip() and self.separator == ";":
            return spaced and len(cells) == 2 and self.numbers_first and not is_number(cells[1])
        if is_missing(cells[0].strip()) and cells[0].strip():
            return False
        if self.separator not in SEPARATORS:
            return self.numbers_first or spaced
        return self.numbers_first or len(cells) == 1 or (spaced and len(cells) != self.width)

    def _cut(self, line: str) -> str:
        cells = [""] * (len(self.cuts) + 1)
        if self.narrow and not any(line[cut : cut + 1].strip() for cut in self.cuts):
            bounds = pairwise((0, *self.cuts, len(line)))
            return ALIGNED.join(line[start:stop].strip() for start, stop in bounds) + "\n"
        for cell in _CELL.finditer(line):
            at = bisect(self.cuts, (cell.start() + cell.end()) / 2)
            crossed = bisect(self.cuts, cell.end() - 1) - bisect(self.cuts, cell.start())
            if cells[at] or crossed > (0 if self.narrow else 1):
                return ALIGNED.join([*line.split(), *cells, "?"]) + "\n"  # too wide, so refused
            cells[at] = cell[0]
        return ALIGNED.join(cells) + "\n"


def rows_of(lines: Iterable[str], separator: str) -> Any:
    """A `csv.reader`."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def may_hold_comments(text: str) -> bool:
    return bool(_SUSPECT.search("\n" + text))


def dialects(lines: list[str]) -> Iterator[Dialect]:
    """Those that may fit, the likeliest first."""
    rows = [line for line in lines if line.strip() and not Dialect(SPACE, True).is_comment(line)]
    body = rows[len(rows) // 2 :]  # safely below any title
    numbers_first = sum(bool(_NUMBER_FIRST.match(line)) for line in body) > 0.9 * len(body)
    spaced = Dialect(SPACE, numbers_first)
    blurred = any(re.search(r"\d +[-+\d]", line) and re.search("[,\t]", line) for line in body)
    several = blurred and not all(map(is_number, body))  # and not one with its thousands spaced
    if several and all(_are_numbers(line.split()) for line in body) and _is_even(body):
        yield spaced  # with decimal commas, or with tabs among the spaces
    for separator in SEPARATORS:
        bordered = separator in "|│" and all(
            line.strip()[0] == line.strip()[-1] == separator for line in body
        )
        yield Dialect(separator, numbers_first, bordered)
    yield Dialect(ONE_COLUMN, numbers_first)
    cuts = _cuts(rows)
    if len(narrow := _narrow(rows)) > len(cuts):
        yield replace(spaced, separator=ALIGNED, cuts=narrow, narrow=True)
    if cuts:
        yield replace(spaced, separator=ALIGNED, cuts=cuts)
    yield spaced


def _are_numbers(words: list[str]) -> bool:
    return len(words) > 1 and all(w[-1] != "," and is_number(w) for w in words)


def _is_even(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines}) < 2


def _narrow(lines: list[str]) -> tuple[int, ...]:
    """Cuts at gutters of one space too, unless each cell is just one word."""
    if not lines or max(map(len, lines)) > _WIDEST or not (cuts := narrow_cuts(lines)):
        return ()
    rows = Dialect(ALIGNED, cuts=cuts, narrow=True).rows(lines[len(lines) // 2 :])
    return () if all(len(cell.split()) == 1 for row in rows for cell in row) else cuts


def _cuts(lines: list[str]) -> tuple[int, ...]:
    """The middles of the gutters, if cells with spaces in them, or empty ones, call for those."""
    if not lines or max(map(len, lines)) > _WIDEST or not all("  " in x for x in lines[-3:-1]):
        return ()
    half = len(lines) // 2
    inked, top = 0, half
    found: tuple[int, ...] = ()
    for at in reversed(range(len(lines))):
        inked |= ink_of(lines[at])
        if at > min(half, MOST_TITLES):
            continue
        spans = list(re.finditer("1+(?:01+)*", f"{inked:b}"[::-1]))
        cuts = tuple((left.end() + right.start()) // 2 for left, right in pairwise(spans))
        if len(cuts) < len(found):
            break
        found, top = cuts, at
    if not found:
        return ()
    rows = list(Dialect(ALIGNED, cuts=found).rows(lines[top:]))
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    merged = any(_are_numbers(cell.split()) for row in rows for cell in row)
    merged |= 10 * sum(len(row) > len(found) + 1 for row in rows) > len(rows)
    plain = all(len(cell.split()) == 1 for row in rows for cell in row)
    return () if merged or plain else found
