"""One field of each line of JSON Lines, or of each item of a JSON array."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from ..values.columns import column_needed, find, no_such_column
from .plain import MAX_LINE, decoded, lines

_SAMPLE = 1_000  # records, one of which must have the field
_NESTING = 8  # levels listed in messages
_ABSENT = object()
_NOT_SPACE = re.compile(r"[^\s\x1a]")
_DECODER = json.JSONDecoder()
_DIGITS_TO_COME = re.compile(r"\d[.eE]?[-+]?")
_STEPS = {
    ("outside", "["): "first",
    ("first", "]"): "outside",
    ("comma", "]"): "outside",
    ("comma", ","): "item",
}


def line_field(pieces: Iterator[bytes], reading: Reading, lists: bool = False) -> Iterator[Cells]:
    """With `lists`, the field or the whole line may be a list."""
    return _fields(map(_parsed, lines(pieces, reading)), reading, "JSON Lines", "on line", lists)


def item_field(pieces: Iterator[bytes], reading: Reading, lists: bool = False) -> Iterator[Cells]:
    """The items are those of an array, or else values that follow each other, as jq prints them."""
    return _fields(_items(decoded(pieces, reading)), reading, "JSON", "in item", lists)


def json_kind(text: str) -> str | None:
    """The format, if the text starts as JSON or JSON Lines does."""
    text = text.lstrip()
    first, _, rest = text.partition("\n")
    if not re.match(r"""\{\s*["}]|\[\s*(?:[-\d"{[\]]|true|false|null|NaN)""", text):
        return None
    try:
        json.loads(first)
        return "jsonl" if rest.strip() or first[0] == "{" else "json"
    except (ValueError, RecursionError):
        pass
    try:
        end = _DECODER.raw_decode(text)[1]
        return "json" if text[end:].lstrip()[:1] in ("", "{", "[") else None
    except json.JSONDecodeError as error:  # it may only be cut short, or have a fault far down
        cut = error.msg.startswith("Unterminated") or error.pos > min(len(text) - 8, 256)
        return "json" if cut else None
    except (ValueError, RecursionError):
        return None


def _fields(
    batches: Iterator[Cells], reading: Reading, name: str, place: str, lists: bool
) -> Iterator[Cells]:
    held, batches = reading.lookahead(batches, _SAMPLE, fair=20)
    sample = [record for cells in held for record in cells.values[:_SAMPLE]][:_SAMPLE]
    whole = lists and reading.options.column is None and all(type(r) is list for r in sample)
    column = None if whole else _column(sample, reading)
    reading.notes["format"] = name + ("" if column is None else f", field {quoted(column)}")
    for cells in batches:
        values = [_value(record, column, lists) for record in cells.values]
        if (kinds := {dict} if lists else {dict, list}) & set(map(type, values)):
            at = next(at for at, value in enumerate(values) if type(value) in kinds)
            raise InputError(
                f"{quoted(values[at])} {place} {cells.places[at]:,} is not a single value: "
                "choose a field inside it, as in --column outer.inner"
            )
        yield Cells(values, cells.places)


def _items(texts: Iterator[str]) -> Iterator[Cells]:
    """Each item is parsed once it is whole, so an array may be of any length."""
    rest, count, state = "", 0, "outside"  # or, in an array, "first", "item" or "comma"
    for text in chain(texts, [None]):
        items: list[Any] = []
        rest, at = rest + (text or ""), 0
        while text != "" and (start := _NOT_SPACE.search(rest, at)):
            at = start.start()
            if following := _STEPS.get((state, rest[at])):
                state, at = following, at + 1
                continue
            try:
                if state == "comma":
                    raise json.JSONDecodeError("Expecting ',' or ']'", rest, at)
                item, end = _DECODER.raw_decode(rest, at)
            except (ValueError, RecursionError) as error:
                if text is not None and len(rest) - at <= MAX_LINE:
                    break
                limit = f"; an item's limit is {MAX_LINE:,} characters" * (text is not None)
                raise InputError(
                    f"item {count + len(items) + 1:,} is not JSON ({_cause(error)}{limit})"
                ) from None
            if text is not None and _DIGITS_TO_COME.fullmatch(rest, end - 1):
                break
            items.append(item)
            state, at = state if state == "outside" else "comma", end
        rest = rest[at:].lstrip()
        yield Cells(items, range(count + 1, count + len(items) + 1))
        count += len(items)
    if state != "outside":
        raise InputError(f"the JSON array is cut off after item {count:,}")


def _cause(error: Exception) -> str:
    return getattr(error, "msg", "it is nested too deeply, or a number is too long")


def _parsed(cells: Cells) -> Cells:
    records = []
    for line, number in zip(cells.values, cells.places, strict=True):
        try:
            records.append(json.loads(line))
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"line {number:,} is not JSON ({_cause(error)}): "
                "JSON Lines has one whole value a line"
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
            raise InputError("these are plain values, with no fields: leave out --column")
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


def _value(record: Any, column: str | None, lists: bool) -> Any:
    value = record if column is None else _field(record, column)
    # The journal's names are in capitals. It gives a field that is not plain text as its bytes.
    binary = type(value) is list and not lists and column and column.upper() in record
    if binary and all(type(byte) is int and 0 <= byte < 256 for byte in value):
        value = bytes(value).decode(errors="backslashreplace")
    return None if value is _ABSENT or value == "" else value
