"""One stream over more and more shard actors: `python -m benchmarks.scaling`.

Random bytes, a full window of 10^7 and a report every 10^6 symbols, on embedded Ray. Beyond the
machine's cores the rate means little, but the CPU times show what more machines could give.
"""

import argparse
import time

import psutil

from streamentropy._cluster.cluster import Cluster
from streamentropy._core.batch import Batch
from streamentropy._core.settings import Settings

from .live_rate import draw

WINDOW, ROUNDS = 10**7, 3


def cpu_seconds(pids: list[int]) -> list[float]:
    return [sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids]


def measure(cluster: Cluster, shards: int, batches: list[Batch]) -> tuple[float, float, float]:
    """Nanoseconds a symbol: by the clock, in the busiest shard and in the coordinator."""
    stream = cluster.open(Settings.parse({"window": WINDOW, "shards": shards}))
    stream.feed_reporting(batches[0])
    pids = cluster.pids()
    pids = pids["coordinator"] + pids["shards"]
    before, times = cpu_seconds(pids), []
    for batch in batches[1:]:
        start = time.perf_counter()
        stream.feed_reporting(batch)
        times.append(time.perf_counter() - start)
    used = [(now - then) / ROUNDS for now, then in zip(cpu_seconds(pids), before, strict=True)]
    stream.close()
    return tuple(seconds / WINDOW * 1e9 for seconds in (min(times), max(used[1:]), used[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shards", nargs="*", type=int, default=[1, 2, 4, 8, 16, 32])
    counts = parser.parse_args().shards
    symbols = draw("uniform256", (1 + ROUNDS) * WINDOW)[0]
    batches = [Batch(part) for part in symbols.reshape(-1, WINDOW)]
    print("| Shards | Speed-up | Busiest shard, ns a symbol | Coordinator |\n|--:|--:|--:|--:|")
    with Cluster() as cluster:
        first = None
        for shards in counts:
            clock, shard, coordinator = measure(cluster, shards, batches)
            first = first or clock
            print(
                f"| {shards} | {first / clock:.2f} | {shard:.1f} | {coordinator:.1f} |", flush=True
            )


if __name__ == "__main__":
    main()
