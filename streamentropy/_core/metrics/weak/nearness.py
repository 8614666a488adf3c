"""From the places where two points match to their nearness: their common prefix, and a fraction.

Write v for β to the power of the fraction. Read from the end, where v is 1, a match takes v to β·v
and a mismatch to β + (1 - β)·v. Both maps are affine, so ten symbols are one table row. A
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
from ...jit import lanes
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import MASK_SYMBOLS, multiply_add
from ...jit.lanes import LANES
from ...window.text import TextView, common_prefix, matches

ONE = 1 << 48
Fractions = NDArray[np.object_]  # by rank, whole numbers of 1/ONE, of any size

STRETCH = 60  # symbols that `apply_mask` takes
_ROW_BITS = 10
_ROWS = 1 << _ROW_BITS
_ADD, _SCALE = range(2)
_HELD = 1 << 12  # fractions whose sum cannot overflow 64 bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_UNIT_BITS = int(np.float64(1).view(np.int64))
_WHOLE = 1.5 * 2**52  # added to a float, it leaves the nearest integer in the low bits
_WHOLE_BITS = int(np.float64(_WHOLE).view(np.int64))


class Scale(NamedTuple):
    """What kernels need of β."""

    maps: Floats  # for each few bits of a mask, the map that they apply to v
    beta: float
    per_log: float  # ONE / ln β


@lru_cache(maxsize=64)
def scale_of(beta: float) -> Scale:
    maps = np.tile([0.0, 1.0], (_ROWS, 1))
    for bit in range(_ROW_BITS):
        match = np.arange(_ROWS) >> bit & 1 == 1
        maps *= np.where(match, beta, 1 - beta)[:, None]
        maps[~match, _ADD] += beta
    return Scale(maps.ravel(), beta, ONE / math.log(beta))


def nearness(text: TextView, points: Ints, neighbours: Ints, beta: float) -> Floats:
    """Each point's nearness to each of its neighbours; NaN where a neighbour is missing."""
    commons, values = np.full(neighbours.T.shape, np.nan), np.ones(neighbours.T.shape)
    _evaluate(text, points, neighbours, scale_of(beta), commons, values)
    commons += np.log1p((1 - beta) * (values - 1)) / math.log(beta)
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
    """The v before the first `STRETCH` symbols of a match mask, given the v after them."""
    for shift in range(MASK_SYMBOLS - STRETCH, MASK_SYMBOLS, _ROW_BITS):
        row = _row(mask, shift)
        v = multiply_add(scale.maps[row + u(_SCALE)], v, scale.maps[row + u(_ADD)])
    return v


@inline
def apply_masks(scale: Scale, masks: NDArray[np.uint64], values: Ints) -> None:
    """Write to `values` the bits of `apply_mask` with v = 1, a vector at a time."""
    for at in range(0, len(masks), LANES):
        a, b, c, d = masks[u(at)], masks[u(at + 1)], masks[u(at + 2)], masks[u(at + 3)]
        v = lanes.spread(_UNIT_BITS)
        for shift in range(MASK_SYMBOLS - STRETCH, MASK_SYMBOLS, _ROW_BITS):
            rows = _row(a, shift), _row(b, shift), _row(c, shift), _row(d, shift)
            v = lanes.affine(scale.maps, rows, v)
        lanes.store(values, at, v)


@inline
def _row(mask: Any, shift: int) -> Any:
    """Where in `Scale.maps` those bits of a mask have their map."""
    return mask >> u(shift - 1) & u(2 * _ROWS - 2)


@kernel
def add_fractions(values: Floats, scale: Scale, rank: int, sums: Ints) -> None:
    """Add the fractions of up to `_HELD` values of v to `sums[:, rank]`, its high and low 32 bits.
    Each is the v after the mismatch that ends a common prefix.

    The logarithm is a series, which vectorises.
    """
    total = np.int64(0)
    for index in range(len(values)):
        bits = np.float64(multiply_add(1 - scale.beta, values[index], scale.beta)).view(np.int64)
        raised = u(bits - _ROOT_HALF + (1024 << 52)) >> u(52)
        power = np.int64(np.int64(raised) + _WHOLE_BITS).view(np.float64) - (_WHOLE + 1024)
        near_one = np.int64(bits - (np.int64(raised) - 1024 << 52)).view(np.float64)
        s = (near_one - 1) / (near_one + 1)
        t, t2 = s * s, s * s * (s * s)
        even = multiply_add(t2, multiply_add(t2, multiply_add(t2, 2 / 13, 2 / 9), 2 / 5), 2.0)
        odd = multiply_add(t2, multiply_add(t2, multiply_add(t2, 2 / 15, 2 / 11), 2 / 7), 2 / 3)
        log = multiply_add(s, multiply_add(t, odd, even), power * math.log(2))
        total += np.float64(multiply_add(log, scale.per_log, _WHOLE)).view(np.int64) - _WHOLE_BITS
    sums[0, rank] += total >> 32
    sums[1, rank] += total & 0xFFFFFFFF


@kernel
def _evaluate(
    text: TextView, points: Ints, neighbours: Ints, scale: Scale, commons: Floats, values: Floats
) -> None:
    """Write each point's common prefix with each neighbour that it has, and the v after the
    mismatch that ends it, by rank and row.
    """
    for row in range(len(points)):
        for rank in range(neighbours.shape[1]):
            point, other = points[row], neighbours[row, rank]
            if other < 0:
                break
            common, v = common_prefix(text, point, other), 1.0
            for stretch in range((text.depth - common - 2) // STRETCH, -1, -1):
                v = apply_mask(
                    scale, matches(text, point, other, common + 1 + stretch * STRETCH), v
                )
            commons[rank, row], values[rank, row] = common, v
