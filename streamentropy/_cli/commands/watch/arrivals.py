"""Drives a stream from an input that may be silent for any length of time."""

import queue
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ...._core.alerts.moves import Finding
from ...._core.alerts.timeline import Timeline
from ...._core.encoding.batch import Batch
from ...._core.results import Event

if TYPE_CHECKING:
    from ...._cluster.cluster import RemoteStream
    from ...._core.monitor import MonitoredStream

_TICK = 0.1  # seconds
_REPORTS_A_TURN = 16


def turns(
    batches: Iterable[Batch],
    stream: "MonitoredStream | RemoteStream",
    timeline: Timeline,
    stop: threading.Event,
) -> Iterator[list[Event]]:
    """New events, or none, several times a second until the input ends or `stop` is set."""
    for batch in _arrivals(batches, _REPORTS_A_TURN * stream.settings.every):
        events = [] if batch is None else timeline.add(stream.monitor(batch))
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
