"""Surprises: how far back in prefix order each point's lead last occurred.

A point's surprise at k is digamma(gap) - digamma(k), where the gap reaches back, round the circle
of all points that have a lead, to the k-th with the same lead. A shard scores the points whose two
predecessors it holds, and passes on each lead's first two and last two places.

Surprises are summed in fixed point, so the total does not depend on how the points were shared out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints
from ..jit.compiling import inline, kernel, u
from ..results import BLOCKS
from ..trie.entry import NO_LEAD, POSITION_SHIFT, lead_of, position_of

_ONE = 1 << 38
_SWEEP = 1 << 20  # points whose surprises cannot overflow 64 bits
_TABULATED = 1 << 16
_NEVER = -(1 << 40)
_CELL_BITS = 12
_MIXED = -1

_LAST, _BEFORE = range(2)  # a lead's row: its last place and the one before
_LEAD, _PLACE, _BLOCK = range(3)  # an unscored point's row


def _tabulate() -> Ints:
    """digamma(gap) - digamma(1), by gap."""
    harmonic = np.cumsum(1 / np.arange(1, _TABULATED - 1, dtype=np.longdouble))
    return np.concatenate(([0, 0], np.rint(harmonic * _ONE).astype(np.int64)))


_HARMONIC = _tabulate()


class Blocks(NamedTuple):
    """Finds a position's block: by a coarse table, and by search in cells that hold an edge."""

    edges: Ints
    cells: NDArray[np.int8]
    shift: int


class Surprises(NamedTuple):
    """A shard's part of the surprises."""

    led: int  # its points that have a lead
    sums: Ints  # [high and low half, block, k - 1]
    unscored: Ints
    leads: Ints  # those that occur
    places: Ints  # a row for each of them


def blocks_of(edges: Ints, span: int) -> Blocks:
    """Blocks that start at these positions, in a text of length `span`."""
    shift = max(span.bit_length() - _CELL_BITS, 0)
    cells = np.empty(1 << _CELL_BITS, np.int8)
    _fill_cells(edges, shift, cells)
    return Blocks(edges, cells, shift)


def sum_surprises(entries: Ints, blocks: Blocks, top: int) -> Surprises:
    """Score entries whose leads are at most `top`."""
    places = np.full((top + 1, 2), _NEVER)
    unscored = np.empty((2 * (top + 1), 3), np.int64)
    totals = np.zeros((2, BLOCKS, 2), np.int64)
    count = waiting = 0
    for start in range(0, len(entries), _SWEEP):
        sums = np.zeros((BLOCKS, 2), np.int64)
        count, waiting = _sweep(
            entries[start : start + _SWEEP],
            blocks,
            _HARMONIC,
            count,
            waiting,
            places.ravel(),
            unscored,
            sums.ravel(),
        )
        _carry(sums, totals)
    leads = (places[:, _LAST] >= 0).nonzero()[0]
    return Surprises(count, totals, unscored[:waiting].copy(), leads, places[leads])


def combine_surprises(parts: Sequence[Surprises], sizes: Ints) -> tuple[Floats, Floats]:
    """Each block's sum of surprises at k = 1 and at k = 2, in nats."""
    top = max((int(part.leads[-1]) for part in parts if part.led), default=0)
    places = np.full((top + 1, 2), _NEVER)
    totals = np.zeros((2, BLOCKS, 2), np.int64)
    offset = 0
    for lap in range(3):  # a lead that occurs once is its own predecessor, two laps back
        for part in parts:
            sums = np.zeros((BLOCKS, 2), np.int64)
            # Copies, since arrays that crossed a network are read-only, and would compile anew.
            unscored = part.unscored[: len(part.unscored) if lap == 2 else 0].copy()
            _cross(unscored, part.leads.copy(), part.places.copy(), offset, _HARMONIC, places, sums)
            offset += part.led
            if lap == 2:
                _carry(sums, totals)
                totals += part.sums
    first, second = ((totals[0] * 2.0**32 + totals[1]) / _ONE).T
    return first, second - sizes


@kernel
def _carry(sums: Ints, totals: Ints) -> None:
    """Add the high and low 32 bits of `sums` to `totals[0]` and `totals[1]`, against overflow."""
    for block in range(BLOCKS):
        for k in range(2):
            totals[0, block, k] += sums[block, k] >> 32
            totals[1, block, k] += sums[block, k] & 0xFFFFFFFF


