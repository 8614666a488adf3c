"""Cutting each line, or each cell of a column, into the symbols of a record."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

from ..._core.errors import InputError, quoted
from ..formats.captures.digits import is_bit_text
from ..formats.plain import decoded, numbered_lines
from ..formats.tables.dialect import filled_width, rows_of
from ..reading import Cells, Reading
from .fields import Fields
from .numerals import are_numbers, is_number, mostly_numbers

_SAMPLE = 200  # lines that decide
_AT_ONCE = 1_000  # lines
_PHRASES = {"words": "words", "chars": "characters", "bytes": "bytes of UTF-8"}


@dataclass(frozen=True)
class Splitter:
    """Into "words", "chars" or "bytes", or else at this separator."""

    into: str

    def rows_of_data(self, lines: Cells, reading: Reading) -> Cells:
        """A table's rows but for empty ones, and for its title and header if it is of numbers."""
        rows = list(map(self._symbols, lines.values, lines.places))
        kept = [at for at, row in enumerate(rows) if row]
        sample = [rows[at] for at in kept[:_SAMPLE]]
        if mostly_numbers(chain.from_iterable(sample[len(sample) // 2 :])):
            first = next((at for at, row in enumerate(sample) if any(map(is_number, row))), 0)
            reading.count("line{s} above the numbers skipped", first)
            kept = kept[first:]
        return Cells([lines.values[at] for at in kept], [lines.places[at] for at in kept])

    def split(self, lines: Cells, reading: Reading) -> Iterator[Cells]:
        """The symbols of the lines, each in the place of its line."""
        phrase = _PHRASES.get(self.into, f"values between {quoted(self.into)}")
        reading.notes["format"] += f", split into {phrase}"
        starts = range(0, len(lines), _AT_ONCE)
        parts = (self._split(lines, slice(start, start + _AT_ONCE)) for start in starts)
        if self.into in ("chars", "bytes"):
            return parts
        reading.separator = None if self.into == "words" else self.into
        return Fields(reading, "on line {:,}", words=True).typed(parts)

    def _split(self, lines: Cells, part: slice) -> Cells:
        records = list(map(self._symbols, lines.values[part], lines.places[part]))
        places = chain.from_iterable(map(repeat, lines.places[part], map(len, records)))
        return Cells(list(chain.from_iterable(records)), list(places))

    def _symbols(self, line: Any, place: int) -> Sequence[Any]:
        if not isinstance(line, str):
            return [_text(item) for item in line] if isinstance(line, list) else _text(line).split()
        if self.into == "words":
            return line.split()
        if self.into in _PHRASES:
            return line if self.into == "chars" else line.encode(errors="replace")
        if '"' not in line:
            cells = line.split(self.into)
        elif len(rows := list(rows_of([line, ""], self.into))) == 2:
            cells = rows[0]
        else:
            raise InputError(f"a quote opened on line {place:,} is never closed")
        return [cell.strip() for cell in cells[: filled_width(cells)]]


def choose_splitter(lines: Cells, format: str, reading: Reading) -> Splitter:
    """Words, unless the format says otherwise or no line has two."""
    options = reading.options
    if options.format in _PHRASES:
        return Splitter(options.format)
    values = lines.values[:_SAMPLE]
    sample = [value.strip() for value in values if isinstance(value, str) and value.strip()]
    for separator in "\t;|," if format == "cells" else ";|,":
        bare = (re.sub(rf"\s*[{separator}]\s*", "", line) for line in sample)
        listed = format == "cells" or all(len(line.split()) < 2 for line in bare)
        if listed and sum(separator in line for line in sample) > len(sample) / 2:
            return Splitter(separator)
    numbers = options.bins is not None or isinstance(options.alphabet, int)
    numbers |= are_numbers(sample) and not is_bit_text("\n".join(sample))
    single = bool(sample) and all(len(line.split()) == 1 for line in sample)
    return Splitter("chars" if single and not numbers else "words")


def filled_lines(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """Each line that is not blank, as it stands."""
    for cells in numbered_lines(decoded(pieces, reading)):
        kept = [at for at, line in enumerate(cells.values) if line.strip(" \t\x1a")]
        reading.count("blank line{s} skipped", len(cells) - len(kept))
        yield Cells([cells.values[at] for at in kept], [cells.places[at] for at in kept])


def _text(item: Any) -> str:
    return item if isinstance(item, str) else "" if item is None else json.dumps(item)
