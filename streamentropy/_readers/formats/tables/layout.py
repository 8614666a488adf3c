"""Working out a table's separator, header and wanted column from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ...._core.errors import InputError
from ...values.columns import choose, column_needed, is_among, no_such_column
from ...values.numerals import is_missing, is_number, mostly_numbers
from .dialect import MARK, ONE_COLUMN, SEPARATORS, SPACE, Dialect, dialects, filled_width

SAMPLE = 200  # lines that decide the layout
_MOST_UNITS = 3  # rows between the header and the data
_FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+$")  # "about 1.5" is a faulty value, not a header
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?[\d.]+(,\d+([eE][-+]?\d+)?)?\s*")
_TIME = re.compile(r"\s*\d+[-:/.]\d")
_LABEL = re.compile(r"\W*(?:fields|columns?)\b:?\s*", re.IGNORECASE)
_UNIT = re.compile(r"\s*(?:\S{0,3}|[(\[].*[)\]]|(?i:seconds?|volts?))\s*")
_NAME_AND_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    names: list[str]  # one for each column; all empty if there is no header
    skip: int  # lines before the first row of data
    column: int
    headers: list[list[str]]  # the rows of names and of units, which joined files repeat
    numeric: list[int]  # the columns of numbers
    padded: int  # cells that a row must have, if runs of spaces might hide an empty one; else 0


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    start: int  # lines before it
    stop: int

    @cached_property
    def filled(self) -> int:
        return filled_width(self.cells)

    def __getitem__(self, at: int) -> str:
        return self.cells[at].strip() if at < len(self.cells) else ""


def find_layout(
    lines: list[str], column: str | None, header: bool | None, separator: str | None = None
) -> Layout | None:
    """None if the lines are all blank. `header` says whether there is one, if the user knows."""
    tables = list(_tables(lines, column, separator))
    if not tables:
        return None
    if column is not None and not column.isdecimal() and header is not False:
        for table in tables:
            if layout := table.by_name(column):
                return layout
    return _likeliest(tables, column).by_shape(column, header)


def is_table(lines: list[str]) -> bool:
    """Whether lines of unknown purpose form a table, and not prose or a log."""
    tables = list(_tables(sample_of(lines), None))
    table = _likeliest(tables, None) if tables else None
    if table is None or len(table.rows) <= 4 or table.share(table.is_regular) < 0.95:
        return False
    terse = table.share(lambda row: all(len(cell.split()) < 2 for cell in row.cells)) > 0.9
    worded = table.share(lambda row: all(re.fullmatch(r"[\w .:/-]*", c) for c in row.cells)) == 1
    return bool(table.numeric) or (table.width > 1 and terse and worded)


def sample_of(lines: list[str]) -> list[str]:
    """The lines that decide. Comments at the top do not count towards them."""
    top = next((at for at, line in enumerate(lines) if line and not MARK.match(line)), 0)
    return lines[: top + SAMPLE]


def _tables(lines: list[str], column: str | None, known: str | None = None) -> Iterator["_Table"]:
    """The ways to split the lines into a table, the likeliest first."""
    for dialect in dialects(lines):
        if known and dialect.separator not in (known, ONE_COLUMN):
            continue
        table = _Table(lines, dialect)
        if dialect.separator == "," and column in (None, "1") and table.has_decimal_commas():
            continue
        split = table.share(lambda row: len(row.cells) > 1) > 0.8
        if table.rows and (split or dialect.separator == ONE_COLUMN):
            yield table


def _likeliest(tables: list["_Table"], column: str | None) -> "_Table":
    """Spaces part columns only with good reason, since values have spaces too."""
    first, *others = tables
    if first.dialect.separator != ONE_COLUMN or not others:
        return first
    spaced = others[0]
    if column not in (None, "1"):
        return spaced
    headed = spaced.rows[0].filled == 1 and spaced.rows[1:2] and spaced.rows[1].filled > 1
    if headed and (spaced.start < 2 or not spaced.numeric) and not spaced.has_row_names():
        return first  # one name over all
    if first.numeric or spaced.share(spaced.is_regular) < 0.95:
        return first
    numbers = 2 * len(spaced.numeric) >= spaced.width or (spaced.numeric and spaced.is_headed())
    return spaced if numbers or column == "1" else first


class _Table:
    """The first lines, as one dialect splits them."""

    def __init__(self, lines: list[str], dialect: Dialect) -> None:
        self._lines, self.rows = lines, _split(lines, dialect)
        self._body = self.rows[len(self.rows) // 2 :]  # safely below any title
        self.width = _commonest([row.filled for row in self._body])
        self._cells = _commonest([len(row.cells) for row in self._body])
        self.dialect = replace(dialect, width=self._cells)

    def share(self, test: Callable[[_Row], object]) -> float:
        return sum(bool(test(row)) for row in self._body) / max(len(self._body), 1)

    def is_regular(self, row: _Row) -> bool:
        spaced = self.dialect.separator == SPACE
        return row.filled == self.width if spaced else len(row.cells) == self._cells

    @cached_property
    def numeric(self) -> list[int]:
        columns = enumerate([row[at] for row in self._body] for at in range(self.width))
        return [at for at, cells in columns if mostly_numbers(cells)]

    @cached_property
    def start(self) -> int:
        """The first row that looks like data, going by the columns of numbers."""
        rows = [(at, row) for at, row in enumerate(self.rows) if self._has_numbers(row, at > 0)]
        loose = rows[0][0] if rows else 0
        # A setting such as "Samples,1000" passes for data if the first column is empty or of times.
        for shape in (lambda row: not row[0], lambda row: _TIME.match(row[0])):
            if self.share(shape) == 1:
                strict = next((at for at, row in rows if shape(row)), loose)
                if strict > loose and self._is_wording(self.rows[strict - 1]):
                    return strict
        if loose > 1 and self.width > 2:  # the first row under the header may have a faulty cell
            header, first = self.rows[loose - 2 : loose]
            headed = header.filled == first.filled == self.width and self._is_wording(header)
            return loose - (headed and any(is_number(first[at]) for at in self.numeric))
        return loose

    def is_headed(self) -> bool:
        return self.start > 0 and len(self._names(self.rows[self.start - 1])) == self.width

    def has_row_names(self) -> bool:
        """Whether the first column may be one that the header does not name."""
        firsts = [row[0] for row in self._body]
        counted = all(map(str.isdecimal, firsts)) or self._lines[self._body[0].start][0] == '"'
        return len(set(firsts)) == len(firsts) and (counted or self.width > 2)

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

    def by_name(self, column: str) -> Layout | None:
        """Under the row that holds the name. A title may hold it too, but fills fewer cells."""
        found = [
            (at, names)
            for at, row in enumerate(self.rows)
            if len(names := self._names(row)) >= self.width and is_among(column, names)
        ]
        found = [each for each in found if filled_width(each[1]) >= self.width] or found
        if found:
            above = [each for each in found if self.numeric and each[0] < self.start]
            at, names = above[-1] if above else found[0]
            return self._layout(names, at, at + 1, column)
        for names in self._commented_names():
            if is_among(column, names):
                return self._layout(names, self.start, self.start, column)
        return None

    def by_shape(self, column: str | None, header: bool | None) -> Layout:
        widths = (filled_width(self._names(row)) for row in self.rows)
        full = (at for at, width in enumerate(widths) if width >= self.width)
        tops = [at for at in full if not self.rows[at][0].startswith("sep=")] or [0]
        above = [at for at in tops if at < self.start]
        if len(above) > 1 and all(map(_UNIT.fullmatch, self.rows[above[-1]].cells)):
            above.pop()
        top = above[-1] if above else self.start if self.numeric else tops[0]
        if header is None:
            header = bool(above) or self._looks_like_a_header(top, column)
        if not header:
            top = self.start if self.numeric else top
            names = next((n for n in self._commented_names() if not any(map(is_number, n))), [])
        else:
            names = self._names(self.rows[top])
        size = max(filled_width(names), self.rows[top].filled * (not header), self.width)
        names = [*names, *[""] * size][:size]
        if column is None and size > 1:
            raise column_needed(names)
        if column is not None and not column.isdecimal():
            raise no_such_column(column, names)
        first = max(self.start, top + header) if self.numeric else top + header
        return self._layout(names, top if header else first, first, column or "1")

    def _layout(self, names: list[str], top: int, first: int, column: str) -> Layout:
        """The rows from `top` to `first` are headers, and so are any of units that follow."""
        for _ in range(_MOST_UNITS):
            first += first + 1 < len(self.rows) and self._is_wording(self.rows[first])
        skip = self.rows[first - 1].stop if first > top else self.rows[first].start
        headers = [row.cells for row in self.rows[top:first]]
        if not self.numeric and column.isdecimal():  # only a guess, so it may be a row of data
            headers = [row for row in headers if len(row) > 1 and self._is_unlike_data(top)]
        padded = self.dialect.separator == SPACE and self.share(self.is_regular) > 0.9
        padded &= self.share(lambda row: "  " in self._lines[row.start].strip()) > 0.5
        at = choose(column, names)
        return Layout(self.dialect, names, skip, at, headers, self.numeric, self.width * padded)

    def _names(self, row: _Row) -> list[str]:
        """The row's cells, as names for the columns below."""
        names, line = row.cells, self._lines[row.start]
        if self.dialect.separator == SPACE and row.filled > self.width:
            regrouped = (re.split(r"\s{2,}|\t", line.strip()), _NAME_AND_UNIT.findall(line))
            names = next((each for each in regrouped if len(each) == self.width), [])
        # R and pandas give no name to the column of row names.
        plain = self.dialect.separator in ("\t", SPACE) or line.startswith('"')
        if plain and len(names) - (not names[-1:] or not names[-1]) == self.width - 1:
            dated = self.share(lambda row: _TIME.match(row[0]) and _TIME.match(row[1])) == 1
            below = self.rows[self.start - 1] if self.numeric else self.rows[0]
            if (
                row is below
                and (dated or self.has_row_names())
                and self.share(self.is_regular) == 1
            ):
                return ["", *names]
        return names

    def _commented_names(self) -> Iterator[list[str]]:
        """Each comment above the data that may be its header, the nearest first."""
        for line in reversed(self._lines[: self.rows[self.start].start]):
            if mark := MARK.match(line):
                line = line[mark.end() :]
                for text in (line, line[label.end() :] if (label := _LABEL.match(line)) else line):
                    for separator in (*SEPARATORS, SPACE, ONE_COLUMN):
                        for row in _split([text.strip()], Dialect(separator)):
                            names = self._names(row) if separator == SPACE else row.cells
                            if filled_width(names) == self.width:
                                yield names

    def _has_numbers(self, row: _Row, faulty: bool) -> bool:
        cells = [row[at] for at in self.numeric]
        fine = (is_number(c) or is_missing(c) or (faulty and _FRACTION.search(c)) for c in cells)
        whole = row.filled >= self.width or (self.is_regular(row) and _is_value(row[0]))
        return whole and all(fine)

    def _is_wording(self, row: _Row) -> bool:
        """Whether the row has words where the others have numbers, and no value anywhere."""
        cells = [row[at] for at in range(self.width)]
        valued = any(_is_value(cell) or _FRACTION.search(cell) for cell in cells)
        return not valued and not all(is_missing(row[at]) for at in self.numeric)

    def _looks_like_a_header(self, top: int, column: str | None) -> bool:
        row = self.rows[top]
        if not self.numeric:
            return self._is_unlike_data(top)
        # pandas numbers its columns from 0
        names = [cell.strip() for cell in row.cells[not row[0] :]]
        if len(row.cells) < 2 or names != list(map(str, range(len(names)))):
            return not self._has_numbers(row, faulty=False) and self.start == 0
        if column in (None, "0"):
            return True
        if len(names) > 3 or not row[0] or any(self._stands_out(top, at) for at in self.numeric):
            raise InputError(
                f"line {row.stop} may be data, or may number the columns from 0: give --no-header, "
                "or --header to take its numbers as the columns' names"
            )
        return False

    def _is_unlike_data(self, top: int) -> bool:
        """Whether a row of words is a header: its words come again only where it is repeated."""
        row, below = self.rows[top], self.rows[top + 1 :]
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


def _split(lines: list[str], dialect: Dialect) -> list[_Row]:
    rows = []
    with suppress(csv.Error):  # reading the rows for their values will name the place
        for placed in dialect.placed_rows(lines):
            rows.append(_Row(*placed))
    return [row for row in rows if row.filled]


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_TIME.match(cell))


def _commonest(sizes: list[int]) -> int:
    return Counter(sizes).most_common(1)[0][0] if sizes else 0
