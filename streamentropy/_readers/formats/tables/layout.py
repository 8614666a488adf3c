"""Working out a table's separator, header and wanted column from its first lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...._core.errors import InputError
from ...values.columns import choose, column_needed, is_among, no_such_column
from ...values.numerals import is_number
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
from .rows import TIME, UNIT, Row, Rows, split

SAMPLE = 200  # lines that decide the layout
_MOST_UNITS = 3  # rows between the header and the data
_LABEL = re.compile(r"\W*(?:fields|columns?)\b:?\s*", re.IGNORECASE)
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


class _Table(Rows):
    """The rows, with what may be their header."""

    def is_headed(self) -> bool:
        above = self.start > 0 and len(self._names(self.rows[self.start - 1])) == self.width
        return above or any(self._commented_names())

    def has_one_name_and_row_names(self) -> bool:
        """As R writes a vector."""
        return self.width == 2 and self.rows[0].filled == 1 and self.has_row_names()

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
        if len(above) > 1 and all(map(UNIT.fullmatch, self.rows[above[-1]].cells)):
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

    def _names(self, row: Row) -> list[str]:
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
            dated = self.share(lambda row: TIME.match(row[0]) and TIME.match(row[1])) == 1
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
                aligned = split([unmarked(line)], self.dialect) if self.dialect.cuts else []
                yield from (row.cells for row in aligned if row.filled == self.width)
                line = line[mark.end() :]
                unlabelled = line[label.end() :] if (label := _LABEL.match(line)) else line
                counted = "n" + line if mark[0].strip() == "#" and self._counts_rows() else line
                for text in (line, unlabelled, counted):
                    for separator in (*SEPARATORS, SPACE, ONE_COLUMN):
                        for row in split([text.strip()], Dialect(separator)):
                            names = self._names(row) if separator == SPACE else row.cells
                            if filled_width(names) == self.width:
                                yield names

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
