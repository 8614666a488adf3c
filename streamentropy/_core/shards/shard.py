"""A shard: steps in, partial sums out. It holds a range of prefix order and the window's text."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..encoding.batch import Ints, Symbols
from ..metrics import surprises
from ..metrics.prefix import LinkSums, ends_of
from ..metrics.surprises import Surprises
from ..metrics.weak.running import WeakPart, WeakSums
from ..metrics.weak.search import Queries
from ..trie.entry import POSITION_SHIFT
from ..trie.prefix_trie import Trie
from ..window.point_cutter import Runs
from ..window.text import Text
from .boundaries import Boundary, select_points


class ShardSettings(NamedTuple):
    """The settings that a shard needs."""

    depth: int
    pitch: int
    ranks: int  # neighbours for each point
    beta: float | None  # None for the prefix metric
    room: int  # the most points that it is likely to hold


class SumsRequest(NamedTuple):
    """A request for partial sums."""

    edges: Ints | None  # the position at which each block starts; None for the running sums alone


class Step(NamedTuple):
    """One move of the window. Every shard of a stream takes the same steps."""

    oldest: int  # the position of the window's oldest point
    symbols: Symbols  # those of the text that the shards lack
    runs: Runs | None  # the new points
    request: SumsRequest | None


class PartialSums(NamedTuple):
    """A shard's share of an estimate."""

    links: LinkSums
    weak: WeakPart | None
    surprises: Surprises | None


class Shard:
    """Positions that go in or out count from the stream's start; entries, from the text's."""

    def __init__(
        self, settings: ShardSettings, low: Boundary | None, high: Boundary | None
    ) -> None:
        self._settings = settings
        self._low, self._high = low, high
        self._text = Text(settings.depth)
        self._empty()

    def advance(self, steps: Sequence[Step]) -> tuple[int, list[PartialSums | None]]:
        """(Points now held, the answer to each request). An empty shard answers None."""
        partials = []
        for step in steps:
            if step.runs is not None:
                self._move(step, step.runs)
            if step.request is not None:
                partials.append(self._partial_sums(step.request) if self._trie.count else None)
        return self._trie.count, partials

    def nearest(self, queries: Queries) -> Ints:
        """The positions of each query's weak neighbours in this shard, or -1."""
        assert self._weak is not None
        return self._weak.nearest(queries)

    def entries(self, origin: int) -> Ints:
        """All its entries, with positions that count from `origin`."""
        return self._trie.entries() + (self._text.start - origin << POSITION_SHIFT)

    def release(self, cuts: Sequence[int], keep: int) -> tuple[list[Ints], list[Boundary | None]]:
        """Cut the entries at these indices, and give copies of the pieces; piece `keep` is empty.

        Also gives the boundary at each cut that falls on an entry. Nothing changes until `adopt`.
        """
        count = self._trie.count
        boundaries = [self._boundary(cut) if 0 <= cut < count else None for cut in cuts]
        ends = list(pairwise([0, *(max(cut, 0) for cut in cuts), count]))
        ends[keep] = 0, 0
        return [self._trie.entries(*piece) for piece in ends], boundaries

    def adopt(
        self,
        before: list[Ints],
        kept: slice,
        after: list[Ints],
        low: Boundary | None,
        high: Boundary | None,
    ) -> None:
        """Keep a slice of the entries, between pieces that other shards released."""
        self._trie.splice(before, kept, after)
        self._low, self._high = low, high
        if self._weak is not None:
            self._weak.forget()

    def _empty(self) -> None:
        text, (_, _, ranks, beta, room) = self._text, self._settings
        self._trie = Trie(text, ranks, room)
        self._weak = None if beta is None else WeakSums(self._trie, text, ranks, beta)

    def _boundary(self, index: int) -> Boundary:
        position = self._text.start + int(self._trie.entries(index, index + 1)[0] >> POSITION_SHIFT)
        return Boundary(self._text.point(position), position)

    def _move(self, step: Step, runs: Runs) -> None:
        text = self._text
        if step.oldest > text.stop:  # the window has left all that is here behind
            text.forget_before(step.oldest - 1)
            self._empty()
        text.extend(step.symbols)
        for boundary in (self._low, self._high):
            if boundary is not None:
                text.admit(int(boundary.symbols.max()))
        new = self._trie.in_order(
            select_points(text, runs, self._settings.pitch, self._low, self._high)
        )
        (self._weak or self._trie).update(new, step.oldest)
        text.forget_before(step.oldest - 1)  # the oldest point's lead stays

    def _partial_sums(self, request: SumsRequest) -> PartialSums:
        trie, text, low, high = (
            self._trie,
            self._text,
            self._low is not None,
            self._high is not None,
        )
        ends = ends_of(trie, text, self._settings.ranks) if low or high else None
        weak, found = self._weak.part(low, high) if self._weak else None, None
        if request.edges is not None:
            edges, span = request.edges - text.start, text.stop - text.start
            found = surprises.sum_surprises(trie.view(), edges, span, text.top)
        return PartialSums(LinkSums(trie.link_sums(), ends), weak, found)
