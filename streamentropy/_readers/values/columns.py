"""Finding the column that the user means, and saying which there are."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain

from ..._core.errors import InputError, quoted

_LISTED = 30
_UNIT = re.compile(r"(?<=.)[(\[][^(),\[\]]{1,20}[)\]]\s*$")


def find(column: str, names: Sequence[str]) -> int | None:
    """Where the name is: as typed if possible, else whatever its case, spaces and unit."""
    wanted = _folded(column)
    for form, like in ((str.strip, column.strip()), (_folded, wanted), (_without_unit, wanted)):
        found = [at for at, name in enumerate(names) if form(name) == like]
        if len(found) > 1:
            numbers = " and ".join(str(at + 1) for at in found[:_LISTED])
            raise InputError(
                f"{quoted(column)} names columns {numbers}: give --column the number of one"
            )
        if found:
            return found[0]
    return None


def is_among(column: str, names: Sequence[str]) -> bool:
    return _folded(column) in chain(map(_folded, names), map(_without_unit, names))


def choose(column: str, names: Sequence[str]) -> int:
    """Where the column is, given its name or its number from 1."""
    at = find(column, names)
    if at is not None:
        return at
    if column.isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    raise no_such_column(column, names)


def no_such_column(column: str, names: Sequence[str]) -> InputError:
    return InputError(f"there is no column {quoted(column)}; the columns are {_listed(names)}")


def column_needed(names: Sequence[str]) -> InputError:
    return InputError(f"choose a column with --column; the columns are {_listed(names)}")


def _listed(names: Sequence[str]) -> str:
    shown = [quoted(name.strip()) if name.strip() else str(n) for n, name in enumerate(names, 1)]
    more = f" and {len(shown) - _LISTED:,} more" if len(shown) > _LISTED else ""
    return ", ".join(shown[:_LISTED]) + more


def _folded(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold().strip().lstrip("#").strip("'")
    return " ".join(name.replace("_", " ").replace("-", " ").split())


def _without_unit(name: str) -> str:
    return _folded(_UNIT.sub("", name))
