"""Has the stream's behaviour shifted? Two t tests, each on the data since the last shift.

The *profile* test sets the window's newest blocks against its older ones. It sees data that the
window did not expect, even at an unchanged rate. The *recent* test sets the mean surprise among the
newest points alone against its earlier values. It sees mild order appear in a random stream, which
surprises no one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from .results import BLOCKS, Report
from .settings import LIVE_WINDOW, Settings

_Z = 4.3  # a difference must be as unlikely as this many standard deviations of a normal law
_Z_OF_BOUND = 3.2  # the same, where only a generous bound on the noise is known
_SHORT_HISTORY = 20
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


def _profile_shifted(blocks: list[float], block: float, newest: int, nat: float) -> bool:
    for count in range(1, min(newest, len(blocks) - _OLDER_BLOCKS) + 1):
        older, newer = blocks[:-count], blocks[-count:]
        if _differ(older, newer, _reach(older), block, nat):
            return True
    return False


def _recent_shifted(
    values: list[float], size: int, blocks: list[float], block: float, nat: float
) -> bool:
    for older, newer in _splits(values):
        reach = _reach(older)
        if len(newer) == 1 and len(older) < _SHORT_HISTORY and len(blocks) >= _OLDER_BLOCKS:
            # A short history says little of its own noise, but the blocks' scatter bounds it. The
            # smaller sample knows the source less well, and is noisier as it is more surprised.
            ignorance = max(_mean(older) / max(_mean(blocks), _LEAST_SHIFT), 1.0)
            reach = min(reach, _jitter_reach(blocks) * math.sqrt(block / size) * ignorance)
        if _differ(older, newer, reach, size, nat):
            return True
    return False


def _splits(values: list[float]) -> Iterator[tuple[list[float], list[float]]]:
    """Older and newer values. The one between may straddle the shift, so is also left out."""
    for run in _RUNS:
        for skipped in 0, 1:
            if len(values) > run + skipped:
                yield values[: -run - skipped], values[-run:]


def _differ(
    older: Sequence[float], newer: Sequence[float], reach: float, size: float, nat: float
) -> bool:
    """Compare means of `size` points each, where chance moves one by at most `reach`."""
    before, after = _mean(older), _mean(newer)
    shift = abs(after - before)
    # Where surprise comes in bursts, its variance grows with its mean.
    growth = max(after / max(before, _LEAST_SHIFT * nat), 1.0)
    spread = math.sqrt(1 / len(older) + growth / len(newer))
    # Rare events are far from normal, and a stream that has shown none has no scatter at all.
    odd = _ODD_SYMBOLS * math.log(size * BLOCKS) / (size * min(len(older), len(newer)))
    return shift > math.hypot(reach * spread, max(odd, _LEAST_SHIFT) * nat)


def _reach(values: Sequence[float]) -> float:
    """How far chance may move one of these values."""
    freedom = len(values) - 1
    if freedom < 2:
        return math.inf
    mean = _mean(values)
    variance = math.fsum((value - mean) ** 2 for value in values) / freedom
    return math.sqrt(variance) * _student(_Z, freedom)


def _jitter_reach(blocks: Sequence[float]) -> float:
    """The same from the steps between neighbours, which a shift among them hardly inflates."""
    steps = [(after - before) ** 2 / 2 for before, after in pairwise(blocks)]
    return math.sqrt(_mean(steps)) * _student(_Z_OF_BOUND, 2 * len(steps) / 3)


def _student(z: float, freedom: float) -> float:
    """The t that is as unlikely as a normal `z`, by Wallace's approximation."""
    return math.sqrt(freedom * math.expm1(z**2 / (freedom - 0.5)))


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)
