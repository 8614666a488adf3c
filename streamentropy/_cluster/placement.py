"""Putting an actor on a node, with a reason in place of a hang when that fails."""

import gc
import os
from importlib.metadata import version
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from .._core.warm import warm
from .failures import ClusterError, StreamLostError
from .runtime import reachable

_THREADS = 32
_START_SECONDS = 180  # a node with no cached kernels compiles them first

Node = dict[str, Any]


class Actor:
    def ready(self) -> tuple[int, str]:
        """(Process id, version of the package), once the kernels are loaded."""
        warm("prefix")
        gc.freeze()  # else each full collection would walk all of Ray and numba
        return os.getpid(), version("streamentropy")


def working_nodes() -> list[Node]:
    """The live nodes that offer CPUs."""
    nodes = [node for node in ray.nodes() if node["Resources"].get("CPU") and _lives(node)]
    if not nodes:
        raise ClusterError("too little capacity: no live Ray node offers a CPU; add a worker")
    return nodes


def own_node() -> str:
    return str(ray.get_runtime_context().get_node_id())


def own_node_lives() -> bool:
    own = own_node()
    return any(node["NodeID"] == own and _lives(node) for node in ray.nodes())


def _lives(node: Node) -> bool:
    """Ray takes many seconds to notice a dead node, so it is tried."""
    return node["Alive"] and reachable(node["NodeManagerAddress"], node["NodeManagerPort"], 2)


def launch(kind: type[Actor], node_id: str) -> Any:
    """Start an actor. It reserves no CPU, so a busy cluster cannot leave it waiting."""
    options: dict[str, Any] = {
        "num_cpus": 0,
        "max_concurrency": _THREADS,
        "scheduling_strategy": NodeAffinitySchedulingStrategy(node_id, soft=False),
    }
    return ray.remote(**options)(kind).remote()


def await_ready(actor: Any, node_id: str) -> int:
    """The process id of a launched actor, once it can work."""
    node = f"Ray node {node_id[:8]}"
    try:
        pid, theirs = ray.get(actor.ready.remote(), timeout=_START_SECONDS)
    except RayError as error:
        ray.kill(actor)
        raise _explain(error, node) from None
    if theirs != (ours := version("streamentropy")):
        raise ClusterError(f"{node} has streamentropy {theirs}, not {ours}: install the same")
    return int(pid)


def _explain(error: RayError, node: str) -> ClusterError:
    if isinstance(error, GetTimeoutError):
        return ClusterError(f"{node} did not start an actor within {_START_SECONDS} s")
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if missing := [line for line in lines if line.startswith("ModuleNotFoundError")]:
        return ClusterError(
            f"{node} cannot import streamentropy ({missing[-1]}): install it on every node"
        )
    return StreamLostError(f"an actor on {node} died as it started: {lines[-1]}")
