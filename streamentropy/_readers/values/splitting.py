"""Cutting each line, or each cell of a column, into the symbols of a record."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

from ..._core.errors import InputError, quoted
from ..formats.bits import is_bit_text
from ..formats.plain import decoded, numbered_lines
from ..formats.table_layout import filled_width, rows_of
from ..reading import Cells, Reading
from .fields import typed
from .numerals import are_numbers

_SAMPLE = 200  # lines that decide
_PHRASES = {"words": "words", "chars": "characters", "bytes": "bytes of UTF-8"}


@dataclass(frozen=True)
class Splitter:
    """Into "words", "chars" or "bytes", or else at this separator."""

    into: str

    def split(self, lines: list[Cells], reading: Reading) -> Iterator[Cells]:
        """The symbols of the lines, each in the place of its line."""
        phrase = _PHRASES.get(self.into, f"values between {quoted(self.into)}")
        reading.notes["format"] += f", split into {phrase}"
        parts = map(self._split, lines)
        if self.into in ("chars", "bytes"):
            return parts
        reading.separator = None if self.into == "words" else self.into
        return typed(parts, reading, "on line {:,}", words=True)

    def _split(self, lines: Cells) -> Cells:
        records = list(map(self._symbols, lines.values, lines.places))
        places = chain.from_iterable(map(repeat, lines.places, map(len, records)))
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


def choose_splitter(lines: list[Cells], format: str, reading: Reading) -> Splitter:
    """Words, unless the format says otherwise or no line has two."""
    options = reading.options
    if options.format in _PHRASES:
        return Splitter(options.format)
    values = islice(chain.from_iterable(cells.values for cells in lines), _SAMPLE)
    sample = [value.strip() for value in values if isinstance(value, str) and value.strip()]
    for separator in ";|,\t":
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
