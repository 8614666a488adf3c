"""A shard: steps in, partial sums out. It holds a range of prefix order and the window's text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..encoding.batch import Floats, Ints, Symbols
from ..metrics import surprises
from ..metrics.prefix import LinkSums, end_links_of, link_sums, neighbour_depths
from ..metrics.surprises import Surprises
from ..metrics.weak import search, sweep
from ..metrics.weak.nearness import nearness
from ..metrics.weak.search import Queries
from ..trie.entry import POSITION_SHIFT
from ..trie.prefix_trie import Trie
from ..window.point_cutter import Runs
from ..window.text import Text
from .boundaries import Boundary, select_points

_ELSEWHERE = -1  # in place of a search depth: the coordinator finds this point's neighbours


class ShardSettings(NamedTuple):
    """The settings that a shard needs."""

    depth: int
    pitch: int
    ranks: int  # neighbours for each point
    beta: float | None  # None for the prefix metric
    defer: bool  # leave every point's weak nearness to the coordinator


class SumsRequest(NamedTuple):
    """A request for partial sums."""

    edges: Ints  # the position at which each block starts


class Step(NamedTuple):
    """One move of the window. Every shard of a stream takes the same steps."""

    oldest: int  # the position of the window's oldest point
    symbols: Symbols  # those of the text that the shards lack
    runs: Runs | None  # the new points
    request: SumsRequest | None


class PartialSums(NamedTuple):
    """A shard's share of an estimate."""

    links: LinkSums
    surprises: Surprises
    weak: Floats | None  # nearness summed by rank, without that of the queries
    queries: Queries | None  # points whose weak neighbours may lie in another shard


class Shard:
    """Positions that go in or out count from the stream's start; entries, from the text's."""

    def __init__(
        self, settings: ShardSettings, low: Boundary | None, high: Boundary | None
    ) -> None:
        self._settings = settings
        self._low, self._high = low, high
        self._text = Text(settings.depth)
        self._trie = Trie()

    def advance(self, steps: Sequence[Step]) -> tuple[int, list[PartialSums | None]]:
        """(Points now held, the answer to each request). An empty shard answers None."""
        partials = []
        for step in steps:
            if step.runs is not None:
                self._move(step, step.runs)
            if step.request is not None:
                partials.append(
                    self._partial_sums(step.request) if len(self._trie.entries) else None
                )
        return len(self._trie.entries), partials

    def nearest(self, queries: Queries) -> Ints:
        """The positions of each query's weak neighbours in this shard, or -1."""
        start = self._text.start
        local = Queries(queries.points - start, queries.depths.copy())
        found = search.nearest(self._text.view(), self._trie.entries, local, self._settings.ranks)
        return np.where(found < 0, -1, found + start)

    def depths(self, ranks: int) -> Floats:
        """Each point's nearness to its neighbours in this shard, in arrival order."""
        entries, view, beta = self._trie.entries, self._text.view(), self._settings.beta
        if beta is None:
            depths = neighbour_depths(entries, ranks)
        else:
            known = sweep.search_depths(entries, ranks).astype(np.int64)
            queries = Queries(entries >> POSITION_SHIFT, known)
            depths = nearness(
                view, queries.points, search.nearest(view, entries, queries, ranks), beta
            )
        return depths[entries.argsort()]

    def release(self, cuts: Sequence[int], keep: int) -> tuple[list[Ints], list[Boundary | None]]:
        """Cut the entries at these indices, and give copies of the pieces; piece `keep` is empty.

        Also gives the boundary at each cut that falls on an entry. Nothing changes until `adopt`.
        """
        entries = self._trie.entries
        boundaries = [self._boundary(cut) if 0 <= cut < len(entries) else None for cut in cuts]
        pieces = np.split(entries, np.clip(cuts, 0, len(entries)))
        pieces[keep] = entries[:0]
        return [piece.copy() for piece in pieces], boundaries

    def adopt(
        self,
        before: list[Ints],
        kept: slice,
        after: list[Ints],
        low: Boundary | None,
        high: Boundary | None,
    ) -> None:
        """Keep a slice of the entries, between pieces that other shards released."""
        self._trie.splice(self._text.view(), [*before, self._trie.entries[kept], *after])
        self._low, self._high = low, high

    def _boundary(self, index: int) -> Boundary:
        position = self._text.start + int(self._trie.entries[index] >> POSITION_SHIFT)
        return Boundary(self._text.point(position), position)

    def _move(self, step: Step, runs: Runs) -> None:
        text, start = self._text, self._text.start
        length = text.stop - start
        text.forget_before(step.oldest - 1)  # the oldest point's lead
        text.extend(step.symbols)
        for boundary in (self._low, self._high):
            if boundary is not None:
                text.admit(int(boundary.symbols.max()))
        new = select_points(text, runs, self._settings.pitch, self._low, self._high)
        self._trie.update(
            text.view(), new, step.oldest - text.start, min(text.start - start, length)
        )

    def _partial_sums(self, request: SumsRequest) -> PartialSums:
        entries, text, settings = self._trie.entries, self._text, self._settings
        links = LinkSums(
            link_sums(entries, settings.ranks, settings.depth),
            end_links_of(entries, settings.ranks),
            self._boundary(0).symbols,
            self._boundary(-1).symbols,
        )
        blocks = surprises.blocks_of(request.edges - text.start, text.stop - text.start)
        weak, queries = (None, None) if settings.beta is None else self._weak_sums(settings.beta)
        return PartialSums(links, surprises.sum_surprises(entries, blocks, text.top), weak, queries)

    def _weak_sums(self, beta: float) -> tuple[Floats, Queries]:
        entries, view, ranks = self._trie.entries, self._text.view(), self._settings.ranks
        depths = sweep.search_depths(entries, ranks)
        deferred = np.arange(len(entries) if self._settings.defer else 0)
        for boundary, backwards in ((self._low, False), (self._high, True)):
            if boundary is not None:
                crossing = sweep.crossing(view, entries, depths, boundary.view(view), backwards)
                deferred = np.union1d(deferred, crossing)
        positions = (entries[deferred] >> POSITION_SHIFT) + self._text.start
        queries = Queries(positions, depths[deferred].astype(np.int64))
        depths[deferred] = _ELSEWHERE
        sums, hard = sweep.sweep(view, entries, depths, ranks, beta)
        sums += nearness(view, hard.points, search.nearest(view, entries, hard, ranks), beta).sum(0)
        return sums, queries
