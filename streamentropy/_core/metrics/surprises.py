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
from ..jit.intrinsics import add_pair, keep_apart, opaque, prefetch, seldom
from ..results import BLOCKS
from ..trie.buckets import Buckets, offset_of, span_of, start_of
from ..trie.entry import NO_LEAD, POSITION_SHIFT, lead_of, position_of

_ONE = 1 << 38
_SWEEP = 1 << 11  # buckets whose surprises cannot overflow 64 bits
_TABULATED = 1 << 16
_NEVER = -(1 << 40)
_CELL_BITS = 14
_HEAD_START = 64  # entries of the next bucket that are loaded early; the processor does the rest

_LAST, _BEFORE = range(2)  # a lead's row: its last place and the one before
_LEAD, _PLACE, _BLOCK = range(3)  # an unscored point's note; an end's is a lead and its row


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
    top: int  # the largest symbol that it has seen
    sums: Ints  # [high and low half, block, k - 1]
    notes: Ints  # its unscored points, then its ends: a row for each lead that occurs
    unscored: int


def sum_surprises(buckets: Buckets, edges: Ints, span: int, top: int) -> Surprises:
    """Score a trie over a text of `span` symbols, none above `top`. Blocks start at `edges`."""
    shift = max(span.bit_length() - _CELL_BITS, 0)
    blocks = Blocks(edges, np.empty(1 << _CELL_BITS, np.int8), shift)
    places, notes = np.empty(2 * (top + 2), np.int64), np.empty((3 * (top + 1), 3), np.int64)
    totals, sums = np.zeros((2, BLOCKS, 2), np.int64), np.zeros(2 * BLOCKS, np.int64)
    led, unscored, ends = _sweep(buckets, blocks, _HARMONIC, places, notes, sums, totals)
    return Surprises(led, top, totals, notes[: unscored + ends].copy(), unscored)


def combine_surprises(parts: Sequence[Surprises], sizes: Ints) -> tuple[Floats, Floats]:
    """Each block's sum of surprises at k = 1 and at k = 2, in nats."""
    notes, top = np.concatenate([part.notes for part in parts]), max(part.top for part in parts)
    totals = sum((part.sums for part in parts[1:]), parts[0].sums.copy())
    counts = np.array([(part.unscored, len(part.notes), part.led) for part in parts])
    places, sums = np.empty((top + 2, 2), np.int64), np.zeros(2 * BLOCKS, np.int64)
    _go_round(notes, counts, _HARMONIC, places, sums, totals)
    first, second = np.empty(BLOCKS), np.empty(BLOCKS)
    _in_nats(totals, sizes, first, second)
    return first, second


@kernel
def _in_nats(totals: Ints, sizes: Ints, first: Floats, second: Floats) -> None:
    """Write each block's sums of surprises, from their `totals` in fixed point."""
    for block in range(BLOCKS):
        high, low = totals[0, block], totals[1, block]
        first[block] = (high[0] * 2.0**32 + low[0]) / _ONE
        second[block] = (high[1] * 2.0**32 + low[1]) / _ONE - sizes[block]


@kernel
def _carry(sums: Ints, totals: Ints) -> None:
    """Move the high and low 32 bits of `sums` to `totals[0]` and `totals[1]`, against overflow."""
    for block in range(BLOCKS):
        for k in range(2):
            totals[0, block, k] += sums[2 * block + k] >> 32
            totals[1, block, k] += sums[2 * block + k] & 0xFFFFFFFF
    sums[:] = 0


@inline
def _fill_cells(blocks: Blocks) -> None:
    """Write to the cells twice the block of each 2**shift positions. Where blocks start, write the
    complement of the one before them.
    """
    edges, cells, shift = blocks
    cells[:] = 0
    for block in range(1, len(edges)):
        stop = edges[block + 1] >> shift if block + 1 < len(edges) else len(cells)
        cells[edges[block] >> shift : stop] = 2 * block
    for block in range(len(edges) - 1, 0, -1):
        cells[min(edges[block] >> shift, len(cells) - 1)] = ~(block - 1)


@inline
def _block_of(blocks: Blocks, position: int) -> int:
    """The block that holds a position."""
    cell = np.int64(blocks.cells[position >> blocks.shift])
    if cell >= 0:
        return int(cell >> 1)
    block = ~cell
    while block + 1 < BLOCKS and blocks.edges[u(block + 1)] <= position:
        block += 1
    return int(block)


@inline
def _harmonic(table: Ints, gap: int) -> int:
    """digamma(gap) - digamma(1) in fixed point: from the table, or past it by a series."""
    if gap < _TABULATED:
        return int(table[u(gap)])
    return int((math.log(gap) + np.euler_gamma - (0.5 + 1 / (12 * gap)) / gap) * _ONE + 0.5)


