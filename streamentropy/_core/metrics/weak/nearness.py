"""From the places where two points match to their nearness: their common prefix, and a fraction.

Write v for β to the power of the fraction. Read from the end, where v is 1, a match takes v to β·v
and a mismatch to β + (1 - β)·v. Both maps are affine, so eight symbols are one table row. A
mismatch leaves 1 as it is, so a mask may be padded with zeros.

Fractions are summed in fixed point. A running sum then never drifts, and does not depend on the
order in which points came and went.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...encoding.batch import Floats, Ints
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import MASK_SYMBOLS
from ...window.text import TextView, common_prefix, matches

ONE = 1 << 48
Fractions = NDArray[np.object_]  # by rank, whole numbers of 1/ONE, of any size

_ADD, _SCALE = range(2)
_HELD = 1 << 12  # fractions whose sum cannot overflow 64 bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_WHOLE = 1.5 * 2**52  # added to a float, it leaves the nearest integer in the low bits
_WHOLE_BITS = int(np.float64(_WHOLE).view(np.int64))


class Scale(NamedTuple):
    """What kernels need of β."""

    maps: Floats  # for each byte of a mask, the map that it applies to v
    per_log: float  # ONE / ln β


@lru_cache(maxsize=64)
def scale_of(beta: float) -> Scale:
    maps = np.tile([0.0, 1.0], (256, 1))
    for bit in range(8):
        match = np.arange(256) >> bit & 1 == 1
        maps *= np.where(match, beta, 1 - beta)[:, None]
        maps[~match, _ADD] += beta
    return Scale(maps.T.flatten(), ONE / math.log(beta))


def nearness(text: TextView, points: Ints, neighbours: Ints, beta: float) -> Floats:
    """Each point's nearness to each of its neighbours; NaN where a neighbour is missing."""
    commons, values = np.full(neighbours.T.shape, np.nan), np.ones(neighbours.T.shape)
    _evaluate(text, points, neighbours, scale_of(beta), commons, values)
    commons += np.log(values) / math.log(beta)
    return commons.T


def fractions_of(text: TextView, points: Ints, neighbours: Ints, beta: float) -> Fractions:
    """The fractions of the points' nearness to those neighbours that they have, summed by rank."""
    scale, sums = scale_of(beta), np.zeros((2, neighbours.shape[1]), np.int64)
    for start in range(0, len(points), _HELD):
        some = neighbours[start : start + _HELD]
        values = np.ones(some.T.shape)
        _evaluate(text, points[start : start + _HELD], some, scale, np.empty(some.T.shape), values)
        for rank, row in enumerate(values):
            add_fractions(row, scale, rank, sums)
    return total_of(sums)


def total_of(sums: Ints) -> Fractions:
    """What `add_fractions` has summed."""
    high, low = sums.astype(object)
    total: Fractions = (high << 32) + low
    return total


@inline
def apply_mask(scale: Scale, mask: Any, v: float) -> float:
    """The v before the 64 symbols of a match mask, given the v after them."""
    for shift in range(0, MASK_SYMBOLS, 8):
        byte = mask >> u(shift) & u(255)
        v = scale.maps[u(256 * _ADD) + byte] + scale.maps[u(256 * _SCALE) + byte] * v
    return v


@kernel
def add_fractions(values: Floats, scale: Scale, rank: int, sums: Ints) -> None:
    """Add the fractions of up to `_HELD` values of v to `sums[:, rank]`, its high and low 32 bits.

    The logarithm is a series, which vectorises and gives the same on every processor.
    """
    total = np.int64(0)
    for index in range(len(values)):
        bits = np.float64(values[index]).view(np.int64)
        raised = u(bits - _ROOT_HALF + (1024 << 52)) >> u(52)
        power = np.int64(np.int64(raised) + _WHOLE_BITS).view(np.float64) - (_WHOLE + 1024)
        near_one = np.int64(bits - (np.int64(raised) - 1024 << 52)).view(np.float64)
        s = (near_one - 1) / (near_one + 1)
        t, t2 = s * s, s * s * (s * s)
        even = 2 + t2 * (2 / 5 + t2 * (2 / 9 + t2 * (2 / 13 + t2 * (2 / 17))))
        odd = 2 / 3 + t2 * (2 / 7 + t2 * (2 / 11 + t2 * (2 / 15)))
        log = power * math.log(2) + s * (even + t * odd)
        total += np.float64(log * scale.per_log + _WHOLE).view(np.int64) - _WHOLE_BITS
    sums[0, rank] += total >> 32
    sums[1, rank] += total & 0xFFFFFFFF


@kernel
def _evaluate(
    text: TextView, points: Ints, neighbours: Ints, scale: Scale, commons: Floats, values: Floats
) -> None:
    """Write each point's common prefix with each neighbour that it has, and v, by rank and row."""
    for row in range(len(points)):
        for rank in range(neighbours.shape[1]):
            point, other = points[row], neighbours[row, rank]
            if other < 0:
                break
            common, v = common_prefix(text, point, other), 1.0
            for word in range((text.depth - common - 1) // MASK_SYMBOLS, -1, -1):
                v = apply_mask(scale, matches(text, point, other, common + word * MASK_SYMBOLS), v)
            commons[rank, row], values[rank, row] = common, v
