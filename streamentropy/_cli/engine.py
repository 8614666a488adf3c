"""Where a command's stream runs: in this process, or on Ray."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .._core.settings import Settings

if TYPE_CHECKING:
    from .._cluster.cluster import RemoteStream
    from .._core.stream import Stream


def announce_compiling(metric: str) -> None:
    """Load the kernels, saying so if they must be compiled first. Actors then find them cached."""
    from .._core.warm import warm

    notice = "Compiling for this machine; only the first run waits for this."
    warm(metric, lambda: print(notice, file=sys.stderr, flush=True))


@contextmanager
def engine(settings: Settings, ray_address: str | None = None) -> Iterator["Stream | RemoteStream"]:
    if settings.shards == 1 and ray_address is None:
        from .._local.estimator import open_stream

        stream = open_stream(settings)
        announce_compiling(settings.metric)
        yield stream
    else:
        from .._cluster.cluster import Cluster

        announce_compiling(settings.metric)
        with Cluster(ray_address) as cluster:
            yield cluster.open(settings)
