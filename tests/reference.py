"""The statistics written literally, comparing all pairs of points. The product must equal this."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import count, groupby, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from tests import reference_frames
from tests.reference_interval import BLOCKS, FEWEST_LEADS, Sample, interval_of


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
    """The weak metric's λ; None, for the prefix metric, if beta is."""
    if beta is None:
        return None
    ln_beta = math.log(beta)
    return lambda t: np.log(beta + (1 - beta) * np.exp(t * ln_beta)) / ln_beta


def depths(rows, ranks, lam):
    """Each point's nearness to its nearest others, from all pairs."""
    rows = np.asarray(rows, np.uint16)
    table = by_recursion(rows, lam) if lam else common_prefixes(rows)
    np.fill_diagonal(table, -1)
    return np.sort(table, axis=1)[:, ::-1][:, : min(ranks, len(rows) - 1)].astype(float)


def common_prefixes(rows):
    table, alike = np.zeros((len(rows), len(rows)), np.int16), True
    for column in rows.T.copy():
        alike &= column[:, None] == column
        table += alike
    return table


def by_recursion(rows, lam):
    """The paper's: read from the end, a match adds 1 and a mismatch applies λ."""
    pairs = np.tri(len(rows), k=-1, dtype=bool)
    alpha, table = np.zeros(pairs.sum()), np.zeros(pairs.shape)
    for column in rows.T[::-1].copy():
        differ = np.flatnonzero((column[:, None] != column)[pairs])
        mismatched = lam(alpha[differ])
        alpha += 1
        alpha[differ] = mismatched
    table[pairs] = alpha
    return table + table.T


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
    backwards = leads[::-1] * (k + 1)  # round the circle
    for at, i in enumerate(order):
        start = found = len(leads) - 1 - at
        for _ in range(k):
            found = backwards.index(leads[at], found + 1)
        out[i] = digamma_between(k, found - start)
    return out


@cache
def digamma_between(k, gap):
    return float(np.sum(1 / np.arange(k, gap)))


def held_symbols(points):
    """Those that the points hold, and the leads between them, by (segment, place) and in order."""
    held = {(p.segment, p.start - 1): p.lead for p in points[1:] if p.lead is not None}
    for p in points:
        held.update(zip(zip(repeat(p.segment), count(p.start)), p.symbols, strict=False))
    return dict(sorted(held.items()))


