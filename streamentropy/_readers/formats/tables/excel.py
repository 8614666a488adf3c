"""One column of an Excel sheet. Its rows are laid out as those of a table in text are."""

import csv
import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader

from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ...source import PIECE
from ...values.columns import is_among
from .layout import SAMPLE
from .text import column_of
from .whole import refusing_damage, whole_file

_KIND = "an Excel workbook"
_MOST_ROWS = 1 << 20  # Excel's own limit
_ROOM = 1 << 22  # bytes of XML in a row, or in a part that is parsed at once
_MOST_RATIO = 100  # of a workbook that unpacks to more than that


class _Archive(zipfile.ZipFile):
    """Refuses what would take the library far more memory than the file's size suggests."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        size = sum(part.file_size for part in self.infolist())
        if size > max(_ROOM, _MOST_RATIO * file.seek(0, 2)):
            raise _too_large(f"it unpacks to over {_MOST_RATIO} times its size")

    def open(self, name: Any, *args: Any, **more: Any) -> Any:
        return _Part(super().open(name, *args, **more))


class _Part(io.RawIOBase):
    def __init__(self, part: IO[bytes]) -> None:
        self._part, self._open = part, 0  # bytes since a row or a string ended

    def read(self, size: int = -1) -> bytes:
        data = self._part.read(_ROOM + 1 if size < 0 else size)
        ended = size >= 0 and (b"row>" in data or b"si>" in data)
        self._open = 0 if ended else self._open + len(data)
        if self._open > _ROOM:
            raise _too_large(f"a row or a part of it unpacks to over {_ROOM >> 20} MiB")
        return data


def _too_large(cause: str) -> InputError:
    return InputError(f"{cause}, which is the limit for a workbook: save it as CSV")


def sheet_column(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    with whole_file(pieces, reading) as file:
        if file is None:
            return
        with refusing_damage(_KIND):
            reader: Any = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            reader.archive = _Archive(file)
            try:
                reader.read()
            except ValueError as error:  # the library wraps ours in its own
                raise error.__cause__ or error from None
            sheet = _sheet(reader.wb.worksheets, reading)
        if sheet is not None:
            yield from column_of(_as_text(sheet), reading, f"Excel, sheet {quoted(sheet.title)}")


def _sheet(sheets: list[Any], reading: Reading) -> Any:
    """The one that was named, or else the only one with data or with the column."""
    wanted, column = reading.options.sheet, reading.options.column
    for sheet in sheets:
        sheet.reset_dimensions()  # which some programs write wrongly
    if wanted is not None:
        found = [sheet for sheet in sheets if is_among(wanted, [sheet.title])]
        found = found or [sheet for n, sheet in enumerate(sheets, 1) if str(n) == wanted]
    else:
        tops = {
            sheet: [cell for row in islice(_rows(sheet), SAMPLE) for cell in row if cell]
            for sheet in sheets
        }
        if not (found := [sheet for sheet in sheets if tops[sheet]]):
            return None
        if column is not None and not column.isdecimal():
            found = [sheet for sheet in found if is_among(column, tops[sheet])] or found
    if len(found) != 1:
        titles = ", ".join(quoted(sheet.title) for sheet in (found or sheets)[:30])
        raise InputError(f"choose a sheet with --sheet; the sheets are {titles}")
    return found[0]


def _rows(sheet: Any) -> Iterator[list[str]]:
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MOST_ROWS:
            raise _too_large(f"it has over {_MOST_ROWS:,} rows")
        cells = ["" if cell is None else cell if type(cell) is str else _text(cell) for cell in row]
        if sum(map(len, cells)) > _ROOM:
            raise _too_large(f"row {number + 1:,} unpacks to over {_ROOM >> 20} MiB")
        yield cells


def _text(cell: Any) -> str:
    """Any fraction is written so that it cannot pass for thousands."""
    text = str(cell)
    return f"{text}0" if type(cell) is float and text[-4:-3] == "." and "e" not in text else text


def _as_text(sheet: Any) -> Iterator[str]:
    """A line for each row, between tabs."""
    rows = _rows(sheet)
    while True:
        out = io.StringIO()
        writer = csv.writer(out, delimiter="\t", lineterminator="\n")
        with refusing_damage(_KIND):
            while out.tell() < PIECE and (row := next(rows, None)) is not None:
                writer.writerow([" ".join(cell.splitlines()) for cell in row])
        if not out.tell():
            return
        yield out.getvalue()
