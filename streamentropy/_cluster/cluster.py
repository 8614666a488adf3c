"""Ray as the commands and the service use it, and a command's streams there. Every call blocks."""

import math
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from .._core.alerts.moves import Finding
from .._core.alerts.origin import NEW, Origin
from .._core.encoding.batch import Batch
from .._core.results import Estimate
from .._core.settings import Settings
from .._local.free_memory import free_memory
from .cpus import usable_cpus
from .failures import ClusterError, StreamLostError
from .runtime import running

if TYPE_CHECKING:
    from .coordinator_handle import CoordinatorHandle

__all__ = ["Capacity", "Cluster", "ClusterError", "RemoteStream", "StreamLostError"]

_ACTOR_BYTES = 150_000_000  # a process with Ray, numba and the kernels loaded
_ACTORS_SHARE = 4  # embedded actors of one kind take at most this part of the free memory
_PIECE = 1 << 24  # symbols a call, well within Ray's object store


class Capacity(NamedTuple):
    """What the live nodes offer."""

    cpus: dict[str, int]  # by node
    memory: int

    def window_memory(self, shards: int) -> int:
        """The bytes left for a window beside this many shard actors."""
        if self.memory < shards * _ACTOR_BYTES:
            raise ClusterError(
                f"too little capacity: {shards} shards need {shards * _ACTOR_BYTES / 1e9:.1f} GB "
                f"for their actors, and Ray has {self.memory / 1e9:.1f} GB: use fewer shards"
            )
        return self.memory - shards * _ACTOR_BYTES


class Cluster:
    """Embedded Ray, or the cluster at an address. Create it on the main thread.

    `cpus` is the number that embedded Ray may use, and None where the nodes say so themselves.
    """

    def __init__(self, address: str | None = None) -> None:
        self._exits = ExitStack()
        self._embedded = self._exits.enter_context(running(address))
        self._free = free_memory()
        affordable = max(self._free // _ACTORS_SHARE // _ACTOR_BYTES, 1)
        self.cpus = min(usable_cpus(), affordable) if self._embedded else None
        self._handle: CoordinatorHandle | None = None
        self._lock, self._keys = threading.Lock(), count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, settings: Settings, origin: Origin = NEW) -> "RemoteStream":
        """A stream with an empty window. No store is behind it, so its coordinator runs here."""
        memory, key = self.window_memory(settings.shards), next(self._keys)
        call = "open", key, settings, origin, memory, self.cpus, False
        try:
            (handle := self._coordinator()).call(*call)
        except StreamLostError:  # the coordinator may have died unnoticed while idle
            (handle := self._coordinator()).call(*call)
        return RemoteStream(self, handle, key, settings, origin.start)

    def capacity(self) -> Capacity:
        from .placement import working_nodes

        offers = {node["NodeID"]: node["Resources"] for node in working_nodes()}
        cpus = {node: self.cpus or math.ceil(offer["CPU"]) for node, offer in offers.items()}
        offered = sum(offer.get("memory", 0) for offer in offers.values())
        return Capacity(cpus, self._free if self._embedded else int(offered))

    def window_memory(self, shards: int) -> int:
        return self.capacity().window_memory(shards)

    def alive(self) -> bool:
        """Whether Ray has this node, through which it is reached, and one that can do work."""
        from .placement import own_node_lives, working_nodes

        try:
            return own_node_lives() and bool(working_nodes())
        except Exception:  # a dead head node shows up as any of several errors
            return False

    def pids(self) -> dict[str, list[int]]:
        handle = self._coordinator()
        shards = [pid for pid, _ in handle.call("shard_actors")]
        return {"coordinator": [handle.pid or 0], "shards": shards}

    def close(self) -> None:
        with self._exits:
            if self._handle is not None and not self._embedded:
                with suppress(Exception):  # the cluster may be gone
                    self._handle.end()

    def _coordinator(self) -> "CoordinatorHandle":
        # They import Ray, which must come after `running` has configured it.
        from .coordinator_handle import CoordinatorHandle
        from .placement import own_node

        with self._lock:
            if self._handle is None or self._handle.lost:
                self._handle = CoordinatorHandle(own_node())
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

    def fall_silent(self) -> list[Finding]:
        return list(self._call("fall_silent"))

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
        self._handle.close(self._key)

    def _call(self, method: str, *arguments: Any) -> Any:
        answer = self._handle.call("call", self._key, method, *arguments)
        value, self.symbols, self.resume_at, self.loads = answer
        return value
