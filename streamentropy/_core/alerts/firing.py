"""Alerts: each fires once, stays firing while its cause lasts, and resolves once.

An alert is harder to resolve than to keep, so a stream that hovers at a threshold does not flap.
"""

from typing import Any

from ..results import Estimate, Report
from ..settings import LIVE_WINDOW, Settings
from .changes import Changes

KINDS = ("below", "above", "change")


class Alerts:
    """One stream's alerts. Give it the scheduled reports, in order, and no others."""

    def __init__(self, settings: Settings, state: dict[str, Any] | None = None) -> None:
        """`state`, from `state()`, goes on exactly where that object stood."""
        state = state or {}
        self._settings = settings
        self._causes: dict[str, int] = dict(state.get("causes", {}))  # when each was last seen
        self._pace: float = state.get("pace", 1 / settings.stride)  # points a symbol
        self._changes = Changes(**state.get("changes", {}))

    @property
    def firing(self) -> list[str]:
        return [kind for kind in KINDS if kind in self._causes]

    def state(self) -> dict[str, Any]:
        """All that is remembered, as JSON. The service stores it: keep old forms readable."""
        changes = {**vars(self._changes), "history": list(self._changes.history)}
        return {"causes": dict(self._causes), "pace": self._pace, "changes": changes}

    def observe(self, report: Report) -> list[tuple[str, str]]:
        """The (kind, state) of each alert that this report fires or resolves."""
        settings, estimate, before = self._settings, report.estimate, self.firing
        if 0 < estimate.points < (settings.window or estimate.points + 1):
            self._pace = estimate.points / estimate.symbols
        self._compare(estimate)
        if settings.alert_change and self._changes.shifted(report, settings, self._pace):
            self._causes["change"] = estimate.symbols
        window = settings.window or LIVE_WINDOW
        for kind, seen in list(self._causes.items()):
            if (estimate.symbols - seen) * self._pace >= 0.99 * window:
                del self._causes[kind]
        return self._moves(before)

    def conclude(self, estimate: Estimate) -> list[tuple[str, str]]:
        """The same for a finished stream's last estimate, which only thresholds can judge."""
        before = self.firing
        self._compare(estimate)
        return self._moves(before)

    def _moves(self, before: list[str]) -> list[tuple[str, str]]:
        return [
            (kind, "resolved" if kind in before else "firing")
            for kind in KINDS
            if (kind in before) != (kind in self._causes)
        ]

    def _compare(self, estimate: Estimate) -> None:
        rate, low, high = estimate.entropy, estimate.low, estimate.high
        if rate is None or low is None or high is None:
            self._causes |= {kind: estimate.symbols for kind in self.firing if kind != "change"}
            return
        if (floor := self._settings.alert_below) is not None:
            self._judge("below", estimate.symbols, floor - high, floor - rate, floor - low)
        if (roof := self._settings.alert_above) is not None:
            self._judge("above", estimate.symbols, low - roof, rate - roof, high - roof)

    def _judge(self, kind: str, symbols: int, least: float, likely: float, most: float) -> None:
        """Act on how far the rate is past its threshold: at least, most likely and at most."""
        if least > 0 or (likely > 0 and kind in self._causes):
            self._causes[kind] = symbols
        elif most <= 0:
            self._causes.pop(kind, None)
