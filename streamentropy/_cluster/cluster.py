"""Streams on Ray, as the commands and the service use them. Every call blocks."""

import os
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, Self

from .._core.encoding.batch import Batch
from .._core.results import Estimate, Report
from .._core.settings import Settings
from .._local.free_memory import available_memory
from .failures import ClusterError, StreamLostError
from .runtime import running

if TYPE_CHECKING:
    from .coordinator_handle import Link

__all__ = ["Cluster", "ClusterError", "RemoteStream", "StreamLostError"]

_ACTOR_BYTES = 150_000_000  # a process with Ray, numba and the kernels loaded
_PIECE = 1 << 24  # symbols a call, well within Ray's object store


class Cluster:
    """Embedded Ray, or the cluster at an address. Create it on the main thread."""

    def __init__(self, address: str | None = None) -> None:
        self._exits = ExitStack()
        self._embedded = self._exits.enter_context(running(address))
        self._free = available_memory()
        self._link: Link | None = None
        self._lock, self._keys = threading.Lock(), count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, settings: Settings, start: int = 0) -> "RemoteStream":
        """A new, empty stream whose first symbol has the offset `start`."""
        room, key = self.room(settings.shards), next(self._keys)
        cpus = os.cpu_count() if self._embedded else None
        try:
            (link := self._coordinator()).call("open", key, settings, start, room, cpus)
        except StreamLostError:  # the coordinator may have died unnoticed while idle
            (link := self._coordinator()).call("open", key, settings, start, room, cpus)
        return RemoteStream(self, link, key, settings, start)

    def room(self, shards: int) -> int:
        """The bytes left for a window beside this many shard actors."""
        from .placement import working_nodes

        offered = sum(node["Resources"].get("memory", 0) for node in working_nodes())
        total = self._free if self._embedded else int(offered)
        if total < shards * _ACTOR_BYTES:
            raise ClusterError(
                f"too little capacity: {shards} shards need {shards * _ACTOR_BYTES / 1e9:.1f} GB "
                f"for their actors, and Ray has {total / 1e9:.1f} GB: use fewer shards"
            )
        return total - shards * _ACTOR_BYTES

    def alive(self) -> bool:
        """Whether Ray has this node, for the coordinator, and one that can hold shards."""
        from .placement import own_node_lives, working_nodes

        try:
            return own_node_lives() and bool(working_nodes())
        except Exception:  # a dead head node shows up as any of several errors
            return False

    def pids(self) -> dict[str, list[int]]:
        link = self._coordinator()
        return {"coordinator": [link.pid], "shards": [pid for pid, _ in link.call("hosts")]}

    def close(self) -> None:
        with self._exits:
            if self._link is not None and not self._embedded:
                with suppress(Exception):  # the cluster may be gone
                    self._link.end()

    def _coordinator(self) -> "Link":
        from .coordinator_handle import (
            Link,  # imports Ray, which must come after `running` has configured it
        )

        with self._lock:
            if self._link is None or self._link.lost:
                self._link = Link()
            return self._link


class RemoteStream:
    """A `Stream` in the coordinator. A lost shard or node is healed within the call."""

    def __init__(
        self, cluster: Cluster, link: "Link", key: int, settings: Settings, start: int
    ) -> None:
        self._cluster, self._link, self._key = cluster, link, key
        self.settings = settings
        self.symbols = self.resume_at = start
        self.loads = [0] * settings.shards

    def feed(self, batch: Batch) -> None:
        for piece in batch.pieces(_PIECE):
            self._call("feed", piece)

    def feed_reporting(self, batch: Batch) -> list[Report]:
        pieces = batch.pieces(_PIECE)
        return [report for piece in pieces for report in self._call("feed_reporting", piece)]

    def estimate(self) -> Estimate:
        estimate: Estimate = self._call("estimate")
        return estimate

    def reshard(self, shards: int) -> None:
        self._cluster.room(shards)
        self._call("reshard", shards)
        self.settings = replace(self.settings, shards=shards)

    def close(self) -> None:
        self._link.tell("close", self._key)

    def _call(self, method: str, *arguments: Any) -> Any:
        answer = self._link.call("call", self._key, method, *arguments)
        value, self.symbols, self.resume_at, self.loads = answer
        return value
