"""Rewriting one run of buckets: its survivors are copied out, and new points put among them.

Keys decide most places. Old points are never compared with each other again.
"""

from typing import Any, NamedTuple

import numpy as np

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import (
    COPY_ITEMS,
    choose,
    copy_items,
    count_above,
    items_below,
    keep_apart,
    opaque,
    prefetch,
    seldom,
    trailing_zeros,
)
from ..window.text import TextView, precedes, prefetch_point
from .buckets import Buckets, offset_of, start_of
from .entry import POSITION_SHIFT, link_of, position_of, with_link
from .keys import Points, link_between

SCAN = 64  # entries tested for expiry at once; the buckets are followed by as many spare
_LAST_KEY = (1 << 63) - 1
_TIES = 64  # searched in lockstep
_POINT, _LOW, _HIGH, _PROBE = range(4)  # a tie's row: the new point, and the survivors in doubt


class Work(NamedTuple):
    """Scratch for a run of buckets."""

    kept: Points  # its survivors, from index 1
    merged: Points
    slots: Ints  # for each new point, the survivors that go before it
    ties: Ints


def work_for(kept: int, new: int) -> Work:
    """Scratch for runs with up to this many survivors and new points."""
    # One block, the largest of an update. malloc then keeps enough memory for all the others, which
    # it would otherwise hand back each time, to be faulted in again.
    block = np.empty((4, kept + new), np.int64)
    old, merged = Points(block[0, :kept], block[1, :kept]), Points(block[2], block[3])
    return Work(old, merged, block[0, kept:], np.empty((_TIES, 4), np.int64))


@inline
def interleave(
    text: TextView,
    per_bit: int,
    whole_keys: bool,
    new: Points,
    kept: int,
    work: Work,
    merged: Points,
) -> None:
    """Write to `merged`, in order and linked, the new points and this many survivors in `work`."""
    slots, total = work.slots[: len(new.keys)], kept + len(new.keys)
    if _find_slots(new.keys, work.kept.keys, kept, slots) and not whole_keys:
        _settle_ties(text, new, work.kept, work.ties, slots)
    _place(new, work.kept, kept, slots, merged)
    _link_new(text, per_bit, slots, Points(merged.keys[:total], merged.entries[:total]))


@inline
def _copy(target: Points, to: int, source: Any, start: int, count: int, offset: int) -> None:
    """Copy `count` keys and entries, adding `offset` to the entries. Whole vectors are copied, so
    this overshoots. The loop is short, and would be slower unrolled.
    """
    while True:
        copy_items(target.keys, to, source.keys, start, 0)
        copy_items(target.entries, to, source.entries, start, -offset)
        if not seldom(count > COPY_ITEMS):
            return
        to, start, count = to + COPY_ITEMS, start + COPY_ITEMS, opaque(count - COPY_ITEMS)


@kernel
def keep_survivors(
    buckets: Buckets, row: Any, ahead: int, oldest: int, kept: Points, size: int
) -> int:
    """Put a row's points that are not before `oldest` after the first `size` survivors, mending the
    links across the others. Returns the new number of survivors. The bucket that starts at
    `ahead` is loaded meanwhile.
    """
    keep_apart()
    start, offset = start_of(buckets, row), offset_of(buckets, row)
    stop, cutoff = start + row["count"], oldest - row["origin"] << POSITION_SHIFT
    ahead -= start
    for base in range(start, stop if oldest > row["oldest"] else start, SCAN):
        for line in range(base + ahead, base + ahead + SCAN, 8):
            prefetch(buckets.keys, line)
            prefetch(buckets.entries, line)
        expired = u(0)
        for bit in range(0, SCAN, COPY_ITEMS):
            expired |= u(items_below(buckets.entries, base + bit, cutoff)) << u(bit)
        expired &= ~u(0) >> u(max(base + SCAN - stop, 0))
        while expired:
            gone = base + trailing_zeros(expired)
            expired &= expired - u(1)
            _copy(kept, size + 1, buckets, start, gone - start, offset)
            size, start = size + gone - start, gone + 1
            last = kept.entries[u(size)]
            across = with_link(last, link_of(buckets.entries[u(gone)]))
            kept.entries[u(size)] = choose(across < last, across, last)
    _copy(kept, size + 1, buckets, start, stop - start, offset)
    return int(size + stop - start)


