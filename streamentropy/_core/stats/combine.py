"""From the shards' partial sums to an estimate: a pure function."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ..encoding.batch import Floats, Ints
from ..metrics.prefix import combine_links
from ..metrics.surprises import combine_surprises
from ..results import MIN_POINTS, Estimate
from ..settings import DEPTH_PER_SYMBOL, Settings
from ..shards.shard import PartialSums
from . import mcdiarmid
from .interval import Evidence, interval_of

_INTERVAL_RANKS = 4  # the interval reads η(1..4), whatever `ranks` is
_SATURATED = 0.5
_RARE = 0.01
_ROUNDING = 1e-11  # an η this small is a difference of equal sums


class Window(NamedTuple):
    """What the coordinator knows of a window without asking the shards."""

    symbols: int
    points: int
    counts: Ints  # of the symbols that occur in it
    block_sizes: Ints


def neighbours_needed(settings: Settings) -> int:
    return max(settings.ranks, _INTERVAL_RANKS) + 1


def empty_estimate(settings: Settings, symbols: int) -> Estimate:
    """The estimate of a stream that has no points yet."""
    return _estimate(settings, symbols, 0, ["too_few_points"])


def combine(
    settings: Settings, window: Window, parts: Sequence[PartialSums], weak: Floats | None
) -> Estimate:
    """`parts` come from the shards that hold points, in order; `weak` is N·r under that metric."""
    points, counts, sizes, nat = window.points, window.counts, window.block_sizes, settings.nat
    links = [part.links for part in parts]
    prefix, saturated = combine_links(links, neighbours_needed(settings), settings.depth)
    r = ((prefix if weak is None else weak) / points).tolist()
    first, second = combine_surprises([part.surprises for part in parts], sizes)
    shares = counts / counts.sum()
    known: dict[str, Any] = {"symbol_entropy": abs(float(shares @ np.log(shares))) * nat}
    warnings = []
    if points > settings.ranks + 1:
        # Points share symbols only within a segment, where the later one has a lead.
        overlapping = settings.stride < settings.depth and bool(sizes.any())
        known |= _paper_statistics(settings, points, r[: settings.ranks + 1])
        known["mcdiarmid"] = mcdiarmid.bounds(settings, points, len(counts), overlapping)
        known["saturation"] = saturated / points
    if points < MIN_POINTS:
        warnings.append("too_few_points")
    else:
        evidence = Evidence(
            points=points,
            r=r,
            saturation=saturated / points,
            counts=counts,
            block_sizes=sizes,
            first=first,
            second=second,
        )
        found = interval_of(evidence, settings)
        for name, value in (("entropy", found.entropy), ("low", found.low), ("high", found.high)):
            known[name] = None if value is None else float(value) * nat + 0.0
        if sizes.all():
            known["profile"] = (first / sizes * nat).tolist()
        warnings = list(dict.fromkeys([*found.warnings, *_cautions(settings, evidence)]))
    return _estimate(settings, window.symbols, points, warnings, **known)


def _estimate(
    settings: Settings, symbols: int, points: int, warnings: list[str], **known: Any
) -> Estimate:
    values: dict[str, Any] = dict.fromkeys(field.name for field in fields(Estimate))
    values.update(known, unit=settings.unit, confidence=settings.confidence)
    values.update(symbols=symbols, points=points, warnings=warnings)
    return Estimate(**values)


def _paper_statistics(settings: Settings, points: int, r: list[float]) -> dict[str, Any]:
    r = [value if value > _ROUNDING else 0.0 for value in r]
    eta = [k * (r[k - 1] - r[k]) for k in range(1, len(r))]
    eta = [value if value > _ROUNDING else 0.0 for value in eta]
    return {
        "r": r,
        "eta": eta,
        "entropy_r": math.log(points - 1) / r[0] * settings.nat if r[0] else None,
        "entropy_eta": settings.nat / eta[0] if eta[0] else None,
    }


def _cautions(settings: Settings, evidence: Evidence) -> list[str]:
    counts = evidence.counts
    shallow = settings.metric == "weak" and settings.depth < DEPTH_PER_SYMBOL * len(counts)
    raised = {
        "saturated": evidence.saturation > _SATURATED,
        "rare_symbols": np.count_nonzero(counts == 1) > _RARE * counts.sum(),
        "shallow_depth": shallow,
    }
    return [code for code, applies in raised.items() if applies]
