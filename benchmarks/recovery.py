"""How long the loss of a node holds up a stream: `python -m benchmarks.recovery`.

Two shards of a window of 10^6, on a cluster of a head and two workers on loopback. One worker is
killed between two batches.
"""

import os
import time

from streamentropy._cluster.cluster import Cluster
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import Settings
from streamentropy._local.estimator import open_stream
from tests.cluster.nodes import Nodes

from .live_rate import draw

WINDOW = 10**6


def main() -> None:
    settings = Settings.parse({"window": WINDOW, "shards": 2})
    symbols = draw("phrases", 2 * WINDOW)[0]
    batches = list(Batch(symbols).pieces(settings.every))
    expected = open_stream(settings).feed_reporting(Batch(symbols))
    with Nodes(workers=2) as nodes:
        os.environ.update(nodes.env)
        with Cluster(nodes.address) as cluster:
            stream, reports, times = cluster.open(settings), [], []
            for batch in batches:
                if batch is batches[-3]:
                    nodes.kill(nodes.workers[0])
                start = time.perf_counter()
                reports += stream.feed_reporting(batch)
                times.append(time.perf_counter() - start)
    print(f"The batch after the kill took {times[-3]:.1f} s, and the one before {times[-4]:.3f} s.")
    print("Every report equals the undisturbed one:", reports == expected)


if __name__ == "__main__":
    main()