@kernel
def _fill_cells(edges: Ints, shift: int, cells: NDArray[np.int8]) -> None:
    """Write to `cells` the block of each 2**shift positions, or `_MIXED` where a block starts."""
    cells[:] = 0
    for block in range(1, len(edges)):
        stop = edges[block + 1] >> shift if block + 1 < len(edges) else len(cells)
        cells[edges[block] >> shift : stop] = block
    for edge in edges[1:]:
        cells[min(edge >> shift, len(cells) - 1)] = _MIXED


@inline
def _search_block(edges: Ints, position: int) -> int:
    """The block that holds a position, given where each block starts."""
    block = 0
    for index in range(1, len(edges)):
        block += edges[index] <= position
    return block


@inline
def _harmonic(table: Ints, gap: int) -> int:
    """digamma(gap) - digamma(1) in fixed point: from the table, or past it by a series."""
    if gap < _TABULATED:
        return int(table[u(gap)])
    return int((math.log(gap) + np.euler_gamma - (0.5 + 1 / (12 * gap)) / gap) * _ONE + 0.5)


@kernel
def _sweep_plain(
    entries: Ints, index: int, place: int, blocks: Blocks, table: Ints, places: Ints, sums: Ints
) -> tuple[int, int]:
    """Score entries from `index` on as `_sweep` does, until one needs more than the tables. Returns
    its index and place.

    Nearly all entries pass through this loop, so it calls nothing and its arrays are flat.
    """
    shift = POSITION_SHIFT + blocks.shift
    while index < len(entries):
        entry = entries[u(index)]
        row, cell = 2 * lead_of(entry), 2 * np.int64(blocks.cells[u(entry >> shift)])
        if row == 2 * NO_LEAD or cell < 0:
            break
        last, gap = places[u(row + _LAST)], place - places[u(row + _BEFORE)]
        if gap >= _TABULATED:
            break
        places[u(row + _LAST)], places[u(row + _BEFORE)] = place, last
        sums[u(cell)] += table[np.uint16(place - last)]
        sums[u(cell + 1)] += table[np.uint16(gap)]
        index, place = index + 1, place + 1
    return index, place


@kernel
def _sweep(
    entries: Ints,
    blocks: Blocks,
    table: Ints,
    place: int,
    waiting: int,
    places: Ints,
    unscored: Ints,
    sums: Ints,
) -> tuple[int, int]:
    """Add the entries' surprises to `sums`, keeping each lead's last two `places`. Points that lack
    two predecessors go to `unscored`. Returns the next place and the next row of `unscored`.
    """
    index = 0
    while True:
        index, place = _sweep_plain(entries, index, place, blocks, table, places, sums)
        if index == len(entries):
            return place, waiting
        entry, index = entries[index], index + 1
        lead = lead_of(entry)
        if lead == NO_LEAD:
            continue
        block = int(blocks.cells[position_of(entry) >> blocks.shift])
        if block == _MIXED:
            block = _search_block(blocks.edges, position_of(entry))
        last, before = places[2 * lead + _LAST], places[2 * lead + _BEFORE]
        places[2 * lead + _LAST], places[2 * lead + _BEFORE] = place, last
        if before >= 0:
            sums[2 * block] += _harmonic(table, place - last)
            sums[2 * block + 1] += _harmonic(table, place - before)
        else:
            row = unscored[waiting]
            row[_LEAD], row[_PLACE], row[_BLOCK] = lead, place, block
            waiting += 1
        place += 1


@kernel
def _cross(
    unscored: Ints, leads: Ints, ends: Ints, offset: int, table: Ints, places: Ints, sums: Ints
) -> None:
    """Add to `sums` the surprises that a shard left `unscored`, then move each lead's last two
    `places` on to its `ends` in that shard, whose own places count from `offset`.
    """
    for row in unscored:
        known, place = places[row[_LEAD]], offset + row[_PLACE]
        sums[row[_BLOCK], 0] += _harmonic(table, place - known[_LAST])
        sums[row[_BLOCK], 1] += _harmonic(table, place - known[_BEFORE])
        known[_LAST], known[_BEFORE] = place, known[_LAST]
    for index in range(len(leads)):
        known, last, before = places[leads[index]], ends[index, _LAST], ends[index, _BEFORE]
        if known[_LAST] != offset + last:
            known[_BEFORE] = offset + before if before >= 0 else known[_LAST]
            known[_LAST] = offset + last
