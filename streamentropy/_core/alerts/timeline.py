"""One stream's events, in order: its estimates, and the alerts that they fire and resolve."""

import math
from collections.abc import Callable

from ..results import Estimate, Event, Report
from .firing import Alerts

FRESH_SECONDS = 1.0


class Timeline:
    """Numbers events, and says when a slow stream is due an estimate between its reports."""

    def __init__(
        self, alerts: Alerts, clock: Callable[[], float], seq: int = 0, reported: int = 0
    ) -> None:
        """`seq` and `reported` are the number and the symbol count of the last event so far."""
        self.alerts, self.seq, self.reported = alerts, seq, reported
        self.fresh_at = math.inf  # when symbols that no event covers are due an estimate
        self._clock, self._reported_at = clock, -math.inf

    def add_report(self, report: Report) -> list[Event]:
        """The events of a scheduled report."""
        return self._events(report.estimate, self.alerts.observe(report))

    def add_estimate(self, estimate: Estimate) -> list[Event]:
        """The event of an estimate that the clock asked for. Alerts must not depend on timing."""
        return self._events(estimate, [])

    def add_last(self, estimate: Estimate) -> list[Event]:
        """The events still owed at the end of a stream, whose thresholds are checked once more."""
        told = self.seq > 0 and estimate.symbols == self.reported
        return self._events(estimate, self.alerts.conclude(estimate), told)

    def note_counted(self, counted: int) -> None:
        """A second runs from the last event, or from now if the stream had fallen silent."""
        if counted > self.reported and self.fresh_at == math.inf:
            now = self._clock()
            silent = now >= self._reported_at + FRESH_SECONDS
            self.fresh_at = (now if silent else self._reported_at) + FRESH_SECONDS

    def _events(
        self, estimate: Estimate, alerts: list[tuple[str, str]], told: bool = False
    ) -> list[Event]:
        self.reported, self._reported_at, self.fresh_at = estimate.symbols, self._clock(), math.inf
        events = [] if told else [Event("estimate", self._next(), estimate)]
        return events + [Event("alert", self._next(), estimate, *alert) for alert in alerts]

    def _next(self) -> int:
        self.seq += 1
        return self.seq
