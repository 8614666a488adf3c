"""The pass over a slice of the trie that settles most points' weak neighbours on the spot.

A point's neighbours lie under its search node: the deepest that holds it and `ranks` others. That
node is usually small, and neighbouring points mostly share it. So four points at a time, one in
each lane of a vector, are compared with all under their nodes. A point is held as bit planes, one
word for each bit of its symbols, which makes a comparison an exclusive or.

Points that are too long for a word, or whose node is large, are left to the partial-match search.
"""

from typing import Any, NamedTuple

import numpy as np

from ...encoding.batch import Floats, Ints
from ...jit import lanes
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import (
    COMPARE_SHORTS,
    MASK_SYMBOLS,
    bit_plane,
    leading_zeros,
    shorts_below,
    trailing_zeros,
)
from ...jit.lanes import LANES, differing, either, equal, larger, smaller, spread
from ...trie.entry import POSITION_SHIFT, position_of
from ...trie.link_sums import Shorts, append_links
from ...window.text import TextView, prefetch_point
from . import search
from .nearness import Fractions, Scale, add_fractions, apply_mask, fractions_of, scale_of, total_of
from .search import Queries

MARGIN = 64  # zero links on either side of a slice's own
_CHUNK = 1 << 13  # points whose planes are at hand together
_REACH = 512  # entries on either side of a point that are compared with it directly
_SPAN = _CHUNK + 2 * _REACH + LANES
_HELD = 256  # points whose masks are evaluated together
_LOOK_AHEAD = 24
_AT_ONCE = 5  # neighbours that one pass of the selection keeps in registers
_SIGN = -(1 << 63)  # flipped, so that signed order is the unsigned one
_FAR = ~_SIGN
_NUMBERS = np.arange(_SPAN)


class Slice(NamedTuple):
    """Whole nodes of a trie, end to end."""

    entries: Ints
    links: Shorts  # theirs, with margins
    depths: Shorts  # of each entry's search node; 0 if there are too few entries


class Work(NamedTuple):
    """The sweep's scratch."""

    planes: Ints  # `_SPAN` words for each bit of a symbol
    bits: int
    numbers: Ints  # 0, 1, 2, ...
    unchosen: Ints  # by candidate and lane: the mismatches that a pass of the selection left
    masks: Ints  # by rank and held point
    values: Floats


def slice_of(entries: Ints, ranks: int) -> Slice:
    links = np.zeros(len(entries) + 2 * MARGIN, np.int16)
    depths = np.empty(len(entries), np.int16)
    _fill_slice(entries, ranks, links, np.empty(_CHUNK + ranks, np.int16), depths)
    return Slice(entries, links, depths)


def sum_fractions(text: TextView, top: int, part: Slice, ranks: int, beta: float) -> Fractions:
    """The fractions, summed by rank, of those entries whose search depth is short of the full one.
    `top` is the largest symbol.
    """
    scale, sums = scale_of(beta), np.zeros((2, ranks), np.int64)
    if text.wide or text.depth > MASK_SYMBOLS:
        hard = np.flatnonzero(part.depths < text.depth)
    else:
        bits, hard = max(top.bit_length(), 2), np.empty(len(part.entries), np.int64)
        work = Work(
            np.empty(bits * _SPAN, np.int64),
            bits,
            _NUMBERS,
            np.empty((2 * _REACH + LANES) * LANES, np.int64),
            np.empty((ranks + _AT_ONCE) * _HELD, np.int64),
            np.empty(_HELD),
        )
        hard = hard[: _sweep(text, part, scale, work, sums, hard)]
    fractions = total_of(sums)
    if len(hard):
        queries = Queries(part.entries[hard] >> POSITION_SHIFT, part.depths[hard].astype(np.int64))
        neighbours = search.nearest(text, part.entries, queries, ranks)
        fractions += fractions_of(text, queries.points, neighbours, beta)
    return fractions


@kernel
def find_depths(links: Shorts, ranks: int, lowest: Shorts, depths: Shorts) -> None:
    """Write to `depths` the depth of each entry's search node. `links` starts `ranks` entries
    before theirs and ends as many after. `lowest` is scratch, `ranks` longer than `depths`.
    """
    for index in range(len(depths) + ranks):
        lowest[index] = links[index]
    for k in range(1, ranks):
        ahead = links[k:]
        for index in range(len(depths) + ranks):
            lowest[index] = min(lowest[index], ahead[index])
    for index in range(len(depths)):
        depths[index] = lowest[index]
    for k in range(1, ranks + 1):
        ahead = lowest[k:]
        for index in range(len(depths)):
            depths[index] = max(depths[index], ahead[index])


@kernel
def _fill_slice(entries: Ints, ranks: int, links: Shorts, lowest: Shorts, depths: Shorts) -> None:
    """Fill in a slice's `links`, which start as zeros, and `depths`. `lowest` is scratch."""
    append_links(entries, links, MARGIN)
    for start in range(0, len(entries), _CHUNK):
        find_depths(links[MARGIN + start - ranks :], ranks, lowest, depths[start : start + _CHUNK])


