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
from .sampling import sampled

Table = NDArray[np.uint16]  # [frame, place]
_whole: Any = np.int64  # widens a counter, which `int` does not do in a kernel

_GROUPS = 64  # at most so many groups of symbols, each with so many cases seen twice:
_TWICE_A_GROUP = 50
_SURE = 6.0  # standard errors past which symbols depend on more than their place
_ECHOES = 16  # lags at which an echo is sought
_STEP = 0.4  # of a trapezoid rule in ln y, for integrals against exp(-y) dy
_NODES = np.exp(np.arange(-36, 4, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-_NODES)
_DIGAMMA = np.append([0, 0], np.cumsum(1 / np.arange(1, 1023))) - np.euler_gamma

# Of a column: its entropy, and the shares of all pairs of rows and of successive ones that agree.
_ENTROPY, _AGREE, _AGREE_NEXT = range(3)


class Frames(NamedTuple):
    """What the places in the frame say."""

    period: int
    entropy: float  # of a symbol, given its place
    error: float  # the standard error of that
    doubt: float  # how far off the allowance for what few rows hide may be
    carried: float  # the part of `entropy` at places that depend on the frame before
    kept: float  # the part of that which is saved by knowing that they tend to keep their symbol
    linked: bool  # symbols depend on those just before them, even given their place


def frames_of(symbols: Symbols, period: int, linked: bool = False) -> Frames:
    """From the newest whole frames among these symbols. `linked` is passed on."""
    table = _table(symbols, period)
    rows, size = len(table), int(table.max()) + 1
    columns, seen = np.empty((period, 3)), np.zeros((size, 4), np.int64)
    entropy, variance = _tally(table, columns, seen, np.zeros(size, np.int32))
    hidden, hidden_variance, doubt = _hidden(seen, seen[:, 0].argsort(kind="stable"), rows)
    carried, kept = _carried(columns, rows)
    return Frames(
        period=period,
        entropy=(entropy + hidden) / period,
        error=math.sqrt(variance + hidden_variance) / period,
        doubt=doubt / period,
        carried=(carried + hidden) / period if carried else 0.0,
        kept=kept / period,
        linked=linked,
    )


def are_linked(symbols: Symbols, period: int) -> bool:
    """Whether symbols depend in any way on the one before, or echo one a little further back."""
    table = _table(symbols, period)
    excess, variance = _mantel(table, np.zeros(256, np.int32), np.zeros(1 << 16, np.uint16))
    if abs(excess) > _SURE * math.sqrt(variance + 1):
        return True
    return _strongest_echo(table.ravel(), len(table) // 2 * period) > _SURE


def _table(symbols: Symbols, period: int) -> Table:
    whole = symbols[len(symbols) % period :].reshape(-1, period)
    return np.concatenate([whole[rows] for rows in sampled(len(whole), period)], dtype=np.uint16)


@inline
def _digamma(count: int) -> float:
    """ψ of a whole number: from the table, or past it by a series."""
    if count < len(_DIGAMMA):
        return float(_DIGAMMA[u(count)])
    return math.log(count) - (0.5 + 1 / (12 * count)) / count


@kernel
def _tally(
    table: Table, columns: Floats, seen: Ints, counts: NDArray[np.int32]
) -> tuple[float, float]:
    """Fill `columns`, and `seen` for each symbol: its count in all, then the columns that hold it
    once, twice and three times. Returns the sum of the columns' entropies, and its variance.
    `counts` starts as zeros.
    """
    rows, period = table.shape
    size, whole = len(counts), _digamma(rows)
    entropy = variance = 0.0
    for place in range(period):
        cells = agree = agree_next = 0
        last, total, squares = -1, 0.0, 0.0
        for row in range(rows):
            symbol = _whole(table[u(row), u(place)])
            counts[u(symbol)] += 1
            agree_next, last = agree_next + int(symbol == last), symbol
        for cell in range(min(size, rows)):  # the alphabet or the column, whichever is shorter
            index = u(cell) if size <= rows else u(table[u(cell), u(place)])
            count, counts[index] = _whole(counts[index]), 0
            surprise = whole - _digamma(count)
            total, squares = total + count * surprise, squares + count * surprise**2
            cells, agree = cells + int(count > 0), agree + count * (count - 1)
            seen[index, u(count & 3)] += (count > 0) & (count <= 3)
            seen[index, 0] += count
        columns[place, _ENTROPY] = total / rows
        columns[place, _AGREE] = agree / (rows * (rows - 1))
        columns[place, _AGREE_NEXT] = agree_next / (rows - 1)
        entropy += total / rows
        variance += (max(squares - total**2 / rows, 0.0) + cells - 1) / rows**2
    return entropy, variance


@kernel
def _hidden(seen: Ints, order: Ints, rows: int) -> tuple[float, float, float]:
    """What the columns' entropies lack for want of rows: (their sum, its variance, its doubt).

    Symbols about as common as each other, next in `order`, are pooled into groups.
    """
    all_once = all_twice = 0
    for row in seen:
        all_once, all_twice = all_once + row[1], all_twice + row[2] * (row[1] > 0)
    groups = min(max(all_twice // _TWICE_A_GROUP, 1), _GROUPS)
    even = variance = uneven = uneven_variance = 0.0
    done = once = twice = thrice = 0
    for symbol in order:
        if seen[symbol, 1] == 0:
            continue
        once, twice = once + seen[symbol, 1], twice + seen[symbol, 2]
        thrice += seen[symbol, 3]
        if (done + once) * groups // all_once > done * groups // all_once:
            odds = (2 * twice + 1) / once / (rows - 1)
            square = 6 / once / (rows - 1) / (rows - 2)  # what each case seen thrice adds to odds²
            value, slope, bend = _hidden_by_one(odds, rows)
            even += once * value
            variance += (once * slope * odds) ** 2 / (twice + 0.5)
            uneven += once * bend * (square * thrice - odds**2)
            uneven_variance += (once * bend) ** 2 * square * (odds**2 + square * thrice) / 2
            done, once, twice, thrice = done + once, 0, 0, 0
    # Few cases are seen thrice, so this term is noisy: it counts only as far as it is clear.
    uneven = max(uneven - 3 * uneven_variance / uneven, 0.0) if uneven > 0 else 0.0
    return even + uneven, variance, uneven + min(math.sqrt(uneven_variance), even)


@inline
def _hidden_by_one(odds: float, rows: int) -> tuple[float, float, float]:
    """A symbol of chance p that is seen once hides the sum of (1 - p)^j / (rows - 1 + j) over
    j > 0, over `rows`. Returns that, its fall with the odds, and half its second derivative.
    """
    value = slope = bend = 0.0
    for node in range(len(_NODES)):
        inverse = 1 / (odds - math.expm1(-_NODES[node] / rows))
        term = _WEIGHTS[node] / rows**2 * inverse
        value, slope, bend = value + term, slope + term * inverse, bend + term * inverse**2
    return value, slope, bend


@kernel
def _carried(columns: Floats, rows: int) -> tuple[float, float]:
    """Of the columns in which successive rows agree more often, or less, than any two rows: their
    entropy, and the divergence of the two shares, which the frame before saves at least.
    """
    carried = kept = others = others_kept = excess = variance = 0.0
    for place in range(len(columns)):
        chance, found = columns[place, _AGREE], columns[place, _AGREE_NEXT]
        divergence = _term(found, chance) + _term(1 - found, 1 - chance)
        if 2 * (rows - 1) * divergence > _SURE**2:
            carried, kept = carried + columns[place, _ENTROPY], kept + divergence
        else:  # too few rows may show it only in all these columns together
            others += columns[place, _ENTROPY]
            others_kept += max(divergence - 1 / rows, 0.0)
            excess, variance = excess + found - chance, variance + chance * (1 - chance)
    if excess > _SURE * math.sqrt(variance / (rows - 1)) + 1 / rows:
        return carried + others, kept + others_kept
    return carried, kept


@inline
def _term(p: float, q: float) -> float:
    """One outcome's share of the divergence of p from q."""
    return p * math.log(p / q) if p > 0 else 0.0


@inline
def _pair(table: Table, row: int, place: int) -> Any:
    """The low bytes of a symbol and of the one before it in its frame, as an index."""
    before = _whole(table[u(row), u(max(place - 1, 0))] & 255)
    return u(before << 8 | _whole(table[u(row), u(place)] & 255))


@kernel
def _mantel(
    table: Table, by_byte: NDArray[np.int32], by_pair: NDArray[np.uint16]
) -> tuple[float, float]:
    """Mantel's test, on low bytes: how many more pairs of rows agree at two neighbouring places
    than chance gives, and the variance of that. The counters start as zeros; the table has under
    65,536 rows.
    """
    rows, period = table.shape
    pairs = rows * (rows - 1) / 2
    excess = variance = last_chance = last_skew = 0.0
    for place in range(period):
        agree = triples = both = 0
        for row in range(rows):
            pair = _pair(table, row, place)
            count, together = _whole(by_byte[pair & u(255)]), _whole(by_pair[pair])
            by_byte[pair & u(255)], by_pair[pair] = count + 1, together + 1
            agree, triples, both = agree + count, triples + count * (count + 1), both + together
        for row in range(rows):
            pair = _pair(table, row, place)
            by_byte[pair & u(255)] = by_pair[pair] = 0
        chance = agree / pairs
        skew = max((3 * triples + rows) / rows**3 - ((2 * agree + rows) / rows**2) ** 2, 0.0)
        if place:
            excess += both - pairs * chance * last_chance
            variance += pairs * chance * (1 - chance) * last_chance * (1 - last_chance)
            variance += rows**3 * skew * last_skew
        last_chance, last_skew = chance, skew
    return excess, variance


@kernel
def _strongest_echo(symbols: NDArray[np.uint16], shift: int) -> float:
    """McNemar's test, at its highest over short lags: whether a symbol equals the one that far back
    as often as the one at the same place, `shift` symbols earlier still.
    """
    strongest, later = 0.0, symbols[shift + _ECHOES :]
    for lag in range(1, _ECHOES + 1):
        near, far = symbols[shift + _ECHOES - lag :], symbols[_ECHOES - lag :]
        excess = differing = 0
        for index in range(len(later)):
            difference = int(later[index] == near[index]) - int(later[index] == far[index])
            excess, differing = excess + difference, differing + (difference & 1)
        strongest = max(strongest, abs(excess) / math.sqrt(differing + 1))
    return strongest
