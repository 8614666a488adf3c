"""The alerts `below` and `above`, which judge estimates.

Each is harder to resolve than to keep, so a stream that hovers at a threshold does not flap.
"""

import math
from collections.abc import Container
from typing import Any

import numpy as np

from ..results import BLOCKS, MIN_POINTS, Estimate
from ..settings import LIVE_WINDOW, Settings
from .moves import KINDS, Move


class Thresholds:
    """Give it the estimates that are due, in order, and no others."""

    def __init__(self, settings: Settings, state: dict[str, Any] | None = None) -> None:
        """`state`, from `state()`, goes on exactly where that object stood."""
        state = state or {}
        self._settings = settings
        self._causes: dict[str, int] = dict(state.get("causes", {}))  # when each was last seen
        self._pace: float = state.get("pace", 1 / settings.stride)  # points a symbol
        self._early = _early_offsets(settings)

    @property
    def firing(self) -> list[str]:
        return list(self._causes)

    def state(self) -> dict[str, Any]:
        """All that is remembered, as JSON."""
        return {"causes": dict(self._causes), "pace": self._pace}

    def early(self, start: int, stop: int) -> list[int]:
        """Where a young stream is due a judgement before its first report, after `start`."""
        return [at for at in self._early if start < at <= stop]

    def configure(self, settings: Settings, estimate: Estimate, kinds: list[str]) -> list[Move]:
        """Go on under other settings. The `kinds` whose limit has changed start afresh, here."""
        self._settings, self._early = settings, _early_offsets(settings)
        self._causes = {kind: at for kind, at in self._causes.items() if kind not in kinds}
        return self.judge(estimate, kinds)

    def judge(self, estimate: Estimate, kinds: Container[str] = KINDS) -> list[Move]:
        settings, before, at = self._settings, self.firing, estimate.symbols
        if 0 < estimate.points < (settings.window or estimate.points + 1):
            self._pace = estimate.points / at
        rate, low = estimate.entropy, estimate.low
        high = math.inf if estimate.high is None else estimate.high
        moves = []
        for kind, limit, sign in (
            ("below", settings.alert_below, -1),
            ("above", settings.alert_above, 1),
        ):
            if limit is None or kind not in kinds:
                continue
            if rate is not None and low is not None:
                least, likely, most = sorted(sign * (each - limit) for each in (low, rate, high))
                self._compare(kind, at, least, likely, most)
            elif kind in before:
                self._causes[kind] = at
            if kind in self._causes and kind not in before:
                moves.append(Move(at, kind, self._start(estimate, limit, sign)))
            elif kind in before and kind not in self._causes:
                moves.append(Move(at, kind, None, reason="recovered"))
        return moves

    def _compare(self, kind: str, at: int, least: float, likely: float, most: float) -> None:
        """Act on how far the rate is past its threshold: at least, most likely and at most."""
        window = self._settings.window or LIVE_WINDOW
        if least > 0 or (likely > 0 and kind in self._causes):
            self._causes[kind] = at
        elif most <= 0 or (at - self._causes.get(kind, at)) * self._pace >= 0.99 * window:
            self._causes.pop(kind, None)

    def _start(self, estimate: Estimate, limit: float, sign: int) -> int:
        """Where the profile steps past the limit, or with no clear step, the window's start."""
        span = min(round(estimate.points / self._pace), estimate.symbols)
        recent = min(self._settings.window or estimate.symbols, estimate.symbols)
        if self._settings.stride == 1 and estimate.profile and 2 * estimate.points < recent:
            span = recent  # the rate is that of short records
        excess = sign * (np.array(estimate.profile or [limit]) - limit)
        block = int(np.cumsum(excess[::-1])[::-1].argmax())
        if block:
            noise = np.median(np.abs(np.diff(excess))) * (1 / block + 1 / (BLOCKS - block)) ** 0.5
            block *= bool(excess[block:].mean() - excess[:block].mean() > 4 * noise)
        return estimate.symbols - span + block * span // BLOCKS


def _early_offsets(settings: Settings) -> list[int]:
    """From the first rate on, each time that the stream has grown by an eighth."""
    if settings.alert_below is None and settings.alert_above is None:
        return []
    offsets, at = [], settings.depth + (MIN_POINTS - 1) * settings.stride
    while at < settings.every:
        offsets.append(at)
        at += at // 8
    return offsets
