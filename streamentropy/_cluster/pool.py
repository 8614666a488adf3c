"""The shard actors that a coordinator's streams share."""

import threading
from collections import Counter
from dataclasses import dataclass
from typing import Any

import ray

from .failures import ClusterError
from .placement import await_ready, launch, working_nodes
from .shard_actor import ShardHost


@dataclass(eq=False)
class Host:
    actor: Any
    node_id: str
    pid: int | None = None  # known once it is ready
    shards: int = 0


class Pool:
    """Grows to one actor a CPU, or to the most shards that any one stream has."""

    def __init__(self) -> None:
        self.cpus: int | None = None  # overrides the number that each node offers
        self._hosts: list[Host] = []
        self._lock = threading.Lock()

    @property
    def hosts(self) -> list[Host]:
        return self._hosts.copy()

    def take(self, count: int) -> list[Host]:
        """`count` different actors, ready for work: the idlest, spread over the nodes."""
        nodes = {node["NodeID"]: node["Resources"]["CPU"] for node in working_nodes()}
        for host in self.hosts:
            if host.node_id not in nodes:
                self.discard(host)
        with self._lock:
            chosen: list[Host] = []
            for _ in range(count):
                chosen.append(self._choose(nodes, chosen))
                chosen[-1].shards += 1
        try:
            for host in chosen:
                host.pid = host.pid or await_ready(host.actor, host.node_id)
        except ClusterError:
            self.discard(host)
            self.give_back(chosen)
            raise
        return chosen

    def give_back(self, hosts: list[Host]) -> None:
        with self._lock:
            for host in hosts:
                host.shards -= 1

    def discard(self, host: Host) -> None:
        """Forget an actor that failed, and make sure that it is dead."""
        with self._lock:
            if host in self._hosts:
                self._hosts.remove(host)
                ray.kill(host.actor)

    def _choose(self, nodes: dict[str, float], taken: list[Host]) -> Host:
        ours = Counter(host.node_id for host in taken)
        running = Counter(host.node_id for host in self._hosts)
        busy = Counter[str]()
        for host in self._hosts:
            busy[host.node_id] += host.shards
        node_id = min(nodes, key=lambda at: (ours[at] / nodes[at], busy[at] / nodes[at]))
        free = [host for host in self._hosts if host.node_id == node_id and host not in taken]
        idlest = min(free, key=lambda host: host.shards, default=None)
        if idlest is None or (idlest.shards and running[node_id] < (self.cpus or nodes[node_id])):
            idlest = Host(launch(ShardHost, node_id), node_id)
            self._hosts.append(idlest)
        return idlest
