"""Ranges of prefix order: the fences between shards, and which new points fall between two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .batch import Ints
from .entry import NO_LEAD, make_entry, position_of
from .native import PADDING, kernel, u
from .tape import Runs, Tape
from .text import WIDE, Text, View, compare, symbol_at

_SAMPLE = 512  # points for each shard, to place the first fences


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
    numbers = np.random.default_rng(0).integers(start, stop, min(_SAMPLE * shards, stop - start))
    positions = [tape.position(number) for number in numbers.tolist()]
    positions.sort(key=lambda at: (tape.text.between(at, at + tape.text.depth).tobytes(), at))
    chosen = [positions[len(positions) * shard // shards] for shard in range(1, shards)]
    return [Fence(tape.text.point(position), position) for position in chosen]


def enlist(text: Text, runs: Runs, pitch: int, low: Fence | None, high: Fence | None) -> Ints:
    """Entries, in arrival order, for those of the points that lie from `low` up to `high`."""
    view = text.view()
    entries = np.empty(int(runs.counts.sum()), np.int64)
    _make_entries(view, runs.positions - text.start, runs.counts.copy(), runs.opens, pitch, entries)
    for fence, keep_before in ((low, 0), (high, 1)):
        if fence is not None:
            position = fence.position - text.start
            entries = entries[: _keep(view, fence.view(view), position, keep_before, entries)]
    return entries


@kernel
def _make_entries(
    text: View, positions: Ints, counts: Ints, opens: bool, pitch: int, entries: Ints
) -> None:
    at = 0
    for run in range(len(positions)):
        for index in range(counts[run]):
            position = positions[run] + index * pitch
            leadless = index == 0 and (opens or run > 0)
            lead = NO_LEAD if leadless else symbol_at(text, position - 1)
            entries[u(at)] = make_entry(position, lead)
            at += 1


@kernel
def _keep(text: View, fence: View, fence_position: int, keep_before: int, entries: Ints) -> int:
    count = 0
    for entry in entries:
        common, less = compare(text, position_of(entry), fence, 0)
        before = less | (common == text.depth) & (position_of(entry) < fence_position)
        entries[u(count)] = entry
        count += before == keep_before
    return count