def frames_in(segments, points, settings):
    """What the places in the frame say, if the stretch that is searched shows a period."""
    if settings.stride > settings.depth + 1:
        return None
    text, full = list(held_symbols(points).values()), len(points) == settings.window
    fitting = [2**k for k in range(8, 17) if 2**k * (2 if full else 1) <= len(text)]
    if not fitting:
        return None
    size, end = fitting[-1], 2 ** int(math.log2(len(text)))
    if full:
        offsets = np.cumsum([0, *map(len, segments)])
        mark = offsets[-1] - offsets[-1] % ((len(text) // size - 1) * size)
        earlier = [p for p in points if offsets[p.segment] + p.start + settings.depth <= mark]
        end = max(size, len(held_symbols(earlier)))
    stretch = text[end - size : end]
    if (period := reference_frames.period_of(stretch)) is None:
        return None
    linked = reference_frames.are_linked(stretch, period)
    return reference_frames.by_place(text, period, linked)


def estimate(segments, settings):
    """The fields of the Estimate that can be computed."""
    known = of_points(segments, settings)
    numbered = [(number, symbol) for number, segment in enumerate(segments) for symbol in segment]
    if settings.window and len(numbered) > settings.window:
        spacing = max(settings.window // 10, 1)
        numbered = numbered[: len(numbered) // spacing * spacing][spacing - 1 - settings.window :]
    if settings.stride > 1 or len(numbered) < 256:
        return known
    records = records_in(numbered)
    lengths = [len(record) for record in records]
    if set(lengths[1:-1]) <= {settings.depth} and max(lengths) <= settings.depth:
        return known
    enough = (
        known["points"] >= min(max(reference_frames.WHOLE, len(numbered) // 8), len(numbered)) / 2
    )
    if share_of_leads(records, settings.depth) >= (1 / 16 if enough else 1 / 2):
        return known
    records = [record for part in reference_frames.sampled(numbered) for record in records_in(part)]
    depths = [d for d in range(1, settings.depth + 1) if share_of_leads(records, d) >= 1 / 2]
    return of_records(known, records, depths[-1], settings) if depths else known


def records_in(numbered):
    return [[symbol for _, symbol in group] for _, group in groupby(numbered, itemgetter(0))]


def share_of_leads(records, depth):
    """The last record may go on, so all of it counts."""
    leads = sum(max(len(record) - depth, 0) for record in records[:-1]) + len(records[-1])
    return leads / sum(map(len, records))


def of_records(known, records, depth, settings):
    """The manual's section on short records."""

    def at_depth(records, depth):
        plain = replace(settings, depth=depth, stride=1, metric="prefix", beta=None, window=None)
        return of_points(records, plain)

    def mean(a, b):
        return None if a is None or b is None else ((np.array(a) + b) / 2).tolist()

    forth, back = at_depth(records, depth), at_depth([r[::-1] for r in records[::-1]], depth)
    if forth["entropy"] is None or back["entropy"] is None:
        return known
    found = {name: mean(forth[name], back[name]) for name in ("entropy", "low", "high")}
    found["profile"] = mean(forth["profile"], back["profile"] and back["profile"][::-1])
    warnings = [
        w.replace("saturated", "short_records") for w in forth["warnings"] + back["warnings"]
    ]
    if forth["saturation"] > 1 / 2 and not forth["period"]:
        less = depth // 4
        shallower = at_depth([r[: max(len(r) - less, 0)] for r in records], depth - less)
        gain = (shallower["entropy"] or 0) - forth["entropy"]
        if gain > forth["entropy"] - forth["low"] + 1e-9:
            found["low"] = max(found["low"] - 4 * gain, 0)
            warnings.append("short_records")
    warnings += [w for w in known["warnings"] if w == "shallow_depth"]
    found["warnings"] = list(dict.fromkeys(warnings))
    return known | found | {name: forth[name] for name in ("symbol_entropy", "period")}


def running(segments, settings):
    """The fields that follow from the neighbours' depths alone."""
    points = cut(segments, settings.depth, settings.stride, settings.window)
    known = {"symbols": sum(map(len, segments)), "points": len(points), "r": None, "eta": None}
    if len(points) < settings.ranks + 2:
        return known
    rows = [p.symbols for p in points]
    r = depths(rows, settings.ranks + 1, paper_lambda(settings.beta)).mean(0).tolist()
    rate = settings.nat * math.log(len(points) - 1) / r[0] if rounded_off(r[0]) else None
    return known | {"r": r, "eta": eta(r), "entropy_r": rate}


def of_points(segments, settings):
    """The estimate from the stream's own points."""
    points = cut(segments, settings.depth, settings.stride, settings.window)
    ranked = replace(settings, ranks=max(settings.ranks, 4)) if len(points) >= 256 else settings
    known, nat = running(segments, ranked) | {"period": None}, settings.nat
    if len(points) < 256:
        known["warnings"] = ["too_few_points"]
    if (r := known["r"]) is None:
        return known | {"entropy": None}
    known["r"], known["eta"] = r[: settings.ranks + 1], eta(r)[: settings.ranks]
    twins = Counter(p.symbols for p in points)
    known["saturation"] = saturation = np.mean([twins[p.symbols] > 1 for p in points])
    counts = list(Counter(held_symbols(points).values()).values())
    total = sum(counts)
    known["symbol_entropy"] = nat * sum(c / total * math.log(total / c) for c in counts)
    if len(points) < 256:
        return known | {"entropy": None, "low": None, "high": None, "profile": None}
    first, second = surprises(points, 1), surprises(points, 2)
    frames = frames_in(segments, points, settings) if len(first) >= FEWEST_LEADS else None
    sample = Sample(len(points), r[:5], eta(r)[:4], saturation, first, second, counts, frames)
    *interval, known["warnings"], known["period"] = interval_of(sample, settings)
    if settings.metric == "weak" and settings.depth < 4 * len(counts):
        known["warnings"].append("shallow_depth")
    for name, value in zip(("entropy", "low", "high"), interval, strict=True):
        known[name] = None if value is None else value * nat
    known["profile"] = None
    if len(first) >= BLOCKS:
        block = np.arange(len(first)) * BLOCKS // len(first)
        known["profile"] = [nat * np.array(first)[block == b].mean() for b in range(BLOCKS)]
    return known
