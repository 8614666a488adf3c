"""One stream's events, packed and held until they are stored."""

import time

import msgpack

from .._core.alerts.firing import Alerts
from .._core.alerts.timeline import Timeline
from .._core.results import Event
from .._core.settings import Settings
from .store.stored_stream import Progress


class Journal:
    """It starts from stored progress, so a replay gives the events that a crash cut off."""

    def __init__(self, settings: Settings, progress: Progress, reported: int) -> None:
        self.alerts = Alerts(settings, progress.alerts)
        self.timeline = Timeline(self.alerts, time.monotonic, progress.last_seq, reported)
        self.unsaved: list[bytes] = []

    def add(self, events: list[Event]) -> None:
        now = round(time.time(), 3)
        self.unsaved += [msgpack.packb({**event.to_dict(), "time": now}) for event in events]

    def progress(self, counted: int, resume_at: int) -> Progress:
        return Progress(counted, resume_at, self.alerts.state(), self.timeline.seq)