@kernel
def _find_slots(new: Ints, kept: Ints, count: int, slots: Ints) -> bool:
    """Write to `slots` how many of `count` survivors' keys are no greater than each new one.
    Returns whether any are equal.

    The searches halve in lockstep, down to one vector of keys, and none branches on a key.
    """
    keep_apart()
    for index in range(COPY_ITEMS):
        kept[u(count + 1 + index)] = _LAST_KEY
    for index in range(len(slots)):
        slots[index] = 0
    vectors, tied = count // COPY_ITEMS + 1, False
    while vectors > 1:
        step, vectors = (vectors >> 1) * COPY_ITEMS, vectors + 1 >> 1
        for index in range(len(slots)):
            slot = slots[index]
            slots[index] = choose(kept[u(slot + step)] <= new[index], slot + step, slot)
    for index in range(len(slots)):
        key, slot = new[index], slots[index]
        slots[index] = slot = min(slot + COPY_ITEMS - count_above(kept, slot + 1, key), count)
        tied |= kept[u(slot)] == key
    return tied


@kernel
def _settle_ties(text: TextView, new: Points, kept: Points, ties: Ints, slots: Ints) -> None:
    """Move back, to where the text says, the slots of new points whose key is a survivor's too."""
    keep_apart()
    tied = low = 0
    for point in range(len(slots)):
        key, high = new.keys[point], slots[point]
        if high and kept.keys[u(high)] == key:
            prefetch_point(text, position_of(kept.entries[u(high)]))
            if not (tied and new.keys[u(point - 1)] == key):
                low = high
                while low >= COPY_ITEMS and kept.keys[u(low - COPY_ITEMS + 1)] == key:
                    low -= COPY_ITEMS
                start = max(low - COPY_ITEMS, 0)
                low = start + trailing_zeros(~items_below(kept.keys, start + 1, key))
            row = ties[u(tied)]
            row[_POINT], row[_LOW], row[_HIGH], row[_PROBE] = point, low, high, high
            tied += 1
        if tied == len(ties) or point == len(slots) - 1:
            _search_text(text, new.entries, kept.entries, ties, tied, slots)
            tied = 0


@inline
def _search_text(text: TextView, new: Ints, kept: Ints, ties: Ints, tied: int, slots: Ints) -> None:
    """Find the slots of the first `tied` ties. The searches halve in lockstep, so that their cache
    misses overlap. Each tries the end first, where equal points go.
    """
    while tied:
        left = 0
        for index in range(tied):
            row = ties[index]
            point, low, high, probe = row[_POINT], row[_LOW], row[_HIGH], row[_PROBE]
            back = precedes(text, position_of(new[u(point)]), position_of(kept[u(probe)])) != 0
            low, high = choose(back, low, probe), choose(back, probe - 1, high)
            slots[u(point)], probe = low, low + high + 1 >> 1
            prefetch_point(text, position_of(kept[u(probe)]))
            row = ties[u(left)]
            row[_POINT], row[_LOW], row[_HIGH], row[_PROBE] = point, low, high, probe
            left += low < high
        tied = left


@kernel
def _place(new: Points, kept: Points, count: int, slots: Ints, merged: Points) -> None:
    """Write `count` survivors to `merged`, with each new point at its slot among them."""
    keep_apart()
    taken = 0
    for index in range(len(slots)):
        slot = slots[index]
        _copy(merged, taken + index, kept, taken + 1, slot - taken, 0)
        merged.keys[u(slot + index)] = new.keys[index]
        merged.entries[u(slot + index)] = new.entries[index]
        taken = slot
    _copy(merged, taken + len(slots), kept, taken + 1, count - taken, 0)


@kernel
def _link_new(text: TextView, per_bit: int, slots: Ints, merged: Points) -> None:
    """Set the links on both sides of each new point in `merged`."""
    keep_apart()
    keys, entries = merged
    for index in range(len(slots)):
        new = slots[index] + index
        for at in (new - 1, new):
            if u(at) < u(len(keys) - 1):
                key, entry, following = keys[u(at)], entries[u(at)], u(at + 1)
                link = link_between(text, per_bit, key, entry, keys[following], entries[following])
                entries[u(at)] = with_link(entry, link)
