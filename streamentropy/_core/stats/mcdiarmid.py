"""McDiarmid's bounds on r and η.

If replacing one of N independent points moves a statistic by at most c, it lies within
c·sqrt(N·ln(2/δ)/2) of its own mean with probability 1 - δ. See docs/explanation/method.md.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from ..results import McDiarmid
from ..settings import Settings


class Constants(NamedTuple):
    """N·c for each statistic."""

    r: list[int]
    eta: list[int]
    paper_r: list[int]


@lru_cache(maxsize=256)
def constants(settings: Settings, distinct: int) -> Constants:
    """The constants for points made of `distinct` different symbols."""
    m, ranks = settings.depth, range(1, settings.ranks + 2)
    if settings.metric == "prefix":
        r = [m * (k + 1) for k in ranks]
        eta = [2 * m * k * (k + 1) for k in ranks[:-1]]
    else:
        r = [m * (k * distinct + 1) for k in ranks]
        eta = [k * (r[k - 1] + r[k]) for k in ranks[:-1]]
    return Constants(r, eta, [m * (k * m + 1) for k in ranks])


def bounds(settings: Settings, points: int, distinct: int, overlapping: bool) -> McDiarmid:
    scale = math.sqrt(math.log(2 / (1 - settings.confidence)) / (2 * points))
    r, eta, paper_r = ([c * scale for c in row] for row in constants(settings, distinct))
    return McDiarmid(r, eta, paper_r, overlapping)
