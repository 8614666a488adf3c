"""Ranges of prefix order: the fences between shards, and which new points fall between two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import PADDING
from ..trie.entry import NO_LEAD, make_entry
from ..window.point_cutter import Runs, Tape
from ..window.text import WIDE, Text, View, sorts_before, symbol_at

# The first fences come from a sample of the points: this share of them, within limits a shard.
_SAMPLE_SHARE, _FEWEST, _MOST = 128, 512, 4096


class Fence(NamedTuple):
    """The first point of a shard. With its position, a fence can part equal points."""

    symbols: NDArray[np.uint16]
    position: int

    def view(self, like: View) -> View:
        """As a text whose only point is at position 0."""
        symbols = np.zeros(like.depth + PADDING, WIDE if like.wide else np.uint8)
        symbols[: like.depth] = self.symbols
        return View(symbols.view(np.uint8), like.wide, like.depth)


def sample_fences(tape: Tape, start: int, stop: int, shards: int) -> list[Fence]:
    """Fences that share points `start` to `stop` about evenly."""
    if shards == 1:
        return []
    size = min(max((stop - start) // _SAMPLE_SHARE, _FEWEST * shards), _MOST * shards, stop - start)
    numbers = np.random.default_rng(0).integers(start, stop, size)
    positions = [tape.position(number) for number in numbers.tolist()]
    positions.sort(key=lambda at: (tape.text.between(at, at + tape.text.depth).tobytes(), at))
    chosen = [positions[len(positions) * shard // shards] for shard in range(1, shards)]
    return [Fence(tape.text.point(position), position) for position in chosen]


class _Limit(NamedTuple):
    """A fence as kernels see it."""

    exists: bool
    point: View
    position: int


def enlist(text: Text, runs: Runs, pitch: int, low: Fence | None, high: Fence | None) -> Ints:
    """Entries, in arrival order, for those of the points that lie from `low` up to `high`."""
    view = text.view()
    lower, upper = (
        _Limit(True, fence.view(view), fence.position - text.start)
        if fence
        else _Limit(False, view, 0)
        for fence in (low, high)
    )
    entries = np.empty(int(runs.counts.sum()), np.int64)
    runs = Runs(runs.positions - text.start, runs.counts.copy(), runs.opens)
    return entries[: _make_entries(view, runs, pitch, lower, upper, entries)]


@inline
def _before(text: View, position: int, limit: _Limit) -> int:
    return sorts_before(text, position, limit.point, 0, int(position < limit.position))


@kernel
def _make_entries(
    text: View, runs: Runs, pitch: int, low: _Limit, high: _Limit, entries: Ints
) -> int:
    count = 0
    for run in range(len(runs.positions)):
        first = runs.positions[run]
        for index in range(runs.counts[run]):
            position = first + index * pitch
            leadless = index == 0 and (runs.opens or run > 0)
            lead = NO_LEAD if leadless else symbol_at(text, position - 1)
            entries[u(count)] = make_entry(position, lead)
            below = _before(text, position, low) if low.exists else 0
            count += (_before(text, position, high) if high.exists else 1) & ~below
    return count
