"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, −3, 12 %."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ..._core.encoding.symbols import RefusedValueError

MARKS = {"point": ".", "comma": ","}
_MISSING = {
    *("", "na", "n/a", "<na>", "nan", "-nan", "null", "none", "-", "–", "—", "?", "."),
    *("#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#num!", "#ref!", "#name?", "#null!"),
}
_SIGNS = str.maketrans("−–\xa0\u202f\u2009\u2019'", "--     ", "%€$£¥")
_SIGNS |= {ord(narrow) + 0xFEE0: ord(narrow) for narrow in "0123456789+-.,"}  # full-width forms
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.I)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d\d)*(?:[{group} ]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_MAX_DIGITS = 400


def is_missing(text: str) -> bool:
    """Whether a cell among numbers says that it has none."""
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    return bool(_readings(text))


def mostly_numbers(texts: Iterable[str]) -> bool:
    """Whether over nine tenths of the cells that are not missing are numbers."""
    present = [text for text in texts if not is_missing(text)]
    return sum(map(is_number, present)) > 0.9 * len(present)


def are_numbers(texts: Iterable[str]) -> bool:
    """Whether there are numbers, and nothing else but marks for missing ones."""
    present = {text for text in texts if text.lower() not in ("", "na", "nan", "null", "none")}
    return bool(present) and all(map(is_number, present))


class Numerals:
    """Reads one column's numbers. The first that fits only one decimal mark fixes the mark."""

    def __init__(self, decimal: str | None, separator: str | None, sample: Iterable[str]) -> None:
        self._mark = MARKS.get(decimal or "")
        readings = [_readings(text) for text in sample]
        self._mark = self._mark or next((next(iter(r)) for r in readings if len(r) == 1), None)
        # Where all numbers look like 1,234 or 1.234, the table's separator is the only hint. Among
        # whole numbers they are as likely to be thousands.
        mixed = any(len(r) == 2 and r["."] == r[","] for r in readings)
        self._likely = {".": separator != ";" or not mixed, ",": separator == ";"}

    @property
    def decimal_comma(self) -> bool:
        return self._mark == ","

    @property
    def decimal_point(self) -> bool:
        return self._mark == "."

    def read(self, text: str, position: int) -> int | float | None:
        """The number, or None if the text is not one."""
        readings = _readings(text)
        if not readings:
            return None
        if self._mark is None:
            if len(readings) == 2 and readings["."] == readings[","]:
                return readings["."]
            self._mark = self._first_mark(text, list(readings), position)
        if self._mark not in readings:
            name = "comma" if self.decimal_comma else "point"
            problem = f"is not written with a decimal {name}, as the others are: see --decimal"
            raise RefusedValueError(text, position, problem)
        return readings[self._mark]

    def _first_mark(self, text: str, marks: list[str], position: int) -> str:
        if len(marks) == 1:
            return marks[0]
        mark = "." if "." in text else ","
        if not self._likely[mark]:
            problem = "may be a fraction or thousands: give --decimal point or --decimal comma"
            raise RefusedValueError(text, position, problem)
        return mark


@lru_cache(maxsize=4_096)
def _short_readings(text: str) -> dict[str, int | float]:
    text = text.translate(_SIGNS).strip()
    if text.endswith("-"):  # a ledger's minus
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    if _INFINITY.fullmatch(text):
        return dict.fromkeys(_FORMS, float(text))
    readings: dict[str, int | float] = {}
    for mark, group in (".,", ",."):
        if _FORMS[mark].fullmatch(text):
            plain = text.replace(group, "").replace(" ", "").replace(mark, ".")
            whole, _, fraction = plain.partition(".")
            exact = whole.lstrip("+-").isdigit() and not fraction.strip("0")
            readings[mark] = int(whole) if exact else float(plain)
    return readings


def _readings(text: str) -> dict[str, int | float]:
    """The text's value under each decimal mark that it fits."""
    return _short_readings(text) if len(text) <= _MAX_DIGITS else {}
