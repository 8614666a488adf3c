"""Drives a stream from an input that may be silent for any length of time."""

import queue
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ...._core.alerts.moves import Finding
from ...._core.alerts.silence import SilenceTimer
from ...._core.alerts.timeline import Timeline
from ...._core.encoding.batch import Batch
from ...._core.results import Event

if TYPE_CHECKING:
    from ...._cluster.cluster import RemoteStream
    from ...._core.monitor import MonitoredStream

HELD_SECONDS = 5.0  # for which a reader may hold the first data back, to see how to read it
_TICK = 0.1  # seconds
_REPORTS_A_TURN = 16


def turns(
    batches: Iterable[Batch],
    stream: "MonitoredStream | RemoteStream",
    timeline: Timeline,
    stop: threading.Event,
) -> Iterator[list[Event]]:
    """New events, or none, several times a second until the input ends or `stop` is set."""
    silence, limit = SilenceTimer(), stream.settings.alert_silent
    silence.restart(HELD_SECONDS)
    for batch in _arrivals(batches, _REPORTS_A_TURN * stream.settings.every):
        if batch is not None and len(batch.symbols):
            events, silence = timeline.add(stream.monitor(batch)), SilenceTimer()
        else:
            events = timeline.add(stream.monitor(batch)) if batch else []
            events += timeline.add(stream.fall_silent()) if silence.left(limit) <= 0 else []
        timeline.note_counted(stream.symbols)
        if time.monotonic() >= timeline.fresh_at:
            events += timeline.add([Finding(stream.estimate())])
        yield events
        if stop.is_set():
            break
    yield timeline.add(stream.conclude())


def _arrivals(batches: Iterable[Batch], most: int) -> Iterator[Batch | None]:
    """The same data, `most` symbols at a time, with a None for each moment of silence."""
    handed: queue.Queue[Batch | Exception | None] = queue.Queue(2)

    def read() -> None:
        try:
            for batch in batches:
                handed.put(batch)
            handed.put(None)
        except Exception as error:
            handed.put(error)

    threading.Thread(target=read, name="reader", daemon=True).start()
    while True:
        try:
            item = handed.get(timeout=_TICK)
        except queue.Empty:
            yield None
            continue
        if item is None:
            return
        if isinstance(item, Exception):
            raise item
        yield from item.pieces(most)
