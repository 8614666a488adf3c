"""Streams on Ray, as the commands and the service use them. Every call blocks."""

import os
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, Self

from .._core.alerts.moves import Finding
from .._core.alerts.origin import NEW, Origin, Saved
from .._core.encoding.batch import Batch
from .._core.results import Estimate
from .._core.settings import Settings
from .._local.free_memory import free_memory
from .failures import ClusterError, StreamLostError
from .runtime import running

if TYPE_CHECKING:
    from .coordinator_handle import CoordinatorHandle

__all__ = ["Cluster", "ClusterError", "RemoteStream", "StreamLostError"]

_ACTOR_BYTES = 150_000_000  # a process with Ray, numba and the kernels loaded
_PIECE = 1 << 24  # symbols a call, well within Ray's object store


class Cluster:
    """Embedded Ray, or the cluster at an address. Create it on the main thread."""

    def __init__(self, address: str | None = None) -> None:
        self._exits = ExitStack()
        self._embedded = self._exits.enter_context(running(address))
        self._free = free_memory()
        self._handle: CoordinatorHandle | None = None
        self._lock, self._keys = threading.Lock(), count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, settings: Settings, origin: Origin = NEW) -> "RemoteStream":
        """A stream with an empty window."""
        memory, key = self.window_memory(settings.shards), next(self._keys)
        cpus = os.cpu_count() if self._embedded else None
        try:
            (handle := self._coordinator()).call("open", key, settings, origin, memory, cpus)
        except StreamLostError:  # the coordinator may have died unnoticed while idle
            (handle := self._coordinator()).call("open", key, settings, origin, memory, cpus)
        return RemoteStream(self, handle, key, settings, origin.start)

    def window_memory(self, shards: int) -> int:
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
        handle = self._coordinator()
        return {
            "coordinator": [handle.pid],
            "shards": [pid for pid, _ in handle.call("shard_actors")],
        }

    def close(self) -> None:
        with self._exits:
            if self._handle is not None and not self._embedded:
                with suppress(Exception):  # the cluster may be gone
                    self._handle.end()

    def _coordinator(self) -> "CoordinatorHandle":
        # It imports Ray, which must come after `running` has configured it.
        from .coordinator_handle import CoordinatorHandle

        with self._lock:
            if self._handle is None or self._handle.lost:
                self._handle = CoordinatorHandle()
            return self._handle


class RemoteStream:
    """A `MonitoredStream` in the coordinator. A lost shard or node is healed within the call."""

    def __init__(
        self,
        cluster: Cluster,
        handle: "CoordinatorHandle",
        key: int,
        settings: Settings,
        start: int,
    ) -> None:
        self._cluster, self._handle, self._key = cluster, handle, key
        self.settings = settings
        self.symbols = self.resume_at = start
        self.loads = [0] * settings.shards

    def feed(self, batch: Batch) -> None:
        for piece in batch.pieces(_PIECE):
            self._call("feed", piece)

    def feed_reporting(self, batch: Batch) -> list[Estimate]:
        pieces = batch.pieces(_PIECE)
        return [report for piece in pieces for report in self._call("feed_reporting", piece)]

    def monitor(self, batch: Batch) -> list[Finding]:
        pieces = batch.pieces(_PIECE)
        return [finding for piece in pieces for finding in self._call("monitor", piece)]

    def monitor_saving(self, batch: Batch) -> tuple[list[Finding], Saved]:
        findings, saved = self._call("monitor_saving", batch)
        return findings, saved

    def replay_alerts(self, batch: Batch) -> None:
        self._call("replay_alerts", batch)

    def conclude(self) -> list[Finding]:
        return list(self._call("conclude"))

    def estimate(self) -> Estimate:
        estimate: Estimate = self._call("estimate")
        return estimate

    def reshard(self, shards: int) -> None:
        self._cluster.window_memory(shards)
        self._call("reshard", shards)
        self.settings = replace(self.settings, shards=shards)

    def close(self) -> None:
        self._handle.tell("close", self._key)

    def _call(self, method: str, *arguments: Any) -> Any:
        answer = self._handle.call("call", self._key, method, *arguments)
        value, self.symbols, self.resume_at, self.loads = answer
        return value
