"""A shard's running sums under the weak metric.

A point's k-th weak neighbour has the same common prefix as its k-th under the prefix metric, so the
trie's link sums give the whole part of N·r(k). The fractions are summed here, as if the shard were
the whole trie. Only points whose search node reaches an end of the shard can be wrong by that.
"""

from typing import NamedTuple

import numpy as np

from ...encoding.batch import Ints
from ...trie.entry import POSITION_SHIFT
from ...trie.keys import Points
from ...trie.link_sums import neighbour_sums
from ...trie.prefix_trie import Trie
from ...window.text import Text
from . import search
from .affected import affected_by, nodes_of
from .nearness import Fractions
from .search import Queries
from .slices import Slice, slice_of
from .sweep import sum_fractions


class WeakPart(NamedTuple):
    """A shard's part of the fractions."""

    fractions: Fractions  # without those of the queries
    queries: Queries  # points whose neighbours may lie in another shard


class WeakSums:
    """Positions that go in or out count from the stream's start."""

    def __init__(self, trie: Trie, text: Text, ranks: int, beta: float) -> None:
        self._trie, self._text, self._ranks, self._beta = trie, text, ranks, beta
        self._fractions: Fractions | None = None  # None when they must be summed afresh

    def update(self, new: Points, oldest: int) -> None:
        """Update the trie, and sum again for the points that this affects."""
        trie, fractions, self._fractions = self._trie, self._fractions, None
        if fractions is None or not trie.is_slight(new):
            trie.update(new, oldest)
            return
        changed = Points(*map(np.concatenate, zip(new, trie.expiring(oldest), strict=True)))
        fractions = fractions - self._sum(self._affected_by(changed))
        trie.update(new, oldest)
        self._fractions = fractions + self._sum(self._affected_by(changed))

    def forget(self) -> None:
        """The trie has changed in some other way."""
        self._fractions = None

    def part(self, first: bool, last: bool) -> WeakPart:
        """`first` and `last` say whether another shard lies beyond that end."""
        if self._fractions is None:
            self._fractions = self._sum(slice_of(self._trie.entries(), self._ranks))
        if not (first or last):
            return WeakPart(self._fractions, Queries(*np.empty((2, 0), np.int64)))
        ends = self._affected_by(Points(*(end[[first, last]] for end in self._trie.ends())))
        asked = ends.depths < self._text.depth
        points = (ends.entries[asked] >> POSITION_SHIFT) + self._text.start
        queries = Queries(points, ends.depths[asked].astype(np.int64))
        return WeakPart(self._fractions - self._sum(ends), queries)

    def nearest(self, queries: Queries) -> Ints:
        """The positions of each query's neighbours in this shard, or -1."""
        text, start, entries = self._text.view(), self._text.start, np.empty(0, np.int64)
        local = Queries(queries.points - start, queries.depths.copy())
        if self._trie.count:
            ends = self._trie.ends()
            depths = [search.shallowest_holding(text, local, int(end)) for end in ends.entries]
            entries = nodes_of(self._trie, text, ends, np.array(depths))
        found = search.nearest(text, entries, local, self._ranks)
        return np.where(found < 0, -1, found + start)

    def _affected_by(self, points: Points) -> Slice:
        whole = neighbour_sums(self._trie.link_sums(), self._ranks)[-1]
        if whole == self._trie.count * self._text.depth:  # no neighbour has a mismatch
            return slice_of(np.empty(0, np.int64), self._ranks)
        return affected_by(self._trie, self._text.view(), points, self._ranks)

    def _sum(self, part: Slice) -> Fractions:
        return sum_fractions(self._text.view(), self._text.top, part, self._ranks, self._beta)
