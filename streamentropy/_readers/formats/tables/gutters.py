"""Finding an aligned table's columns where as little as one space parts them.

Such a gap may also lie within every value of a column, as between a date and its time. The header
tells them apart: each column has both a name and values.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from ...values.numerals import is_number

MOST_TITLES = 30  # lines above an aligned table


class _Strip(NamedTuple):
    """A run of places in which some line has a character."""

    start: int
    stop: int
    name: str  # the header's part of it, with its padding
    values: list[str]

    @property
    def is_column(self) -> bool:
        return bool(self.name.strip()) and any(self.values)


def ink_of(line: str) -> int:
    """A bit for each place that is not blank, the first lowest."""
    return int("0" + "".join("10"[c.isspace()] for c in reversed(line)), 2)


def narrow_cuts(lines: list[str]) -> tuple[int, ...]:
    """A blank place before each column but the first, under the header that shows the most."""
    best: tuple[int, ...] = ()
    for at, line in enumerate(lines[: min(len(lines) // 2, MOST_TITLES)]):
        names, rows = line.split(), lines[at + 1 :]
        worded = len(names) > 1 and not any(re.match(r"[-+]?\.?\d", name) for name in names)
        if worded and not any(set(names).intersection(row.split()) for row in rows):
            cuts = cuts_under(line, rows)
            # A name for each word of each row shows that the gutters are there by chance.
            named = {len(row.split()) for row in rows} == {len(names)} and "  " not in line + rows[
                -1
            ]
            best = best if named else max(best, cuts, key=len)
    return best


def cuts_under(header: str, rows: list[str]) -> tuple[int, ...]:
    inked = ink_of(header)
    for row in rows:
        inked |= ink_of(row)
    spans = [run.span() for run in re.finditer("1+", f"{inked:b}"[::-1])]
    strips = [
        _Strip(a, b, header.ljust(b)[a:b], [row[a:b].strip() for row in rows]) for a, b in spans
    ]
    columns = [at for at, strip in enumerate(strips) if strip.is_column]
    if len(columns) < 2:
        return ()
    firsts = [_first_of_next(strips, left, right) for left, right in pairwise(columns)]
    if columns[0] and all(map(is_number, strips[0].values)):  # row names
        firsts.insert(0, 1)
    return tuple(strips[at].start - 1 for at in firsts)


def _first_of_next(strips: list[_Strip], left: int, right: int) -> int:
    """Of the strips after one column, the first that belongs to the next.

    That is the one after the widest gap. Among equal gaps, a name at the very start of its column
    has the rest of its values to its right.
    """
    name, following = strips[left].name, strips[right].name
    to_the_left = following[0] != " " and (following[-1] == " " or name[-1] == " ")
    candidates = range(right, left, -1) if to_the_left else range(left + 1, right + 1)
    return max(candidates, key=lambda at: strips[at].start - strips[at - 1].stop)
