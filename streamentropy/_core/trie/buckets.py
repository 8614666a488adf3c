"""How the trie lies in memory: its leaves in order, cut into buckets, with a directory.

                root                    directory       bucket   point   link
              /      \\                  row 0  ------>  7        aab     2
             a        b                                          aac     1
           /   \\      |                                          abb     0
          a     b     a                 row 1  ------>  2        bab     3
         / \\    |     |                                          bab     0
        b   c   b     b (twice)

Invariants:
- Through the directory's rows, entries are in prefix order, and equal points in arrival order.
- An entry's link is the depth of the node at which it parts from the next; the last link is 0.
  So a node at depth d is a maximal run of entries joined by links of d or more.
- No bucket is empty, and all but the last are at least half full.
- Positions count from the start of the text. A stored entry's is that of when its bucket was
  written, so a bucket that nothing touches stays as it is while the text moves on.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import COPY_ITEMS, prefetch
from ..window.text import TextView, precedes
from .entry import POSITION_SHIFT, position_of
from .keys import Packed, Points, key_of

SPARE = COPY_ITEMS  # slots after each bucket, into which a vector may overshoot
UNKNOWN = -1
_LINE = 8  # entries in a line of the cache

Rows = NDArray[Any]
ROW = np.dtype(
    [
        ("key", np.int64),  # of the bucket's first point
        ("oldest", np.int64),  # the position of its oldest, from the start of the stream
        ("origin", np.int64),  # where in the stream the text started when it was written
        ("bucket", np.int32),
        ("count", np.int32),
        # For the weak metric, which works them out when they are `UNKNOWN`:
        ("least_link", np.int32),
        ("least_depth", np.int32),  # of its points' search nodes
    ]
)


class Buckets(NamedTuple):
    """The trie as kernels see it."""

    rows: Rows
    keys: Ints  # the buckets end to end, in no order
    entries: Ints
    capacity: int
    origin: int  # where the text starts in the stream


def capacity_for(points: int) -> int:
    """The entries in a bucket; half of that must exceed the ranks that sums reach.

    Large buckets suit large updates. But a small update reads all of each bucket that it touches,
    which is slow unless the trie is in the processor's cache: a large one has outgrown that, and
    small ones take turns in it.
    """
    return 512 if 1 << 18 <= points < 1 << 21 else 256


@inline
def start_of(buckets: Buckets, row: Any) -> int:
    """The index of a row's first key and entry."""
    return int(np.int64(row["bucket"]) * (buckets.capacity + SPARE))


@inline
def span_of(buckets: Buckets, row: Any) -> slice:
    """Where a row's keys and entries are stored."""
    start = start_of(buckets, row)
    return slice(start, start + row["count"])


@inline
def prefetch_around(buckets: Buckets, place: int) -> None:
    """Start loading a row's bucket, and the nearer ends of those on either side."""
    for at in range(max(place - 1, 0), min(place + 2, len(buckets.rows))):
        span = span_of(buckets, buckets.rows[at])
        start = span.stop - _LINE - 1 if at < place else span.start
        for line in range(start, span.start + _LINE + 1 if at > place else span.stop, _LINE):
            prefetch(buckets.entries, line)
            prefetch(buckets.keys, line)


@inline
def offset_of(buckets: Buckets, row: Any) -> int:
    """What to add to a row's stored entries for positions in the text."""
    return int(row["origin"] - buckets.origin << POSITION_SHIFT)


@inline
def entry_at(buckets: Buckets, row: Any, index: int) -> int:
    """One of a row's entries."""
    return int(buckets.entries[u(start_of(buckets, row) + index)] + offset_of(buckets, row))


