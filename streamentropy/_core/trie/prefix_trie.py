"""The prefix trie of one range of points, with its running link sums."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import kernel
from ..window.text import Text, TextView, common_prefix
from . import buckets
from .buckets import ROW, SPARE, Buckets
from .entry import POSITION_SHIFT, position_of, with_link
from .interleaving import SCAN
from .keys import Codes, Points
from .link_sums import tally_of
from .merging import Change, Directory, merge
from .sorting import in_prefix_order

_NO_POINTS = Points(np.empty(0, np.int64), np.empty(0, np.int64))


class Trie:
    """Points of a text, which must hold each of them until the update in which it expires."""

    def __init__(self, text: Text, ranks: int, room: int) -> None:
        """`room` is the most points expected. Memory is set aside for them, but not touched."""
        self.count = 0
        self._text, self._codes = text, Codes(text)
        self._capacity, self._used = buckets.capacity_for(room), 0
        self._keys, self._entries = _NO_POINTS
        self._rows = self._spare_rows = np.empty(0, ROW)
        self._free = np.empty(0, np.int32)
        self._sums = np.zeros(ranks + 2, np.int64)
        self._reserve(room, 1)

    def view(self) -> Buckets:
        return self._view(self._used)

    def link_sums(self) -> Ints:
        """[saturated points, S(1), ..., S(ranks + 1)]."""
        return self._sums.copy()

    def entries(self, start: int = 0, stop: int | None = None) -> Ints:
        """A copy of a slice of the entries, in prefix order."""
        start, stop, _ = slice(start, stop).indices(self.count)
        entries = np.empty(max(stop - start, 0), np.int64)
        if start > self.count - self._capacity // 2 > 0:  # spares a walk of the directory
            last = self.view()._replace(rows=self._rows[: self._used][-2:])
            buckets.copy_out(last, start - self.count + int(last.rows["count"].sum()), entries)
        else:
            buckets.copy_out(self.view(), start, entries)
        return entries

    def ends(self) -> Points:
        """The first point and the last."""
        last = self._rows[self._used - 1]
        key = self._keys[int(last["bucket"]) * (self._capacity + SPARE) + int(last["count"]) - 1]
        entries = np.concatenate((self.entries(0, 1), self.entries(-1)))
        return Points(np.array([self._rows[0]["key"], key]), entries)

    def expiring(self, oldest: int) -> Points:
        """The points that lie before position `oldest` of the stream."""
        size = self._capacity
        while True:
            points = Points(np.empty(size, np.int64), np.empty(size, np.int64))
            size = buckets.copy_expiring(self.view(), oldest, points)
            if size <= len(points.entries):
                return Points(points.keys[:size], points.entries[:size])

    def in_order(self, entries: Ints) -> Points:
        """Sort new entries that are in arrival order."""
        if len(entries) == 0:
            return _NO_POINTS
        first, last = int(entries[0]) >> POSITION_SHIFT, int(entries[-1]) >> POSITION_SHIFT
        packed = self._codes.pack(first, last + self._text.depth)
        if packed is None:
            packed = self._codes.learn()
            buckets.rekey(self.view(), packed, self._text.depth)
        return in_prefix_order(self._text.view(), packed, entries)

    def is_slight(self, new: Points) -> bool:
        """Whether these points would leave most buckets alone. If not, summing afresh costs less
        than following each change.
        """
        return 2 * len(new.entries) <= self._used

    def update(self, new: Points, oldest: int) -> None:
        """Insert `new`, and expire the points that lie before position `oldest` of the stream."""
        self._reserve(self.count + len(new.entries), 2)
        self._merge(new, oldest, self.is_slight(new))

    def splice(self, before: list[Ints], kept: slice, after: list[Ints]) -> None:
        """Keep a slice of the entries, between slices of other tries over the same text."""
        start, stop, _ = kept.indices(self.count)
        sizes = [*map(len, before), max(stop - start, 0), *map(len, after)]
        entries, ends = np.empty(sum(sizes), np.int64), np.cumsum(sizes)
        for piece, place in zip([*before, None, *after], np.split(entries, ends), strict=False):
            if piece is None:
                buckets.copy_out(self.view(), start, place)
            else:
                place[:] = piece
        relink(self._text.view(), entries, ends)
        self._used, self.count = 0, len(entries)
        self._reserve(self.count, 2)
        self._free[:] = np.arange(len(self._free))
        self._used = buckets.refill(self._view(len(self._rows)), entries)
        buckets.rekey(self.view(), self._codes.learn(), self._text.depth)
        self._merge(_NO_POINTS, 0, slight=False)

    def _merge(self, new: Points, oldest: int, slight: bool) -> None:
        text, codes = self._text.view(), self._codes
        if not slight:
            self._sums[:] = 0
        change = Change(new, oldest, codes.per_bit, text.depth * codes.bits <= 64, slight)
        into, tally = (
            Directory(self._rows, self._spare_rows, self._free),
            tally_of(self._sums, text.depth),
        )
        self._used, expired = merge(text, self.view(), change, into, tally)
        self.count += len(new.entries) - expired

    def _view(self, rows: int) -> Buckets:
        return Buckets(
            self._rows[:rows], self._keys, self._entries, self._capacity, self._text.start
        )

    def _reserve(self, points: int, growth: int) -> None:
        """Make sure of buckets for this many points, however they are shared out."""
        needed, had = 2 * points // self._capacity + 2, len(self._free)
        if needed > had:
            size, stride = growth * needed, self._capacity + SPARE
            touched = (int(self.view().rows["bucket"].max(initial=-1)) + 1) * stride
            self._keys = _grown(self._keys[:touched], size * stride + SCAN)
            self._entries = _grown(self._entries[:touched], size * stride + SCAN)
            self._rows = _grown(self._rows[: self._used], size)
            self._spare_rows = np.empty(size, ROW)
            self._free = np.concatenate((self._free, np.arange(had, size, dtype=np.int32)))


def _grown(items: NDArray[Any], size: int) -> NDArray[Any]:
    grown = np.empty(size, items.dtype)
    grown[: len(items)] = items
    return grown


@kernel
def relink(text: TextView, entries: Ints, piece_ends: Ints) -> None:
    """Set the link of each piece's last entry, once the pieces lie end to end in `entries`."""
    for end in piece_ends:
        if 0 < end < len(entries):
            link = common_prefix(text, position_of(entries[end - 1]), position_of(entries[end]))
            entries[end - 1] = with_link(entries[end - 1], link)
    if len(entries):
        entries[-1] = with_link(entries[-1], 0)
