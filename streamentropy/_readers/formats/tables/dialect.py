"""How a table's lines are cut into cells, and which lines are no rows at all."""

import csv
import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any

from ...values.numerals import is_missing, is_number
from ..framing import MARKS
from .gutters import MOST_TITLES, cuts_under, ink_of, narrow_cuts

ONE_COLUMN = "\x1f"  # a separator that no text uses
ALIGNED = "\x1e"  # another, put between cells that are known by their places
SPACE = " "
SEPARATORS = "\t;|│,"  # a comma is the likeliest to be part of a value, so it is tried last
MARK = re.compile(rf" *(?:{'|'.join(MARKS)})+")

_RULER = re.compile(r"(?=.*[-=─━═]{3})[-=+|:─-╬\s]*")
_SUSPECT = re.compile(rf"\n *(?:{'|'.join(MARKS)}|[-=+|:─-╬][-=+|:─-╬\s]{{2}})")
NUMBER_FIRST = re.compile(r'[\s|"]*[-+]?\.?\d')
_BARS = str.maketrans("║┃┆╎", "││││")
_BRACKETS = str.maketrans("()[]", "    ")
_BRACKETED = re.compile(r"\s*(?:[(\[]+[^()\[\]]*[)\]]+,?|\[\d+,\][^,]*)\s*")
_CELL = re.compile(r"\S+(?: \S+)*")
_WIDEST = 2_000  # characters in one of its lines


@dataclass(frozen=True)
class Dialect:
    separator: str
    numbers_first: bool = False  # rows start with a digit, so a mark always starts a comment
    bordered: bool = False  # rows start and end with the separator
    bracketed: bool = False  # rows are printed as tuples, or as those of a matrix
    cuts: tuple[int, ...] = ()  # places between aligned columns
    narrow: bool = False  # a single space at one of those parts two cells
    width: int = 0  # cells in a row, once that is known

    def rows(self, lines: Iterable[str]) -> Any:
        """A `csv.reader`."""
        if self.bracketed:
            lines = (line.translate(_BRACKETS).strip(" ,\n") + "\n" for line in lines)
        if self.separator == "│":
            lines = (line.translate(_BARS) for line in lines)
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

    @cached_property
    def _columns(self) -> Callable[[str], Iterable[str]]:
        return itemgetter(*(slice(*bounds) for bounds in pairwise((0, *self.cuts, None))))

    @cached_property
    def _gutters(self) -> Callable[[str], Iterable[str]]:
        return itemgetter(*(slice(cut - (not self.narrow), cut + 1) for cut in self.cuts))

    def _cut(self, line: str) -> str:
        if not "".join(self._gutters(line)).strip():
            row = ALIGNED.join(map(str.strip, self._columns(line)))
            if self.narrow or not ("  " in row or "\t" in row):
                return row + "\n"
        cells = [""] * (len(self.cuts) + 1)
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
    numbers_first = sum(bool(NUMBER_FIRST.match(line)) for line in body) > 0.9 * len(body)
    spaced = Dialect(SPACE, numbers_first)
    if body and all(map(_BRACKETED.fullmatch, body)) and not any(map(is_number, body)):
        yield Dialect("," if re.search(",(?!])", body[0]) else SPACE, bracketed=True)
    blurred = any(re.search(r"\d +[-+\d]", line) and re.search("[,\t]", line) for line in body)
    several = blurred and not all(map(is_number, body))  # and not one with its thousands spaced
    if several and all(_are_numbers(line.split()) for line in body) and _is_even(body):
        yield spaced  # with decimal commas, or with tabs among the spaces
    for separator in SEPARATORS:
        bordered = separator in "|│" and all(
            ends[0] == ends[-1] == separator for ends in (x.strip().translate(_BARS) for x in body)
        )
        yield Dialect(separator, numbers_first, bordered)
    yield Dialect(ONE_COLUMN, numbers_first)
    if rows and max(map(len, rows)) <= _WIDEST and not body[0].startswith('"'):
        yield from _aligned(rows, _commented_header(lines), numbers_first)
    yield spaced


def unmarked(comment: str) -> str:
    """Its words stay in their places."""
    return MARK.sub(lambda mark: " " * len(mark[0]), comment, count=1)


def _commented_header(lines: list[str]) -> str:
    """The first comment that has a row right below it."""
    pairs = pairwise(lines[: len(lines) // 2])
    return next((unmarked(a) for a, b in pairs if MARK.match(a) and b and not MARK.match(b)), "")


def _aligned(rows: list[str], comment: str, numbers_first: bool) -> Iterator[Dialect]:
    """With gutters of one space or more, and then of two or more, unless each word is a cell."""
    body, narrow = rows[len(rows) // 2 :], narrow_cuts(rows)
    # Where all are numbers, each is a cell, whatever stands above it.
    bare = all(_are_numbers(row.split()) for row in body) and _is_even(body)
    under = () if bare else cuts_under(comment, body)
    if len(under) > len(narrow) and (
        len(comment.split()) == len(under) + 1 or "  " in comment.strip()
    ):
        narrow, rows = under, [comment, *rows]
    wide = Dialect(ALIGNED, numbers_first, cuts=_cuts(rows))
    fine = replace(wide, cuts=narrow, narrow=True)
    top = rows[:MOST_TITLES]
    if narrow and len(narrow) >= len(wide.cuts) and list(fine.rows(top)) != list(wide.rows(top)):
        full = [row for row in fine.rows(top) if all(row[1:])]  # as a header is, and no title
        cells = chain(*fine.rows(body), *(filter(None, row) for row in full))
        if not all(len(cell.split()) == 1 for cell in cells):
            yield fine
        elif wide.cuts and _joins_columns(wide, top):
            return
    if wide.cuts:
        yield wide


def _are_numbers(words: list[str]) -> bool:
    return len(words) > 1 and all(w[-1] != "," and is_number(w) for w in words)


def _joins_columns(dialect: Dialect, lines: list[str]) -> bool:
    """Whether cells of several words hold numbers, or are not under as many names."""
    rows = [[cell.split() for cell in row] for row in dialect.rows(lines)]
    sizes = [len(line.split()) for line in lines]
    rows = [  # all but titles
        row
        for row, size in zip(rows, sizes, strict=False)
        if size == sizes[-1] or (len(row) == len(rows[-1]) and all(row[1:]))
    ]
    joined = [word for row in rows for cell in row if len(cell) > 1 for word in cell]
    return any(map(is_number, joined)) or len({tuple(map(len, row[1:])) for row in rows}) > 1


def _is_even(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines}) < 2


def _cuts(lines: list[str]) -> tuple[int, ...]:
    """The middles of the gutters, if cells with spaces in them, or empty ones, call for those."""
    if not all("  " in x for x in lines[-3:-1]):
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
    for column in zip(*rows, strict=False) if top == 0 else ():  # no header says that they are one
        merged |= all(" " in cell and any(map(is_number, cell.split())) for cell in column)
    merged |= 10 * sum(len(row) > len(found) + 1 for row in rows) > len(rows)
    plain = all(len(cell.split()) == 1 for row in rows for cell in row)
    # Names to the left of their columns and values to the right leave empty cells in each row.
    plain |= _is_even(lines[top:]) and all("" in row for row in rows)
    return () if merged or plain else found
