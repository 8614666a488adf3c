"""Telling whether fields of text are numbers or words, and reading them as such."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..._core.encoding.symbols import RefusedValueError, Values, whole
from ..reading import Cells, Reading, placed
from .numerals import Numerals, is_missing, mostly_numbers

_SAMPLE = 1_000  # fields that decide
_CODE = re.compile(r"0\d+|\d+[eE]\d+")  # ids such as 007 and 12e4 only look like numbers
_ADDRESS = re.compile(r"(?:(?:1?\d?\d|2[0-4]\d|25[0-5])(?:\.|$)){4}")  # and so may 10.200.100.123
_REMEMBERED = 1 << 17


class Fields:
    """Those of one input. Its first fields decide for all, through every rotation.

    "NA" is missing among numbers, and a word among words. With `words`, whole numbers stay strings.
    """

    def __init__(self, reading: Reading, place: str, words: bool) -> None:
        self._reading, self._place, self._words = reading, place, words
        self._column: _Column | None = None

    def typed(self, batches: Iterator[Cells]) -> Iterator[Cells]:
        """Fields as numbers, strings, or None where missing."""
        if self._column is None:
            for cells in batches:  # empty fields say nothing of the type, however many come first
                values = cells.values
                at = next((at for at, field in enumerate(values) if field not in ("", None)), None)
                yield Cells([None] * len(values[:at]), cells.places[:at])
                if at is not None:
                    batches = chain([cells[at:]], batches)
                    break
            held, batches = self._reading.lookahead(batches, _SAMPLE, fair=20)
            if not (sample := [text for cells in held for text in cells.values[:_SAMPLE]]):
                return
            texts = [text for text in sample[:_SAMPLE] if isinstance(text, str)]
            self._column = _Column(texts, self._reading, self._words)
        for cells in batches:
            with placed(cells, self._place):
                read = self._column.read(cells.values)
            if self._column.numeric and self._column.numerals.decimal_comma:
                self._reading.notes["decimal"] = "decimal commas"
            yield Cells(read, cells.places)


class _Column:
    def __init__(self, sample: list[str], reading: Reading, words: bool) -> None:
        options = reading.options
        self.numerals = Numerals(options.decimal, reading.separator, sample)
        self._binned = options.bins is not None and not options.diff
        self._reals = self._binned or options.diff
        self._needs_numbers = self._reals or isinstance(options.alphabet, int)
        self._words = words and not self._needs_numbers
        self._known: dict[Any, Any] = {}
        only_nan = all(map(is_missing, sample)) and "nan" in map(str.lower, sample)
        addresses = all(_ADDRESS.fullmatch(text) or is_missing(text) for text in sample)
        numbers = only_nan or (mostly_numbers(sample) and not addresses)
        labels = options.hides or options.alphabet == "tokens"
        self.numeric = self._needs_numbers or (numbers and not labels)

    def read(self, fields: Any) -> Values:
        if not self.numeric:
            return [field or None for field in fields] if "" in fields else list(fields)
        if self._binned and self.numerals.decimal_point:
            try:
                return np.array(fields, np.float64)
            except (ValueError, OverflowError):
                pass
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        try:
            return list(map(self._known.__getitem__, fields))
        except KeyError:
            known, learn = self._known, self._remembered
            return [known[f] if f in known else learn(f, at) for at, f in enumerate(fields)]

    def _remembered(self, field: Any, position: int) -> Any:
        self._known[field] = self._value(field, position) if isinstance(field, str) else field
        return self._known[field]

    def _value(self, text: str, position: int) -> Any:
        if is_missing(text):
            return None
        if not self._needs_numbers and _CODE.fullmatch(text):
            return text
        number = self.numerals.read(text, position)
        if number is None:
            if self._needs_numbers and not self._reals:
                raise RefusedValueError(text, position, "is not an integer, as --alphabet needs")
            return text
        integer = whole(number)
        if integer is None and not self._reals:
            problem = (
                "is not a whole number: real numbers need --bins, such as --bins 8 "
                "(or --alphabet tokens, if these are labels)"
            )
            raise RefusedValueError(text, position, problem)
        return str(integer) if self._words else number
