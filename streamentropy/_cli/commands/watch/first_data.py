"""`silent` for an input that has had no data, and so cannot yet say what stream it needs."""

import argparse
import threading

from ...._core.alerts.moves import Finding, Move
from ...._core.alerts.timeline import Timeline
from ...._core.settings import Settings
from ...._core.stats.combine import empty_estimate
from ...output.event_lines import event_line, json_line
from .arrivals import HELD_SECONDS


class WaitForFirstData:
    """Prints the event that the stream would have given, unless it is ended in time."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.alerted = False
        self._line = json_line if args.json else event_line
        given = {name: getattr(args, name) for name in ("unit", "confidence", "alert_silent")}
        self._settings, self._ended = Settings.parse(given), threading.Event()
        self._thread = threading.Thread(target=self._wait, name="silence", daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._ended.set()
        self._thread.join()

    def _wait(self) -> None:
        settings = self._settings
        if settings.alert_silent and not self._ended.wait(settings.alert_silent + HELD_SECONDS):
            finding = Finding(empty_estimate(settings, 0), Move(0, "silent", 0))
            self.alerted = True
            print(*map(self._line, Timeline(settings).add([finding])), flush=True)
