"""The rule behind `entropy`, `low` and `high`, written slowly and literally. All in nats."""

import math
import statistics

BLOCKS = 32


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


def block_error(values):
    """Standard error of the mean of a time series, from the means of equal blocks."""
    blocks = [[] for _ in range(BLOCKS)]
    for i, value in enumerate(values):
        blocks[i * BLOCKS // len(values)].append(value)
    return statistics.stdev(map(statistics.fmean, blocks)) / math.sqrt(BLOCKS)


def bracket(r, prefix_r, saturation, first, second, counts, points, settings):
    """(entropy, low, high, warnings), from each led point's surprises at k = 1 and 2."""
    most = math.log(len(counts) if min(counts) > 1 else settings.symbol_limit)
    t = student(settings.confidence)
    raw = 1 / (r[0] - r[1]) if r[0] > r[1] else math.inf
    if len(first) < BLOCKS:
        if raw == math.inf:
            return None, None, None, []
        noise = t * raw * 2 / math.sqrt(points)
        return *(min(max(v, 0.0), most) for v in (raw, raw - noise, raw + noise)), []
    steps = [b - a for a, b in zip(first, second, strict=True)]
    ceiling, noise = statistics.fmean(first), t * block_error(first)
    step, step_error = max(statistics.fmean(steps), 0.0), block_error(steps)
    sure_step = max(step - step_error, 0.0)
    entropy = min(max(raw, ceiling - 4 * sure_step), ceiling - sure_step)
    undersampled = step > max(2 * step_error, 0.01 * ceiling)
    low = min(entropy, ceiling - 3 * step, raw if undersampled else math.inf) - noise
    warnings = ["undersampled"] if undersampled else []
    return *(min(max(v, 0.0), most) for v in (entropy, low, ceiling + noise)), warnings
