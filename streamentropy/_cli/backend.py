"""Where a command's stream runs: in this process, or on Ray."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from .._core.alerts.origin import NEW, Origin
from .._core.settings import Settings

if TYPE_CHECKING:
    from .._cluster.cluster import Cluster, RemoteStream
    from .._core.monitor import MonitoredStream
    from .._core.stream import Stream


def say_compiling() -> None:
    notice = "Compiling for this machine; only the first run waits for this."
    print(notice, file=sys.stderr, flush=True)


@cache
def announce_compiling(metric: str, alerts: bool = False) -> None:
    """Load the kernels, saying so if they must be compiled first. Actors then find them cached."""
    from .._core.warm import warm

    warm(metric, say_compiling, alerts)


class Backend(ExitStack):
    """Opens streams one after another. Ray starts once, when the first of them needs it."""

    def __init__(self, ray_address: str | None = None) -> None:
        super().__init__()
        self._address = ray_address
        self._cluster: Cluster | None = None

    @contextmanager
    def open(self, settings: Settings) -> Iterator["Stream | RemoteStream"]:
        from .._local.estimator import open_stream

        announce_compiling(settings.metric)
        with self._remote(settings, NEW) as remote:
            yield remote or open_stream(settings)

    @contextmanager
    def open_monitored(
        self, settings: Settings, origin: Origin
    ) -> Iterator["MonitoredStream | RemoteStream"]:
        from .._local.monitor import open_monitored

        announce_compiling(settings.metric, alerts=True)
        with self._remote(settings, origin) as remote:
            yield remote or open_monitored(settings, origin)

    @contextmanager
    def _remote(self, settings: Settings, origin: Origin) -> Iterator["RemoteStream | None"]:
        """The stream on Ray, or None if it needs no Ray."""
        if settings.shards == 1 and self._address is None:
            yield None
            return
        from .._cluster.cluster import Cluster

        self._cluster = self._cluster or self.enter_context(Cluster(self._address))
        with closing(self._cluster.open(settings, origin)) as remote:
            yield remote
