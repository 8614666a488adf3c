"""The entropy of a symbol given its place in the frame, and whether that is the whole story.

The window's frames are laid one under another, so that each place is a column. A long frame leaves
a column few symbols, most of them seen once. What those hide is judged from how many symbols are
seen twice and three times, over all columns together. All in nats.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints, Symbols
from ..jit.compiling import inline, kernel, u

Table = NDArray[np.uint16]  # [frame, place]

_GROUPS = 64  # at most so many groups of symbols, each with so many cases seen twice:
_TWICE_A_GROUP = 50
_SURE = 6.0  # standard errors past which symbols depend on more than their place
_STEP = 0.4  # of a trapezoid rule in ln y, for integrals against exp(-y) dy
_NODES = np.exp(np.arange(-36, 4, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-_NODES)
_DIGAMMA = np.append([0, 0], np.cumsum(1 / np.arange(1, 1023))) - np.euler_gamma

# What is summed for a column. Two of its rows agree if they hold the same symbol. Pairs of symbols
# are counted by their low bytes, whose counts are summed too.
_ENTROPY, _SQUARE, _CELLS, _AGREE, _AGREE_NEXT, _AGREE_PAIR, _BYTE_SQUARES, _BYTE_CUBES = range(8)


class Frames(NamedTuple):
    """What the places in the frame say."""

    period: int
    entropy: float  # of a symbol, given its place
    error: float  # the standard error of that
    doubt: float  # how far off the allowance for what few rows hide may be
    carried: float  # the part of `entropy` at places that depend on the frame before
    linked: bool  # symbols depend on the one before them, even given their place


def frames_of(symbols: Symbols, period: int) -> Frames:
    """From the newest whole frames among these symbols."""
    rows = len(symbols) // period
    table = symbols[len(symbols) - rows * period :].astype(np.uint16).reshape(rows, period)
    size = int(table.max()) + 1
    sums, seen = np.zeros((period, 8)), np.zeros((size, 4), np.int64)
    by_pair = np.zeros(min(size, 256) << 8, np.int32)
    _tally(table, sums, seen, np.zeros((3, max(size, 256) + 1), np.int64), by_pair)
    entropies, squares, cells = sums[:, :3].T
    hidden, hidden_error, doubt = _hidden(seen, rows)
    variance = max((squares - entropies**2).sum(), 0.0) / rows + (cells - 1).sum() / rows**2
    carried = _carried(sums, rows)
    return Frames(
        period=period,
        entropy=float(entropies.sum() + hidden) / period,
        error=math.hypot(math.sqrt(variance), hidden_error) / period,
        doubt=doubt / period,
        carried=float(entropies[carried].sum() + hidden * carried.any()) / period,
        linked=_linked(sums, rows),
    )


def _hidden(seen: Ints, rows: int) -> tuple[float, float, float]:
    """What the columns' entropies lack for want of rows: (their sum, its error, its doubt).

    A symbol with chance p that is seen once hides the sum of (1 - p)^j / (rows - 1 + j) over j > 0.
    Symbols about as common as each other are pooled, to find the mean and variance of their odds.
    """
    seen = seen[seen[:, 1] > 0]
    if len(seen) == 0:
        return 0.0, 0.0, 0.0
    seen = seen[seen[:, 0].argsort(kind="stable")]
    groups = min(max(seen[:, 2].sum() // _TWICE_A_GROUP, 1), _GROUPS)
    before = seen[:, 1].cumsum() - seen[:, 1]
    starts = np.unique(before * groups // seen[:, 1].sum(), return_index=True)[1]
    _, once, twice, thrice = np.add.reduceat(seen, starts).T.astype(np.float64)
    odds = (2 * twice + 1) / once / (rows - 1)
    square = 6 / once / (rows - 1) / (rows - 2)  # what each symbol seen thrice adds to odds²
    inverse = 1 / (odds[:, None] - np.expm1(-_NODES / rows))
    value, slope, bend = (inverse**power @ _WEIGHTS * once / rows**2 for power in (1, 2, 3))
    uneven = float(bend @ (square * thrice - odds**2))
    uneven_error = math.sqrt((bend**2 * square) @ (odds**2 + square * thrice) / 2)
    error = math.sqrt(np.sum((slope * odds) ** 2 / (twice + 0.5)))
    uneven = max(uneven - uneven_error, 0.0)
    return float(value.sum()) + uneven, error, uneven + min(uneven_error, float(value.sum()))


def _carried(sums: Floats, rows: int) -> NDArray[np.bool_]:
    """The columns in which successive rows agree more often, or less, than any two rows."""
    chance = sums[:, _AGREE] / (rows * (rows - 1) / 2)
    found = sums[:, _AGREE_NEXT] / (rows - 1)
    divergence = sum(
        p * np.log(np.maximum(p, 1e-300) / np.maximum(q, 1e-300))
        for p, q in ((found, chance), (1 - found, 1 - chance))
    )
    return np.asarray(2 * (rows - 1) * divergence > _SURE**2)


def _linked(sums: Floats, rows: int) -> bool:
    """Mantel's test of whether rows that agree at one place agree at the next as chance has it."""
    pairs = rows * (rows - 1) / 2
    chance = (sums[:, _BYTE_SQUARES] - rows) / 2 / pairs
    spread = chance * (1 - chance)
    skew = np.maximum(sums[:, _BYTE_CUBES] / rows**3 - (sums[:, _BYTE_SQUARES] / rows**2) ** 2, 0)
    excess = sums[1:, _AGREE_PAIR].sum() - pairs * chance[1:] @ chance[:-1]
    variance = pairs * spread[1:] @ spread[:-1] + float(rows) ** 3 * skew[1:] @ skew[:-1]
    return bool(abs(excess) > _SURE * math.sqrt(variance + 1))


