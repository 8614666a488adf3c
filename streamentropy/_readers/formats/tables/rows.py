"""A table's first lines, split by one dialect: what its columns hold, and where data starts."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from ...values.numerals import is_missing, is_number, mostly_numbers
from .dialect import MARK, SPACE, Dialect, filled_width
from .gutters import MOST_TITLES

_FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+$")  # "about 1.5" is a faulty value, not a header
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?[\d.]+(,\d+([eE][-+]?\d+)?)?\s*")
TIME = re.compile(r"\s*\d+[-:/.]\d")
UNIT = re.compile(r"\s*(?:\S{0,3}|[(\[].*[)\]]|(?i:seconds?|volts?))\s*")


@dataclass(frozen=True)
class Row:
    cells: list[str]
    start: int  # lines before it
    stop: int

    @cached_property
    def filled(self) -> int:
        return filled_width(self.cells)

    def __getitem__(self, at: int) -> str:
        return self.cells[at].strip() if at < len(self.cells) else ""


class Rows:
    def __init__(self, lines: list[str], dialect: Dialect) -> None:
        self._lines, self.rows = lines, split(lines, dialect)
        self._body = self.rows[len(self.rows) // 2 :]  # safely below any title
        self.width = _commonest([row.filled for row in self._body])
        self._cells = _commonest([len(row.cells) for row in self._body])
        self.dialect = replace(dialect, width=self._cells)

    def share(self, test: Callable[[Row], object]) -> float:
        return sum(bool(test(row)) for row in self._body) / max(len(self._body), 1)

    def is_regular(self, row: Row) -> bool:
        spaced = self.dialect.separator == SPACE
        return row.filled == self.width if spaced else len(row.cells) == self._cells

    @cached_property
    def numeric(self) -> list[int]:
        columns = enumerate([row[at] for row in self._body] for at in range(self.width))
        return [at for at, cells in columns if mostly_numbers(cells)]

    @cached_property
    def _timed(self) -> list[int]:
        others = (at for at in range(self.width) if at not in self.numeric)
        return [at for at in others if all(TIME.match(row[at]) for row in self._body)]

    @cached_property
    def _is_ragged(self) -> bool:
        return self.dialect.separator == SPACE and self.share(self.is_regular) < 0.9

    @cached_property
    def _titles(self) -> int:
        """How many rows at the top are a title above a blank line and a comment."""
        for at, (above, row) in enumerate(pairwise(self.rows[:4]), 1):
            between = self._lines[above.stop : row.start]
            unlike = not self.numeric or not self.is_regular(above)
            if unlike and "" in between and MARK.match(between[-1]):
                return at
        return 0

    @cached_property
    def start(self) -> int:
        """The first row that looks like data, going by the columns of numbers."""
        rows = [(at, row) for at, row in enumerate(self.rows) if self._has_numbers(row, at > 0)]
        rows = [(at, row) for at, row in rows if at >= self._titles]
        loose = rows[0][0] if rows else 0
        if self._is_ragged and 0 in self._timed:  # a row need have no more than its time
            return min(loose, next(at for at, row in enumerate(self.rows) if TIME.match(row[0])))
        # A setting such as "Samples,1000" passes for data if the first column is empty or of times.
        for shape in (lambda row: not row[0], lambda row: TIME.match(row[0])):
            if self.share(shape) == 1:
                strict = next((at for at, row in rows if shape(row)), loose)
                if strict > loose and self._is_wording(self.rows[strict - 1]):
                    return strict
        # Settings may also be as wide as the table, if a blank line parts them from its header.
        for (before, above), (at, _) in pairwise(rows[:MOST_TITLES] if loose == 0 else ()):
            apart = at > before + 1 and self.rows[before + 1].start > above.stop
            if apart and self._is_wording(self.rows[at - 1]) and not _is_value(above[0]):
                return at
        if loose > 1 and self.width > 2:  # the first row under the header may have a faulty cell
            header, first = self.rows[loose - 2 : loose]
            headed = header.filled == first.filled == self.width and self._is_wording(header)
            return loose - (headed and any(is_number(first[at]) for at in self.numeric))
        return loose

    def has_row_names(self) -> bool:
        """Whether the first column may be one that the header does not name."""
        firsts = [row[0] for row in self._body]
        counted = all(map(str.isdecimal, firsts)) or self._lines[self._body[0].start][0] == '"'
        return len(set(firsts)) == len(firsts) and (
            counted or self.width > 2 or self.numeric == [1]
        )

    def has_decimal_commas(self) -> bool:
        """Whether this is one column of numbers such as 1,5 under a header with no comma."""
        lines = [self._lines[row.start] for row in self.rows]
        numeric = [bool(_DECIMAL_COMMA.fullmatch(line)) for line in lines]
        top = numeric.index(True) if True in numeric else 0
        below = zip(lines[top:], numeric[top:], strict=True)
        return (
            top > 0
            and len(self.rows[top - 1].cells) == 1
            and all(number or is_missing(line.strip()) for line, number in below)
        )

    def _counts_rows(self) -> bool:
        """Whether the first column numbers the rows, so that "#" may be its name."""
        firsts = [int(row[0]) for row in self._body if re.fullmatch("[0-9]{1,9}", row[0])]
        return len(firsts) > 2 and {b - a for a, b in pairwise(firsts)} == {1}

    def _has_numbers(self, row: Row, faulty: bool) -> bool:
        cells = [row[at] for at in self.numeric]
        fine = (is_number(c) or is_missing(c) or (faulty and _FRACTION.search(c)) for c in cells)
        whole = row.filled >= self.width or (self.is_regular(row) and _is_value(row[0]))
        return whole and all(fine)

    def _is_wording(self, row: Row) -> bool:
        """Whether the row has words where the others have numbers, and no value anywhere."""
        cells = [row[at] for at in range(self.width)]
        units = self.width > 2 and all(map(UNIT.fullmatch, cells)) and cells.count("1") == 1
        cells = [cell for cell in cells if not (units and cell == "1")]  # that of a pure number
        valued = any(_is_value(cell) or _FRACTION.search(cell) for cell in cells)
        expected = [row[at] for at in self.numeric or self._timed]
        return not valued and not all(is_missing(cell) or cell == "1" for cell in expected)

    def _is_unlike_data(self, top: int) -> bool:
        """Whether a row of words is a header: its words come again only where it is repeated."""
        row, below = self.rows[top], self.rows[top + 1 :]
        if self._timed and all(TIME.match(row[at]) for at in self._timed):
            return False
        again = [
            other for other in below if any(row[at] == other[at] != "" for at in range(self.width))
        ]
        copies = self.width > 1 and all(other.cells == row.cells for other in again)
        others = Counter(tuple(other.cells) for other in below)
        return not again or (copies and len(again) < 3 and max(others.values()) > 8 * len(again))

    def _stands_out(self, top: int, at: int) -> bool:
        """Whether a first value is unlike those below it, in a column that does not count up."""
        cells = [row[at] for row in self.rows[top + 1 :] if not is_missing(row[at])]
        if len(cells) < 8 or self.rows[top][at] in cells:
            return False
        if not all(re.fullmatch(r"-?\d{1,18}", cell) for cell in cells):
            return at > 0
        numbers, first = list(map(int, cells)), int(self.rows[top][at])
        return numbers != sorted(numbers) and not min(numbers) <= first <= max(numbers)


def split(lines: list[str], dialect: Dialect) -> list[Row]:
    rows = []
    with suppress(csv.Error):  # reading the rows for their values will name the place
        for placed in dialect.placed_rows(lines):
            rows.append(Row(*placed))
    return [row for row in rows if row.filled]


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(TIME.match(cell))


def _commonest(sizes: list[int]) -> int:
    return Counter(sizes).most_common(1)[0][0] if sizes else 0
