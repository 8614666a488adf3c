"""Each test's bar, from the divergences that the stream has shown while healthy."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...jit.compiling import inline, u
from ...jit.intrinsics import leading_zeros
from .patterns import EDGES, PAIRS, SYMBOLS, TOTAL, Counts
from .state import COPY_TEST, LOOKS

TAIL = 26.0  # e-foldings: one look in e^26 passes the bar, if the tail is as its peak implies
WARY_TAIL = 32.0  # to the end of the epoch, once a brief change has shown the tail to be heavier
_LEAST_SPANS = 8  # a level with fewer in its past takes its bar from the levels below
_YOUTH = 500.0  # margins are twice as wide while only this many symbols are not the commonest


@inline
def note(record: Any, divergence: float) -> None:
    """Add a healthy divergence to a test's record."""
    record["looks"] += 1
    record["mean"] += (divergence - record["mean"]) / record["looks"]
    record["peak"] = max(record["peak"], divergence)


@inline
def set_bar(records: NDArray[Any], level: int, test: int, tail: float) -> None:
    """Set a test's bar from its record and the levels below. It stays 0 while they say too little.

    The peak of n looks lies about ln n e-foldings out on their tail. Bursts that swell a short
    span swell a long one too, so a margin is never less than the one below. Nor is it less than
    the mean, or twice that on a stream with long copies: data that comes again adds as much again.
    """
    record, below = records[level, test], records[max(level - 1, 0), test]
    excess = max(record["peak"], record["old_peak"]) - record["mean"]
    copied = records[0, COPY_TEST]["margin"] > 4 * TAIL
    least = max(tail, (1 + copied) * record["mean"], below["margin"] if level else 0.0)
    if record["looks"] >= _LEAST_SPANS * LOOKS:
        foldings = 0.7 * (64 - leading_zeros(np.int64(record["looks"]))) - 0.5
        margin = max(excess * tail / foldings, least)
        record["margin"], record["bar"] = margin, record["mean"] + margin
    elif level >= 2 and below["bar"] and records[level - 2, test]["bar"]:
        growth = min(max(below["bar"] / records[level - 2, test]["bar"], 1.0), 2.0)
        own = record["mean"] + max(3 * excess, least)
        record["bar"] = max(below["bar"] * growth, own)
        record["margin"] = record["bar"] - record["mean"]


@inline
def bar_of(record: Any, status: Any) -> float:
    """A record's bar, raised for a young stream."""
    return float(record["bar"] + record["margin"] * status["youth"])


@inline
def youth_of(counts: Counts) -> float:
    """The share by which margins widen. A stream that mostly idles has shown little of itself."""
    commonest = np.int32(0)
    for cell in range(EDGES[SYMBOLS], EDGES[PAIRS]):
        commonest = max(commonest, counts[u(cell)])
    return float(_YOUTH / max(counts[TOTAL] - commonest, counts[TOTAL] / 20))


@inline
def tail_at(clock: int) -> float:
    """The e-foldings for a stream of this age. A young one has had few chances to fire falsely."""
    return min(2.4 * math.log(clock) - 2, TAIL)
