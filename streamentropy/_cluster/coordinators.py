"""Which coordinator each of a service's streams goes to. Choosing one never blocks."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

from .._core.settings import Settings
from .._core.window.memory import window_bytes
from .coordinator_handle import CoordinatorHandle


class Coordinators:
    """Grows to one coordinator a CPU, on the nodes that offer any. Load is counted in memory.

    Streams of several shards go to the first coordinator of a node. Each coordinator has shard
    actors of its own, so otherwise their number would grow as the square of the CPUs'.
    """

    def __init__(self) -> None:
        self._loads: dict[CoordinatorHandle, int] = {}

    @property
    def any_lost(self) -> bool:
        """Whether a coordinator has been lost since a stream was last placed."""
        return any(handle.lost for handle in self._loads)

    def take(self, settings: Settings, cpus: Mapping[str, int]) -> CoordinatorHandle:
        """The idlest coordinator of the idlest node, given each node's CPUs."""
        loads = self._loads = {each: load for each, load in self._loads.items() if not each.lost}
        busy = Counter[str]()
        for handle, load in loads.items():
            busy[handle.node_id] += load
        node_id = min(cpus, key=lambda at: busy[at] / cpus[at])
        there = [handle for handle in loads if handle.node_id == node_id]
        room = cpus[node_id] if settings.shards == 1 else 1
        idlest = min(there[:room], key=loads.__getitem__, default=None)
        if idlest is None or (loads[idlest] and len(there) < room):
            idlest = CoordinatorHandle(node_id)
        loads[idlest] = loads.get(idlest, 0) + window_bytes(settings)
        return idlest

    def give_back(self, handle: CoordinatorHandle, settings: Settings) -> None:
        if handle in self._loads:
            self._loads[handle] -= window_bytes(settings)

    def end(self) -> None:
        """Kill them all, which fails the calls under way."""
        for handle in self._loads:
            with suppress(Exception):  # the cluster may be gone
                handle.end()
