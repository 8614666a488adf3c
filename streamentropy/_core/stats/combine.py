"""From the shards' partial sums to an estimate: a pure function."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ..encoding.batch import Ints
from ..metrics.surprises import Surprises, combine_surprises
from ..results import MIN_POINTS, Estimate, Running
from ..settings import DEPTH_PER_SYMBOL, Settings
from . import mcdiarmid
from .frames import Frames
from .interval import ROUNDING, Statistics, count_statistics, etas_of, interval_of

_INTERVAL_RANKS = 4  # the interval reads η(1..4), whatever `ranks` is
_UNKNOWN = dict.fromkeys(field.name for field in fields(Estimate))
_NO_SUMS: dict[str, Any] = dict.fromkeys(field.name for field in fields(Running))


class Window(NamedTuple):
    """What the coordinator knows of a window without asking the shards."""

    symbols: int
    points: int
    counts: Ints  # of the symbols that occur in it
    led: bool  # whether any of its points has a lead


class Depths(NamedTuple):
    """What the shards' running sums come to."""

    r: list[float]  # in the stream's metric, at every rank that is needed
    saturated: int  # points


def neighbours_needed(settings: Settings) -> int:
    return max(settings.ranks, _INTERVAL_RANKS) + 1


def empty_estimate(settings: Settings, symbols: int) -> Estimate:
    """The estimate of a stream that has no points yet."""
    return _estimate(vars(empty_running(settings, symbols)), ["too_few_points"])


def empty_running(settings: Settings, symbols: int) -> Running:
    return running(settings, Window(symbols, 0, np.empty(0, np.int64), False), [])


def running(settings: Settings, window: Window, r: list[float]) -> Running:
    """`r` is the mean nearness at each rank."""
    return Running(**_NO_SUMS | _from_sums(settings, window, r))


def combine(
    settings: Settings,
    window: Window,
    depths: Depths,
    sizes: Ints,
    parts: Sequence[Surprises],
    frames: Frames | None,
) -> Estimate:
    """`sizes` are the blocks', and `parts` come from the shards that hold points, in order."""
    points, counts, nat, (r, saturated) = window.points, window.counts, settings.nat, depths
    first, second = combine_surprises(parts, sizes)
    by_counts, known = count_statistics(counts), _from_sums(settings, window, r)
    known["symbol_entropy"] = by_counts.plain_entropy * nat
    warnings = []
    if points > settings.ranks + 1:
        known["saturation"] = saturated / points
    if points < MIN_POINTS:
        warnings.append("too_few_points")
    else:
        leads = sizes.tolist()
        stats = Statistics(
            points=points,
            r=r,
            saturation=saturated / points,
            counts=counts,
            leads=sum(leads),
            block_sizes=sizes,
            first=first,
            second=second,
            frames=frames,
        )
        found = interval_of(stats, by_counts, settings)
        for name, value in (("entropy", found.entropy), ("low", found.low), ("high", found.high)):
            known[name] = None if value is None else float(value) * nat + 0.0
        if all(leads):
            known["profile"] = (first / sizes * nat).tolist()
        known["period"], warnings = found.period, found.warnings
        if settings.metric == "weak" and settings.depth < DEPTH_PER_SYMBOL * len(counts):
            warnings.append("shallow_depth")
    return _estimate(known, warnings)


def _estimate(known: dict[str, Any], warnings: list[str]) -> Estimate:
    return Estimate(**{**_UNKNOWN, **known, "warnings": warnings})


def _from_sums(settings: Settings, window: Window, r: list[float]) -> dict[str, Any]:
    """The fields of `Running` that can be computed."""
    symbols, points, counts, led = window
    known: dict[str, Any] = {"symbols": symbols, "points": points}
    if points > settings.ranks + 1:
        # Points share symbols only within a segment, where the later one has a lead.
        overlapping = settings.stride < settings.depth and led
        known |= _paper_statistics(settings, points, r[: settings.ranks + 1])
        known["mcdiarmid"] = mcdiarmid.bounds(settings, points, len(counts), overlapping)
    return known | {"unit": settings.unit, "confidence": settings.confidence}


def _paper_statistics(settings: Settings, points: int, r: list[float]) -> dict[str, Any]:
    r = [value if value > ROUNDING else 0.0 for value in r]
    eta = etas_of(r)
    return {
        "r": r,
        "eta": eta,
        "entropy_r": math.log(points - 1) / r[0] * settings.nat if r[0] else None,
        "entropy_eta": settings.nat / eta[0] if eta[0] else None,
    }
