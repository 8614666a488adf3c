"""A whole input as records: its lines, its rows by key, its sequences, or else its symbols."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._core.encoding.batch import Ints
from .._core.encoding.numbering import GAP, Numbering, Numbers, Records
from .._core.errors import InputError, SettingsError, quoted
from .detect import QuestionError, by_name, detect
from .formats import LINE, Format, fasta, plain
from .formats.json import line_field
from .formats.plain import head_text
from .input import Input
from .read_options import ReadOptions
from .reading import HEAD, Cells, Reading, placed
from .values.numerals import is_number
from .values.splitting import Splitter, choose_splitter, filled_lines

_KEYED = ("csv", "xlsx", "parquet", "jsonl", "json")
_TABLES = (*_KEYED, "npy", "wav")  # each file of these is told apart by itself


@dataclass(frozen=True)
class Grouping:
    """Each field is the flag of the same name."""

    per_line: bool = False
    key: str | None = None


class RecordFile(Input):
    """An input that is read at once. With a `baseline`, it is read and numbered as that was.

    `noun` says what a record is: "line", "key", "sequence", or None where each symbol stands
    alone. Each record has one of `places`, counted in `place_name`s, and perhaps one of `names`.
    """

    def __init__(
        self, path: str, options: ReadOptions, grouping: Grouping, baseline: "RecordFile | None"
    ) -> None:
        self._grouping, self._baseline = grouping, baseline
        self._splitter: Splitter | None = baseline._splitter if baseline else None
        self._letters: fasta.Letters | None = baseline._letters if baseline else None
        self.noun: str | None = None
        self.names: list[str] | None = None
        self.place_name = "line"
        self._as_read: str = options.format  # or "cells", for a table whose rows are records
        self._lines: Sequence[int] = []
        super().__init__(path, options, follow=False, patient=True)
        if baseline is not None:
            self._reading.templates = baseline._reading.templates
        # The letters of a sequence can be nothing but their own alphabet.
        alphabet = (
            (None if self._letters else options.alphabet) or self._format.alphabet or "tokens"
        )
        own = Numbering(alphabet, self._coder.bins)
        self.numbering: Numbering = baseline.numbering if baseline else own
        with self, self._naming():
            self.records, self.places = self._read()

    def label(self, symbol: int) -> str | int:
        """A symbol as the user knows it."""
        value: Any = self.numbering.label(symbol)
        label: str | int = value if self._letters is None else self._letters.known[value]
        return label

    def _choose_format(self, path: str) -> tuple[str, Format]:
        self._pieces = list(next(self._files))
        self._files = iter([iter(self._pieces)])  # type: ignore[assignment]
        reading, like = self._reading, self._baseline
        head = reading.head(iter(self._pieces), HEAD, HEAD)[0]
        if like is not None and like.format not in _TABLES:
            self._as_read, self.noun = like._as_read, like.noun
        else:
            self._as_read, self.noun = self._layout(path, head)
            tabular = self._as_read in (*_TABLES, "words", "lines")
            if like is not None and not (tabular and like.noun == self.noun):
                raise SettingsError(f"this is not {like.format}, as the baseline is: see --format")
        if self.noun == "line" and self._as_read in ("words", "chars", "bytes", "cells"):
            return "text", Format(filled_lines, "lines", None, LINE)
        reading.options = replace(reading.options, format=self._as_read)
        name, format = super()._choose_format(path)
        if name == "fasta" and self._letters is None:
            self._letters = fasta.letters_of(head_text(head, reading.options.encoding) or "")
        if name == "jsonl" and self.noun == "line":
            format = replace(format, read=partial(line_field, lists=True))
        return name, format

    def _layout(self, path: str, head: bytes) -> tuple[str, str | None]:
        """The format, and what a record is."""
        options, per_line, key = self._reading.options, self._grouping.per_line, self._grouping.key
        name, auto = options.format, options.format == "auto"
        text = head_text(head, options.encoding) if auto else None
        if key is not None:
            if auto:
                name = detect(path, head, text, replace(options, column=options.column or key))
            if name not in _KEYED:
                raise SettingsError(
                    f"--key does not apply to {name}; it is for {', '.join(_KEYED)}"
                )
            return name, "key"
        if auto and per_line and options.column is None:
            name = _of_records(path, head, text, ReadOptions(decompress=options.decompress))
            if options.reduces or name not in ("fasta", "csv", "jsonl", "npy", "xlsx", "parquet"):
                name = "words"
        elif auto:
            name = _of_records(path, head, text, options)
            lines = [line.strip() for line in (text or "").splitlines() if line.strip()]
            named_binary = name == "bytes" and path.lower().endswith((".bin", ".raw"))
            lined = text is not None and len(lines) != 1 and not named_binary
            if name in ("bytes", "chars", "words") and lined:
                several = sum(len(line.split()) > 1 for line in lines) > len(lines) / 2
                varied = name != "words" and len(set(lines)) > len(lines) / 2
                return ("words", "line") if several or varied else ("lines", None)
        if name == "fasta":
            return name, "line" if per_line else "sequence"
        if per_line and name not in ("words", "chars", "bytes", "csv", "jsonl"):
            raise SettingsError(
                f"--per-line does not apply to {name}; it is for words, chars, bytes, fasta, "
                "csv, jsonl"
            )
        cells = per_line and name == "csv" and options.column is None
        return "cells" if cells else name, "line" if per_line else None

    def _read(self) -> tuple[Records, Ints]:
        if self._letters is not None:
            return self._sequences(self._letters)
        if self._format.alphabet:
            parts = [batch.symbols for batch in self._parts()]
            values = np.concatenate([np.empty(0, np.uint8), *parts])
            symbols, places = self._numbered([Cells(values, range(len(values)))])
        else:
            symbols, places = self._numbered(list(self._cells()))
        self._reading.missing += int(np.count_nonzero(symbols == GAP))
        if self.noun == "key":
            return self._by_key(symbols, places)
        if self.noun == "line":
            starts = np.append(places.searchsorted(self._lines), len(places))
            return Records(symbols, starts), np.array(self._lines, np.int64)
        self.place_name = re.findall(r"(\w+) \{", self._format.place)[0]
        return Records(symbols, np.arange(len(symbols) + 1)), places

    def _numbered(self, batches: list[Cells]) -> tuple[Numbers, Ints]:
        places = np.fromiter(chain.from_iterable(cells.places for cells in batches), np.int64)
        parts: list[Any] = [cells.values for cells in batches if len(cells)]
        if parts and all(isinstance(part, np.ndarray) for part in parts):
            values: Any = np.concatenate(parts)
        else:
            values = list(chain.from_iterable(parts))
            if (
                self.numbering.size is None
            ):  # 5 may be a number in one file, and a word in the other
                values = [str(value) if type(value) is int else value for value in values]
        with placed(Cells(values, places), self._format.place):  # type: ignore[arg-type]
            return self.numbering.encode(values), places

    def _cells(self) -> Iterator[Cells]:
        if self.noun and self._reading.options.diff:
            raise SettingsError("--diff is for one run of numbers, not for records of several")
        if self.noun != "line":
            return super()._cells()
        parts = list(self._reduced())
        values = [value for cells in parts for value in cells.values]
        lines = Cells(values, [place for cells in parts for place in cells.places])
        self._splitter = self._splitter or choose_splitter(lines, self._as_read, self._reading)
        if self._as_read == "cells":
            lines = self._splitter.rows_of_data(lines, self._reading)
        self._lines = lines.places
        return self._splitter.split(lines, self._reading)

    def _by_key(self, symbols: Numbers, places: Ints) -> tuple[Records, Ints]:
        """The keys come from a second reading, and meet their values by line number."""
        reading = Reading(replace(self._reading.options, column=self._grouping.key), lambda: 0.0)
        keys = {
            place: key if isinstance(key, str) else json.dumps(key)
            for cells in self._format.read(iter(self._pieces), reading)
            for key, place in zip(cells.values, cells.places, strict=True)
            if key not in (None, "")
        }
        if len(places) and not keys:
            raise InputError(f"no row has a value in the key column {quoted(self._grouping.key)}")
        numbers: dict[str, int] = {}
        rows = np.flatnonzero([place in keys for place in places.tolist()])
        owners = [numbers.setdefault(keys[at], len(numbers)) for at in places[rows].tolist()]
        self._reading.count("row{s} without a key skipped", len(places) - len(rows))
        self._reading.notes["format"] += f", grouped by {quoted(self._grouping.key)}"
        self.names, rows = list(numbers), rows[np.argsort(owners, kind="stable")]
        starts = np.cumsum([0, *np.bincount(np.array(owners, np.int64))])
        return Records(symbols[rows], starts), places[rows[starts[:-1]]]

    def _sequences(self, letters: fasta.Letters) -> tuple[Records, Ints]:
        text = "".join(plain.decoded(iter(self._pieces), self._reading))
        found = fasta.whole_sequences(letters, text, self._reading, self.noun == "line")
        del self._reading.tally["record{s}"]  # with --per-line, these are not our records
        self.names = found.names if any(found.names) else None
        records = Records(self.numbering.encode(found.letters), np.cumsum([0, *found.lengths]))
        return records, np.array(found.lines, np.int64)


def _of_records(path: str, head: bytes, text: str | None, options: ReadOptions) -> str:
    """The format. Lines of several words or numbers are records, however alike they are."""
    try:
        name = detect(path, head, text, options)
    except QuestionError as question:
        if text is None:
            raise
        return question.likeliest
    if name != "csv" or options.wants_values or by_name(path):
        return name
    cells = re.split("[,;|\t\n]", text or "")
    return name if sum(map(is_number, cells)) > (text or "").count("\n") / 2 else "bytes"
