"""Ranges of prefix order: the boundaries between shards, and which new points fall between two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import PADDING
from ..trie.entry import NO_LEAD, make_entry
from ..window.point_cutter import PointCutter, Runs
from ..window.text import WIDE, Text, TextView, sorts_before, symbol_at

# The first boundaries come from a sample of the points: this share of them, within limits a shard.
_SAMPLE_SHARE, _FEWEST, _MOST = 128, 512, 4096


class Boundary(NamedTuple):
    """The first point of a shard. With its position, a boundary can part equal points."""

    symbols: NDArray[np.uint16]
    position: int

    def view(self, like: TextView) -> TextView:
        """As a text whose only point is at position 0."""
        symbols = np.zeros(like.depth + PADDING, WIDE if like.wide else np.uint8)
        symbols[: like.depth] = self.symbols
        return TextView(symbols.view(np.uint8), like.wide, like.depth)


def sample_boundaries(cutter: PointCutter, start: int, stop: int, shards: int) -> list[Boundary]:
    """Boundaries that share points `start` to `stop` about evenly."""
    if shards == 1:
        return []
    size = min(max((stop - start) // _SAMPLE_SHARE, _FEWEST * shards), _MOST * shards, stop - start)
    numbers = np.random.default_rng(0).integers(start, stop, size)
    positions = [cutter.position(number) for number in numbers.tolist()]
    positions.sort(key=lambda at: (cutter.text.between(at, at + cutter.text.depth).tobytes(), at))
    chosen = [positions[len(positions) * shard // shards] for shard in range(1, shards)]
    return [Boundary(cutter.text.point(position), position) for position in chosen]


class _BoundaryView(NamedTuple):
    """A boundary as kernels see it."""

    exists: bool
    point: TextView
    position: int


def select_points(
    text: Text, runs: Runs, pitch: int, low: Boundary | None, high: Boundary | None
) -> Ints:
    """Entries, in arrival order, for those of the points that lie from `low` up to `high`."""
    view = text.view()
    lower, upper = (
        _BoundaryView(True, boundary.view(view), boundary.position - text.start)
        if boundary
        else _BoundaryView(False, view, 0)
        for boundary in (low, high)
    )
    entries = np.empty(int(runs.counts.sum()), np.int64)
    runs = Runs(runs.positions - text.start, runs.counts.copy(), runs.opens)
    return entries[: _make_entries(view, runs, pitch, lower, upper, entries)]


@inline
def _before(text: TextView, position: int, limit: _BoundaryView) -> int:
    """1 if the point at `position` lies before the boundary, else 0. Positions settle a tie."""
    return sorts_before(text, position, limit.point, 0, int(position < limit.position))


@kernel
def _make_entries(
    text: TextView, runs: Runs, pitch: int, low: _BoundaryView, high: _BoundaryView, entries: Ints
) -> int:
    """Write to `entries` those of the runs' points that lie from `low` up to `high`, in arrival
    order. Returns how many there are.
    """
    count = 0
    for run in range(len(runs.positions)):
        first = runs.positions[run]
        for index in range(runs.counts[run]):
            position = first + index * pitch
            leadless = index == 0 and (runs.opens or run > 0)
            lead = NO_LEAD if leadless else symbol_at(text, position - 1) + 1
            entries[u(count)] = make_entry(position, lead)
            below = _before(text, position, low) if low.exists else 0
            count += (_before(text, position, high) if high.exists else 1) & ~below
    return count
