"""One field of each line of JSON Lines."""

import json
from collections.abc import Iterator
from typing import Any

from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from ..values.columns import column_needed, find, no_such_column
from .plain import lines

_SAMPLE = 1_000  # records, one of which must have the field
_NESTING = 8  # levels listed in messages
_ABSENT = object()


def json_field(pieces: Iterator[bytes], reading: Reading, lists: bool = False) -> Iterator[Cells]:
    """With `lists`, the field or the whole line may be a list."""
    held, batches = reading.lookahead(map(_parsed, lines(pieces, reading)), _SAMPLE, fair=20)
    sample = [record for cells in held for record in cells.values[:_SAMPLE]][:_SAMPLE]
    whole = lists and reading.options.column is None and all(type(r) is list for r in sample)
    column = None if whole else _column(sample, reading)
    reading.notes["format"] = "JSON Lines" + ("" if column is None else f", field {quoted(column)}")
    for cells in batches:
        records = zip(cells.values, cells.places, strict=True)
        yield Cells([_value(each, column, line, lists) for each, line in records], cells.places)


def _parsed(cells: Cells) -> Cells:
    records = []
    for line, number in zip(cells.values, cells.places, strict=True):
        try:
            records.append(json.loads(line))
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "it is nested too deeply, or a number is too long")
            raise InputError(
                f"line {number:,} is not JSON ({cause}): JSON Lines has one whole value a line"
            ) from None
    return Cells(records, cells.places)


def _column(sample: list[Any], reading: Reading) -> str | None:
    column = reading.options.column
    names = list(dict.fromkeys(name for record in sample for name in _paths(record, _NESTING)))
    if column is None:
        if len(names) > 1:
            raise column_needed(names)
        return names[0] if names else None
    if sample and not reading.continued and all(_field(r, column) is _ABSENT for r in sample):
        if not names:
            raise InputError("the lines are plain values, with no fields: leave out --column")
        raise no_such_column(column, names)
    return column


def _paths(record: Any, levels: int) -> Iterator[str]:
    if isinstance(record, list):
        yield from map(str, range(1, len(record) + 1))
    elif isinstance(record, dict):
        for name, value in record.items():
            if isinstance(value, dict) and value and levels:
                yield from (f"{name}.{path}" for path in _paths(value, levels - 1))
            else:
                yield name


def _field(record: Any, path: str) -> Any:
    """The value at a name, a number from 1 in a list, or several of those joined by dots."""
    if isinstance(record, dict) and path in record:
        return record[path]
    first, dot, rest = path.partition(".")
    value = _ABSENT
    if isinstance(record, list) and first.isdecimal() and 1 <= int(first) <= len(record):
        value = record[int(first) - 1]
    elif isinstance(record, dict) and first in record:
        value = record[first]
    elif isinstance(record, dict) and (at := find(first, names := list(record))) is not None:
        value = record[names[at]]
    return _field(value, rest) if dot and value is not _ABSENT else value


def _value(record: Any, column: str | None, line: int, lists: bool) -> Any:
    value = record if column is None else _field(record, column)
    if isinstance(value, dict) or (isinstance(value, list) and not lists):
        raise InputError(
            f"{quoted(value)} on line {line:,} is not a single value: "
            "choose a field inside it, as in --column outer.inner"
        )
    return None if value is _ABSENT or value == "" else value
