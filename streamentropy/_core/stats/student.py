"""Student's quantile for a mean of `BLOCKS` values."""

import math
from functools import lru_cache

from ..results import BLOCKS


@lru_cache(maxsize=256)
def student(confidence: float) -> float:
    """The t that holds Student's variable of BLOCKS - 1 degrees within ±t, at this confidence."""
    below, above = 0.0, math.pi / 2
    for _ in range(60):
        angle = (below + above) / 2
        series, term = 0.0, math.cos(angle)
        for power in range(1, BLOCKS - 1, 2):  # the closed form for odd degrees of freedom
            series += term
            term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
        if angle + math.sin(angle) * series < confidence * math.pi / 2:
            below = angle
        else:
            above = angle
    return math.sqrt(BLOCKS - 1) * math.tan(below)
