"""Streams that change, and how long the change alert takes to notice."""

from typing import NamedTuple

import numpy as np

from streamentropy._core.alerts.firing import Alerts
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import LIVE_WINDOW, Settings
from streamentropy._core.stream import Stream


class Shift(NamedTuple):
    """Uniform symbols turn into `after(generator, size)`."""

    alphabet: int
    after: object

    def symbols(self, before, after, seed):
        g = np.random.default_rng(seed)
        return np.concatenate((g.integers(0, self.alphabet, before), self.after(g, after)))


def echo(alphabet, chance, lag=1):
    """Each symbol repeats the one `lag` back by this chance. All stay equally common."""

    def draw(g, size):
        shape = size // lag + 1, lag
        steps = np.where(g.random(shape) < chance, 0, g.integers(1, alphabet, shape))
        steps[0] = g.integers(0, alphabet, lag)
        return (steps.cumsum(0) % alphabet).ravel()[:size]

    return draw


SHIFTS = {
    "fair bits turn sticky, 1 to 0.62": Shift(2, echo(2, 0.846)),
    "random bytes stick": Shift(256, lambda g, size: np.full(size, g.integers(256))),
    "random bytes loop every 4,096": Shift(
        256, lambda g, size: np.resize(g.integers(0, 256, 4096), size)
    ),
    "2 to 1.9, the last symbol echoes": Shift(4, echo(4, 0.4205)),
    "2 to 1.9, the last symbol is shunned": Shift(4, echo(4, 0.1022)),
    "2 to 1.9, the third last echoes": Shift(4, echo(4, 0.4205, lag=3)),
    "fair bits echo the twelfth last, 1 to 0.47": Shift(2, echo(2, 0.9, lag=12)),
}
SUBTLE_SHIFTS = {
    "2 to 1.97, the last symbol echoes": Shift(4, echo(4, 0.3414)),
    "fair bits get 40% ones, 1 to 0.97": Shift(2, lambda g, size: g.random(size) < 0.4),
    "fair bits get 48% ones, 1 to 0.999": Shift(2, lambda g, size: g.random(size) < 0.48),
}


def live_settings(**given):
    return Settings.parse({"window": LIVE_WINDOW, **given})


def reports_of(symbols, settings):
    return Stream(settings).feed_reporting(Batch(np.asarray(symbols, np.uint8)))


def alerts_of(symbols, **given):
    """(symbols so far, kind, state) for each alert."""
    settings = live_settings(**given)
    alerts = Alerts(settings)
    return [
        (report.estimate.symbols, *move)
        for report in reports_of(symbols, settings)
        for move in alerts.observe(report)
    ]


def firings(symbols, **given):
    """Where change alerts fire."""
    return [at for at, *move in alerts_of(symbols, **given) if move == ["change", "firing"]]
