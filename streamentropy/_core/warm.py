"""Compile every kernel, or load it from the cache: `python -m streamentropy._core.warm`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numba.core import event

from .encoding.batch import Batch
from .settings import Settings
from .stats.period import find_period
from .stream import Stream


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, _: Any) -> None:
        notify, self._notify = self._notify, None
        if notify is not None:
            notify()

    def on_end(self, _: Any) -> None:
        pass


def noticing(on_compile: Callable[[], None]) -> AbstractContextManager[None]:
    """Within it, the first kernel that must be compiled calls back."""
    listening: AbstractContextManager[None] = event.install_listener(
        "numba:compile", _FirstCompile(on_compile)
    )
    return listening


def warm(metric: str, on_compile: Callable[[], None] = lambda: None, alerts: bool = False) -> None:
    """Run a tiny stream through a metric's kernels and, if asked, those of the alerts.

    Calls back if any must be compiled.
    """
    settings = Settings.parse(
        {"metric": metric, "depth": 8, "window": 40, "every": 40, "shards": 2}
    )
    symbols = np.concatenate((np.arange(40) % 11, np.zeros(80))).astype(np.uint8)
    with noticing(on_compile):
        stream = Stream(settings)
        stream.feed_reporting(Batch(symbols))
        for symbol in symbols[:3]:  # updates that leave a shard's sums running
            stream.feed(Batch(symbol[None]))
            stream.running()
        _warm_rate()
        if alerts:
            warm_alerts()


def _warm_rate() -> None:
    """The rate needs more points, and its search for frames has two stages."""
    noise = np.random.default_rng(0).integers(0, 1_000, 1 << 14, np.uint16)
    find_period(noise)
    stream = Stream(Settings.parse({"depth": 8}))
    stream.feed(Batch(np.resize(noise[:5], 300).astype(np.uint8)))
    stream.estimate()


def warm_alerts() -> None:
    from .alerts.firing import Alerts

    noise = np.random.default_rng(0).integers(0, 256, 2_000, np.uint8)
    settings = Settings.parse({"alert_unusual": True})
    Alerts(settings, baseline=Batch(noise)).scan(Batch(noise % 16))


if __name__ == "__main__":
    warm("prefix", alerts=True)
    warm("weak")
