"""The pass over a slice of the trie that settles most points' weak neighbours on the spot.

A point's neighbours lie under its search node: the deepest that holds it and `ranks` others. That
node is usually small, and neighbouring points mostly share it. So a group of four points, one in
each lane of a vector, is compared with all under their nodes. A point is held as bit planes, one
word for each bit of its symbols, which makes a comparison an exclusive or. A plane holds 61
symbols. The first few of a longer point are skipped, and must be common to all that are compared.

Points that are longer still, or whose node is large, are left to the partial-match search.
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
    choose,
    keep_apart,
    leading_zeros,
    opaque,
    prefetch,
    seldom,
    shorts_below,
    trailing_zeros,
)
from ...jit.lanes import LANES, differing, either, larger, smaller, spread
from ...trie.entry import POSITION_SHIFT, position_of
from ...trie.keys import Words
from ...window.text import TextView
from . import search
from .nearness import (
    STRETCH,
    Fractions,
    Scale,
    add_fractions,
    apply_masks,
    fractions_of,
    scale_of,
    total_of,
)
from .search import Queries
from .slices import MARGIN, Slice

_REACH = 2048  # entries on either side of a point that are compared with it directly
_SPAN = (1 << 14) + 2 * _REACH + 8  # points whose planes are at hand together
_BATCH = 256  # points that pass through each stage together
_SLOTS = LANES * _BATCH  # the lanes of a batch's groups
_LOOK_AHEAD = 24
_AT_ONCE = 5  # neighbours that one pass of the selection keeps in registers
_PLANE = STRETCH + 1  # symbols in a plane
_NEAR = 1 << _PLANE  # set in every word of mismatches, as `smaller` and `larger` require
_FAR = 2 * _NEAR - 1
_MIDDLE = _REACH + LANES
# Laid over a group's mismatches, this keeps each point from being its own neighbour.
_ITSELF = np.where(np.arange(2 * _MIDDLE + LANES) == _MIDDLE, _FAR, _NEAR)
_FIRST, _START, _STOP = range(3)  # a group's row: its first entry, and those under its nodes


class Planes(NamedTuple):
    """Points as bit planes."""

    words: Ints  # `_SPAN` for each bit of a symbol
    bits: int
    skipped: int


class Work(NamedTuple):
    """A batch's scratch."""

    itself: Ints  # `_ITSELF`
    groups: Ints
    slots: Ints  # of the points that are wanted: a group's number × `LANES` + a lane
    unchosen: Ints  # by candidate and lane: the mismatches that a pass of the selection left
    chosen: Ints  # by rank and slot: the mismatches with the nearest
    masks: Words
    values: Floats


def sum_fractions(text: TextView, top: int, part: Slice, ranks: int, beta: float) -> Fractions:
    """The fractions, summed by rank, of those entries whose search depth is short of the full one.
    `top` is the largest symbol.
    """
    scale, sums = scale_of(beta), np.zeros((2, ranks), np.int64)
    if text.wide or text.depth > MASK_SYMBOLS:
        hard = np.flatnonzero(part.depths < text.depth)
    else:
        bits, hard = max(top.bit_length(), 1), np.empty(len(part.entries), np.int64)
        planes = Planes(np.empty(bits * _SPAN, np.int64), bits, max(text.depth - _PLANE, 0))
        work = Work(
            _ITSELF,
            np.empty((_BATCH, 3), np.int64),
            np.empty(_BATCH + 1, np.int64),
            np.empty(2 * _REACH * LANES, np.int64),
            np.empty((ranks + _AT_ONCE) * _SLOTS, np.int64),
            np.empty(_BATCH, np.uint64),
            np.empty(_BATCH),
        )
        hard = hard[: _sweep(text, part, scale, planes, work, sums, hard)]
    fractions = total_of(sums)
    if len(hard):
        queries = Queries(part.entries[hard] >> POSITION_SHIFT, part.depths[hard].astype(np.int64))
        neighbours = search.nearest(text, part.entries, queries, ranks)
        fractions += fractions_of(text, queries.points, neighbours, beta)
    return fractions


