"""Working out a table's separator, header and wanted column from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..values.columns import choose, column_needed, is_among, no_such_column
from ..values.numerals import is_missing, is_number, mostly_numbers

SAMPLE = 200  # lines that decide the layout
ONE_COLUMN = "\x1f"  # a separator that no text uses
_SEPARATORS = "\t;|,"  # a comma is the likeliest to be part of a value, so it is tried last
_FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+$")  # "about 1.5" is a faulty value, not a header
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?[\d.]+(,\d+([eE][-+]?\d+)?)?\s*")


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str]  # one for each column; all empty if there is no header
    skip: int  # lines before the first row of data
    column: int


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    start: int  # lines before it
    stop: int

    @property
    def filled(self) -> int:
        return filled_width(self.cells)


def rows_of(lines: Iterable[str], separator: str) -> Any:
    """A `csv.reader`."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def find_layout(lines: list[str], column: str | None) -> Layout | None:
    """None if the lines are all blank."""
    tables = list(_tables(lines, column))
    if not tables:
        return None
    if column is not None and not column.isdecimal():
        for separator, rows, width in tables:
            if header := _named_header(rows, width, column):
                return Layout(separator, header.cells, header.stop, choose(column, header.cells))
    separator, rows, width = tables[0]
    if separator == ONE_COLUMN and column not in (None, "1"):
        spaced = tables[-1]
        separator, rows, width = spaced if spaced[0] == " " else tables[0]
    first, is_header = _first_row(rows, width, column)
    size = max(first.filled, width)
    names = [*(first.cells if is_header else []), *[""] * size][:size]
    if column is None and size > 1:
        raise column_needed(names)
    if column is not None and not column.isdecimal():
        raise no_such_column(column, names)
    skip = first.stop if is_header else first.start
    return Layout(separator, names, skip, 0 if column is None else choose(column, names))


def is_table(lines: list[str]) -> bool:
    """Whether lines of unknown purpose form a table, with a column of numbers."""
    separator, rows, width = next(_tables(lines[:SAMPLE], None), (" ", [], 0))
    regular = len({len(row.cells) for row in rows[len(rows) // 2 :]}) == 1
    numeric = any(_numeric_below(rows, at) for at in range(width))
    return separator != " " and len(rows) > 4 and regular and numeric


def _tables(lines: list[str], column: str | None) -> Iterator[tuple[str, list[_Row], int]]:
    """The ways to split the lines into a table, the likeliest first, each with its width."""
    for separator in (*_SEPARATORS, ONE_COLUMN, " "):
        rows = _split(lines, separator)
        body = rows[len(rows) // 2 :]  # safely below any title
        if not body:
            continue
        width = Counter(row.filled for row in body).most_common(1)[0][0]
        split = sum(len(row.cells) > 1 for row in body) > 0.8 * len(body)
        if separator == "," and column in (None, "1") and _has_decimal_commas(lines, rows):
            continue
        if split or separator == ONE_COLUMN:
            yield separator, rows, width


def _split(lines: list[str], separator: str) -> list[_Row]:
    reader, rows, start = rows_of((line + "\n" for line in lines), separator), [], 0
    try:
        for cells in reader:
            rows.append(_Row(cells, start, reader.line_num))
            start = reader.line_num
    except csv.Error:
        pass  # reading the rows for their values will name the place
    return [row for row in rows if row.filled]


def _has_decimal_commas(lines: list[str], rows: list[_Row]) -> bool:
    """Whether this is one column of numbers such as 1,5 under a header with no comma."""
    numeric = [bool(_DECIMAL_COMMA.fullmatch(lines[row.start])) for row in rows]
    top = numeric.index(True) if True in numeric else 0
    below = zip(rows[top:], numeric[top:], strict=True)
    return (
        top > 0
        and len(rows[top - 1].cells) == 1
        and all(number or is_missing(lines[row.start].strip()) for row, number in below)
    )


def _named_header(rows: list[_Row], width: int, column: str) -> _Row | None:
    """The row that holds the name. A title may hold it too, but fills only its first cell."""
    found = [row for row in rows if len(row.cells) >= width and is_among(column, row.cells)]
    if width == 1 and len(found) == 2 and _numeric_below(rows, 0):
        return found[1]
    return next((row for row in found if row.filled >= width), found[0] if found else None)


def _first_row(rows: list[_Row], width: int, column: str | None) -> tuple[_Row, bool]:
    """The header and True, or the first row of data and False."""
    full = [row for row in rows if row.filled >= width and not row.cells[0].startswith("sep=")]
    full = full or rows
    numeric = [at for at in range(width) if _numeric_below(full, at)]
    if not numeric:
        return full[0], True
    for above, row in zip([None, *full], full, strict=False):
        cells = [row.cells[at].strip() for at in numeric]
        if all(is_number(c) or is_missing(c) or (above and _FRACTION.search(c)) for c in cells):
            if above:
                return above, True
            # pandas numbers its columns from 0
            return row, column == "0" and is_among(column, row.cells)
    return full[0], True


def _numeric_below(rows: list[_Row], at: int) -> bool:
    cells = [row.cells[at].strip() for row in rows[len(rows) // 2 :] if at < len(row.cells)]
    return mostly_numbers(cells)
