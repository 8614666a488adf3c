"""A real Ray cluster of several nodes, on loopback, run by a process of its own.

with Nodes(workers=2) as nodes:
    run_cli("estimate", path, "--ray-address", nodes.address, env={**os.environ, **nodes.env})
    nodes.kill(nodes.workers[0])

The head offers no CPU, as in production, so it runs the driver and a command's coordinator, but no
shard and none of a service's coordinators.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from streamentropy._cluster import runtime
from tests.serving import actors_among


class Node(NamedTuple):
    node_id: str
    pid: int  # of its raylet

    def processes(self):
        with suppress(psutil.NoSuchProcess):
            raylet = psutil.Process(self.pid)
            return [raylet, *raylet.children(recursive=True)]
        return []

    def actors(self, title):
        """Its actors of one kind: "Coordinator" or "ShardActor"."""
        return actors_among(self.processes(), title)


class Nodes:
    """`env` holds what a driver needs in its environment to join."""

    def __init__(self, workers=2):
        self._count = workers

    def __enter__(self):
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        try:
            self.address, token, head = json.loads(self._process.stdout.readline())
            self.env = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}
            self.head, self.workers = Node(*head), []
            for _ in range(self._count):
                self.add()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        _kill(psutil.Process(self._process.pid).children(recursive=True))
        self._process.communicate(timeout=60)

    def add(self, **env):
        """Start a worker node with one CPU, and these additions to its environment."""
        print(json.dumps(env), file=self._process.stdin, flush=True)
        self.workers.append(Node(*json.loads(self._process.stdout.readline())))
        return self.workers[-1]

    def kill(self, node):
        """End a worker node and its actors at once, as a power cut would."""
        self.workers.remove(node)
        _kill(node.processes())


def _kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _run_nodes():
    """Start a head, then a worker for each line of standard input."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with runtime.private_folder() as folder:
        os.environ["RAY_TMPDIR"] = folder
        runtime.make_private()
        from ray.cluster_utils import Cluster

        cluster = Cluster()

        def add(cpus, **options):
            node = cluster.add_node(
                num_cpus=cpus,
                node_ip_address=runtime.LOOPBACK,
                **runtime.NO_ACCELERATORS,
                **options,
            )
            return node.node_id, node.all_processes["raylet"][0].process.pid

        head = add(0, include_dashboard=False)
        token = os.environ["RAY_AUTH_TOKEN"]
        print(json.dumps([cluster.address, token, head]), file=answers, flush=True)
        plain = os.environ.copy()
        for line in sys.stdin:
            os.environ.clear()
            os.environ.update(plain | json.loads(line))
            print(json.dumps(add(1)), file=answers, flush=True)


if __name__ == "__main__":
    _run_nodes()
