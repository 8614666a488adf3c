"""Has the stream's behaviour shifted? Two t tests, each on the data since the last shift.

The *profile* test sets the window's newest blocks against its older ones. It sees data that the
window did not expect, even at an unchanged rate. The *recent* test sets the mean surprise among the
newest points alone against its earlier values. It sees mild order appear in a random stream, which
surprises no one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from ..results import BLOCKS, Report
from ..settings import LIVE_WINDOW, Settings

_Z = 4.3  # a difference must be as unlikely as this many standard deviations of a normal law
_Z_OF_BOUND = 3.2  # the same, where only a generous bound on the noise is known
_SHORT_HISTORY = 20  # values; more give a better measure of the noise than that bound
_LEAST_SHIFT = 0.005  # nats; less is no news, however certain
_ODD_SYMBOLS = 10  # a shift must outweigh this many one-off symbols
_OLDER_BLOCKS = 8  # fewer say too little of the noise
_RUNS = (1, 2, 4, 8)  # how many recent values are averaged: longer runs see smaller shifts
_HISTORY = 48
_FULL = 0.98  # the mean surprise falls as points are added, so a short sample is not comparable


def recent_size(settings: Settings) -> int:
    """How many of the newest points a report's `recent` is taken over."""
    window = settings.window or LIVE_WINDOW
    return min(max(settings.every, min(window, LIVE_WINDOW) // 10), window)


@dataclass
class Changes:
    """What is remembered between reports. Places in the stream are counted in symbols."""

    since: int = 0  # the report that last found a shift
    history: list[float] = field(default_factory=list)  # `recent`, on samples that share no point
    noted: int = 0  # the report that gave the newest of them

    def shifted(self, report: Report, settings: Settings, pace: float) -> bool:
        """Take the next report of a stream that makes `pace` points a symbol."""
        estimate = report.estimate
        if estimate.profile is None:
            return False
        block = estimate.points / BLOCKS
        settled = (estimate.symbols - self.since) * pace
        blocks = estimate.profile[max(BLOCKS - int(settled / block + 0.01), 0) :]
        newest = max(math.ceil(2 * settings.every * pace / block), BLOCKS // 8)
        found = _profile_shifted(blocks, block, newest, settings.nat)
        size = recent_size(settings)
        if report.recent is not None and min(settled, estimate.points) >= _FULL * size:
            due = (estimate.symbols - self.noted) * pace >= _FULL * size
            # Until it is due, the sample overlaps the last one noted, and stands in for it.
            values = [*(self.history if due else self.history[:-1]), report.recent]
            found = found or _recent_shifted(values, size, blocks, block, settings.nat)
            if due:
                self.history, self.noted = values[-_HISTORY:], estimate.symbols
        if found:
            self.since, self.history = estimate.symbols, []
        return found


class _Split(NamedTuple):
    """Older values beside newer ones."""

    older: int
    newer: int
    before: float  # their means
    after: float
    reach: float  # how far chance may move one value, judging by the older ones


def _profile_shifted(blocks: list[float], block: float, newest: int, nat: float) -> bool:
    counts = range(1, min(newest, len(blocks) - _OLDER_BLOCKS) + 1)
    splits = _splits(blocks, [(len(blocks) - count, count) for count in counts])
    return any(_differ(split, split.reach, block, nat) for split in splits)


def _recent_shifted(
    values: list[float], size: int, blocks: list[float], block: float, nat: float
) -> bool:
    # The value before a run may straddle the shift, so it is tried both in and out.
    sizes = [(len(values) - run - out, run) for run in _RUNS for out in (0, 1)]
    for split in _splits(values, [each for each in sizes if each[0] > 0]):
        reach = split.reach
        if split.newer == 1 and split.older < _SHORT_HISTORY and len(blocks) >= _OLDER_BLOCKS:
            # A short history says little of its own noise, but the blocks' scatter bounds it. The
            # smaller sample knows the source less well, and is noisier as it is more surprised.
            ignorance = max(split.before / max(sum(blocks) / len(blocks), _LEAST_SHIFT * nat), 1.0)
            reach = min(reach, _jitter_reach(blocks) * math.sqrt(block / size) * ignorance)
        if _differ(split, reach, size, nat):
            return True
    return False


def _splits(values: list[float], sizes: list[tuple[int, int]]) -> Iterator[_Split]:
    """The first and last so many values, for each pair of sizes."""
    sums = [0.0, *accumulate(values)]
    squares = [0.0, *accumulate(map(mul, values, values))]
    for older, newer in sizes:
        before, after = sums[older] / older, (sums[-1] - sums[-1 - newer]) / newer
        reach = math.inf
        if older > 2:
            variance = max(squares[older] - before * sums[older], 0.0) / (older - 1)
            reach = math.sqrt(variance) * _student(_Z, older - 1)
        yield _Split(older, newer, before, after, reach)


def _differ(split: _Split, reach: float, size: float, nat: float) -> bool:
    """Compare means of `size` points each, where chance moves one by at most `reach`."""
    older, newer, before, after, _ = split
    # Where surprise comes in bursts, its variance grows with its mean.
    growth = max(after / max(before, _LEAST_SHIFT * nat), 1.0)
    spread = math.sqrt(1 / older + growth / newer)
    # Rare events are far from normal, and a stream that has shown none has no scatter at all.
    odd = _ODD_SYMBOLS * math.log(size * BLOCKS) / (size * min(older, newer))
    return abs(after - before) > math.hypot(reach * spread, max(odd, _LEAST_SHIFT) * nat)


def _jitter_reach(blocks: list[float]) -> float:
    """A reach from the steps between neighbours, which a shift among them hardly inflates."""
    steps = len(blocks) - 1
    deviation = math.dist(blocks[1:], blocks[:-1]) / math.sqrt(2 * steps)
    return deviation * _student(_Z_OF_BOUND, 2 * steps / 3)


@cache
def _student(z: float, freedom: float) -> float:
    """The t that is as unlikely as a normal `z`, by Wallace's approximation."""
    return math.sqrt(freedom * math.expm1(z**2 / (freedom - 0.5)))
