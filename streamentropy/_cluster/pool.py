"""The shard actors that a coordinator's streams share."""

import threading
from collections import Counter
from dataclasses import dataclass
from typing import Any

import ray

from .failures import ClusterError
from .placement import await_ready, launch, own_node, working_nodes
from .shard_actor import ShardActor


@dataclass(eq=False)
class PooledActor:
    actor: Any
    node_id: str
    pid: int | None = None  # known once it is ready
    shards: int = 0


class ActorPool:
    """Grows to its share of one actor a CPU, or to the most shards that any one stream has.

    Each node may have a coordinator with a pool. A stream of k shards keeps to that node and the
    next k - 1, so a node serves k pools however large the cluster, and each has a k-th of it.
    """

    def __init__(self) -> None:
        self.cpus: int | None = None  # overrides the number that each node offers
        self._members: list[PooledActor] = []
        self._lock = threading.Lock()

    @property
    def members(self) -> list[PooledActor]:
        return self._members.copy()

    def take(self, count: int) -> list[PooledActor]:
        """`count` different actors, ready for work: the idlest, spread over the nodes."""
        offers = {node["NodeID"]: node["Resources"]["CPU"] for node in working_nodes()}
        own = own_node()
        nodes = {at: offers[at] for at in sorted(offers, key=lambda at: (at < own, at))[:count]}
        for member in self.members:
            if member.node_id not in offers:
                self.discard(member)
        with self._lock:
            chosen: list[PooledActor] = []
            for _ in range(count):
                chosen.append(self._choose(nodes, chosen))
                chosen[-1].shards += 1
        try:
            for member in chosen:
                member.pid = member.pid or await_ready(member.actor, member.node_id)
        except ClusterError:
            self.discard(member)
            self.give_back(chosen)
            raise
        return chosen

    def give_back(self, members: list[PooledActor]) -> None:
        with self._lock:
            for member in members:
                member.shards -= 1

    def discard(self, member: PooledActor) -> None:
        """Forget an actor that failed, and make sure that it is dead."""
        with self._lock:
            if member in self._members:
                self._members.remove(member)
                ray.kill(member.actor)

    def _choose(self, nodes: dict[str, float], taken: list[PooledActor]) -> PooledActor:
        ours = Counter(member.node_id for member in taken)
        running = Counter(member.node_id for member in self._members)
        busy = Counter[str]()
        for member in self._members:
            busy[member.node_id] += member.shards
        node_id = min(nodes, key=lambda at: (ours[at] / nodes[at], busy[at] / nodes[at]))
        free = [
            member for member in self._members if member.node_id == node_id and member not in taken
        ]
        idlest = min(free, key=lambda member: member.shards, default=None)
        share = (self.cpus or nodes[node_id]) / len(nodes)
        if idlest is None or (idlest.shards and running[node_id] < share):
            idlest = PooledActor(launch(ShardActor, node_id), node_id)
            self._members.append(idlest)
        return idlest