@inline
def buckets_for(count: int, capacity: int) -> int:
    """How many buckets should share this many entries: about 7/8 full, so that more can land."""
    usual = capacity - capacity // 8
    return max((count + usual // 2) // usual, (count + capacity - 1) // capacity)


@inline
def describe(buckets: Buckets, row: Any, count: int) -> None:
    """Fill in a row whose bucket has just been given this many points."""
    row["count"], row["origin"], row["least_depth"] = count, buckets.origin, UNKNOWN
    entries = buckets.entries[span_of(buckets, row)]
    least = entries[0]
    for index in range(len(entries)):
        least = min(least, entries[index])
    row["key"] = buckets.keys[start_of(buckets, row)]
    row["oldest"] = buckets.origin + position_of(least)


@kernel
def store_evenly(buckets: Buckets, rows: Rows, points: Points) -> None:
    """Share the points among the rows' buckets."""
    done = 0
    for place in range(len(rows)):
        count, start = (
            (len(points.keys) - done) // (len(rows) - place),
            start_of(buckets, rows[place]),
        )
        for target, source in ((buckets.keys, points.keys), (buckets.entries, points.entries)):
            to, given = target[start:], source[done:]
            for index in range(count):
                to[index] = given[index]
        describe(buckets, rows[place], count)
        done += count


@kernel
def refill(buckets: Buckets, entries: Ints) -> int:
    """Make these entries the whole trie, in the first buckets. Returns how many rows that takes.
    Their keys are left to `rekey`.
    """
    rows = buckets.rows[: buckets_for(len(entries), buckets.capacity)]
    for index in range(len(rows)):
        rows[index]["bucket"] = index
    store_evenly(buckets, rows, Points(entries, entries))
    return len(rows)


@kernel
def rekey(buckets: Buckets, packed: Packed, depth: int) -> None:
    """Work out every key anew, from the whole text."""
    for row in buckets.rows:
        keys = buckets.keys[start_of(buckets, row) :]
        for index in range(row["count"]):
            keys[index] = key_of(packed, depth, position_of(entry_at(buckets, row, index)))
        row["key"] = keys[0]


@kernel
def copy_out(buckets: Buckets, skip: int, entries: Ints) -> None:
    """Fill `entries` with those of the trie, in order, after the first `skip`."""
    done = 0
    for row in buckets.rows:
        if done == len(entries):
            break
        source, offset = (
            buckets.entries[span_of(buckets, row)][skip:][: len(entries) - done],
            offset_of(buckets, row),
        )
        target = entries[done:]
        for index in range(len(source)):
            target[index] = source[index] + offset
        skip, done = max(skip - row["count"], 0), done + len(source)


@inline
def count_unexpired(rows: Rows, oldest: int) -> int:
    """How many rows come before the first that has a point before position `oldest`."""
    for place in range(len(rows)):
        if rows[place]["oldest"] < oldest:
            return place
    return len(rows)


@kernel
def copy_expiring(buckets: Buckets, oldest: int, points: Points) -> int:
    """Write to `points` as many as fit of those before position `oldest` of the stream. Returns how
    many there are.
    """
    count = 0
    for row in buckets.rows:
        for index in range(row["count"] if row["oldest"] < oldest else 0):
            entry = entry_at(buckets, row, index)
            if position_of(entry) < oldest - buckets.origin:
                if count < len(points.entries):
                    points.keys[count] = buckets.keys[start_of(buckets, row) + index]
                    points.entries[count] = entry
                count += 1
    return count


@inline
def precedes_row(text: TextView, buckets: Buckets, key: int, entry: int, place: int) -> bool:
    """Whether a point sorts strictly before all those from row `place` on, if there are any."""
    if place >= len(buckets.rows):
        return True
    row = buckets.rows[u(place)]
    if key != row["key"]:
        return bool(key < row["key"])
    return precedes(text, position_of(entry), position_of(entry_at(buckets, row, 0))) == 1


@inline
def home_of(text: TextView, buckets: Buckets, key: int, entry: int, place: int) -> int:
    """The row, from `place` on, in which a new point belongs. Nearer ones are found sooner."""
    reach = 1
    while not precedes_row(text, buckets, key, entry, place + reach):
        place, reach = place + reach, 2 * reach
    while reach > 1:
        reach >>= 1
        if not precedes_row(text, buckets, key, entry, place + reach):
            place += reach
    return place
