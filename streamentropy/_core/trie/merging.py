"""Bringing the trie up to date: only the buckets that gain or lose a point are rewritten.

A bucket's survivors are copied out, the new points are merged in among them, and the result is
stored back. If it no longer suits one bucket, the next few are taken in too and all are shared out
evenly. Old points are never compared with each other again.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
from .buckets import (
    UNKNOWN,
    Buckets,
    Rows,
    buckets_for,
    count_unexpired,
    describe,
    entry_at,
    home_of,
    offset_of,
    precedes_row,
    span_of,
    start_of,
    store_evenly,
)
from .entry import POSITION_SHIFT, link_of, position_of, with_link
from .keys import Points, link_between
from .link_sums import Tally, add_run, begin, finish, push

SCAN = 64  # entries tested for expiry at once; the buckets are followed by as many spare
_SHARED = 6  # buckets' worth of entries that are shared out when one is too full or too empty
_LAST_KEY = (1 << 63) - 1
_TIES = 64  # searched in lockstep
_POINT, _LOW, _HIGH, _PROBE = range(4)  # a tie's row: the new point, and the survivors in doubt


class Change(NamedTuple):
    """What an update is to do."""

    new: Points
    oldest: int  # points before this position in the stream expire
    per_bit: int  # as in `Codes`
    whole_keys: bool  # equal keys mean equal points
    slight: bool  # the link sums are to be mended where they change, and not summed from zero


class Directory(NamedTuple):
    """What an update writes. Rows are rewritten in place, so those that nothing touches cost only a
    glance, until they grow in number and those still unread must move out of the way.
    """

    rows: Rows  # the trie's own, and room for more
    unread: Rows
    free: NDArray[np.int32]  # a stack of buckets


class Run(NamedTuple):
    """Rows that are rewritten together."""

    stop: int  # the row after them
    taken: int  # the new points that belong before that
    kept: int
    expired: int
    buckets: int  # that they become


class Work(NamedTuple):
    """Scratch for a run of buckets."""

    kept: Points  # its survivors, from index 1
    merged: Points
    slots: Ints  # for each new point, the survivors that go before it
    ties: Ints


def merge(
    text: TextView, buckets: Buckets, change: Change, into: Directory, tally: Tally
) -> tuple[int, int]:
    """Apply a change. Returns the directory's rows and the points that expired."""
    size = (_SHARED + 2) * buckets.capacity + len(change.new.keys)
    rows = np.empty((5, size), np.int64)
    ties = np.empty((_TIES, 4), np.int64)
    work = Work(Points(rows[0], rows[1]), Points(rows[2], rows[3]), rows[4], ties)
    return _merge(text, buckets, change, into, tally, work)


@kernel
def _merge(
    text: TextView, buckets: Buckets, change: Change, into: Directory, tally: Tally, work: Work
) -> tuple[int, int]:
    """`merge`, given its scratch."""
    rows, new = buckets.rows, change.new
    place = written = taken = expired = home = summed = 0
    waiting, moved = begin(tally), False
    while True:
        more = taken < len(new.keys)
        if more:
            home = home_of(text, buckets, new.keys[taken], new.entries[taken], max(home, place))
        untouched = count_unexpired(rows[place : home if more else len(rows)], change.oldest)
        if moved or written < place:
            _copy_rows(rows[place : place + untouched], into.rows[written:])
        place, written = place + untouched, written + untouched
        done = place == len(rows) and not more
        # A row's last link is final once the next is written, while it is still in the cache.
        while not change.slight and summed < written - 1 + done:
            entries = buckets.entries[span_of(buckets, into.rows[summed])]
            waiting, summed = push(tally, waiting, entries, 1), summed + 1
        if done:
            if not change.slight:
                finish(tally, waiting, 1)
            return written, expired

        run = _take_run(text, buckets, change, place, taken, work.kept)
        if written + run.buckets > run.stop and not moved:
            _copy_rows(rows[place:], into.unread[place:])
            rows, moved = into.unread[: len(rows)], True
            buckets = Buckets(rows, buckets.keys, buckets.entries, buckets.capacity, buckets.origin)
        old, after = rows[place : run.stop], rows[run.stop : run.stop + 1]
        before = into.rows[max(written - 1, 0) : written]
        if change.slight:
            add_run(tally, buckets, before, old, after, -1)
        fresh = into.rows[written : written + run.buckets]
        _reassign(old, fresh, into.free, written + len(rows) - place)
        landing = Points(new.keys[taken : run.taken], new.entries[taken : run.taken])
        _rewrite(text, buckets, change, landing, run.kept, fresh, work)
        _join(text, buckets, change.per_bit, before, fresh)
        _join(text, buckets, change.per_bit, fresh[-1:], after)
        if change.slight:
            add_run(tally, buckets, before, fresh, after, 1)
        place, written, taken = run.stop, written + run.buckets, run.taken
        expired += run.expired


