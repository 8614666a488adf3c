"""The prefix trie, stored flat: its leaves in order, each linked to the next by a depth.

                root                    entry   point   link
              /      \\                  0       aab     2
             a        b                 1       aac     1
           /   \\      |                 2       abb     0
          a     b     a                 3       bab     3
         / \\    |     |                 4       bab     0
        b   c   b     b (twice)

Invariants:
- Entries are in prefix order, equal points in arrival order.
- An entry's link is the depth of the node at which it parts from the next; the last link is 0.
- So a node at depth d is a maximal run of entries joined by links of d or more.

Every report reads all the points in order, so an update may as well sweep them too, and memory is
then only ever walked in sequence. One sweep backwards closes up over the expired points and leaves
the rest at the end of the buffer. One sweep forwards merges in the sorted new points. Old points
are never compared with each other again.
"""

import numpy as np

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import COPY_ITEMS, copy_items, leading_zeros, prefetch, seldom
from ..window.text import TextView, common_prefix, precedes, prefetch_point
from .entry import LINK_MASK, POSITION_SHIFT, link_of, position_of, with_link
from .sorting import in_prefix_order

_AHEAD = 12  # comparisons for which the text is already on its way to the cache
_CHUNK = 128  # new points whose neighbourhood stays in the first-level cache
_SCAN = 64  # entries tested for expiry at once
_FRONT = _SCAN + COPY_ITEMS  # a buffer starts with this many entries that read as expired


