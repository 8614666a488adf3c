"""Bringing the trie up to date: only the buckets that gain or lose a point are rewritten.

A bucket's survivors are copied out, the new points are merged in among them, and the result is
stored back. If it no longer suits one bucket, the next few are taken in too and all are shared out
evenly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.compiling import inline, kernel, u
from ..window.text import TextView
from .buckets import (
    UNKNOWN,
    Buckets,
    Rows,
    buckets_for,
    count_unexpired,
    describe,
    entry_at,
    home_of,
    precedes_row,
    prefetch_around,
    span_of,
    start_of,
    store_evenly,
)
from .entry import with_link
from .interleaving import Work, interleave, keep_survivors, work_for
from .keys import Points, link_between
from .link_sums import Tally, add_run, begin, finish, push

_SHARED = 6  # buckets' worth of entries that are shared out when one is too full or too empty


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


def merge(
    text: TextView, buckets: Buckets, change: Change, into: Directory, tally: Tally
) -> tuple[int, int]:
    """Apply a change. Returns the directory's rows and the points that expired."""
    work = work_for((_SHARED + 2) * buckets.capacity, len(change.new.keys))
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

        if change.slight:
            prefetch_around(buckets, place)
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
            size = keep_survivors(buckets, rows[place], ahead, change.oldest, kept, size)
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
    merged, total = work.merged, kept + len(new.keys)
    if len(rows) == 1:
        start = start_of(buckets, rows[0])
        merged = Points(buckets.keys[start:], buckets.entries[start:])
    interleave(text, change.per_bit, change.whole_keys, new, kept, work, merged)
    if len(rows) == 1:
        describe(buckets, rows[0], total)
    else:
        store_evenly(buckets, rows, Points(merged.keys[:total], merged.entries[:total]))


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
