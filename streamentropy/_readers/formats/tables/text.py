"""One column of a CSV file, or of any table with separators."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ...values.numerals import is_missing, is_number
from ..framing import BELOW, COMMENTS, trailer_start
from ..plain import decoded, is_noisy, numbered_lines
from .dialect import (
    ALIGNED,
    MARK,
    ONE_COLUMN,
    SEPARATORS,
    SPACE,
    Dialect,
    filled_width,
    may_hold_comments,
)
from .layout import SAMPLE, Layout, find_layout, sample_of

_LOOKAHEAD = 5 * SAMPLE  # lines, of which the first may be comments
_TOTALS = {"total", "totals", "grand total", "totale", "totaal", "sum", "summe", "somme", "gesamt"}
_SUMMARIES = {
    "average",
    "avg",
    "mean",
    "median",
    "min",
    "max",
    "minimum",
    "maximum",
    "std",
    "count",
}
_ROW_COUNT = re.compile(r"\(\d+ rows?(?: affected)?\)")
_SEPARATED = {",": "commas", ";": "semicolons", "\t": "tabs", SPACE: "spaces", ALIGNED: "spaces"}


def table_column(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    return column_of(decoded(pieces, reading), reading)


def column_of(texts: Iterator[str], reading: Reading, sheet: str = "") -> Iterator[Cells]:
    """The text of a `sheet`, which is so described, has tabs between its cells."""
    batches, options = _from_first_text(numbered_lines(texts)), reading.options
    held, batches = reading.lookahead(batches, _LOOKAHEAD, fair=20, least=2)
    sample = sample_of([line for cells in held for line in cells.values[:_LOOKAHEAD]][:_LOOKAHEAD])
    layout = find_layout(sample, options.column, options.header, "\t" if sheet else None)
    if layout is None:
        return
    reading.separator = layout.dialect.separator
    reading.notes["format"] = _described(layout, sheet)
    reading.count("row{s} of units skipped", max(len(layout.headers) - 1, 0))
    rows = _rows(batches, layout.dialect, held[0].places[0] + layout.skip, reading)
    rows = _without_trailer(rows, layout, reading)
    column = _Column(layout, reading)
    if len(layout.names) > 1:
        rows = _without_totals(rows, _TOTALS | _SUMMARIES if layout.keyed else _TOTALS, reading)
    yield from map(column.pick, rows)


def _described(layout: Layout, sheet: str) -> str:
    name, separator = layout.names[layout.column].strip(), layout.dialect.separator
    between = f" separated by {_SEPARATED.get(separator, 'bars')}" * (separator != ONE_COLUMN)
    return f"{sheet or f'CSV{between}'}, column {quoted(name) if name else layout.column + 1}"


def _from_first_text(batches: Iterator[Cells]) -> Iterator[Cells]:
    for cells in batches:
        at = next((at for at, line in enumerate(cells.values) if line.strip()), len(cells))
        yield Cells(cells.values[at:], cells.places[at:])
        if at < len(cells):
            break
    yield from batches


def _rows(
    batches: Iterator[Cells], dialect: Dialect, first: int, reading: Reading
) -> Iterator[Cells]:
    """The rows from line `first` on. A row with a line end inside quotes waits for its rest."""
    pending: list[str] = []
    for cells in batches:
        skip = max(first - cells.places[0], 0) if len(cells) else 0
        lines = list(cells.values[skip:])
        if not pending and _one_row_each(lines):
            yield Cells(list(dialect.rows(lines)), range(first, first + len(lines)))
            first += len(lines)
            continue
        pending += lines
        rows, used = _whole_rows(pending, dialect, first, reading)
        pending, first = pending[used:], first + used
        yield rows
    if pending:
        raise InputError(f"a quote opened on line {first:,} is never closed")


def _one_row_each(lines: list[str]) -> bool:
    text, longest = "\n".join(lines), max(map(len, lines), default=0)
    return '"' not in text and longest < csv.field_size_limit() and not may_hold_comments(text)


def _whole_rows(
    lines: list[str], dialect: Dialect, first: int, reading: Reading
) -> tuple[Cells, int]:
    """The rows that end within the lines, and how many lines those and any comments take."""
    rows, places, used = [], [], 0
    try:
        # The extra line comes out as a row of its own unless a quote is still open.
        for row, start, stop in dialect.placed_rows([*lines, ""]):
            reading.count(COMMENTS, start - used)
            used = start
            if stop <= len(lines):
                rows.append(row)
                places.append(first + start)
                used = stop
    except csv.Error as error:
        raise InputError(
            f"the row on line {first + used:,} cannot be read ({error}): is a quote left open?"
        ) from None
    return Cells(rows, places), used


def _without_trailer(batches: Iterator[Cells], layout: Layout, reading: Reading) -> Iterator[Cells]:
    held = Cells([], [])
    for cells in batches:
        if len(held):
            cells = Cells([*held.values, *cells.values], [*held.places, *cells.places])
        at = trailer_start(cells.values, partial(_is_aside, layout))
        held = cells[at:]
        yield cells[:at]
    reading.count(BELOW, sum(bool("".join(row).strip()) for row in held.values))


def _is_aside(layout: Layout, row: list[str]) -> bool:
    """Whether a row is blank, or a remark such as "(1600 rows)"."""
    cells = [cell.strip() for cell in row[: filled_width(row)]]
    if _ROW_COUNT.fullmatch(line := " ".join(cells)) or (layout.numeric and is_noisy(line)):
        return True
    if not re.search(r"[^\W\d]{2}", line):
        return not cells
    numeric = [cells[at] for at in layout.numeric if at < len(cells)]
    words = [cell for cell in numeric if not (is_number(cell) or is_missing(cell))]
    alone = sum(map(bool, cells)) == 1 and layout.dialect.width > 1
    if layout.dialect.separator in SEPARATORS:
        return (len(row) == 1 and alone and not is_missing(cells[0])) or (
            bool(words) and (alone or len(row) < layout.dialect.width) and words == numeric
        )
    return any(not word.isupper() for word in words) or (bool(words) and words == numeric)


def _without_totals(
    batches: Iterator[Cells], labels: set[str], reading: Reading
) -> Iterator[Cells]:
    """Leave out the last rows with labels such as "Total", unless a label is used for data too."""
    rows: list[Any] = []  # held back, from the first such label on
    places: list[int] = []
    for cells in batches:
        rows, places = [*rows, *cells.values], [*places, *cells.places]
        firsts = [row[0].strip(" :").lower() if row else "" for row in rows]
        at = min(map(firsts.index, labels.intersection(firsts)), default=len(rows))
        below = [
            first for first, row in zip(firsts[at:], rows[at:], strict=True) if filled_width(row)
        ]
        if len(labels.intersection(below)) < len(below) or len(rows) - at > SAMPLE:
            yield Cells(rows, places)
            yield from batches
            return
        yield Cells(rows[:at], places[:at])
        rows, places = rows[at:], places[at:]
    reading.count("row{s} of totals left out", sum(map(any, rows)))


class _Column:
    """Picks one cell from each row of data."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._at, self._names, self._reading = layout.column, layout.names, reading
        self._alone = filled_width(layout.names) <= 1 and layout.dialect.separator == ONE_COLUMN
        self._headers = [] if self._alone and not layout.numeric else layout.headers
        self._headers = [*self._headers, *layout.titles]
        self._telltales = {"", *(row[self._at].strip() for row in self._headers if row[self._at :])}
        self._padded, self._ragged = layout.padded, layout.ragged
        self._started = False
        self._blanks = 0

    def pick(self, rows: Cells) -> Cells:
        if not self._blanks and set(map(len, rows.values)) == {len(self._names)}:
            values = [row[self._at].strip() for row in rows.values]
            even = not self._padded or all(row[-1] for row in rows.values)
            if even and self._telltales.isdisjoint(values):
                self._started = True
                return Cells(values, rows.places)
        return self._pick_with_care(rows)

    def _pick_with_care(self, rows: Cells) -> Cells:
        """For rows of which some are blank, ragged, lack the cell or repeat the header."""
        values: list[str] = []
        places: list[int] = []
        at, names = self._at, self._names
        row: Any
        for row, place in zip(rows.values, rows.places, strict=True):
            cell = row[at].strip() if at < len(row) else ""
            if not cell and not filled_width(row):
                self._blanks += 1
                continue
            if row in self._headers:  # files joined end to end repeat them
                continue
            if (len(row) > len(names) and not self._ragged) or self._padded:
                self._check_width(row, place)
            if self._blanks and self._alone and self._started:
                self._empty_cells(values, places, place)
            self._blanks, self._started = 0, True
            values.append(cell)
            places.append(place)
        return Cells(values, places)

    def _empty_cells(self, values: list[str], places: list[int], place: int) -> None:
        """With one column, blank lines between values are how empty cells are written."""
        values.append("")
        places.append(place - 1)
        self._reading.missing += self._blanks - 1

    def _check_width(self, row: list[str], place: int) -> None:
        cells, columns = filled_width(row), len(self._names)
        wrong = f"line {place:,} has {cells} cells where the table has {columns} columns"
        if cells > columns and not MARK.match(row[columns]):
            raise InputError(f"{wrong}: put quotes round values that hold the separator")
        if cells < self._padded:
            raise InputError(f"{wrong}: write NA in the empty one")
