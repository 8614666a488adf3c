"""The statistics written literally, comparing all pairs of points. The product must equal this."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tests.reference_interval import interval_of

BLOCKS = 32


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
    return lambda t: np.log(beta + (1 - beta) * beta**t) / math.log(beta)


def depths(rows, ranks, lam):
    """Each point's nearness to its nearest others: the paper's recursion, on all pairs."""
    rows = np.asarray(rows)
    alpha = np.zeros((len(rows), len(rows)))
    for column in rows.T[::-1]:
        differ = column[:, None] != column
        alpha[differ] = lam(alpha[differ])
        alpha[~differ] += 1
    np.fill_diagonal(alpha, -1)
    return -np.sort(-alpha, axis=1)[:, : min(ranks, len(rows) - 1)]


def eta(r):
    return [k * (r[k - 1] - r[k]) for k in range(1, len(r))]


def surprises(points, k):
    """digamma(gap) - digamma(k) for each point that has a lead, in arrival order."""
    points = [point for point in points if point.lead is not None]
    order = sorted(range(len(points)), key=lambda i: points[i].symbols)
    out = [0.0] * len(points)
    for at, i in enumerate(order):
        gap = found = 0
        while found < k:
            gap += 1
            found += points[order[(at - gap) % len(order)]].lead == points[i].lead
        out[i] = math.fsum(1 / j for j in range(k, gap))
    return out


def symbol_counts(points):
    """Of the symbols that the points hold, and the leads between them; each counted once."""
    held = {(p.segment, p.start - 1): p.lead for p in points[1:] if p.lead is not None}
    for p in points:
        held.update({(p.segment, p.start + i): symbol for i, symbol in enumerate(p.symbols)})
    return list(Counter(held.values()).values())


def estimate(segments, settings):
    """The fields of the Estimate that can be computed."""
    points = cut(segments, settings.depth, settings.stride, settings.window)
    known = {"symbols": sum(map(len, segments)), "points": len(points)}
    if len(points) < settings.ranks + 2:
        return known | {"r": None, "eta": None, "entropy": None}
    rows, ranks, nat = [p.symbols for p in points], max(settings.ranks, 4) + 1, settings.nat
    prefix = depths(rows, ranks, paper_lambda(None))
    near = depths(rows, ranks, paper_lambda(settings.beta)) if settings.beta else prefix
    r, counts = near.mean(0).tolist(), symbol_counts(points)
    known["r"] = r[: settings.ranks + 1]
    known["eta"] = eta(known["r"])
    known["saturation"] = saturation = np.mean(prefix[:, 0] == settings.depth)
    known["symbol_entropy"] = nat * sum(c * math.log(sum(counts) / c) for c in counts) / sum(counts)
    if len(points) < 256:
        return known | {"entropy": None, "low": None, "high": None, "profile": None}
    first, second = surprises(points, 1), surprises(points, 2)
    *interval, _ = interval_of(r, saturation, first, second, counts, len(points), settings)
    for name, value in zip(("entropy", "low", "high"), interval, strict=True):
        known[name] = None if value is None else value * nat
    if len(first) >= BLOCKS:
        block = np.arange(len(first)) * BLOCKS // len(first)
        known["profile"] = [nat * np.array(first)[block == b].mean() for b in range(BLOCKS)]
    return known
