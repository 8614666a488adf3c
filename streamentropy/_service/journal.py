"""One stream's events and progress, held until they are stored."""

import msgpack

from .._core.alerts.moves import Finding
from .._core.alerts.origin import Saved
from .._core.alerts.timeline import Timeline
from .store.stored_stream import PackedEvent, Progress, StoredStream


class Journal:
    """It starts from stored progress, so a replay gives the events that a crash cut off."""

    def __init__(self, store: StoredStream, progress: Progress, reported: int) -> None:
        self.timeline = Timeline(
            store.settings, store.token, seq=progress.last_seq, reported=reported
        )
        self.unsaved: list[PackedEvent] = []
        self._progress = progress

    @property
    def progress(self) -> Progress:
        return self._progress._replace(last_seq=self.timeline.seq)

    def add(self, finding: Finding) -> None:
        for event in self.timeline.add([finding]):
            # msgpack has no integers past 64 bits, so such a token is given as its digits.
            body = msgpack.packb(event.to_dict(), default=str)
            self.unsaved.append(PackedEvent(event.seq, event.kind, event.state, body))

    def advance(self, counted: int, resume_at: int, alerts: Saved) -> None:
        """Note where the stream stands. A checkpoint is held until it is stored or replaced."""
        if alerts.checkpoint is None and self._progress.alerts is not None:
            alerts = alerts._replace(checkpoint=self._progress.alerts.checkpoint)
        self._progress = Progress(counted, resume_at, alerts, self.timeline.seq)
        self.timeline.note_counted(counted)

    def mark_saved(self) -> None:
        self.unsaved = []
        if (alerts := self._progress.alerts) is not None and alerts.checkpoint is not None:
            self._progress = self._progress._replace(alerts=alerts._replace(checkpoint=None))
