"""A shard: steps in, partial sums out. It holds a range of prefix order and the window's text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..encoding.batch import Floats, Ints, Symbols
from ..metrics import surprises as surprise
from ..metrics.prefix import LinkSums, link_sums, neighbour_depths, rim_of
from ..metrics.weak import search, sweep
from ..metrics.weak.nearness import nearness
from ..metrics.weak.search import Queries
from ..trie.entry import POSITION_SHIFT
from ..trie.prefix_trie import Trie
from ..window.point_cutter import Runs
from ..window.text import Text
from .boundaries import Fence, enlist

_ELSEWHERE = -1  # in place of a search depth: the coordinator finds this point's neighbours


class Shape(NamedTuple):
    """The settings that a shard needs."""

    depth: int
    pitch: int
    ranks: int  # neighbours for each point
    beta: float | None  # None for the prefix metric
    defer: bool  # leave every point's weak nearness to the coordinator


class Survey(NamedTuple):
    """A request for partial sums."""

    edges: Ints  # the position at which each block starts
    recent_start: int  # the position of the oldest recent point
    recent_points: int  # 0 if their surprises are not wanted


class Step(NamedTuple):
    """One move of the window. Every shard of a stream takes the same steps."""

    oldest: int  # the position of the window's oldest point
    symbols: Symbols  # those of the text that the shards lack
    runs: Runs | None  # the new points
    survey: Survey | None


class Partial(NamedTuple):
    """A shard's share of an estimate."""

    links: LinkSums
    surprises: surprise.Surprises
    recent: surprise.Surprises | None
    weak: Floats | None  # nearness summed by rank, without that of the queries
    queries: Queries | None  # points whose weak neighbours may lie in another shard


class Shard:
    """Positions that go in or out count from the stream's start; entries, from the text's."""

    def __init__(self, shape: Shape, low: Fence | None, high: Fence | None) -> None:
        self._shape = shape
        self._low, self._high = low, high
        self._text = Text(shape.depth)
        self._trie = Trie()

    def advance(self, steps: Sequence[Step]) -> tuple[int, list[Partial | None]]:
        """(Points now held, the answer to each survey). An empty shard answers None."""
        partials = []
        for step in steps:
            if step.runs is not None:
                self._move(step, step.runs)
            if step.survey is not None:
                partials.append(self._survey(step.survey) if len(self._trie.entries) else None)
        return len(self._trie.entries), partials

    def nearest(self, queries: Queries) -> Ints:
        """The positions of each query's weak neighbours in this shard, or -1."""
        start = self._text.start
        local = Queries(queries.points - start, queries.depths.copy())
        found = search.nearest(self._text.view(), self._trie.entries, local, self._shape.ranks)
        return np.where(found < 0, -1, found + start)

    def depths(self, ranks: int) -> Floats:
        """Each point's nearness to its neighbours in this shard, in arrival order."""
        entries, view, beta = self._trie.entries, self._text.view(), self._shape.beta
        if beta is None:
            depths = neighbour_depths(entries, ranks)
        else:
            known = sweep.search_depths(entries, ranks).astype(np.int64)
            queries = Queries(entries >> POSITION_SHIFT, known)
            depths = nearness(
                view, queries.points, search.nearest(view, entries, queries, ranks), beta
            )
        return depths[entries.argsort()]

    def release(self, cuts: Sequence[int], keep: int) -> tuple[list[Ints], list[Fence | None]]:
        """Cut the entries at these indices, and hand over all pieces but one.

        Also gives the fence at each cut that falls on an entry.
        """
        entries = self._trie.entries
        fences = [self._fence(cut) if 0 <= cut < len(entries) else None for cut in cuts]
        pieces = [piece.copy() for piece in np.split(entries, np.clip(cuts, 0, len(entries)))]
        self._trie.splice(self._text.view(), [pieces[keep]])
        pieces[keep] = entries[:0].copy()
        return pieces, fences

    def adopt(
        self, before: list[Ints], after: list[Ints], low: Fence | None, high: Fence | None
    ) -> None:
        """Take on the pieces that other shards released, and new fences."""
        self._trie.splice(self._text.view(), [*before, self._trie.entries, *after])
        self._low, self._high = low, high

    def _fence(self, index: int) -> Fence:
        position = self._text.start + int(self._trie.entries[index] >> POSITION_SHIFT)
        return Fence(self._text.point(position), position)

    def _move(self, step: Step, runs: Runs) -> None:
        text, start = self._text, self._text.start
        length = text.stop - start
        text.forget_before(step.oldest - 1)  # the oldest point's lead
        text.extend(step.symbols)
        for fence in (self._low, self._high):
            if fence is not None:
                text.admit(int(fence.symbols.max()))
        new = enlist(text, runs, self._shape.pitch, self._low, self._high)
        self._trie.update(
            text.view(), new, step.oldest - text.start, min(text.start - start, length)
        )

    def _survey(self, survey: Survey) -> Partial:
        entries, text, shape = self._trie.entries, self._text, self._shape
        links = LinkSums(
            link_sums(entries, shape.ranks, shape.depth),
            rim_of(entries, shape.ranks),
            self._fence(0).symbols,
            self._fence(-1).symbols,
        )
        blocks = surprise.blocks_of(survey.edges - text.start, text.stop - text.start)
        recent = None
        if survey.recent_points:
            newest = surprise.newest(
                entries, survey.recent_start - text.start, survey.recent_points
            )
            recent = surprise.survey(newest, blocks, text.top)
        weak, queries = (None, None) if shape.beta is None else self._survey_weak(shape.beta)
        return Partial(links, surprise.survey(entries, blocks, text.top), recent, weak, queries)

    def _survey_weak(self, beta: float) -> tuple[Floats, Queries]:
        entries, view, ranks = self._trie.entries, self._text.view(), self._shape.ranks
        depths = sweep.search_depths(entries, ranks)
        deferred = np.arange(len(entries) if self._shape.defer else 0)
        for fence, backwards in ((self._low, False), (self._high, True)):
            if fence is not None:
                crossing = sweep.crossing(view, entries, depths, fence.view(view), backwards)
                deferred = np.union1d(deferred, crossing)
        positions = (entries[deferred] >> POSITION_SHIFT) + self._text.start
        queries = Queries(positions, depths[deferred].astype(np.int64))
        depths[deferred] = _ELSEWHERE
        sums, hard = sweep.sweep(view, entries, depths, ranks, beta)
        sums += nearness(view, hard.points, search.nearest(view, entries, hard, ranks), beta).sum(0)
        return sums, queries
