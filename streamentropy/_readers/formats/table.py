"""One column of a CSV file, or of any table with separators."""

import csv
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from .plain import decoded, numbered_lines
from .table_layout import ONE_COLUMN, SAMPLE, Layout, filled_width, find_layout, rows_of

_TOTALS = {"total", "totals", "grand total", "totale", "totaal", "sum", "summe", "somme", "gesamt"}
_SEPARATED = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def table_column(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    batches = _from_first_text(numbered_lines(decoded(pieces, reading)))
    held, batches = reading.lookahead(batches, SAMPLE, fair=20, least=2)
    sample = [line for cells in held for line in cells.values[:SAMPLE]][:SAMPLE]
    layout = find_layout(sample, reading.options.column)
    if layout is None:
        return
    reading.separator = layout.separator
    reading.notes["format"] = _described(layout)
    column = _Column(layout, reading)
    rows = _rows(batches, layout.separator, first=held[0].places[0] + layout.skip)
    yield from map(column.pick, _without_total(rows, reading) if len(layout.names) > 1 else rows)


def _described(layout: Layout) -> str:
    name = layout.names[layout.column].strip()
    column = f"column {quoted(name) if name else layout.column + 1}"
    if layout.separator == ONE_COLUMN:
        return f"CSV, {column}"
    return f"CSV separated by {_SEPARATED[layout.separator]}, {column}"


def _from_first_text(batches: Iterator[Cells]) -> Iterator[Cells]:
    for cells in batches:
        at = next((at for at, line in enumerate(cells.values) if line.strip()), len(cells))
        yield Cells(cells.values[at:], cells.places[at:])
        if at < len(cells):
            break
    yield from batches


def _rows(batches: Iterator[Cells], separator: str, first: int) -> Iterator[Cells]:
    """The rows from line `first` on. A row with a line end inside quotes waits for its rest."""
    pending: list[str] = []
    for cells in batches:
        skip = max(first - cells.places[0], 0) if len(cells) else 0
        lines = list(cells.values[skip:])
        if not pending and _one_row_each(lines):
            yield Cells(list(rows_of(lines, separator)), range(first, first + len(lines)))
            first += len(lines)
            continue
        pending += [line + "\n" for line in lines]
        # The extra line comes out as a row of its own unless a quote is still open.
        reader, rows, places, used = rows_of(chain(pending, ["\n"]), separator), [], [], 0
        try:
            for row in reader:
                if reader.line_num <= len(pending):
                    rows.append(row)
                    places.append(first + used)
                    used = reader.line_num
        except csv.Error as error:
            raise InputError(
                f"the row on line {first + used:,} cannot be read ({error}): is a quote left open?"
            ) from None
        pending, first = pending[used:], first + used
        yield Cells(rows, places)
    if pending:
        raise InputError(f"a quote opened on line {first:,} is never closed")


def _one_row_each(lines: Sequence[str]) -> bool:
    return '"' not in "".join(lines) and max(map(len, lines), default=0) < csv.field_size_limit()


def _without_total(batches: Iterator[Cells], reading: Reading) -> Iterator[Cells]:
    """Leave out a last row that is labelled "Total", unless an earlier row has such a label too."""
    rows: list[Any] = []  # held back, from the first such label on
    places: list[int] = []
    for cells in batches:
        rows, places = [*rows, *cells.values], [*places, *cells.places]
        totals = (
            at for at, row in enumerate(rows) if row and row[0].strip(" :").lower() in _TOTALS
        )
        at = next(totals, len(rows))
        if any(map(filled_width, rows[at + 1 :])) or len(rows) - at > SAMPLE:
            yield Cells(rows, places)
            yield from batches
            return
        yield Cells(rows[:at], places[:at])
        rows, places = rows[at:], places[at:]
    reading.count("row{s} of totals left out", len(rows) > 0)


class _Column:
    """Picks one cell from each row of data."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._at, self._names, self._reading = layout.column, layout.names, reading
        self._alone = filled_width(layout.names) <= 1 and layout.separator == ONE_COLUMN
        self._started = False
        self._blanks = 0

    def pick(self, rows: Cells) -> Cells:
        if not self._blanks and set(map(len, rows.values)) == {len(self._names)}:
            values = [row[self._at].strip() for row in rows.values]
            if "" not in values and self._names[self._at].strip() not in values:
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
            if len(row) > len(names):
                self._check_width(row, place)
            if row == names and not self._alone:  # files joined end to end repeat their header
                continue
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
        if filled_width(row) > len(self._names):
            raise InputError(
                f"line {place:,} has {filled_width(row)} cells where the table has "
                f"{len(self._names)} columns: put quotes round values that hold the separator"
            )
