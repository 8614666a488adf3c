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
from ..window.text import View, fetch, precedes, shared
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

    def update(self, text: View, new: Ints, oldest: int, shift: int) -> None:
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

    def splice(self, text: View, pieces: list[Ints]) -> None:
        """Become these slices of tries, which follow one another in prefix order."""
        seams = np.cumsum([len(piece) for piece in pieces])
        self._count = int(seams[-1])
        self._buffer = _new_buffer(self._count)
        np.concatenate(pieces, out=self.entries)
        _relink(text, self.entries, seams)


def _new_buffer(size: int) -> Ints:
    buffer = np.empty(_FRONT + size, np.int64)
    buffer[:_FRONT] = -1
    return buffer


@kernel
def _expire(source: Ints, oldest: int, shift: int, buffer: Ints, stop: int) -> int:
    """Move each run of survivors, to end at `buffer[stop]`. Returns where they start."""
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
    """`min` would be compiled to a branch, which here is a coin toss."""
    return b + ((a - b) & ((a - b) >> 63))


@inline
def _copy_up(buffer: Ints, stop: int, source: Ints, end: int, count: int, less: int) -> None:
    """Copy the entries before `end` in whole vectors, overshooting into the gap below `stop`."""
    while True:
        stop, end, count = stop - COPY_ITEMS, end - COPY_ITEMS, count - COPY_ITEMS
        copy_items(buffer, stop, source, end, less)
        if not seldom(count > 0):
            return


@inline
def _position_at(old: Ints, index: int) -> int:
    """That of `old[index]`, or past the end, that of the last."""
    return position_of(old[u(min(index, len(old) - 1))])


@inline
def _search_coarsely(text: View, old: Ints, place: int, new: Ints, reach: int, slots: Ints) -> None:
    """For each slot's new entry, a place less than `reach` short of its own, from `place` on."""
    index = 0
    while index < len(slots) and place + reach <= len(old):
        prefetch(old, place + 2 * _AHEAD * reach - 1)
        prefetch(old, place + 2 * _AHEAD * reach - 1 - (reach >> 1))
        fetch(text, _position_at(old, place + _AHEAD * reach - 1))
        fetch(text, _position_at(new, index + _AHEAD))
        stays = precedes(text, position_of(new[u(index)]), position_of(old[u(place + reach - 1)]))
        slots[u(index)] = place
        index, place = index + stays, place + (reach & (stays - 1))
    slots[index:] = place


@inline
def _search_finely(text: View, old: Ints, new: Ints, reach: int, slots: Ints, probes: Ints) -> None:
    """Finish the searches by halving, in lockstep, so that their cache misses overlap."""
    reach >>= 1
    for index in range(len(slots)):
        probes[index] = probe = _position_at(old, slots[index] + max(reach - 1, 0))
        fetch(text, probe)
    while reach:
        half = max((reach >> 1) - 1, 0)
        for index in range(len(slots)):
            stays = precedes(text, position_of(new[index]), probes[index])
            slots[index] = slot = slots[index] + (reach & (stays - 1))
            probes[index] = probe = _position_at(old, slot + half)
            fetch(text, probe)
        reach >>= 1
    for index in range(len(slots)):
        slots[index] = min(slots[index], len(old))


@kernel
def _merge(text: View, buffer: Ints, start: int, stop: int, new: Ints, scratch: Ints) -> None:
    """Merge `buffer[start:stop]` with `new`, to the start of the buffer."""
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
    """Copy downwards in whole vectors, overshooting into the gap that `update` leaves."""
    while True:
        copy_items(buffer, to, buffer, source, 0)
        if not seldom(count > COPY_ITEMS):
            return
        to, source, count = to + COPY_ITEMS, source + COPY_ITEMS, count - COPY_ITEMS


@inline
def _link(text: View, entries: Ints, index: int, following: int) -> None:
    entry = entries[u(index)]
    entries[u(index)] = with_link(entry, shared(text, position_of(entry), position_of(following)))


@kernel
def _relink(text: View, entries: Ints, seams: Ints) -> None:
    for seam in seams:
        if 0 < seam < len(entries):
            _link(text, entries, seam - 1, entries[seam])
    if len(entries):
        entries[-1] = with_link(entries[-1], 0)
