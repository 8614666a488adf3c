"""One stream's events and progress, held until they are stored."""

import sqlite3

import msgpack

from .._core.alerts.moves import Finding
from .._core.alerts.origin import Saved
from .._core.alerts.timeline import Timeline
from . import clock
from .store.archive import SeriesRow
from .store.stored_stream import PackedEvent, Progress, StoredStream


class Journal:
    """It starts from stored progress, so a replay gives the events that a crash cut off."""

    def __init__(self, store: StoredStream, progress: Progress, reported: int) -> None:
        self.timeline = Timeline(
            store.settings,
            store.token,
            seq=progress.last_seq,
            reported=reported,
            time_of_day=lambda: clock.now(),
        )
        self.unsaved: list[PackedEvent] = []
        self._rows: list[SeriesRow] = []  # of the estimates among those
        self._archive, self._progress = store.archive, progress

    @property
    def progress(self) -> Progress:
        return self._progress._replace(last_seq=self.timeline.seq)

    @property
    def firing(self) -> list[str]:
        """The kinds of alert that are firing, whether or not that is stored yet."""
        return self._progress.alerts.state["firing"] if self._progress.alerts else []

    def add(self, finding: Finding, asked: float | None = None) -> None:
        for event in self.timeline.add([finding], asked):
            plain = event.to_dict()
            # msgpack has no integers past 64 bits, so such a token is given as its digits.
            body = msgpack.packb(plain, default=str)
            self.unsaved.append(PackedEvent(event.seq, event.kind, event.state, body))
            if event.kind is None:
                self._rows.append(SeriesRow.of(plain))

    def advance(self, counted: int, resume_at: int, alerts: Saved) -> None:
        """Note where the stream stands. A checkpoint is held until it is stored or replaced."""
        if alerts.checkpoint is None and self._progress.alerts is not None:
            alerts = alerts._replace(checkpoint=self._progress.alerts.checkpoint)
        self._progress = Progress(counted, resume_at, alerts, self.timeline.seq)
        self.timeline.note_counted(counted)

    def archive(self, db: sqlite3.Connection) -> None:
        """Write the unsaved events to the stream's archive."""
        self._archive.add(db, self._rows, [(e.seq, e.body) for e in self.unsaved if e.kind])

    def mark_saved(self) -> None:
        self.unsaved, self._rows = [], []
        if (alerts := self._progress.alerts) is not None and alerts.checkpoint is not None:
            self._progress = self._progress._replace(alerts=alerts._replace(checkpoint=None))
