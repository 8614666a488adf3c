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
the rest at the end of the buffer. One sweep forwards weaves in the sorted new points. Old points
are never compared with each other again.
"""

import numpy as np

from .batch import Ints
from .entry import LINK_MASK, POSITION_SHIFT, link_of, position_of, with_link
from .native import COPY_ITEMS, copy_items, inline, kernel, u
from .ordering import in_prefix_order
from .text import View, fetch, precedes, shared

_LANES = 16  # independent searches in flight, so that their cache misses overlap
_CHUNK = 128  # new points whose neighbourhood stays in the first-level cache


class Trie:
    """The points of one range of prefix order."""

    def __init__(self) -> None:
        self._buffer = np.empty(0, np.int64)
        self.entries = self._buffer

    def update(self, text: View, new: Ints, oldest: int, shift: int) -> None:
        """Expire the points before `oldest`, and insert `new`, given in arrival order.

        The text has moved on by `shift` since the last update. `oldest` and `new` count from its
        present start.
        """
        new = in_prefix_order(text, new)
        stop = len(self.entries) + len(new) + COPY_ITEMS
        if stop + COPY_ITEMS > len(self._buffer):
            self._buffer = np.empty(stop + stop // 8 + COPY_ITEMS, np.int64)
        start = _expire(self.entries, oldest, shift, self._buffer, stop)
        slots = np.empty(len(new), np.int64)
        reach = _reach(stop - start, len(new))
        _bracket(text, self._buffer[start:stop], new, reach, np.empty((3, _LANES), np.int64), slots)
        _weave(text, self._buffer, start, stop, new, reach, slots)
        self.entries = self._buffer[: stop - start + len(new)]

    def splice(self, text: View, pieces: list[Ints]) -> None:
        """Become these slices of tries, which follow one another in prefix order."""
        self.entries = self._buffer = np.concatenate(pieces)
        _relink(text, self.entries, np.cumsum([len(piece) for piece in pieces]))


def _reach(old: int, new: int) -> int:
    """A power of two near the number of old points between two new ones."""
    return 1 << (old // max(new, 1)).bit_length()


@kernel
def _expire(entries: Ints, oldest: int, shift: int, buffer: Ints, stop: int) -> int:
    """Move the surviving entries to end at `buffer[stop]`. Returns where they start."""
    moved, cutoff = shift << POSITION_SHIFT, oldest << POSITION_SHIFT
    at, link = stop - 1, LINK_MASK
    for index in range(len(entries) - 1, -1, -1):
        entry = entries[u(index)] - moved
        link = min(link, link_of(entry))
        buffer[u(at)] = with_link(entry, link)
        survives = (cutoff - 1 - entry) >> 63  # all ones or none: a branch here is a coin toss
        at += survives
        link |= survives & LINK_MASK
    return at + 1


@inline
def _passes(text: View, old: Ints, index: int, entry: int) -> int:
    """1 if a new entry belongs after `old[index]`, else 0; also 0 past the end."""
    other = position_of(old[u(min(index, len(old) - 1))])
    return (1 - precedes(text, position_of(entry), other)) & (index < len(old))


@inline
def _bisect(text: View, old: Ints, entry: int) -> int:
    low, high = 0, len(old)
    while low < high:
        middle = (low + high) >> 1
        if _passes(text, old, middle, entry):
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _bracket(text: View, old: Ints, new: Ints, reach: int, lanes: Ints, slots: Ints) -> None:
    """For each new entry, a slot less than `reach` short of its place among the old."""
    if len(old) == 0:
        slots[:] = 0
        return
    nexts, stops, places = lanes[0], lanes[1], lanes[2]
    for lane in range(_LANES):
        nexts[lane], stops[lane] = lane * len(new) // _LANES, (lane + 1) * len(new) // _LANES
        if nexts[lane] < stops[lane]:
            places[lane] = _bisect(text, old, new[nexts[lane]])
    busy = True
    while busy:
        busy = False
        for lane in range(_LANES):
            index, place = nexts[lane], places[lane]
            if index < stops[lane]:
                passed = _passes(text, old, place + reach - 1, new[u(index)])
                slots[u(index)] = place
                nexts[lane], places[lane] = index + 1 - passed, place + (reach & -passed)
                busy = True


@inline
def _narrow(text: View, old: Ints, new: Ints, reach: int, floor: int, slots: Ints) -> None:
    """Finish the searches in lockstep. Old entries before `floor` may be overwritten by now."""
    for index in range(len(new)):
        slots[index] = max(slots[index], floor)
    while reach > 1 and floor < len(old):
        reach >>= 1
        for index in range(len(new)):
            fetch(text, position_of(old[u(min(slots[index] + reach, len(old)) - 1)]))
        for index in range(len(new)):
            slots[index] += reach & -_passes(text, old, slots[index] + reach - 1, new[index])


@kernel
def _weave(
    text: View, buffer: Ints, start: int, stop: int, new: Ints, reach: int, slots: Ints
) -> None:
    """Merge `buffer[start:stop]` with `new`, to the start of the buffer."""
    old = buffer[start:stop]
    taken = 0
    for first in range(0, len(new), _CHUNK):
        last = min(first + _CHUNK, len(new))
        _narrow(text, old, new[first:last], reach, taken, slots[first:last])
        for index in range(first, last):
            slot = slots[u(index)]
            _copy(buffer, taken + index, start + taken, slot - taken)
            taken = slot
            buffer[u(slot + index)] = new[u(index)]
        for index in range(first, last):
            at = slots[u(index)] + index
            if at > 0:
                _link(text, buffer, at - 1, buffer[u(at)])
            if index + 1 < last:
                _link(text, buffer, at, buffer[u(at + 1)])
            elif taken < len(old):
                _link(text, buffer, at, old[taken])
    _copy(buffer, taken + len(new), start + taken, len(old) - taken)


@inline
def _copy(buffer: Ints, to: int, source: int, count: int) -> None:
    """Copy downwards in whole vectors, overshooting into the gap that `update` leaves."""
    copy_items(buffer, to, source)
    for done in range(COPY_ITEMS, count, COPY_ITEMS):
        copy_items(buffer, to + done, source + done)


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