@kernel
def _sweep(
    text: TextView, part: Slice, scale: Scale, planes: Planes, work: Work, sums: Ints, hard: Ints
) -> int:
    """Add the easy points' fractions to `sums`, and write the others' indices to `hard`. Returns
    how many are hard.
    """
    size, count, base, loaded = len(part.entries), 0, 0, 0
    for batch in range(0, size, _BATCH):
        groups, easy, more = _group(part, batch, text.depth, planes.skipped, work, hard[count:])
        count += more
        if easy:
            start, stop = max(batch - _REACH, 0), min(batch + _BATCH + _REACH, size)
            if stop + LANES > base + _SPAN or loaded < start:
                base = loaded = start
            _load_planes(text, part.entries[loaded:stop], planes, loaded - base)
            loaded = stop
            _select(planes, base, groups, sums.shape[1], work)
            _add_chosen(work, easy, text.depth - planes.skipped, scale, sums)
    return count


@kernel
def _group(
    part: Slice, first: int, full: int, skipped: int, work: Work, hard: Ints
) -> tuple[int, int, int]:
    """Cut the batch of entries from `first` on into groups. Returns how many it wrote of
    `work.groups`, of `work.slots` and of `hard`.
    """
    keep_apart()
    links, depths, end = part.links[MARGIN:], part.depths, min(first + _BATCH, len(part.entries))
    groups = easy = count = 0
    while first < end:
        size, left = 1, int(np.int64(depths[u(first)]))
        right = shared = left
        if left >= full:
            first += 1
            continue
        inner = min(links[u(first)], links[u(first + 1)], links[u(first + 2)])
        if not seldom((first + LANES > end) | (inner < skipped)):
            size, left = LANES, _leaving(part, first, 1, full)
            right = _leaving(part, first + LANES - 1, -1, full)
            shared = min(left, right)
        start, stop = _under(part, first, first + size, left, right)
        near = (max(first - start, stop - first) <= _REACH) & (shared >= skipped)
        for lane in range(LANES):
            wanted = (lane < size) & (depths[u(min(first + lane, end - 1))] < full)
            if near:
                work.slots[u(easy)], easy = groups * LANES + lane, easy + wanted
            elif wanted:
                hard[count], count = first + lane, count + 1
        row = work.groups[u(groups)]
        row[_FIRST], row[_START], row[_STOP] = first, start, stop
        groups, first = groups + int(near), first + size
    return groups, easy, count


@inline
def _leaving(part: Slice, end: int, step: int, full: int) -> int:
    """The least depth of those of a group's search nodes that reach its entry `end`, from which the
    group goes on by `step`. It is past the full depth if there are none.
    """
    least, shared = full + 1, full - 1
    for lane in range(LANES):
        at = end + lane * step
        least = choose(part.depths[u(at)] <= shared, part.depths[u(at)], least)
        shared = min(shared, least, part.links[u(MARGIN + at - (step < 0))])
    return int(least)


@inline
def _under(part: Slice, first: int, last: int, left: int, right: int) -> tuple[int, int]:
    """Widen the entries from `first` to `last` by those that share `left` symbols with the first or
    `right` with the last, or by just enough to show that they go beyond `_REACH`.
    """
    start, stop, run = first, last, COMPARE_SHORTS
    while run == COMPARE_SHORTS and start > 0 and first - start <= _REACH:
        run = leading_zeros(shorts_below(part.links, MARGIN + start - run, left)) - (64 - run)
        start -= run
    run = COMPARE_SHORTS
    while run == COMPARE_SHORTS and stop < len(part.entries) and stop - first <= _REACH:
        run = trailing_zeros(shorts_below(part.links, MARGIN + stop - 1, right) | 1 << run)
        stop += run
    return max(start, 0), min(stop, len(part.entries))