class Trie:
    """The points of one range of prefix order."""

    def __init__(self) -> None:
        self._buffer = _new_buffer(0)
        self._count = 0

    @property
    def entries(self) -> Ints:
        return self._buffer[_FRONT : _FRONT + self._count]

    def update(self, text: TextView, new: Ints, oldest: int, shift: int) -> None:
        """Expire the points before `oldest`, and insert `new`, given in arrival order.

        The text has moved on by `shift` since the last update. `oldest` and `new` count from its
        present start.
        """
        new = in_prefix_order(text, new)
        source, stop = self._buffer[: _FRONT + self._count], self._count + len(new) + COPY_ITEMS
        if _FRONT + stop + COPY_ITEMS > len(self._buffer):
            self._buffer = _new_buffer(stop + stop // 8 + COPY_ITEMS)
        buffer = self._buffer[_FRONT:]
        start = _expire(source, oldest, shift, buffer, stop)
        _merge(text, buffer, start, stop, new, np.empty((2, _CHUNK), np.int64))
        self._count = stop - start + len(new)

    def splice(self, text: TextView, pieces: list[Ints]) -> None:
        """Become these slices of tries, which follow one another in prefix order."""
        piece_ends = np.cumsum([len(piece) for piece in pieces])
        self._count = int(piece_ends[-1])
        self._buffer = _new_buffer(self._count)
        np.concatenate(pieces, out=self.entries)
        _relink(text, self.entries, piece_ends)


def _new_buffer(size: int) -> Ints:
    buffer = np.empty(_FRONT + size, np.int64)
    buffer[:_FRONT] = -1
    return buffer


@kernel
def _expire(source: Ints, oldest: int, shift: int, buffer: Ints, stop: int) -> int:
    """Move the entries of `source` that are not before `oldest` so that they end at `buffer[stop]`,
    with `shift` taken off their positions and their links mended. Returns where they start.
    """
    moved, cutoff = shift << POSITION_SHIFT, (oldest + shift) << POSITION_SHIFT
    end, link = len(source), LINK_MASK  # the least link among the expired entries from `end` on
    for base in range(len(source) - _SCAN, _FRONT - _SCAN - 1, -_SCAN):
        expired = 0
        for bit in range(_SCAN):
            expired |= (source[u(base + bit)] < cutoff) << bit
        while expired:
            bit = 63 - leading_zeros(expired)
            expired ^= 1 << bit
            count, last = end - (base + bit) - 1, source[u(end - 1)]
            _copy_up(buffer, stop, source, end, count, moved)
            link = _least(link, link_of(last))
            buffer[u(stop - 1)] = with_link(last - moved, link)
            end, stop = base + bit, stop - count
            link |= (-count >> 63) & LINK_MASK  # survivors in between start it afresh
            link = _least(link, link_of(source[u(end)]))
    return stop


@inline
def _least(a: int, b: int) -> int:
    """The smaller of two integers. `min` would be compiled to a branch, here a coin toss."""
    return b + ((a - b) & ((a - b) >> 63))


@inline
def _copy_up(buffer: Ints, stop: int, source: Ints, end: int, count: int, less: int) -> None:
    """Copy the `count` entries before `source[end]` to those before `buffer[stop]`, taking `less`
    from each. Whole vectors are copied, so this overshoots into the gap below.
    """
    while True:
        stop, end, count = stop - COPY_ITEMS, end - COPY_ITEMS, count - COPY_ITEMS
        copy_items(buffer, stop, source, end, less)
        if not seldom(count > 0):
            return


@inline
def _position_at(old: Ints, index: int) -> int:
    """The position of `old[index]`, or past the end, that of the last entry."""
    return position_of(old[u(min(index, len(old) - 1))])


@inline
def _search_coarsely(
    text: TextView, old: Ints, place: int, new: Ints, reach: int, slots: Ints
) -> None:
    """Fill `slots` with a place in `old` for each new entry, from `place` on, that is less than
    `reach` short of where the entry belongs.
    """
    index = 0
    while index < len(slots) and place + reach <= len(old):
        prefetch(old, place + 2 * _AHEAD * reach - 1)
        prefetch(old, place + 2 * _AHEAD * reach - 1 - (reach >> 1))
        prefetch_point(text, _position_at(old, place + _AHEAD * reach - 1))
        prefetch_point(text, _position_at(new, index + _AHEAD))
        stays = precedes(text, position_of(new[u(index)]), position_of(old[u(place + reach - 1)]))
        slots[u(index)] = place
        index, place = index + stays, place + (reach & (stays - 1))
    slots[index:] = place


@inline
def _search_finely(
    text: TextView, old: Ints, new: Ints, reach: int, slots: Ints, probes: Ints
) -> None:
    """Move each of `slots` on to the place in `old` where its new entry belongs. The searches halve
    in lockstep, so that their cache misses overlap. `probes` is scratch.
    """
    reach >>= 1
    for index in range(len(slots)):
        probes[index] = probe = _position_at(old, slots[index] + max(reach - 1, 0))
        prefetch_point(text, probe)
    while reach:
        half = max((reach >> 1) - 1, 0)
        for index in range(len(slots)):
            stays = precedes(text, position_of(new[index]), probes[index])
            slots[index] = slot = slots[index] + (reach & (stays - 1))
            probes[index] = probe = _position_at(old, slot + half)
            prefetch_point(text, probe)
        reach >>= 1
    for index in range(len(slots)):
        slots[index] = min(slots[index], len(old))


@kernel
def _merge(text: TextView, buffer: Ints, start: int, stop: int, new: Ints, scratch: Ints) -> None:
    """Merge `buffer[start:stop]` with the sorted entries `new`, writing them to the start of the
    buffer and setting the links on both sides of each new one.
    """
    old, taken = buffer[start:stop], 0
    gap = len(old) // max(len(new), 1)  # old points between two new ones
    reach = 1 << (64 - leading_zeros(gap))
    for first in range(0, len(new), _CHUNK):
        slots = scratch[0][: len(new) - first]
        _search_coarsely(text, old, taken, new[first:], reach, slots)
        if taken < len(old):
            _search_finely(text, old, new[first:], reach, slots, scratch[1])
        for index in range(len(slots)):
            slot = slots[index]
            _copy_down(buffer, taken + first + index, start + taken, slot - taken)
            buffer[u(slot + first + index)], taken = new[u(first + index)], slot
        for index in range(len(slots)):
            at = slots[index] + first + index
            if at > 0:
                _link(text, buffer, at - 1, buffer[u(at)])
            if index + 1 < len(slots):
                _link(text, buffer, at, buffer[u(at + 1)])
            elif taken < len(old):
                _link(text, buffer, at, old[taken])
    _copy_down(buffer, taken + len(new), start + taken, len(old) - taken)


@inline
def _copy_down(buffer: Ints, to: int, source: int, count: int) -> None:
    """Copy `count` entries from index `source` down to `to`. Whole vectors are copied, so this
    overshoots into the gap that `update` leaves.
    """
    while True:
        copy_items(buffer, to, buffer, source, 0)
        if not seldom(count > COPY_ITEMS):
            return
        to, source, count = to + COPY_ITEMS, source + COPY_ITEMS, count - COPY_ITEMS


@inline
def _link(text: TextView, entries: Ints, index: int, following: int) -> None:
    """Set the link of `entries[index]`, given the entry that follows it."""
    entry = entries[u(index)]
    entries[u(index)] = with_link(
        entry, common_prefix(text, position_of(entry), position_of(following))
    )


@kernel
def _relink(text: TextView, entries: Ints, piece_ends: Ints) -> None:
    """Set the link of each piece's last entry, once the pieces lie end to end in `entries`."""
    for end in piece_ends:
        if 0 < end < len(entries):
            _link(text, entries, end - 1, entries[end])
    if len(entries):
        entries[-1] = with_link(entries[-1], 0)