@kernel
def _sweep_plain(
    entries: Ints, offset: int, place: int, blocks: Blocks, table: Ints, places: Ints, sums: Ints
) -> int:
    """Score stored entries as `_sweep` does, until one needs more than the tables. Returns how many
    it scored.

    Nearly all entries pass through this loop, so it calls nothing and its arrays are flat.
    """
    keep_apart()
    shift, cells, index = u(POSITION_SHIFT + blocks.shift & 63), blocks.cells, 0
    while index < len(entries):
        entry, now = entries[u(index)], place + index
        row, cell = u(2 * lead_of(entry)), np.int64(cells[u(entry + offset) >> shift])
        last, before = places[row + u(_LAST)], places[row + u(_BEFORE)]
        if seldom(u(now - before | cell) >= u(_TABULATED)):
            return index
        places[row + u(_LAST)], places[row + u(_BEFORE)] = now, last
        add_pair(sums, cell, table[u(now - last)], table[u(now - before)])
        index = opaque(index + 1)  # or the compiler keeps more counters, and takes a sixth longer
    return len(entries)


@kernel
def _sweep(
    buckets: Buckets,
    blocks: Blocks,
    table: Ints,
    places: Ints,
    notes: Ints,
    sums: Ints,
    totals: Ints,
) -> tuple[int, int, int]:
    """Add the entries' surprises to `totals`, keeping each lead's last two `places`. Points that
    lack two predecessors go to `notes`, and then the ends. Returns how many points have a lead, how
    many are unscored, and how many ends there are.
    """
    _fill_cells(blocks)
    place = waiting = 0
    places[:] = _NEVER  # and that of `NO_LEAD` stays so, which stops the plain sweep
    for number in range(len(buckets.rows)):
        for row in buckets.rows[number + 1 : number + 2]:
            for line in range(0, _HEAD_START, 8):
                prefetch(buckets.entries, start_of(buckets, row) + line)
        row = buckets.rows[number]
        entries, offset, index = buckets.entries[span_of(buckets, row)], offset_of(buckets, row), 0
        while True:
            done = _sweep_plain(entries[index:], offset, place, blocks, table, places, sums)
            index, place = index + done + 1, place + done
            if index > len(entries):
                break
            entry = entries[index - 1] + offset
            lead = lead_of(entry)
            if lead == NO_LEAD:
                continue
            block = _block_of(blocks, position_of(entry))
            last, before = places[2 * lead + _LAST], places[2 * lead + _BEFORE]
            places[2 * lead + _LAST], places[2 * lead + _BEFORE] = place, last
            if before >= 0:
                sums[2 * block] += _harmonic(table, place - last)
                sums[2 * block + 1] += _harmonic(table, place - before)
            else:
                note = notes[waiting]
                note[_LEAD], note[_PLACE], note[_BLOCK] = lead, place, block
                waiting += 1
            place += 1
        if number % _SWEEP == _SWEEP - 1:
            _carry(sums, totals)
    _carry(sums, totals)
    return place, waiting, _list_ends(places, notes[waiting:])


@inline
def _list_ends(places: Ints, ends: Ints) -> int:
    """Write to `ends` each lead that has `places`, with them. Returns how many there are."""
    count = 0
    for lead in range(len(places) // 2):
        if places[2 * lead + _LAST] >= 0:
            row = ends[count]
            row[_LEAD], row[1 + _LAST] = lead, places[2 * lead + _LAST]
            row[1 + _BEFORE], count = places[2 * lead + _BEFORE], count + 1
    return count


@kernel
def _go_round(
    notes: Ints, counts: Ints, table: Ints, places: Ints, sums: Ints, totals: Ints
) -> None:
    """Add to `totals` the surprises that the shards left unscored. `notes` holds each one's in
    turn; `counts`, how many of those are unscored, how many in all, and its points with a lead.
    """
    places[:], offset = _NEVER, 0
    for lap in range(3):  # a lead that occurs once is its own predecessor, two laps back
        start = 0
        for shard in range(len(counts)):
            unscored, noted, led = counts[shard, 0], counts[shard, 1], counts[shard, 2]
            for row in notes[start : start + unscored * (lap == 2)]:
                known, place = places[row[_LEAD]], offset + row[_PLACE]
                sums[2 * row[_BLOCK]] += _harmonic(table, place - known[_LAST])
                sums[2 * row[_BLOCK] + 1] += _harmonic(table, place - known[_BEFORE])
                known[_LAST], known[_BEFORE] = place, known[_LAST]
            _carry(sums, totals)
            for row in notes[start + unscored : start + noted]:
                known, last, before = places[row[_LEAD]], row[1 + _LAST], row[1 + _BEFORE]
                if known[_LAST] != offset + last:
                    known[_BEFORE] = offset + before if before >= 0 else known[_LAST]
                    known[_LAST] = offset + last
            start, offset = start + noted, offset + led