@kernel
def _load_planes(text: TextView, entries: Ints, planes: Planes, at: int) -> None:
    """Write the entries' planes, from index `at` on."""
    keep_apart()
    words, symbols = planes.words[at:], text.data[planes.skipped :]
    for index in range(len(entries)):
        ahead = position_of(entries[u(min(index + _LOOK_AHEAD, len(entries) - 1))])
        prefetch(symbols, ahead)
        prefetch(symbols, ahead + MASK_SYMBOLS - 1)
        position = position_of(entries[index])
        words[index] = _plane(symbols, position, 0)
        if planes.bits > 1:
            words[_SPAN + index] = _plane(symbols, position, 1)
            for bit in range(2, planes.bits):
                words[u(bit * _SPAN + index)] = _plane(symbols, position, bit)


@inline
def _plane(symbols: Any, position: int, bit: int) -> Any:
    """That bit of the symbols from a position on; the first highest."""
    return u(bit_plane(symbols, position, bit)) >> u(MASK_SYMBOLS - _PLANE)


@kernel
def _select(planes: Planes, base: int, groups: int, ranks: int, work: Work) -> None:
    """Fill in `work.chosen` for this many groups. The planes start at entry `base`. No branch
    depends on a mismatch.
    """
    keep_apart()
    if ranks <= _AT_ONCE and planes.bits <= 2:  # the usual case gets a loop with nothing else in it
        for group in range(groups):
            _select_some(planes, base, group, 0, True, work)
    else:
        for group in range(groups):
            for rank in range(0, ranks, _AT_ONCE):
                _select_some(planes, base, group, rank, False, work)


@inline
def _select_some(planes: Planes, base: int, group: int, rank: int, usual: bool, work: Work) -> None:
    """Choose a group's next `_AT_ONCE` neighbours, from `rank` on."""
    words, second = planes.words, planes.words[_SPAN * (planes.bits > 1) :]
    row = work.groups[group]
    own, start, stop = row[_FIRST] - base, row[_START] - base, row[_STOP] - base
    low, high = lanes.load(words, own), lanes.load(second, own)
    a = b = c = d = e = spread(_FAR)
    other = start
    while other < stop:
        if rank:
            rest = lanes.load(work.unchosen, (other - start) * LANES)
        else:
            rest = lanes.load(work.itself, _MIDDLE + own - other)
            rest = either(rest, differing(low, spread(words[u(other)])))
            rest = either(rest, differing(high, spread(second[u(other)])))
            for plane in range(2 * _SPAN, 0 if usual else planes.bits * _SPAN, _SPAN):
                theirs = spread(words[u(plane + other)])
                rest = either(rest, differing(lanes.load(words, plane + own), theirs))
        a, rest = _ordered(a, rest)
        b, rest = _ordered(b, rest)
        c, rest = _ordered(c, rest)
        d, rest = _ordered(d, rest)
        e, rest = _ordered(e, rest)
        if not usual:
            lanes.store(work.unchosen, (other - start) * LANES, rest)
        other = opaque(other + 1)  # the loop is short, and would be slower unrolled
    for step, best in enumerate((a, b, c, d, e)):
        lanes.store(work.chosen, (rank + step) * _SLOTS + group * LANES, best)


@inline
def _ordered(a: Any, b: Any) -> tuple[Any, Any]:
    """Two vectors, with the smaller of each lane first."""
    return smaller(a, b), larger(a, b)


@kernel
def _add_chosen(work: Work, count: int, length: int, scale: Scale, sums: Ints) -> None:
    """Add to `sums` the fractions of `count` slots, whose mismatches are of `length` symbols."""
    keep_apart()
    beyond, masks = ~u(0) >> u(length), work.masks[: count + -count % LANES]
    for rank in range(sums.shape[1]):
        chosen = work.chosen[rank * _SLOTS :]
        for index in range(count):
            wrong = u(chosen[u(work.slots[index])]) << u(MASK_SYMBOLS - _PLANE) | beyond
            masks[index] = ~wrong << u(leading_zeros(wrong) + 1)
        apply_masks(scale, masks, work.values.view(np.int64))
        add_fractions(work.values[:count], scale, rank, sums)
