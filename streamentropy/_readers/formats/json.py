"""One field of each line of JSON Lines, or of each item of a JSON array."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from ..values.columns import choose, column_needed, find, is_among, no_such_column
from .plain import MAX_LINE, composed, decoded, lines

_SAMPLE = 1_000  # records, one of which must have the field
_LEAST = 8  # items, in a list that is taken for the data without being named
_LONGEST = 1 << 26  # characters in an object that is the whole input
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
    column = reading.options.column
    if len(sample) == 1 and not lists and (inner := _inner_list(sample[0], column)):
        path, items, column = inner
        name, place, sample = f"JSON, the items{path and f' of {quoted(path)}'}", "in item", items
        batches = _instead(batches, Cells(items, range(1, len(items) + 1)))
    shown = column
    if column is not None and not lists and _is_header(sample, column):
        column, sample = str(choose(column, sample[0]) + 1), sample[1:]
        batches = _after_the_first(batches)
    if not (lists and column is None and all(type(r) is list for r in sample)):
        column = _column(sample[:_SAMPLE], column, reading)
    reading.notes["format"] = name + (f", field {quoted(shown or column)}" if column else "")
    for cells in batches:
        values = [_value(record, column, lists) for record in cells.values]
        if (kinds := {dict} if lists else {dict, list}) & set(map(type, values)):
            at = next(at for at, value in enumerate(values) if type(value) in kinds)
            raise InputError(
                f"{quoted(values[at])} {place} {cells.places[at]:,} is not a single value: "
                "choose a field inside it, as in --column outer.inner"
            )
        yield Cells(values, cells.places)


def _inner_list(document: Any, column: str | None) -> tuple[str, list[Any], str | None] | None:
    """The list that is meant in an object which is the whole input: its path, items and column."""
    if type(document) is not dict:
        return None
    named = _ABSENT if column is None else _field(document, column)
    if named is not _ABSENT and not isinstance(named, dict | list):
        return None
    if "__CURSOR" in document:  # one entry of the journal, whose lists are text
        return None
    found = dict(_lists(document, "", _NESTING))
    if type(names := document.get("columns")) is list and type(document.get("data")) is list:
        found = {"data": [names, *document["data"]]}  # as pandas splits a table
    if column is None:
        longest = max(map(len, found.values()), default=0)
        paths = [path for path, items in found.items() if 8 * len(items) > longest >= _LEAST]
        if len(paths) > 1:
            raise column_needed(paths)
        return (paths[0], found[paths[0]], None) if paths else None
    if (at := find(column, list(found))) is not None:
        return (*list(found.items())[at], None)
    fits = [
        (path, items, inner)
        for path, items in found.items()
        if (inner := column.removeprefix(f"{path}."))
        and (_field(items[0], inner) is not _ABSENT or _is_header(items, inner))
    ]
    if len(fits) > 1:
        raise column_needed([f"{path}.{inner}" for path, _, inner in fits])
    return fits[0] if fits else None


def _lists(value: Any, path: str, levels: int) -> Iterator[tuple[str, list[Any]]]:
    """An object whose names are an index, as pandas writes a column, counts as a list too."""
    if type(value) is list and value:
        yield path, value
    elif type(value) is dict and len(value) >= _LEAST and _is_index(list(value)):
        yield path, list(value.values())
    elif type(value) is dict and levels:
        for name, inner in value.items():
            yield from _lists(inner, f"{path}.{name}" if path else name, levels - 1)


def _is_index(names: list[str]) -> bool:
    """Numbers or dates that rise. Out of order, they leave in doubt which order is meant."""
    rising = names == sorted(names, key=lambda name: (len(name.partition(".")[0]), name))
    return rising and all(name[:1].isdigit() for name in names)


def _instead(batches: Iterator[Cells], items: Cells) -> Iterator[Cells]:
    yield items
    for cells in _after_the_first(batches):
        if len(cells):
            raise InputError("more JSON follows the object whose list was read: save each apart")
        yield cells


def _after_the_first(batches: Iterator[Cells]) -> Iterator[Cells]:
    for cells in batches:
        yield cells[1:]
        if len(cells):
            break
    yield from batches


def _is_header(rows: list[Any], column: str) -> bool:
    """Whether the first row is a list of names, for the lists that follow."""
    if len(rows) < 2 or not all(type(row) is list for row in rows[:2]):
        return False
    worded = [bool(row) and all(type(cell) is str for cell in row) for row in rows[:2]]
    return worded[0] and (is_among(column, rows[0]) > column.isdecimal() or not worded[1])


def _items(texts: Iterator[str]) -> Iterator[Cells]:
    """Each item is parsed once it is whole, so an array may be of any length."""
    rest, count, state = "", 0, "outside"  # or, in an array, "first", "item" or "comma"
    tried = 0
    for text in chain(texts, [None]):
        items: list[Any] = []
        rest, at = rest + (text or ""), 0
        # A long object is tried again only once its text has doubled.
        ready = text is None or (
            text != "" and not 2 * MAX_LINE < len(rest) < min(2 * tried, _LONGEST)
        )
        tried = len(rest) if ready else tried
        while ready and (start := _NOT_SPACE.search(rest, at)):
            at = start.start()
            if following := _STEPS.get((state, rest[at])):
                state, at = following, at + 1
                continue
            try:
                if state == "comma":
                    raise json.JSONDecodeError("Expecting ',' or ']'", rest, at)
                item, end = _DECODER.raw_decode(rest, at)
            except (ValueError, RecursionError) as error:
                limit = _LONGEST if state == "outside" and not (count or items) else MAX_LINE
                if text is not None and len(rest) - at <= limit:
                    break
                note = f"; an item's limit is {limit:,} characters" * (text is not None)
                raise InputError(
                    f"item {count + len(items) + 1:,} is not JSON ({_cause(error)}{note})"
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


def _column(sample: list[Any], column: str | None, reading: Reading) -> str | None:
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
    if type(value) is str and not value.isascii():  # its accents may have been escaped
        return composed(value)
    return None if value is _ABSENT or value == "" else value
