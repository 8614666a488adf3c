"""Counting short patterns, and following long copies, as each symbol arrives.

All the counts lie in one row, family after family:

    | total | repeats: 32 | symbols: 256 | pairs: 512 | fours: 256 | eights: 256 |

A cell of `repeats` counts the symbols that equal the one a fixed lag before them, the longest lag
first. The other families count runs of 1, 2, 4 and 8 symbols, hashed where they do not all fit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...jit.compiling import inline, kernel, u
from ..history import Run

Counts = NDArray[np.int32]

MOST_LAG = 32  # so a stream's first this many symbols are context, and are not counted
TOTAL = 0
REPEATS, SYMBOLS, PAIRS, FOURS, EIGHTS = range(5)
EDGES = np.cumsum([1, MOST_LAG, 256, 512, 256, 256])  # where each family starts, and the row ends

COPY_REACH = 1 << 17  # symbols back to the furthest that a copy is seen to come from
COPY_CONTEXT = 32  # symbols that must match before a copy is followed
COPY_SLOTS = 1 << 15

# `distance` and `length` describe the copy now under way, and are 0 if there is none.
COPY = np.dtype([(name, np.int64) for name in ("context", "distance", "length", "longest_ended")])

_MIX, _REMIX = u(0x9E3779B97F4A7C15), u(0xD6E8FEB86659FD93)


@inline
def _shifted(older: Any, newer: Any, symbol: Any) -> tuple[Any, Any]:
    """The last eight symbols, four to a word, with one more taken in."""
    return older << u(16) | newer >> u(48), newer << u(16) | u(symbol)


@inline
def _cells(older: Any, newer: Any) -> tuple[Any, Any, Any, Any]:
    """From the last eight symbols, the cell within each family of runs."""
    last, before = newer & u(0xFFFF), newer >> u(16) & u(0xFFFF)
    four = newer * _MIX
    four = (four ^ four >> u(32)) * _REMIX
    # Half the symbols over 255 are counted by their high byte, so that a stuck bit shows in either.
    by_high_byte = (last > u(255)) & (last * _MIX >> u(63) == u(1))
    return (
        u(255) - (last >> u(8)) if by_high_byte else last & u(255),
        before * u(23) + last & u(511),  # no two pairs of the first 22 symbols share a cell
        four >> u(56),
        (four ^ older) * _MIX >> u(56),
    )


@inline
def _context(text: Run, index: int) -> tuple[Any, Any]:
    """The eight symbols before `text[index]`, four to a word."""
    older = newer = u(0)
    for before in range(index - 8, index):
        older, newer = _shifted(older, newer, text[u(before)])
    return older, newer


@inline
def count_patterns(text: Run, start: int, stop: int, counts: Counts, repeats: Counts) -> None:
    """Add the patterns that end in `text[start:stop]` to a row, of which `repeats` is a slice."""
    older, newer = _context(text, start)
    for index in range(start, stop):
        symbol = text[u(index)]
        for cell in range(len(repeats)):
            repeats[u(cell)] += text[u(index - MOST_LAG + cell)] == symbol
        older, newer = _shifted(older, newer, symbol)
        one, two, four, eight = _cells(older, newer)
        counts[u(EDGES[SYMBOLS]) + one] += 1
        counts[u(EDGES[PAIRS]) + two] += 1
        counts[u(EDGES[FOURS]) + four] += 1
        counts[u(EDGES[EIGHTS]) + eight] += 1
    counts[TOTAL] += stop - start


@kernel
def list_cells(text: Run, start: int, family: int, cells: Counts) -> None:
    """Write to `cells` the cell, in a family of runs, of each symbol from `text[start]` on."""
    older, newer = _context(text, start)
    for index in range(len(cells)):
        older, newer = _shifted(older, newer, text[start + index])
        cells[index] = _cells(older, newer)[family - SYMBOLS]


@inline
def follow_copies(
    text: Run, start: int, stop: int, clock: int, copy: Any, table: NDArray[np.uint32]
) -> None:
    """Bring a `COPY` up to `stop`. `clock` counts the symbols followed before `start`.

    Each slot of the table holds 15 more bits of a context's hash, and when it was last seen.
    """
    context, distance, length = u(copy["context"]), copy["distance"], copy["length"]
    for index in range(start, stop):
        symbol, now = text[u(index)], clock + index - start
        context = (context << u(2)) + (u(symbol) + u(1)) * (u(symbol) + _MIX) * _REMIX
        mixed = context * _MIX
        slot, check = mixed >> u(49), np.int64(mixed >> u(34) & u(0x7FFF))
        last = np.int64(table[slot])
        table[slot] = check * COPY_REACH + (now & COPY_REACH - 1)
        if distance and text[u(index - distance)] == symbol:
            length += 1
            continue
        copy["longest_ended"] = max(copy["longest_ended"], length)
        distance = length = 0
        if last >> 17 == check and 0 < now - last & COPY_REACH - 1 <= now:
            distance, length = now - last & COPY_REACH - 1, COPY_CONTEXT
    copy["context"], copy["distance"], copy["length"] = np.int64(context), distance, length
