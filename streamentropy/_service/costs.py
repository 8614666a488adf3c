"""Roughly what a stream's work takes, in seconds of one CPU. Only its order of magnitude counts.

The figures are fixed, not measured as the service runs, so a busy machine cuts its work into the
same slices as an idle one.
"""

from .._core.settings import Settings

MAX_STEP = 1 << 22  # symbols in one call
SLICE = 0.2  # what one call should take: longer ones hold events back, shorter are all round trip
OPENING = 2e-3

_CALL, _REPORT = 1e-4, 5e-4
_CUT, _CHANGE, _UNUSUAL = 10e-9, 50e-9, 400e-9  # a symbol
_SORT, _PASS = 130e-9, 6e-9  # a point
_WEAK_PASS = 4e-9  # a point, for each symbol of its depth


class Costs:
    """`step` is how many symbols make a slice, or if that is more, one report."""

    def __init__(self, settings: Settings) -> None:
        self._window, self._stride = settings.window or 0, settings.stride
        self._symbol = _CUT + _CHANGE * settings.alert_change + _UNUSUAL * settings.alert_unusual
        self._pass = _PASS + _WEAK_PASS * settings.depth * (settings.metric == "weak")
        every = settings.every
        period = self.reading(every) + self.reporting(1, every, self._window * self._stride)
        self.step = min(max(int(every * SLICE / period), every), MAX_STEP)

    def reading(self, symbols: int) -> float:
        return _CALL + symbols * self._symbol

    def reporting(self, estimates: int, unsorted: int, length: int, running: bool = False) -> float:
        """In a stream of this length, with so many symbols new since the last report.

        Running statistics take no pass over the window.
        """
        points, reports = min(length // self._stride, self._window), estimates + running
        sorting = min(unsorted // self._stride, reports * points) * _SORT
        return sorting + reports * _REPORT + estimates * points * self._pass
