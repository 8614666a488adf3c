"""`Monitor`: a stream and its alerts in this process."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from .._core.alerts.origin import Origin
from .._core.alerts.silence import SilenceTimer
from .._core.alerts.timeline import Timeline
from .._core.encoding.batch import ONE_END, Batch
from .._core.encoding.encoder import Encoder
from .._core.errors import InputError, SettingsError
from .._core.keywords import Binning, Windowed, spelled_out
from .._core.monitor import MonitoredStream
from .._core.results import Estimate, Event, Running
from .._core.settings import LIVE_WINDOW, Alphabet, Settings
from .free_memory import free_memory


def open_monitored(settings: Settings, origin: Origin) -> MonitoredStream:
    """A stream in this process that refuses to outgrow the memory now free."""
    return MonitoredStream(settings, origin=origin, memory=free_memory())


class Monitor:
    """Turns symbols into the events that `streamentropy watch` and the service would give.

    >>> m = Monitor(alphabet="tokens")
    >>> m.update(["get", "put", "get", "sync"] * 600)
    []
    >>> (alert,) = m.update(["retry"] * 100)
    >>> alert.kind, alert.state, alert.start, alert.evidence[0]["symbols"]
    ('change', 'firing', 2400, ['retry'])

    It takes any stream's settings, and keeps a `window` of 100,000 points by default. Real numbers
    need `bins`: "auto", a list of edges or, with a baseline, a count. Among them, a missing value
    ends a segment. With a `baseline` of healthy data, the stream is judged against that alone.

    It has no thread, so `alert_silent` is noticed only by the next call to `update`, which may be
    given no symbols. Otherwise, how the symbols are split into calls changes nothing, and
    neither does a refused call. Use it from one thread at a time.
    """

    @spelled_out
    def __init__(
        self,
        alphabet: Alphabet | None = None,
        *,
        bins: Binning | None = None,
        baseline: Iterable[Any] | None = None,
        **settings: Unpack[Windowed],
    ) -> None:
        given = {"window": LIVE_WINDOW, **settings}
        declared = Settings.parse({**given, "alphabet": alphabet}, distinct=2).alphabet
        self._encoder = Encoder(None if alphabet is None else declared, bins)
        try:
            healthy = None if baseline is None else self._encoder.baseline(baseline)
        except InputError as error:
            raise InputError(f"in the baseline: {error}") from None
        if self._encoder.needs_sample:
            raise SettingsError(
                'a count of bins needs a baseline to cut them on: give one, or bins="auto", '
                "or a list of edges"
            )
        checked = Settings.parse({**given, "alphabet": self._encoder.alphabet})
        self._encoder.begin(checked)
        self._stream = open_monitored(checked, Origin(baseline=healthy))
        self._timeline = Timeline(checked, self._encoder.token)
        self._silence = SilenceTimer()

    def update(self, symbols: Any) -> list[Event]:
        """Take the next symbols. Returns the estimates that fell due in them, and their alerts."""
        with self._encoder.encoding(symbols) as batch:
            self._stream.check_memory(batch)
        return self._monitor(batch)

    def end_segment(self) -> list[Event]:
        """Mark a break, such as the end of a record or trial, that no point may cross."""
        return self._monitor(Batch(np.empty(0, np.uint8), ONE_END))

    def estimate(self) -> Estimate:
        """The estimate of the window, which makes no event."""
        return self._stream.estimate()

    def running(self) -> Running:
        """r and η with their bounds, at a cost that follows the new symbols and not the window."""
        return self._stream.running()

    def _monitor(self, batch: Batch) -> list[Event]:
        stream = self._stream
        findings = (
            stream.fall_silent() if self._silence.left(stream.settings.alert_silent) <= 0 else []
        )
        findings += stream.monitor(batch)
        if len(batch.symbols):
            self._silence.restart()
        return self._timeline.add(findings)
