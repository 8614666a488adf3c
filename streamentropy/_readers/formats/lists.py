"""Numbers in one long row, as programs print a list: 3,1,4,1 or [3, 1, 4, 1] or 3;1;4;1."""

import re
from collections.abc import Iterator

from ..reading import Cells, Reading
from ..values.numerals import are_numbers
from .plain import decoded, split_words

_LEAST = 8  # fewer might be one number with its thousands marked


def list_separator(text: str) -> str | None:
    """What parts the numbers, if the text starts such a list. Rows of a table are not one."""
    text = text.strip()
    separator = ";" if ";" in text else ","
    if text.startswith("["):
        text = text[1:].removesuffix("]")
        separator = separator if separator in text else " "
    fields = text.split() if separator == " " else [part.strip() for part in text.split(separator)]
    fields = fields[:-1]  # the last may be cut short
    whole = len(fields) >= _LEAST and not any(re.search(r"\s", field) for field in fields)
    return separator if whole and are_numbers(fields) else None


def listed(separator: str, pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """Each number, with its place in the list. An empty place is a missing value."""
    reading.separator = separator
    return split_words(_spaced(decoded(pieces, reading), separator))


def _spaced(texts: Iterator[str], separator: str) -> Iterator[str]:
    if separator == " ":
        yield from (text.replace("[", " ").replace("]", " ") for text in texts)
        return
    empty, before = re.compile(rf"(?<={separator})\s*(?={separator})"), ""
    for text in texts:
        text = before + text.replace("[", " ").replace("]", " ")
        before = separator if text.rstrip().endswith(separator) else ""
        yield empty.sub("NaN", text).replace(separator, " ")
