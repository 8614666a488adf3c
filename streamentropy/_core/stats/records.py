"""The rate of records that are too short for the stream's points, from shallower points.

A lead is scored by the symbols after it, so only the front of each record can be. Reading the
records backwards scores the rest, and a stream has the same rate in both directions.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..encoding.batch import Batch, Ints, Symbols
from ..results import MIN_POINTS, Estimate
from ..settings import MAX_COUNT, Settings
from ..window.records import RecentRecords
from ..window.text import Text
from .sampling import sample_size, sampled

Estimating = Callable[[Batch, int], Estimate]  # of these symbols, at this depth

_MARKS = 10  # round offsets in a window: those at which it is reported on by default
_FEW, _VERY_FEW = 1 / 2, 1 / 16  # of the symbols as leads, under which the records are read
_SHORTFALL = 4.0  # `low` allows for this many times what the last quarter of the depth gained
_ROUNDING = 1e-9


class _ShortRecords(NamedTuple):
    """Short segments laid end to end."""

    symbols: Symbols
    lengths: Ints
    depth: int  # the greatest at which half of the symbols lead a point


class RecordRate:
    """Follows a stream, to give the rate of its newest `window` symbols where ends break them up.

    That takes sorting them afresh. So once the window moves, it is done only at round offsets, on
    as much as will still be in the window at the next.
    """

    def __init__(self, settings: Settings, text: Text, start: int, estimating: Estimating) -> None:
        self._window, self._depth = settings.window or MAX_COUNT, settings.depth
        self._estimating = estimating
        self._wanted = settings.stride == 1  # a stride asks for fewer points, and this takes all
        dtype = np.uint8 if settings.symbol_limit <= 256 else np.uint16
        self._recent = RecentRecords(text, dtype, start)
        self._asked = (0, 0, 0.0)  # what was last read, and what it gave:
        self._rate: dict[str, Any] | None = None

    @property
    def oldest(self) -> int:
        """The offset of the first symbol that it still needs."""
        return self._recent.start if self._wanted else MAX_COUNT

    def kept_after(self, batch: Batch) -> tuple[int, int]:
        """At most how many symbols and ends it would keep a copy of."""
        recent = self._recent
        ends = min(recent.ends + len(batch.ends), self._window) * self._wanted
        symbols = min(recent.stop - recent.start + len(batch.symbols), self._window)
        return symbols if ends else 0, ends

    def append(self, batch: Batch) -> None:
        """Call it before the text takes the batch."""
        if self._wanted:
            self._recent.append(batch)

    def trim(self) -> None:
        """Drop all that only earlier moments need."""
        self._recent.forget_before(self._recent.stop - self._window)

    def amend(self, estimate: Estimate) -> Estimate:
        """An estimate from the stream's own points, with the records' rate if they are short."""
        if not self._recent.ends:
            return estimate
        start, stop = 0, estimate.symbols
        if stop > self._window:
            spacing = max(self._window // _MARKS, 1)
            stop -= stop % spacing
            start = stop + spacing - 1 - self._window
        start = max(start, self._recent.start)
        # As many points as the records would give serve, unless they come from a few odd records.
        share = _VERY_FEW if 2 * estimate.points >= sample_size(stop - start) else _FEW
        if self._asked != (start, stop, share):
            records = self._short(start, stop, share)
            self._rate = records and _rate_of(records, self._estimating)
            self._asked = start, stop, share
        if (rate := self._rate) is None:
            return estimate
        warnings = rate["warnings"] + ["shallow_depth"] * ("shallow_depth" in estimate.warnings)
        profile = rate["profile"] and rate["profile"].copy()
        return replace(estimate, **rate | {"warnings": warnings, "profile": profile})

    def _short(self, start: int, stop: int, share: float) -> _ShortRecords | None:
        """The records between two offsets, if their ends leave under this share as leads."""
        if stop - start < MIN_POINTS:
            return None
        recent, depth = self._recent, self._depth
        lengths = recent.lengths(start, stop)
        if np.minimum(lengths[:-1], depth).sum() <= (1 - share) * (stop - start):
            return None
        if (lengths[1:-1] == depth).all() and lengths.max() <= depth:
            return None  # these are independent points
        spans = [(start + part.start, start + part.stop) for part in sampled(stop - start)]
        lengths = np.concatenate([recent.lengths(*span) for span in spans])
        # Each more symbol of depth costs a lead in every ended record that is as long as that.
        by_length = np.bincount(np.minimum(lengths[:-1], depth), minlength=depth + 1)
        lost = by_length[:0:-1].cumsum()[::-1].cumsum()
        depth = int(lost.searchsorted(lengths.sum() // 2, "right"))
        if depth == 0:
            return None
        symbols: Any = np.concatenate([recent.symbols(*span) for span in spans])
        return _ShortRecords(symbols, lengths, depth)


def _rate_of(records: _ShortRecords, estimating: Estimating) -> dict[str, Any] | None:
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
    profile = None
    if forth.profile and back.profile:
        profile = [(a + b) / 2 for a, b in zip(forth.profile, back.profile[::-1], strict=True)]
    warnings = ["short_records" if code == "saturated" else code for code in warnings]
    return {
        "entropy": (forth.entropy + back.entropy) / 2,
        "low": low,
        "high": None if forth.high is None or back.high is None else (forth.high + back.high) / 2,
        "symbol_entropy": forth.symbol_entropy,
        "profile": profile,
        "warnings": list(dict.fromkeys(warnings)),
        "period": forth.period,
    }


def _shallower(records: _ShortRecords, estimating: Estimating) -> Estimate:
    """The estimate from the same leads, with a quarter less of the symbols after each."""
    symbols, lengths, depth = records
    less = depth // 4
    kept = np.maximum(lengths - less, 0)
    within = np.arange(len(symbols)) - (lengths.cumsum() - lengths).repeat(lengths)
    return estimating(Batch(symbols[within < kept.repeat(lengths)], kept.cumsum()), depth - less)
