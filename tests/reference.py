"""The statistics written literally, comparing all pairs of points. The product must equal this."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tests.reference_interval import BLOCKS, Sample, interval_of


class Point(NamedTuple):
    lead: int | None
    symbols: tuple
    segment: int
    start: int


def cut(segments, depth, stride=1, window=None):
    """The window's points, in arrival order."""
    points = [
        Point(segment[i - 1] if i else None, tuple(segment[i : i + depth]), number, i)
        for number, segment in enumerate(segments)
        for i in range(0, len(segment) - depth + 1, stride)
    ]
    return points[-window:] if window else points


def paper_lambda(beta):
    """The weak metric's λ; zero, for the prefix metric, if beta is None."""
    if beta is None:
        return np.zeros_like
    ln_beta = math.log(beta)
    return lambda t: np.log(beta + (1 - beta) * np.exp(t * ln_beta)) / ln_beta


def depths(rows, ranks, lam):
    """Each point's nearness to its nearest others: the paper's recursion, on all pairs."""
    rows = np.asarray(rows)
    i, j = np.triu_indices(len(rows), 1)
    alpha = np.zeros(len(i))
    for column in rows.T[::-1]:
        differ = np.flatnonzero(column[i] != column[j])
        mismatched = lam(alpha[differ])
        alpha += 1
        alpha[differ] = mismatched
    table = np.full((len(rows), len(rows)), -1.0)
    table[i, j] = table[j, i] = alpha
    return -np.sort(-table, axis=1)[:, : min(ranks, len(rows) - 1)]


def eta(r):
    return [rounded_off(k * (r[k - 1] - r[k])) for k in range(1, len(r))]


def rounded_off(value):
    """A difference of equal sums is 0, whatever floats make of it."""
    return value if value > 1e-11 else 0.0


def surprises(points, k):
    """digamma(gap) - digamma(k) for each point that has a lead, in arrival order."""
    points = [point for point in points if point.lead is not None]
    order = sorted(range(len(points)), key=lambda i: points[i].symbols)
    leads, out = [points[i].lead for i in order], [0.0] * len(points)
    for at, i in enumerate(order):
        gap = found = 0
        while found < k:
            gap += 1
            found += leads[(at - gap) % len(leads)] == leads[at]
        out[i] = float(np.sum(1 / np.arange(k, gap)))
    return out


def symbol_counts(points):
    """Of the symbols that the points hold, and the leads between them; each counted once."""
    held = {(p.segment, p.start - 1): p.lead for p in points[1:] if p.lead is not None}
    for p in points:
        held.update({(p.segment, p.start + i): symbol for i, symbol in enumerate(p.symbols)})
    return list(Counter(held.values()).values())


def general_warnings(sample, settings):
    """Those that do not depend on how the rate was found."""
    counts = sample.counts
    raised = {
        "saturated": sample.saturation > 1 / 2,
        "rare_symbols": counts.count(1) / sum(counts) > 0.01,
        "shallow_depth": settings.metric == "weak" and settings.depth < 4 * len(counts),
    }
    return [warning for warning in raised if raised[warning]]


def estimate(segments, settings):
    """The fields of the Estimate that can be computed."""
    points = cut(segments, settings.depth, settings.stride, settings.window)
    known = {"symbols": sum(map(len, segments)), "points": len(points)}
    if len(points) < 256:
        known["warnings"] = ["too_few_points"]
    if len(points) < settings.ranks + 2:
        return known | {"r": None, "eta": None, "entropy": None}
    rows, ranks, nat = [p.symbols for p in points], max(settings.ranks, 4) + 1, settings.nat
    prefix = depths(rows, ranks, paper_lambda(None))
    near = depths(rows, ranks, paper_lambda(settings.beta)) if settings.beta else prefix
    r, counts = near.mean(0).tolist(), symbol_counts(points)
    known["r"] = r[: settings.ranks + 1]
    known["eta"] = eta(known["r"])
    n = len(points) - 1
    known["entropy_r"] = nat * math.log(n) / r[0] if rounded_off(r[0]) else None
    known["saturation"] = saturation = np.mean(prefix[:, 0] == settings.depth)
    total = sum(counts)
    known["symbol_entropy"] = nat * sum(c / total * math.log(total / c) for c in counts)
    if len(points) < 256:
        return known | {"entropy": None, "low": None, "high": None, "profile": None}
    first, second = surprises(points, 1), surprises(points, 2)
    sample = Sample(len(points), eta(r)[:4], saturation, first, second, counts)
    *interval, warnings = interval_of(sample, settings)
    known["warnings"] = list(dict.fromkeys(warnings + general_warnings(sample, settings)))
    for name, value in zip(("entropy", "low", "high"), interval, strict=True):
        known[name] = None if value is None else value * nat
    if len(first) >= BLOCKS:
        block = np.arange(len(first)) * BLOCKS // len(first)
        known["profile"] = [nat * np.array(first)[block == b].mean() for b in range(BLOCKS)]
    return known
