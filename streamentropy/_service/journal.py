"""Turns one stream's reports into numbered events, and holds them until they are stored."""

import math
import time

import msgpack

from .._core.alerts import Alerts
from .._core.results import Estimate, Event, Report
from .._core.settings import Settings
from .store import Progress

FRESH_SECONDS = 1.0


class Journal:
    """It starts from stored progress, so a replay gives the events that a crash cut off."""

    def __init__(self, settings: Settings, progress: Progress, reported: int) -> None:
        self.alerts = Alerts(settings, progress.alerts)
        self.unsaved: list[bytes] = []
        self.fresh_at = math.inf  # when symbols that no event covers are due an estimate
        self._seq, self._reported, self._reported_at = progress.last_seq, reported, -math.inf

    def add_report(self, report: Report) -> None:
        self.add_estimate(report.estimate)
        for kind, state in self.alerts.observe(report):
            self._add("alert", report.estimate, kind, state)

    def add_estimate(self, estimate: Estimate) -> None:
        self._add("estimate", estimate)
        self._reported, self._reported_at = estimate.symbols, time.monotonic()
        self.fresh_at = math.inf

    def note_counted(self, counted: int) -> None:
        """A second runs from the last event, or from now if the stream had fallen silent."""
        if counted > self._reported and self.fresh_at == math.inf:
            now = time.monotonic()
            silent = now >= self._reported_at + FRESH_SECONDS
            self.fresh_at = (now if silent else self._reported_at) + FRESH_SECONDS

    def progress(self, counted: int, resume_at: int) -> Progress:
        return Progress(counted, resume_at, self.alerts.state(), self._seq)

    def _add(self, type: str, estimate: Estimate, *alert: str) -> None:
        self._seq += 1
        event = Event(type, self._seq, estimate, *alert).to_dict()
        self.unsaved.append(msgpack.packb({**event, "time": round(time.time(), 3)}))