@inline
def _load_planes(text: TextView, entries: Ints, at: int, work: Work) -> None:
    """Write the entries' bit planes to `work`, from index `at` on."""
    planes = work.planes[at:]
    for index in range(len(entries)):
        ahead = position_of(entries[u(min(index + _LOOK_AHEAD, len(entries) - 1))])
        prefetch_point(text, ahead)
        prefetch_point(text, ahead + MASK_SYMBOLS // 2)
        position = position_of(entries[index])
        planes[index] = bit_plane(text.data, position, 0)
        planes[_SPAN + index] = bit_plane(text.data, position, 1)
        for bit in range(2, work.bits):
            planes[u(bit * _SPAN + index)] = bit_plane(text.data, position, bit)


@inline
def _nodes(part: Slice, first: int, stop: int, full: int) -> tuple[int, int]:
    """(Start, stop) of the entries under the search nodes of those from `first` to `stop`, or of
    just enough of them to show that they lie beyond `_REACH`.
    """
    left = right = leftwards = rightwards = full + 1
    for step in range(stop - first):
        depth, mirrored = part.depths[u(first + step)], part.depths[u(stop - 1 - step)]
        left = min(left, depth if (depth <= leftwards) & (depth < full) else left)
        right = min(right, mirrored if (mirrored <= rightwards) & (mirrored < full) else right)
        leftwards = min(leftwards, part.links[u(MARGIN + first + step)])
        rightwards = min(rightwards, part.links[u(MARGIN + stop - 2 - step)])
    start, end, run = first, stop, COMPARE_SHORTS
    while run == COMPARE_SHORTS and start > 0 and first - start <= _REACH:
        run = leading_zeros(shorts_below(part.links, MARGIN + start - run, left)) - (64 - run)
        start -= run
    run = COMPARE_SHORTS
    while run == COMPARE_SHORTS and end < len(part.depths) and end - stop <= _REACH:
        run = trailing_zeros(shorts_below(part.links, MARGIN + end - 1, right) | 1 << run)
        end += run
    return max(start, 0), min(end, len(part.depths))


@inline
def _ordered(a: Any, b: Any) -> tuple[Any, Any]:
    """Two vectors, with the smaller of each lane first."""
    return smaller(a, b), larger(a, b)


@inline
def _select(work: Work, first: int, start: int, stop: int, ranks: int, held: int) -> None:
    """Hold the match masks of the four points from `first` on with their nearest `ranks` among
    those from `start` to `stop`. No branch depends on a mask.
    """
    planes, own = work.planes, lanes.load(work.numbers, first)
    low, high = lanes.load(planes, first), lanes.load(planes, _SPAN + first)
    for rank in range(0, ranks, _AT_ONCE):
        a = b = c = d = e = spread(_FAR)
        for other in range(start, stop):
            if rank:
                rest = lanes.load(work.unchosen, (other - start) * LANES)
            else:
                rest = either(
                    differing(low, spread(planes[u(other)])),
                    differing(high, spread(planes[u(_SPAN + other)])),
                )
                for plane in range(2 * _SPAN, work.bits * _SPAN, _SPAN):
                    theirs = spread(planes[u(plane + other)])
                    rest = either(rest, differing(lanes.load(planes, plane + first), theirs))
                rest = either(rest, equal(own, spread(work.numbers[u(other)])))
                rest = differing(rest, spread(_SIGN))
            a, rest = _ordered(a, rest)
            b, rest = _ordered(b, rest)
            c, rest = _ordered(c, rest)
            d, rest = _ordered(d, rest)
            e, rest = _ordered(e, rest)
            lanes.store(work.unchosen, (other - start) * LANES, rest)
        for step, best in enumerate((a, b, c, d, e)):
            lanes.store(work.masks, (rank + step) * _HELD + held, differing(best, spread(_FAR)))


@kernel
def _sweep(text: TextView, part: Slice, scale: Scale, work: Work, sums: Ints, hard: Ints) -> int:
    """Add the easy points' fractions to `sums`, and write the others' indices to `hard`. Returns
    how many are hard.
    """
    size, full, ranks = len(part.entries), text.depth, sums.shape[1]
    count = held = base = loaded = 0
    for first in range(0, size, LANES):
        last, wanted = min(first + LANES, size), 0
        for index in range(first, last):
            wanted += part.depths[u(index)] < full
        if not wanted:
            continue
        start, stop = _nodes(part, first, last, full)
        if first - start > _REACH or stop - last > _REACH:
            for index in range(first, last):
                hard[count] = index
                count += part.depths[index] < full
            continue
        if start < base or stop > base + _SPAN - LANES:
            base = loaded = max(first - _REACH, 0)
        if stop > loaded:
            more = min(stop + _HELD, size, base + _SPAN - LANES)
            _load_planes(text, part.entries[loaded:more], loaded - base, work)
            loaded = more
        _select(work, first - base, start - base, stop - base, ranks, held)
        for lane in range(LANES if wanted < LANES else 0):
            if first + lane >= size or part.depths[first + lane] >= full:
                work.masks[held + lane :: _HELD] = 0
        held += LANES
        if held == _HELD:
            _add_held(work, held, full, scale, sums)
            held = 0
    _add_held(work, held, full, scale, sums)
    return count


@kernel
def _add_held(work: Work, held: int, depth: int, scale: Scale, sums: Ints) -> None:
    """Add the fractions of the masks that are held to `sums`."""
    within, values = ~u(0) << u(MASK_SYMBOLS - depth), work.values[:held]
    for rank in range(sums.shape[1]):
        masks = work.masks[rank * _HELD :]
        for index in range(held):
            mask = u(masks[index]) & within
            rest = mask << u(leading_zeros(~mask) & 63) if ~mask else u(0)
            values[index] = apply_mask(scale, rest, 1.0)
        add_fractions(values, scale, rank, sums)
