"""Working out a table's separator, header and wanted column from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from ...._core.errors import InputError
from ...values.columns import choose, column_needed, is_among, no_such_column
from ...values.numerals import is_missing, is_number, mostly_numbers
from .dialect import (
    MARK,
    NUMBER_FIRST,
    ONE_COLUMN,
    SEPARATORS,
    SPACE,
    Dialect,
    dialects,
    filled_width,
    unmarked,
)
from .gutters import MOST_TITLES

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
    titles: list[list[str]]  # the rows above those, which programs such as vmstat repeat too
    numeric: list[int]  # the columns of numbers
    keyed: bool  # the first column has numbers or times, and so no labels
    padded: int  # cells that a row must have, if runs of spaces might hide an empty one; else 0
    ragged: bool  # rows end in free text, and only values stand before the column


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
        if len(tables) > 1 and tables[1].has_one_name_and_row_names():
            tables.append(tables.pop(0))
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
    """The lines that decide. Comments at the top do not count, and data outnumbers a preamble."""
    top = next((at for at, line in enumerate(lines) if line and not MARK.match(line)), 0)
    rows = enumerate(lines[top : top + 2 * SAMPLE])
    preamble = next((at for at, line in rows if NUMBER_FIRST.match(line)), 0)
    return lines[: top + max(SAMPLE, 5 * preamble // 2)]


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
    headed = headed and not spaced.is_headed()
    if headed and (spaced.start < 2 or not spaced.numeric) and not spaced.has_row_names():
        return first  # one name over all
    # Numbers such as 3 512 are two under two names, or to one who asks for the first.
    several = column is not None or spaced.is_headed()
    thousands = not several or spaced.share(lambda row: "," in "".join(row.cells))
    if (first.numeric and thousands) or spaced.share(spaced.is_regular) < 0.95:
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
    def _timed(self) -> list[int]:
        others = (at for at in range(self.width) if at not in self.numeric)
        return [at for at in others if all(_TIME.match(row[at]) for row in self._body)]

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
            return min(loose, next(at for at, row in enumerate(self.rows) if _TIME.match(row[0])))
        # A setting such as "Samples,1000" passes for data if the first column is empty or of times.
        for shape in (lambda row: not row[0], lambda row: _TIME.match(row[0])):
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

    def is_headed(self) -> bool:
        above = self.start > 0 and len(self._names(self.rows[self.start - 1])) == self.width
        return above or any(self._commented_names())

    def has_one_name_and_row_names(self) -> bool:
        """As R writes a vector."""
        return self.width == 2 and self.rows[0].filled == 1 and self.has_row_names()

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
        above = [at for at in tops if at < self.start and self.numeric]
        if len(above) > 1 and all(map(_UNIT.fullmatch, self.rows[above[-1]].cells)):
            above.pop()
        known = self.numeric or (self._is_ragged and self.start == 0 and 0 in self._timed)
        top = above[-1] if above else self.start if known else max(tops[0], self.start)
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
        titles = [row.cells for row in self.rows[: min(top, self.start)] if row.filled > 1]
        if self.numeric and first < len(self.rows):  # a comment may have as many cells as a row
            comments = self.dialect.rows(self._lines[skip : self.rows[first].start])
            titles += [row for row in comments if row and not any(map(is_number, row))]
        at, valued = choose(column, names), {*self.numeric, *self._timed}
        ragged = self._is_ragged and valued >= set(range(at + 1)) and len(valued) < self.width
        shape = (self.numeric, 0 in valued, self.width * padded, ragged)
        return Layout(self.dialect, names, skip, at, headers, titles, *shape)

    def _names(self, row: _Row) -> list[str]:
        """The row's cells, as names for the columns below."""
        names, line = row.cells, self._lines[row.start]
        if self.dialect.separator == SPACE and row.filled > self.width:
            regrouped = (re.split(r"\s{2,}|\t", line.strip()), _NAME_AND_UNIT.findall(line))
            names = next((each for each in regrouped if len(each) == self.width), [])
        elif self.dialect.separator == SPACE and row.filled == self.width and self._spares(line):
            names = []  # one of them has two words
        elif self.dialect.separator == "\t" and row.filled > self._cells:  # more tabs, to line up
            names = filled if len(filled := list(filter(None, names))) == self._cells else names
        # R and pandas give no name to the column of row names.
        plain = self.dialect.separator in ("\t", SPACE) or line.startswith('"')
        plain &= not all(map(is_number, names)) or names[:1] == ["0"]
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

    def _spares(self, header: str) -> bool:
        """Whether it has nothing above a column of row names, which start their lines."""
        last = self._body[-1]
        blank = not header[: len(last[0]) + 1].strip(" ") and self._lines[last.start][0] != " "
        return blank and len(header) >= len(self._lines[last.start]) and self._counts_rows()

    def _commented_names(self) -> Iterator[list[str]]:
        """Each comment above the data that may be its header, the nearest first."""
        for line in reversed(self._lines[: self.rows[self.start].start]):
            if mark := MARK.match(line):
                aligned = _split([unmarked(line)], self.dialect) if self.dialect.cuts else []
                yield from (row.cells for row in aligned if row.filled == self.width)
                line = line[mark.end() :]
                unlabelled = line[label.end() :] if (label := _LABEL.match(line)) else line
                counted = "n" + line if mark[0].strip() == "#" and self._counts_rows() else line
                for text in (line, unlabelled, counted):
                    for separator in (*SEPARATORS, SPACE, ONE_COLUMN):
                        for row in _split([text.strip()], Dialect(separator)):
                            names = self._names(row) if separator == SPACE else row.cells
                            if filled_width(names) == self.width:
                                yield names

    def _counts_rows(self) -> bool:
        """Whether the first column numbers the rows, so that "#" may be its name."""
        firsts = [int(row[0]) for row in self._body if re.fullmatch("[0-9]{1,9}", row[0])]
        return len(firsts) > 2 and {b - a for a, b in pairwise(firsts)} == {1}

    def _has_numbers(self, row: _Row, faulty: bool) -> bool:
        cells = [row[at] for at in self.numeric]
        fine = (is_number(c) or is_missing(c) or (faulty and _FRACTION.search(c)) for c in cells)
        whole = row.filled >= self.width or (self.is_regular(row) and _is_value(row[0]))
        return whole and all(fine)

    def _is_wording(self, row: _Row) -> bool:
        """Whether the row has words where the others have numbers, and no value anywhere."""
        cells = [row[at] for at in range(self.width)]
        units = self.width > 2 and all(map(_UNIT.fullmatch, cells)) and cells.count("1") == 1
        cells = [cell for cell in cells if not (units and cell == "1")]  # that of a pure number
        valued = any(_is_value(cell) or _FRACTION.search(cell) for cell in cells)
        expected = [row[at] for at in self.numeric or self._timed]
        return not valued and not all(is_missing(cell) or cell == "1" for cell in expected)

    def _looks_like_a_header(self, top: int, column: str | None) -> bool:
        row = self.rows[top]
        if not any(row[at] for at in self.numeric):
            return self._is_unlike_data(top)
        # pandas numbers its columns from 0, and others by channel or by year.
        names = [cell.strip() for cell in row.cells[not row[0] :]]
        low = int(names[0]) if re.fullmatch("[0-9]{1,9}", names[0]) else 0
        numbered = len(row.cells) > 1 and names == list(map(str, range(low, low + len(names))))
        odd = [self._stands_out(top, at) for at in self.numeric if numbered and row[at]]
        if not numbered or (low and 2 * sum(odd) <= len(odd)):
            return not self._has_numbers(row, faulty=False) and self.start == 0
        if column in (None, "0") or (column in names and int(column) > len(row.cells)):
            return True
        if len(names) > 3 or not row[0] or any(odd):
            raise InputError(
                f"line {row.stop} may be data, or may number the columns: give --no-header, "
                "or --header to take its numbers as the columns' names"
            )
        return False

    def _is_unlike_data(self, top: int) -> bool:
        """Whether a row of words is a header: its words come again only where it is repeated."""
        row, below = self.rows[top], self.rows[top + 1 :]
        if self._timed and all(_TIME.match(row[at]) for at in self._timed):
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
