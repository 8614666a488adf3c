"""One stream over more and more shard actors: `python -m benchmarks.scaling`.

Random bytes, a full window of 10^7 and a report every 10^6 symbols, on embedded Ray. Each count of
shards takes turns with a single shard, and the medians are compared. Beyond the machine's cores the
speed-up means little, but the CPU times show what more machines could give.
"""

import argparse
import time

import numpy as np
import psutil

from streamentropy._cluster.cluster import Cluster, RemoteStream
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import Settings

WINDOW = 10**7
RANDOM = np.random.default_rng(0)


def cpu_seconds(pids: list[int]) -> np.ndarray:
    return np.array([sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids])


def feed_window(cluster: Cluster, stream: RemoteStream) -> np.ndarray:
    """Nanoseconds a symbol: by the clock, in the busiest shard and in the coordinator."""
    batch = Batch(np.frombuffer(RANDOM.bytes(WINDOW), np.uint8))
    actors = cluster.pids()
    pids = actors["coordinator"] + actors["shards"]
    before, start = cpu_seconds(pids), time.perf_counter()
    stream.feed_reporting(batch)
    clock, used = time.perf_counter() - start, cpu_seconds(pids) - before
    return np.array([clock, used[1:].max(), used[0]]) / WINDOW * 1e9


def filled(cluster: Cluster, shards: int) -> RemoteStream:
    stream = cluster.open(Settings.parse({"window": WINDOW, "shards": shards}))
    feed_window(cluster, stream)
    return stream


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shards", nargs="*", type=int, default=[2, 4, 8, 16, 32])
    counts = parser.parse_args().shards
    print("| Shards | Speed-up | Busiest shard, ns a symbol | One shard | Coordinator |")
    print("|--:|--:|--:|--:|--:|")
    with Cluster() as cluster:
        single = filled(cluster, 1)
        for shards in counts:
            stream, rounds = filled(cluster, shards), 9 if shards == 2 else 3
            turns = [[feed_window(cluster, s) for s in (single, stream)] for _ in range(rounds)]
            stream.close()
            one, many = np.median(turns, axis=0)
            cells = f"{one[0] / many[0]:.2f} | {many[1]:.0f} | {one[1]:.0f} | {many[2]:.0f}"
            print(f"| {shards} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