@inline
def _digamma(count: int) -> float:
    """ψ of a whole number: from the table, or past it by a series."""
    if count < len(_DIGAMMA):
        return float(_DIGAMMA[u(count)])
    return math.log(count) - (0.5 + 1 / (12 * count)) / count


@inline
def _pair(table: Table, row: int, place: int) -> Any:
    """The low bytes of a symbol and of the one before it in its frame, as an index."""
    return u((table[u(row), u(max(place - 1, 0))] & 255) << 8 | table[u(row), u(place)] & 255)


@kernel
def _tally(
    table: Table, sums: Floats, seen: Ints, scratch: Ints, by_pair: NDArray[np.int32]
) -> None:
    """Fill `sums` for each column, and `seen` for each symbol: its count in all, then the columns
    that hold it once, twice and three times. `scratch` and `by_pair` start as zeros.
    """
    rows, period = table.shape
    counts, met, by_byte = scratch[0], scratch[1], scratch[2]
    for place in range(period):
        cells = agree_next = agree_pair = 0
        last = -1
        for row in range(rows):
            symbol, pair = np.int64(table[row, place]), _pair(table, row, place)
            met[u(cells)] = symbol
            cells += counts[u(symbol)] == 0
            counts[u(symbol)] += 1
            agree_pair += by_pair[pair]
            by_pair[pair] += 1
            agree_next, last = agree_next + (symbol == last), symbol
        if 8 * rows > len(by_pair):
            by_pair[:] = 0
        else:
            for row in range(rows):
                by_pair[_pair(table, row, place)] = 0
        column = sums[place]
        column[_CELLS], column[_AGREE_NEXT], column[_AGREE_PAIR] = cells, agree_next, agree_pair
        for symbol in met[:cells]:
            count, counts[symbol] = counts[symbol], 0
            surprise = _digamma(rows) - _digamma(count)
            column[_ENTROPY] += count / rows * surprise
            column[_SQUARE] += count / rows * surprise**2
            column[_AGREE] += count * (count - 1) // 2
            by_byte[symbol & 255] += count
            seen[symbol, 0] += count
            if count <= 3:
                seen[symbol, count] += 1
        for symbol in met[:cells]:
            count, by_byte[symbol & 255] = by_byte[symbol & 255], 0
            column[_BYTE_SQUARES] += float(count) ** 2
            column[_BYTE_CUBES] += float(count) ** 3
