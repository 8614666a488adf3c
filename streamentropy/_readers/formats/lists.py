"""Numbers one after another: one a line, or as programs print a list: [3, 1, 4] or 3;1;4."""

import re
from collections import Counter
from collections.abc import Iterator
from statistics import median

from ..reading import Cells, Reading
from ..values.numerals import are_numbers
from .framing import Body
from .plain import split_words

_LEAST = 8  # fewer might be one number with its thousands marked
_WRAPPED = 10  # numbers in a line; fewer are more likely columns
_OPENING = re.compile(r"\s*+(?:[\w .\[\]]{1,60}(?:=|<-) *)?(?:[\w.]{0,20}\(\[?|[\[{])")
_CLOSING = re.compile(r"(?:\], dtype=\w+\)|\]?\)|[\]}]);?\s*$")
_PLAIN = re.compile(r"-?[0-9]{1,19}(?:\.[0-9]{1,19})?")
_BRACKETS = str.maketrans("[]{}()", "      ")


def _fits(line: str) -> bool:
    if _PLAIN.fullmatch(line):
        return True
    words = re.sub("[,;]", " ", _bare(line)).split()
    words = words[:-1] if len(words) > 100 else words  # the last may be cut short
    return not words or (max(map(len, words)) < 40 and are_numbers(["0", *words]))


# R starts each line of a vector with an index, such as [26].
NUMBERS = Body(
    _fits,
    re.compile(rf"{Body.comment.pattern}|^\s*\[\d+\] |\s[;%] *[a-z].*"),
    (*Body.marks, "] "),
)


def list_separator(data: str) -> str | None:
    """What parts the numbers, if the text starts a list. Rows of a table are not one."""
    bracketed = _OPENING.match(data) and not re.match(r"\s*\([\d.,]+\)", data)
    text = (_bare(data) if bracketed else data).strip()
    separator = ";" if ";" in text else ","
    separator = " " if bracketed and separator not in text else separator
    fields = text.split() if separator == " " else [part.strip() for part in text.split(separator)]
    fields = fields[:-1]  # the last may be cut short
    whole = len(fields) >= _LEAST and not any(re.search(r"\s", field) for field in fields)
    return separator if whole and are_numbers(fields) else None


def are_spaced_numbers(data: str) -> bool:
    found = set(data.split()[:-1])  # the last may be cut short
    return all(len(word) < 40 and word[-1] != "," for word in found) and are_numbers(found)


def column_count(data: str) -> int:
    """How many numbers each line has, if they stand in columns. Else 1."""
    if " " not in data and "\t" not in data:
        return 1
    rows = [row for line in data.split("\n")[:-1] if (row := line.split())]
    width, count = next(iter(Counter(map(len, rows)).most_common(1)), (1, 0))
    if count < max(2, 0.9 * (len(rows) - 2)) or count <= len(rows) / 2:
        return 1
    if width < _WRAPPED:
        return width
    full = [row for row in rows if len(row) == width]
    try:  # a long run of integers that was wrapped has columns that are all alike
        columns = list(zip(*([int(word) for word in row] for row in full), strict=True))
    except ValueError:
        return width if len(rows[-1]) == width else 1
    ordered = sorted(number for column in columns for number in column)
    low, high = ordered[len(ordered) // 10], ordered[-1 - len(ordered) // 10]
    ranks = [sorted(column) for column in columns]
    alike = all(low <= median(c) <= high and c[0] <= median(ordered) <= c[-1] for c in ranks)
    counts = any(list(c) == r and r[0] < r[-1] for c, r in zip(columns, ranks, strict=True))
    return 1 if alike and not counts else width


def numbers(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """Each number between white space, with its place."""
    return split_words(NUMBERS.texts(pieces, reading))


def listed(pieces: Iterator[bytes], reading: Reading, separator: str) -> Iterator[Cells]:
    """Each number, with its place in the list. An empty place is a missing value."""
    reading.separator = separator
    batches = split_words(_spaced(_opened(NUMBERS.texts(pieces, reading)), separator))
    for cells in batches:
        kept = [word for word in cells.values if word != ";" and not word.startswith("dtype=")]
        yield Cells(kept, cells.places[: len(kept)])


def _bare(text: str) -> str:
    opening = _OPENING.match(text)
    text = text[opening.end() if opening else 0 :].rstrip()
    return text[:-40] + _CLOSING.sub("", text[-40:])


def _opened(texts: Iterator[str]) -> Iterator[str]:
    """The text after any name and opening bracket."""
    start = ""
    for text in texts:
        start = (start + text).lstrip()
        if len(start) > 100 or re.search(r"\d[,;]", start):
            break
        yield ""
    opening = _OPENING.match(start)
    yield start[opening.end() if opening else 0 :]
    yield from texts


def _spaced(texts: Iterator[str], separator: str) -> Iterator[str]:
    if separator == " ":
        yield from (text.translate(_BRACKETS) for text in texts)
        return
    empty, before = re.compile(rf"(?<={separator})\s*(?={separator})"), ""
    for text in texts:
        text = before + text.translate(_BRACKETS)
        before = separator if text.rstrip().endswith(separator) else ""
        yield empty.sub("NaN", text).replace(separator, " ")
