"""The rate of records that are too short for the stream's points, from shallower points.

A lead is scored by the symbols after it, so only the front of each record can be. Reading the
records backwards scores the rest, and a stream has the same rate in both directions.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ..encoding.batch import Batch
from ..results import Estimate
from ..settings import MAX_COUNT, Settings
from ..window.records import RecentRecords, Records

Estimating = Callable[[Batch, int], Estimate]  # of these symbols, at this depth

_MARKS = 10  # round offsets in a window: those at which it is reported on by default
_SHORTFALL = 4.0  # `low` allows for this many times what the last quarter of the depth gained
_ROUNDING = 1e-9


class RecordRate:
    """Follows a stream, to give the rate of its newest `window` symbols where ends break them up.

    That takes sorting them afresh. So once the window moves, it is done only at round offsets, on
    as much as will still be in the window at the next.
    """

    def __init__(self, settings: Settings, start: int, estimating: Estimating) -> None:
        self._window, self._estimating = settings.window or MAX_COUNT, estimating
        # A stride asks for fewer points, and this would take them all.
        self._recent = RecentRecords(settings, start) if settings.stride == 1 else None
        self._span = (0, 0)  # the offsets last read, and what they gave:
        self._rate: dict[str, Any] | None = None

    @property
    def oldest(self) -> int:
        """The offset of the first symbol that it still needs."""
        return MAX_COUNT if self._recent is None else self._recent.symbols.start

    def append(self, batch: Batch) -> None:
        if self._recent is not None:
            self._recent.append(batch)

    def trim(self) -> None:
        """Drop all that only earlier moments need."""
        if self._recent is not None:
            self._recent.forget_before(self._recent.symbols.stop - self._window)

    def amend(self, estimate: Estimate) -> Estimate:
        """An estimate from the stream's own points, with the records' rate if they are short."""
        if self._recent is None or self._recent.unbroken:
            return estimate
        start, stop = 0, estimate.symbols
        if stop > self._window:
            spacing = max(self._window // _MARKS, 1)
            stop -= stop % spacing
            start = stop + spacing - 1 - self._window
        if self._span != (start, stop):
            records = self._recent.short(start, stop)
            self._rate = records and _rate_of(records, self._estimating)
            self._span = start, stop
        if self._rate is None:
            return estimate
        rate = deepcopy(self._rate)
        rate["warnings"] += [code for code in estimate.warnings if code == "shallow_depth"]
        return replace(estimate, **rate)


def _rate_of(records: Records, estimating: Estimating) -> dict[str, Any] | None:
    """The fields of an estimate that the records give, if they are enough for a rate."""
    symbols, lengths, depth = records
    forth = estimating(Batch(symbols, lengths.cumsum()), depth)
    back = estimating(Batch(symbols[::-1].copy(), lengths[::-1].cumsum()), depth)
    if forth.entropy is None or forth.low is None or back.entropy is None or back.low is None:
        return None
    low, warnings = (forth.low + back.low) / 2, [*forth.warnings, *back.warnings]
    if (forth.saturation or 0) > 0.5 and forth.period is None:
        # Contexts recur in full, so it is their length and not the amount of data that limits them.
        gain = (_shallower(records, estimating).entropy or 0) - forth.entropy
        if gain > forth.entropy - forth.low + _ROUNDING:
            low = max(low - _SHORTFALL * gain, 0.0)
            warnings.append("short_records")
    profile = forth.profile and back.profile and np.add(forth.profile, back.profile[::-1]) / 2
    return dict(
        entropy=(forth.entropy + back.entropy) / 2,
        low=low,
        high=None if forth.high is None or back.high is None else (forth.high + back.high) / 2,
        symbol_entropy=forth.symbol_entropy,
        profile=None if profile is None else profile.tolist(),
        warnings=list(dict.fromkeys("short_records" if w == "saturated" else w for w in warnings)),
        period=forth.period,
    )


def _shallower(records: Records, estimating: Estimating) -> Estimate:
    """The estimate from the same leads, with a quarter less of the symbols after each."""
    symbols, lengths, depth = records
    less = depth // 4
    kept = np.maximum(lengths - less, 0)
    within = np.arange(len(symbols)) - (lengths.cumsum() - lengths).repeat(lengths)
    return estimating(Batch(symbols[within < kept.repeat(lengths)], kept.cumsum()), depth - less)
