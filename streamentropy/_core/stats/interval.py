"""The headline rate and its interval, from the sums that the trie gives. All in nats.

The mean surprise is a ceiling on the rate, and its step from k = 1 to k = 2 tells how loose a
ceiling it is, to within a factor; 1/η picks the factor. The symbol counts give a second ceiling,
with far less noise, and counts by place in the frame a third. docs/explanation/method.md explains
the rule. The constants were chosen on the `DEVELOPMENT` sources of benchmarks/accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from ..encoding.batch import Floats, Ints
from ..jit.compiling import kernel
from ..results import BLOCKS
from ..settings import Settings
from .frames import Frames
from .student import student

_LEAST_LEADS = 4 * BLOCKS  # with fewer, the points are taken as independent
_STEP_DOUBT = 0.6  # standard errors of the step that are put down to chance
_MOST_STEPS = 4.0  # the rate lies up to this many steps under the ceiling, or twice as far
_STEPS_PER_ROUGHNESS = 1.5  # and at least one, plus this many where η(k) varies with k
_SMOOTH = 0.05  # the roughness under which η is trusted further:
_SMOOTH_STEPS = 8.0  # up to this many more steps, if they are beyond doubt
_LAG = 3.0  # `low` allows for this many times the fall beyond two steps
_NOTABLE = 0.025  # the share of the rate that a possible bias must reach to be warned of
_PLACE_GAINS = 4.0  # knowing the place saves a context at most this many times what it saves counts
_CHANCE_SPREAD = 1 + 1 / 2 + 1 / 3 + 1 / 4  # r(1) - r(5), times the rate, if matches are chance
_RARE = 0.01  # of the window, as symbols seen once
_NEVER_AGAIN = 20  # symbols seen once for each seen twice, past which their number has no bound
_BIAS_PER_ROUGHNESS = 1.5  # the share by which 1/η may be off, for points without leads
_MOST_SATURATION = 0.1  # past either of these, such points give no number
_MOST_SWING = 0.15
ROUNDING = 1e-11  # an r or η this small is a difference of equal sums


class Statistics(NamedTuple):
    """What the window says about the rate."""

    points: int
    r: list[float]  # r(1), r(2), ... in the stream's metric; five or more
    saturation: float
    counts: Ints  # of each symbol that occurs in the window
    leads: int  # points with a lead
    block_sizes: Ints  # those in each block of time
    first: Floats  # each block's sum of surprises at k = 1
    second: Floats  # and at k = 2
    frames: Frames | None


class Interval(NamedTuple):
    """The rate and its interval, or None where no number would be honest."""

    entropy: float | None
    low: float | None
    high: float | None
    warnings: list[str]
    period: int | None = None


class _Rate(NamedTuple):
    """An interval that has all its numbers."""

    entropy: float
    low: float
    high: float
    warnings: list[str]


class CountStatistics(NamedTuple):
    """What the symbol counts say."""

    total: int
    plain_entropy: float
    entropy: float  # that, less the first two terms of its bias
    variance: float  # of that, were the symbols independent
    variety: float  # the chance that two symbols differ
    unseen: float  # how much symbols too rare to have been seen could add
    rare: bool  # whether enough symbols were seen only once to be warned of
    once: int  # symbols seen once
    twice: int


def etas_of(r: list[float]) -> list[float]:
    """η(1), η(2), ... from r(1), r(2), ..."""
    etas = [k * (r[k - 1] - r[k]) for k in range(1, len(r))]
    return [eta if eta > ROUNDING else 0.0 for eta in etas]


def interval_of(stats: Statistics, by_counts: CountStatistics, settings: Settings) -> Interval:
    counts, r = stats.counts, stats.r
    etas = etas_of(r[:5])
    t, period = student(settings.confidence), None
    found: Interval | _Rate
    if stats.leads < _LEAST_LEADS:
        found = _without_leads(stats, etas, by_counts, t)
    else:
        found, frames = _with_leads(stats, etas, by_counts, t), stats.frames
        if frames is not None and _explains(frames, found, by_counts):
            found, period = _with_frames(stats, frames, found, by_counts, t), frames.period
    most = math.log(settings.symbol_limit if by_counts.once else len(counts))
    entropy, low, high = (None if rate is None else min(max(0.0, rate), most) for rate in found[:3])
    endless = settings.alphabet == "tokens" and by_counts.once > _NEVER_AGAIN * by_counts.twice
    warnings = found.warnings + ["rare_symbols"] * by_counts.rare
    return Interval(entropy, low, None if by_counts.rare and endless else high, warnings, period)


def _with_leads(
    stats: Statistics, etas: list[float], by_counts: CountStatistics, t: float
) -> _Rate:
    """The rate that contexts give."""
    sizes, leads = stats.block_sizes, stats.leads
    ceiling, scatter = _mean(stats.first, sizes)
    ceiling += _thinning(stats.counts, by_counts.total, leads)
    step, step_error = _mean(stats.second - stats.first, sizes)
    memory = max(by_counts.entropy - ceiling, 0.0)  # what has been gained so far on the counts
    # A lead's gaps add up to the whole circle, so part of the blocks' scatter cancels in the mean.
    later = max(1 - len(stats.counts) / leads, 0.0)  # a lone lead has one gap, and no scatter
    cancelled = max(by_counts.variety - memory, 0.0) * later / leads
    error = math.sqrt(max(scatter**2 - cancelled, scatter**2 / 3))
    remembers = min(memory / (2 * error), 1.0) if error else 0.0

    if copies := _has_copies(stats, etas, ceiling):
        # A copy lies beside its original, and so lengthens the gaps of the points that are not
        # predicted for sure. Copies are a share f of about 2·step / ceiling, and add
        # -(1 - f)·ln(1 - f), which starts as f and peaks at 1/e.
        sure_step, shortfall = 0.0, max(step, 0.0)
        fall = -math.expm1(-ceiling) * min(2 * shortfall / ceiling, 1 / math.e)
        shortfall = max(shortfall, fall)
    else:
        sure_step = max(step - _STEP_DOUBT * step_error, 0.0)
        # Where the last step is much of the whole gain, the fall has only begun.
        further = remembers * min(8 * sure_step / memory, 2.0) ** 2 if memory else 0.0
        roughness = _roughness(etas)
        least = (1 + _STEPS_PER_ROUGHNESS * roughness) * sure_step
        most = (_MOST_STEPS + further) * sure_step
        if roughness < _SMOOTH:
            most += _SMOOTH_STEPS * max(step - 3 * step_error, 0.0)
        fall = max(min(ceiling - _unsaturated_rate(etas[0], stats.saturation), most), least)
        if roughness:  # or a chance step would let η's periodic bias in, on a source with no memory
            fall = min(fall, memory / roughness)
        # A fall of many steps is a slow one, and 1/η then lags behind it too.
        shortfall = min(fall, sure_step / 2) + _LAG * remembers * max(fall - 2 * sure_step, 0.0)
    entropy = min(ceiling - fall, by_counts.entropy + by_counts.unseen)

    # Only a source with memory has a step, and so steps that chance could have hidden.
    low = entropy - shortfall - t * math.hypot(error, 2 * remembers * step_error)
    # Counts vary more than independent symbols would where the blocks do, beyond the gaps' noise.
    counts_error = math.sqrt(max(by_counts.variance, scatter**2 - 3 * by_counts.variety / leads))
    high = by_counts.unseen + min(
        _above(ceiling - min(fall, sure_step), t * scatter),
        _above(by_counts.entropy, t * counts_error),
    )

    warnings = []
    if copies:
        warnings = ["repeats"]
    elif stats.saturation > 0.5 and abs(step) > max(4 * step_error, 0.01 * ceiling):
        # Equal points lie in order of time, so this step is memory that the depth cuts off.
        warnings, low = ["saturated"], low if step > 0 else 0.0
    elif remembers * (shortfall + step_error) > _NOTABLE * ceiling and entropy > 0:
        warnings = ["undersampled"]
    return _Rate(entropy, low, max(high, entropy), warnings)


def _has_copies(stats: Statistics, etas: list[float], ceiling: float) -> bool:
    """Whether the nearest matches outrun the fifth nearest by more than chance and whole steps do.

    Thin data raises the ceiling, and with it this measure, but it raises every η(k) alike, and
    leaves few points that match to full depth.
    """
    spread = stats.r[0] - stats.r[4]
    likely = etas[0] > 2 * etas[3] or stats.saturation > 0.5
    bar = (1.5 if likely else 3.0) * (1 + 30 / math.sqrt(stats.points))
    return spread > 1 and spread * ceiling > bar * _CHANCE_SPREAD


def _explains(frames: Frames, by_context: _Rate, by_counts: CountStatistics) -> bool:
    """Whether the place in the frame tells something, and more than copies of whole blocks do."""
    rival = by_context.entropy if "repeats" in by_context.warnings else by_counts.entropy
    return frames.entropy + 3 * frames.error < rival


def _with_frames(
    stats: Statistics, frames: Frames, by_context: _Rate, by_counts: CountStatistics, t: float
) -> _Rate:
    """The rate that places and contexts give together."""
    margin = t * frames.error + frames.doubt
    entropy, low, high = frames.entropy, frames.entropy - margin, _above(frames.entropy, margin)
    bias, warnings = frames.doubt, []
    context = max(stats.r[4], 1)  # its usual length
    # Ends and strides may leave some places no turn as a lead, and contexts then speak for a part.
    whole = stats.leads > 0.9 * by_counts.total
    outdone = whole and by_context.high < low
    if frames.linked or frames.carried or outdone:  # symbols depend on more than their place
        # Over all lengths of context, what the place adds sums to no more than ln(period).
        gain = max(by_counts.entropy - entropy, 0.0)
        slack = min(_PLACE_GAINS * gain, max(math.log(frames.period) - gain, 0.0) / context)
        carried = frames.carried if frames.period > context else 0.0  # beyond any context
        bias, low = max(bias, slack, carried), min(low - carried, by_context.low - slack)
        entropy, high = max(entropy - frames.kept, low), min(high, by_context.high)
        if by_context.entropy < entropy:
            entropy, warnings = by_context.entropy, by_context.warnings
    if bias > _NOTABLE / 2 * entropy:
        warnings = [*warnings, "periodic"]
    return _Rate(entropy, low, high, warnings)


def _unsaturated_rate(eta: float, saturation: float) -> float:
    """1/η among the points that the depth limit leaves alone: the others add nothing to η, but for
    pairs that are about to part, whose last symbol counts half.
    """
    if saturation == 1:
        return 0.0
    eta -= saturation * (1 - saturation) / 2
    return (1 - saturation) / eta if eta > 0 else math.inf


def _without_leads(
    stats: Statistics, etas: list[float], by_counts: CountStatistics, t: float
) -> Interval:
    """1/η alone. Its margins are shares of it, so they are laid off on a log scale."""
    saturation = stats.saturation
    if saturation > _MOST_SATURATION:
        return Interval(None, None, None, ["saturated"])
    warnings = ["saturated"] * (saturation > _MOST_SATURATION / 10)
    if not etas[0]:
        return Interval(None, None, None, [*warnings, "periodic_bias"])
    raw, roughness = 1 / etas[0], _roughness(etas)
    noise = math.sqrt(max(4, 2 * raw) / stats.points)
    swing = roughness - 2 * noise  # the part that chance does not explain
    bias = _BIAS_PER_ROUGHNESS * roughness
    counted = by_counts.entropy + by_counts.unseen
    if swing > _MOST_SWING or raw * math.exp(-2 * noise) > 1.1 * counted:
        return Interval(None, None, None, [*warnings, "periodic_bias"])
    doubt = math.hypot(2 * noise, bias)
    warnings += ["periodic_bias"] * (swing > 0.02) + ["undersampled"] * (doubt > 0.25)
    if doubt > (0.4 if raw > 2 else 0.7):  # only a high rate can swing far enough to hide in more
        return Interval(None, None, None, warnings)
    margin = math.hypot(t * noise, bias)
    low = raw * math.exp(-margin - 2 * saturation)
    high = min(raw * math.exp(margin), counted + t * math.sqrt(by_counts.variance))
    return Interval(raw, low, max(high, raw), warnings)


def _roughness(etas: list[float]) -> float:
    """Their standard deviation over their mean. Where η is unbiased, every rank gives the same."""
    mean = sum(etas) / len(etas)
    return math.dist(etas, [mean] * len(etas)) / math.sqrt(len(etas)) / mean if mean else 0.0


def count_statistics(counts: Ints) -> CountStatistics:
    total, entropy, square, agreeing, inverses, once, twice = _count_sums(counts)
    bias = (len(counts) - 1) / 2 + (inverses - 1 / total) / 12
    return CountStatistics(
        total=total,
        plain_entropy=entropy,
        entropy=entropy + bias / total,
        variance=max(square - entropy**2, 0.0) / total + (len(counts) - 1) / total**2,
        variety=1 - agreeing,
        unseen=2 * once / total * math.log1p(once / (2 * twice + 2)),
        rare=bool(once > _RARE * total),
        once=once,
        twice=twice,
    )


@kernel
def _count_sums(counts: Ints) -> tuple[int, float, float, float, float, int, int]:
    """Their total; over all symbols, the mean surprise, its mean square and the mean share; the sum
    of the counts' inverses; and how many are 1 and 2.
    """
    total = int(counts.sum())
    entropy = square = agreeing = inverses = 0.0
    once = twice = 0
    for count in counts:
        share, surprise = count / total, math.log(total / count)
        entropy, square = entropy + share * surprise, square + share * surprise**2
        agreeing, inverses = agreeing + share**2, inverses + 1 / count
        once, twice = once + int(count == 1), twice + int(count == 2)
    return total, entropy, square, agreeing, inverses, once, twice


def _thinning(counts: Ints, total: int, leads: int) -> float:
    """What the surprises lose where a stride leaves each symbol few turns as a lead.

    If a share f of its n occurrences are leads, it loses the sum of (1 - f)^j / j from j = n on.
    That is close to the exponential integral E1(x) at x = -(n - 0.45)·ln(1 - f).
    """
    if leads > 0.75 * total:
        return 0.0
    x = (0.45 - counts) * math.log1p(-leads / total)
    integral = np.exp(-x) * np.log1p((1 - 0.44 / (1 + 1.4 * x**0.75)) / x)  # to within 1%
    return float(integral @ counts) / total


@kernel
def _mean(sums: Floats, sizes: Ints) -> tuple[float, float]:
    """The mean over all blocks, and its standard error."""
    middle = squares = 0.0
    for block in range(BLOCKS):
        middle += sums[block] / sizes[block]
    for block in range(BLOCKS):
        squares += (sums[block] / sizes[block] - middle / BLOCKS) ** 2
    return float(sums.sum() / sizes.sum()), math.sqrt(squares / (BLOCKS - 1) / BLOCKS)


def _above(rate: float, margin: float) -> float:
    """An upper limit on a square-root scale: a rate of few events reads low with its margin."""
    return rate + margin + margin**2 / (4 * rate) if rate > 0 else 0.0
