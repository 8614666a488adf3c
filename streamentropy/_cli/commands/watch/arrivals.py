"""Drives a stream from an input that may be silent for any length of time."""

import queue
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ...._core.alerts.firing import Alerts
from ...._core.alerts.timeline import Timeline
from ...._core.encoding.batch import Batch
from ...._core.results import Event
from ...._core.settings import Settings

if TYPE_CHECKING:
    from ...._cluster.cluster import RemoteStream
    from ...._core.stream import Stream

_TICK = 0.1  # seconds
_REPORTS_A_TURN = 16


def turns(
    batches: Iterable[Batch],
    stream: "Stream | RemoteStream",
    settings: Settings,
    stop: threading.Event,
) -> Iterator[list[Event]]:
    """New events, or none, several times a second until the input ends or `stop` is set."""
    timeline = Timeline(Alerts(settings), time.monotonic)
    for batch in _arrivals(batches, _REPORTS_A_TURN * settings.every):
        reports = [] if batch is None else stream.feed_reporting(batch)
        events = [event for report in reports for event in timeline.add_report(report)]
        timeline.note_counted(stream.symbols)
        if time.monotonic() >= timeline.fresh_at:
            events += timeline.add_estimate(stream.estimate())
        yield events
        if stop.is_set():
            break
    yield timeline.add_last(stream.estimate())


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
