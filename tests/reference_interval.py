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


def tally(counts):
    """(entropy, its variance, the chance that two symbols differ, the allowance for unseen)."""
    n, kinds = sum(counts), len(counts)
    plain = math.fsum(c / n * math.log(n / c) for c in counts)
    bias = (kinds - 1) / (2 * n) + (math.fsum(n / c for c in counts) - 1) / (12 * n * n)
    spread = math.fsum(c / n * (math.log(n / c) - plain) ** 2 for c in counts)
    once, twice = counts.count(1), counts.count(2)
    unseen = 2 * once / n * math.log(1 + once / (2 * (twice + 1)))
    variety = 1 - math.fsum((c / n) ** 2 for c in counts)
    return plain + bias, spread / n + (kinds - 1) / n**2, variety, unseen


def thinning(counts, leads):
    n, loss = sum(counts), 0.0
    if leads / n <= 0.75:
        for c in counts:
            x = -(c - 0.45) * math.log(1 - leads / n)
            loss += c / n * math.exp(-x) * math.log(1 + (1 - 0.44 / (1 + 1.4 * x**0.75)) / x)
    return loss


def roughness(etas):
    return statistics.pstdev(etas) / statistics.fmean(etas) if any(etas) else 0.0


def above(rate, margin):
    return (math.sqrt(rate) + margin / (2 * math.sqrt(rate))) ** 2 if rate > 0 else 0.0


def with_leads(etas, saturation, first, second, counts, t):
    counted, variance, variety, unseen = tally(counts)
    n, steps = len(first), [b - a for a, b in zip(first, second, strict=True)]
    ceiling, scatter = statistics.fmean(first) + thinning(counts, n), block_error(first)
    step, step_error = statistics.fmean(steps), block_error(steps)
    sure = max(step - 0.6 * step_error, 0.0)

    memory = max(counted - ceiling, 0.0)
    cancelled = max(variety - memory, 0.0) * max(n - len(counts), 0) / n**2
    error = math.sqrt(max(scatter**2 - cancelled, scatter**2 / 3))
    remembers = min(memory / (2 * error), 1.0) if error else 0.0

    raw = 0.0 if saturation == 1 else (1 - saturation) / etas[0] if etas[0] else math.inf
    furthest = 4 + remembers * min((8 * sure / memory) ** 2, 4) if memory else 4
    held = min(max(raw, ceiling - furthest * sure), ceiling - (1 + 1.5 * roughness(etas)) * sure)
    if roughness(etas) > 0:
        held = max(held, ceiling - memory / roughness(etas))
    entropy = min(held, counted + unseen)

    counted_error = math.sqrt(max(variance, scatter**2 - 3 * variety / n))
    high = min(above(ceiling, t * scatter), above(counted, t * counted_error)) + unseen
    noise = t * math.sqrt(error**2 + (remembers * step_error) ** 2)
    low = entropy - min(ceiling - held, 2 * sure) - noise

    undersampled = step > max(2 * step_error, 0.01 * ceiling) or (
        remembers > 0.5 and step + step_error > 0.03 * ceiling and entropy > 0
    )
    return (entropy, low, max(high, entropy)), ["undersampled"] if undersampled else []


def without_leads(etas, saturation, points, counts, t):
    warnings = ["saturated"] if saturation > 0.01 else []
    if saturation > 0.1:
        return None, warnings
    if etas[0] == 0:
        return None, [*warnings, "periodic_bias"]
    counted, variance, _, unseen = tally(counts)
    raw, rough = 1 / etas[0], roughness(etas)
    noise = math.sqrt(max(4, 2 * raw) / points)
    if rough - 2 * noise > 0.15 or raw / math.exp(2 * noise) > 1.1 * (counted + unseen):
        return None, [*warnings, "periodic_bias"]
    if rough - 2 * noise > 0.02:
        warnings.append("periodic_bias")
    doubt, margin = (math.sqrt((z * noise) ** 2 + (1.5 * rough) ** 2) for z in (2, t))
    if doubt > 0.25:
        warnings.append("undersampled")
    if doubt > 0.7 or (doubt > 0.4 and raw > 2):
        return None, warnings
    high = min(raw * math.exp(margin), counted + unseen + t * math.sqrt(variance))
    return (raw, raw / math.exp(margin + 2 * saturation), max(high, raw)), warnings


def interval_of(r, saturation, first, second, counts, points, settings):
    """(entropy, low, high, warnings), from each led point's surprises at k = 1 and 2."""
    t = student(settings.confidence)
    etas = [k * (r[k - 1] - r[k]) for k in (1, 2, 3, 4)]
    etas = [eta if eta > 1e-11 else 0.0 for eta in etas]
    if len(first) >= 128:
        rates, warnings = with_leads(etas, saturation, first, second, counts, t)
    else:
        rates, warnings = without_leads(etas, saturation, points, counts, t)
    if rates is None:
        return None, None, None, warnings
    most = math.log(len(counts) if min(counts) > 1 else settings.symbol_limit)
    return *(min(max(rate, 0.0), most) for rate in rates), warnings
