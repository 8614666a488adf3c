"""The headline rate and its interval, from the sums that the trie gives. All in nats."""

import math
from dataclasses import dataclass
from functools import lru_cache

from .batch import Floats, Ints
from .results import BLOCKS
from .settings import Settings


@dataclass(frozen=True)
class Evidence:
    """What the window says about the rate."""

    points: int
    r: list[float]  # r(1), r(2), ... in the stream's metric; five or more
    prefix_r: list[float]  # the same in the prefix metric
    saturation: float
    counts: Ints  # of each symbol that occurs in the window
    block_sizes: Ints  # points with a lead, in each block of time
    first: Floats  # each block's sum of surprises at k = 1
    second: Floats  # and at k = 2


@dataclass(frozen=True)
class Bracket:
    """The rate and its interval, or None where no number would be honest."""

    entropy: float | None
    low: float | None
    high: float | None
    warnings: list[str]


def bracket(evidence: Evidence, settings: Settings) -> Bracket:
    """Hold 1/η(1) inside the bounds that the surprises set."""
    counts, sizes = evidence.counts, evidence.block_sizes
    most = math.log(len(counts) if counts.min() > 1 else settings.symbol_limit)
    t = student(settings.confidence)
    eta = evidence.r[0] - evidence.r[1]
    raw = 1 / eta if eta > 0 else math.inf
    if sizes.sum() < BLOCKS:
        if eta <= 0:
            return Bracket(None, None, None, [])
        noise = t * raw * 2 / math.sqrt(evidence.points)
        return _within(most, raw, raw - noise, raw + noise, [])
    ceiling, error = _mean(evidence.first, sizes)
    step, step_error = _mean(evidence.second - evidence.first, sizes)
    step = max(step, 0.0)
    sure_step = max(step - step_error, 0.0)
    entropy = min(max(raw, ceiling - 4 * sure_step), ceiling - sure_step)
    undersampled = step > max(2 * step_error, 0.01 * ceiling)
    low = min(entropy, ceiling - 3 * step, raw if undersampled else math.inf) - t * error
    return _within(most, entropy, low, ceiling + t * error, ["undersampled"] * undersampled)


def _mean(sums: Floats, sizes: Ints) -> tuple[float, float]:
    means = sums / sizes
    means -= means.sum() / BLOCKS
    return float(sums.sum() / sizes.sum()), math.sqrt(means @ means / (BLOCKS - 1) / BLOCKS)


def _within(most: float, entropy: float, low: float, high: float, warnings: list[str]) -> Bracket:
    entropy, low, high = (min(max(0.0, value), most) for value in (entropy, low, high))
    return Bracket(entropy, low, high, warnings)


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
