"""`entropy`, `low`, `high` and the warnings, as the manual's page on the method states them.

The letters and the numbered steps are the manual's; `sure_step` and `sigma_net` are its primed s
and sigma. Everything is in nats. Where the manual names a quantity without its formula, a function
at the end of this file supplies one.
"""

import math
import statistics
from dataclasses import dataclass
from functools import cache

BLOCKS = 32
FEWEST_LEADS = 128


@dataclass
class Sample:
    """What is measured in a window."""

    points: int
    r: list  # r(1..5)
    eta: list  # η(1..4)
    saturation: float
    first: list  # the surprise at k = 1 of each point that has a lead, in arrival order
    second: list  # and at k = 2
    counts: list  # of each symbol that occurs
    frames: object = None  # from `reference_frames`, if a period was found


def interval_of(sample, settings):
    """(entropy, low, high, warnings, period). A rate is None where there is no honest number."""
    t, period, counts = student(settings.confidence), None, sample.counts
    if len(sample.first) < FEWEST_LEADS:
        rates, warnings = independent_points(sample, t)
    else:
        rates, warnings = overlapping_points(sample, t)
        rival = rates[0] if "repeats" in warnings else counts_entropy(counts)
        if sample.frames and sample.frames.F + 3 * sample.frames.sigma_F < rival:
            period = sample.frames.P
            rates, warnings = with_frames(sample, rates, warnings, t)
    rare = counts.count(1) / sum(counts) > 0.01
    warnings += ["rare_symbols"] if rare else []
    if rates is None:
        return None, None, None, warnings, None
    # 6. Between 0 and the log of the distinct symbols, or of the alphabet while one is seen once.
    symbols = settings.symbol_limit if 1 in counts else len(counts)
    entropy, low, high = (clamp(rate, 0.0, math.log(symbols)) for rate in rates)
    if rare and settings.alphabet == "tokens" and counts.count(1) > 20 * counts.count(2):
        high = None
    return entropy, low, high, warnings, period


def overlapping_points(sample, t):
    """The manual's table of terms, then its steps 1 to 5."""
    steps = [b - a for a, b in zip(sample.first, sample.second, strict=True)]
    c = statistics.fmean(sample.first) + lost_by_rare_leads(sample)  # the ceiling
    s = statistics.fmean(steps)  # the step
    sigma_c, sigma_s = standard_error(sample.first), standard_error(steps)
    sure_step = max(s - 0.6 * sigma_s, 0.0)
    H, sigma_H = counts_entropy(sample.counts), counts_error(sample, sigma_c)
    gain = max(H - c, 0.0)  # H − c, wherever the manual writes that
    sigma_net = without_cancelling_scatter(sample, sigma_c, gain)
    u = unseen(sample.counts)
    w = clamp(gain / (2 * sigma_net), 0.0, 1.0) if sigma_net else 0.0  # the memory
    rho, z = roughness(sample.eta), sample.saturation

    # 1. The fall to 1/η among the points that do not match to full depth.
    fall = c - (quotient(1 - z, max(sample.eta[0] - z * (1 - z) / 2, 0)) if z < 1 else 0.0)
    # 2. At most so many sure steps, and more where η is smooth.
    begun = w * min(quotient(8 * sure_step, gain), 2) ** 2
    smooth = 8 * max(s - 3 * sigma_s, 0) if rho < 0.05 else 0
    fall = min(fall, (4 + begun) * sure_step + smooth)
    # 3. At least so many, but never more than (H − c) / ρ.
    fall = min(max(fall, (1 + 1.5 * rho) * sure_step), quotient(gain, rho))
    b = min(fall, sure_step / 2) + 3 * w * max(fall - 2 * sure_step, 0)  # the shortfall
    ceiling = c - min(fall, sure_step)
    if has_copies(sample, c):
        fall = (1 - math.exp(-c)) * clamp(2 * s / c, 0.0, 1 / math.e)
        b, ceiling = max(s, fall), c
    entropy = min(c - fall, H + u)
    # 4. The lower of the two ceilings, plus u.
    high = min(on_root_scale(ceiling, t * sigma_c), on_root_scale(H, t * sigma_H)) + u
    # 5. The shortfall and the noise.
    low = entropy - b - t * math.hypot(sigma_net, 2 * w * sigma_s)

    signs = {
        "repeats": has_copies(sample, c),
        "saturated": z > 1 / 2 and abs(s) > 4 * sigma_s and abs(s) > 0.01 * c,
        "undersampled": w * (b + sigma_s) > 0.025 * c and entropy > 0,
    }
    warnings = [warning for warning in signs if signs[warning]][:1]
    if warnings == ["saturated"] and s < 0:
        low = 0.0
    return (entropy, low, max(high, entropy)), warnings


def has_copies(sample, c):
    lead = sample.r[0] - sample.r[4]
    times = 1.5 if sample.eta[0] > 2 * sample.eta[3] or sample.saturation > 1 / 2 else 3
    return lead > 1 and lead * c / (25 / 12) > times * (1 + 30 / math.sqrt(sample.points))


def with_frames(sample, by_context, warnings, t):
    """The manual's section on frames."""
    frames, (entropy, low, high) = sample.frames, by_context
    margin = t * frames.sigma_F + frames.doubt
    F, F_low, F_high = frames.F, frames.F - margin, on_root_scale(frames.F, margin)
    outdone = len(sample.first) > 0.9 * sum(sample.counts) and high < F_low
    if not (frames.linked or frames.carried or outdone):
        return (F, F_low, F_high), ["periodic"] if frames.doubt > 0.0125 * F else []
    gain, context = max(counts_entropy(sample.counts) - F, 0), max(sample.r[4], 1)
    slack = clamp((math.log(frames.P) - gain) / context, 0, 4 * gain)
    carried = frames.carried if context < frames.P else 0
    low = min(low - slack, F_low - carried)
    F = max(F - frames.kept, low)
    rates = min(entropy, F), low, min(high, F_high)
    periodic = max(frames.doubt, slack, carried) > 0.0125 * rates[0]
    return rates, (warnings if entropy < F else []) + (["periodic"] if periodic else [])


