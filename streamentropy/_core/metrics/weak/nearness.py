"""From the places where two points match to their nearness.

Write v for β to the power of the nearness. Read from the end, where v is 1, a match takes v to β·v
and a mismatch to β + (1 - β)·v. Both maps are affine, so eight symbols are one table row. A
mismatch leaves 1 as it is, so a mask may be padded with zeros.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...encoding.batch import Floats, Ints
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import MASK_SYMBOLS
from ...window.text import TextView, common_prefix, matches

_ADD, _SCALE = range(2)


@lru_cache(maxsize=64)
def byte_maps(beta: float) -> Floats:
    """For each byte of a mask, the map that it applies to v."""
    maps = np.tile([0.0, 1.0], (256, 1))
    for bit in range(8):
        match = np.arange(256) >> bit & 1 == 1
        maps *= np.where(match, beta, 1 - beta)[:, None]
        maps[~match, _ADD] += beta
    return maps


def nearness(text: TextView, points: Ints, neighbours: Ints, beta: float) -> Floats:
    """Each point's nearness to each of its neighbours; NaN where a neighbour is missing."""
    values = np.full(neighbours.shape, np.nan)
    _evaluate(text, points, neighbours, byte_maps(beta), math.log(beta), values)
    return values


@inline
def apply_mask(maps: Floats, mask: Any, v: float) -> float:
    """The v before the 64 symbols of a match mask, given the v after them."""
    for shift in range(0, MASK_SYMBOLS, 8):
        byte = mask >> u(shift) & u(255)
        v = maps[byte, _ADD] + maps[byte, _SCALE] * v
    return v


@kernel
def _evaluate(
    text: TextView, points: Ints, neighbours: Ints, maps: Floats, log_beta: float, values: Floats
) -> None:
    """Write to `values[row, rank]` each point's nearness to each neighbour that it has."""
    for row in range(len(points)):
        for rank in range(neighbours.shape[1]):
            point, other = points[row], neighbours[row, rank]
            if other < 0:
                break
            common, v = common_prefix(text, point, other), 1.0
            for word in range((text.depth - common - 1) // MASK_SYMBOLS, -1, -1):
                v = apply_mask(maps, matches(text, point, other, common + word * MASK_SYMBOLS), v)
            values[row, rank] = common + math.log(v) / log_beta
