"""Ranges of prefix order: the boundaries between shards, and which new points fall between two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import kernel, u
from ..jit.intrinsics import PADDING
from ..trie.entry import NO_LEAD, make_entry, position_of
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


def select_points(
    text: Text, runs: Runs, pitch: int, low: Boundary | None, high: Boundary | None
) -> Ints:
    """Entries, in arrival order, for those of the points that lie from `low` up to `high`."""
    view, entries = text.view(), np.empty(sum(runs.counts.tolist()), np.int64)
    _make_entries(view, runs.positions - text.start, runs.counts.copy(), runs.opens, pitch, entries)
    for boundary, before in ((low, 0), (high, 1)):
        if boundary is not None:
            point, position = boundary.view(view), boundary.position - text.start
            entries = entries[: _keep_side(view, entries, point, position, before)].copy()
    return entries


@kernel
def _make_entries(
    text: TextView, positions: Ints, counts: Ints, opens: bool, pitch: int, entries: Ints
) -> None:
    """Write to `entries` those of some `Runs`, in arrival order."""
    for run in range(len(counts)):
        first, leadless = positions[run], int(opens or run > 0)
        entries[0] = make_entry(first, NO_LEAD)
        for index in range(leadless, counts[run]):
            position = first + index * pitch
            entries[u(index)] = make_entry(position, symbol_at(text, position - 1) + 1)
        entries = entries[counts[run] :]


@kernel
def _keep_side(text: TextView, entries: Ints, point: TextView, position: int, before: int) -> int:
    """Move to the front the entries that lie before a boundary, if `before` is 1, or else the
    others. Returns how many they are. Positions settle a tie.
    """
    count = 0
    for index in range(len(entries)):
        entries[u(count)] = entry = entries[index]
        at = position_of(entry)
        count += sorts_before(text, at, point, 0, int(at < position)) == before
    return count