def independent_points(sample, t):
    """The manual's table of signs, read downwards until one gives null, then its interval."""
    rate, rho = quotient(1, sample.eta[0]), roughness(sample.eta)
    nu = math.sqrt(max(4, 2 * rate) / sample.points)
    by_counts = counts_entropy(sample.counts) + unseen(sample.counts)
    overshoot = quotient(rate * math.exp(-2 * nu), by_counts) if sample.eta[0] else math.inf
    signs = [  # the sign, its warning, warned above, null above
        (sample.saturation, "saturated", 0.01, 0.1),
        (rho - 2 * nu, "periodic_bias", 0.02, 0.15),
        (overshoot, "periodic_bias", 1.1, 1.1),
        (math.hypot(2 * nu, 1.5 * rho), "undersampled", 0.25, 0.4 if rate > 2 else 0.7),
    ]
    warnings = []
    for sign, warning, warned, null in signs:
        if sign > warned and warning not in warnings:
            warnings.append(warning)
        if sign > null:
            return None, warnings
    margin = math.hypot(t * nu, 1.5 * rho)
    low = rate * math.exp(-margin) * math.exp(-2 * sample.saturation)
    high = min(rate * math.exp(margin), by_counts + t * independent_counts_error(sample.counts))
    return (rate, low, max(high, rate)), warnings


def unseen(counts):
    """u"""
    f1, f2 = counts.count(1), counts.count(2)
    return 2 * (f1 / sum(counts)) * math.log(1 + f1 / (2 * f2 + 2))


def roughness(eta):
    """ρ"""
    return statistics.pstdev(eta) / statistics.fmean(eta) if any(eta) else 0.0


def standard_error(series):
    """Of a time series' mean, from the means of equal blocks."""
    blocks = [[] for _ in range(BLOCKS)]
    for i, value in enumerate(series):
        blocks[i * BLOCKS // len(series)].append(value)
    return statistics.stdev(map(statistics.fmean, blocks)) / math.sqrt(BLOCKS)


@cache
def student(confidence, degrees=BLOCKS - 1):
    """Student's two-sided quantile: Newton's method on Simpson's integral of the density."""
    scale = math.gamma((degrees + 1) / 2) / math.gamma(degrees / 2) / math.sqrt(degrees * math.pi)

    def density(x):
        return scale * (1 + x * x / degrees) ** (-(degrees + 1) / 2)

    t = statistics.NormalDist().inv_cdf((1 + confidence) / 2)
    weights = [1, *[4, 2] * 499, 4, 1]
    for _ in range(8):
        area = math.fsum(w * density(t * i / 1000) for i, w in enumerate(weights)) * t / 3000
        t += (confidence / 2 - area) / density(t)
    return t


def clamp(value, least, most):
    return min(max(value, least), most)


def quotient(a, b):
    return a / b if b else math.inf


# What the manual gives only in words.


def on_root_scale(rate, margin):
    """The square root of `rate`, raised by its own margin, and squared again."""
    return (math.sqrt(rate) + margin / (2 * math.sqrt(rate))) ** 2 if rate > 0 else 0.0


def counts_entropy(counts):
    """H: the entropy of the counts, plus Miller's and Harris's terms for its bias."""
    n = sum(counts)
    plain = math.fsum(count / n * math.log(n / count) for count in counts)
    miller = (len(counts) - 1) / (2 * n)
    harris = (math.fsum(n / count for count in counts) - 1) / (12 * n * n)
    return plain + miller + harris


def independent_counts_error(counts):
    """The error of H, were the symbols independent."""
    n = sum(counts)
    mean, square = (math.fsum(k / n * math.log(n / k) ** p for k in counts) for p in (1, 2))
    return math.sqrt(max(square - mean**2, 0.0) / n + (len(counts) - 1) / n**2)


def counts_error(sample, sigma_c):
    """Of H: as for independent symbols, or what the blocks show beyond the noise of the gaps."""
    beyond = sigma_c**2 - 3 * chance_to_differ(sample.counts) / len(sample.first)
    return max(independent_counts_error(sample.counts), math.sqrt(max(beyond, 0.0)))


def without_cancelling_scatter(sample, sigma_c, gain):
    """Each lead's first gap has nothing to cancel with, and a third of the variance stays."""
    leads = len(sample.first)
    later_gaps = max(leads - len(sample.counts), 0)
    cancels = max(chance_to_differ(sample.counts) - gain, 0.0) * later_gaps / leads**2
    return math.sqrt(max(sigma_c**2 - cancels, sigma_c**2 / 3))


def chance_to_differ(counts):
    n = sum(counts)
    return 1 - math.fsum((count / n) ** 2 for count in counts)


def lost_by_rare_leads(sample):
    """What the mean surprise loses where no more than 3/4 of the symbols are leads."""
    n = sum(sample.counts)
    share = len(sample.first) / n
    if share > 3 / 4:
        return 0.0
    return math.fsum(count / n * lost_by_one(count, share) for count in sample.counts)


def lost_by_one(count, share):
    """A closed form near the sum of (1 − share)^j / j from j = count on."""
    x = -(count - 0.45) * math.log(1 - share)
    return math.exp(-x) * math.log(1 + (1 - 0.44 / (1 + 1.4 * x**0.75)) / x)