@inline
def _copy_rows(source: Rows, target: Rows) -> None:
    """Copy rows, first to last."""
    for index in range(len(source)):
        target[index] = source[index]


@inline
def _take_run(
    text: TextView, buckets: Buckets, change: Change, first: int, taken: int, kept: Points
) -> Run:
    """Copy to `kept` the survivors of row `first` and, if they and its new points would not suit
    one bucket, of the next few. `taken` new points belong before it.
    """
    rows, new, capacity = buckets.rows, change.new, buckets.capacity
    place, stop, size, had = first, taken, 0, 0
    while True:
        if place < len(rows):
            ahead = start_of(buckets, rows[min(place + (not change.slight), len(rows) - 1)])
            size = _keep_survivors(buckets, rows[place], ahead, change.oldest, kept, size)
            place, had = place + 1, had + rows[place]["count"]
        stop = _first_from(text, buckets, new, stop, place)
        total = size + stop - taken
        if place == first + 1 and capacity - capacity // 3 <= total <= capacity:
            return Run(place, stop, size, had - size, 1)
        if total >= _SHARED * capacity or place == len(rows):
            return Run(place, stop, size, had - size, buckets_for(total, capacity))


@inline
def _first_from(text: TextView, buckets: Buckets, new: Points, start: int, place: int) -> int:
    """The first new point from `start` on that belongs in row `place` or a later one."""
    if place == len(buckets.rows):
        return len(new.keys)
    key = buckets.rows[place]["key"]
    while start < len(new.keys) and new.keys[u(start)] < key:
        start += 1
    while start < len(new.keys) and precedes_row(
        text, buckets, new.keys[u(start)], new.entries[u(start)], place
    ):
        start += 1
    return start


@inline
def _rewrite(
    text: TextView, buckets: Buckets, change: Change, new: Points, kept: int, rows: Rows, work: Work
) -> None:
    """Merge new points with this many survivors in `work`, and store them in the rows' buckets."""
    merged, slots, total = work.merged, work.slots[: len(new.keys)], kept + len(new.keys)
    if len(rows) == 1:
        start = start_of(buckets, rows[0])
        merged = Points(buckets.keys[start:], buckets.entries[start:])
    if _find_slots(new.keys, work.kept.keys, kept, slots) and not change.whole_keys:
        _settle_ties(text, new, work.kept, work.ties, slots)
    _interleave(new, work.kept, kept, slots, merged)
    merged = Points(merged.keys[:total], merged.entries[:total])
    _link_new(text, change.per_bit, slots, merged)
    if len(rows) == 1:
        describe(buckets, rows[0], total)
    else:
        store_evenly(buckets, rows, merged)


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
def _keep_survivors(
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
def _interleave(new: Points, kept: Points, count: int, slots: Ints, merged: Points) -> None:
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


@inline
def _reassign(old: Rows, new: Rows, free: NDArray[np.int32], used: int) -> None:
    """Free the `old` rows' buckets and give each `new` row one. `free[used:]` are free."""
    for index in range(len(old)):
        free[used - len(old) + index] = old[index]["bucket"]
    for index in range(len(new)):
        new[index]["bucket"] = free[used - len(old) + index]


@inline
def _join(text: TextView, buckets: Buckets, per_bit: int, before: Rows, after: Rows) -> None:
    """Link the last entry of a row, if there is one, to the first of the next, if there is one."""
    for row in before:
        last, link = row["count"] - 1, 0
        at = start_of(buckets, row) + last
        for following in after[:1]:
            entry, other = entry_at(buckets, row, last), entry_at(buckets, following, 0)
            link = link_between(text, per_bit, buckets.keys[at], entry, following["key"], other)
            following["least_depth"] = UNKNOWN
        buckets.entries[at], row["least_depth"] = with_link(buckets.entries[at], link), UNKNOWN
