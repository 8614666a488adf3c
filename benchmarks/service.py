"""The service's rate, latency and memory: `python -m benchmarks.service [PART ...]`.

rate     from a client's first send to the durable estimate, beside `Estimator` in the same run
latency  from the send that completes a report to its event at a subscriber, at light load
memory   of the service and all its processes, with 200 default streams whose windows are full
"""

import argparse
import tempfile
import time
from collections import Counter
from contextlib import suppress
from statistics import geometric_mean

import numpy as np
import psutil

import streamentropy as se
from streamentropy._core.settings import LIVE_WINDOW
from tests.serving import Server

from .live_rate import draw, live_rate

SOURCES = ("uniform2", "markov4o5", "phrases", "uniform256")
PIECE = 1 << 16  # symbols in one send


def processes(server: Server) -> list[psutil.Process]:
    return [psutil.Process(server.process.pid), *server.children()]


def cpu_seconds(server: Server) -> Counter:
    """What each part has used so far."""
    parts = {
        "client": [psutil.Process()],
        "gateway": [psutil.Process(server.process.pid)],
        "coordinator": server.actors("Coordinator"),
        "shard": server.actors("ShardActor"),
    }
    return Counter({name: sum(sum(p.cpu_times()[:2]) for p in its) for name, its in parts.items()})


def served_rate(server, client, symbols, alphabet, window) -> tuple[float, Counter]:
    """(Symbols a second once the window is full, CPU seconds), with a report each tenth of it."""
    stream = client.stream("rate", alphabet=alphabet, window=window)
    stream.send(symbols[: window + window // 10])
    stream.flush()
    rest, used, start = symbols[window + window // 10 :], cpu_seconds(server), time.perf_counter()
    for at in range(0, len(rest), PIECE):
        stream.send(rest[at : at + PIECE])
    assert stream.estimate().symbols == len(symbols)
    seconds, used = time.perf_counter() - start, cpu_seconds(server) - used
    client.delete("rate")
    return len(rest) / seconds, used


def rate(server, client, args) -> None:
    print("| Window | Source | Service, M symbols/s | In process | Ratio |\n|--:|---|--:|--:|--:|")
    costs = []
    for window in LIVE_WINDOW, 10 * LIVE_WINDOW:
        ratios, used, alone = [], Counter(), 0.0
        for name in SOURCES:
            symbols, alphabet, _ = draw(name, window + window // 10 + args.symbols)
            served, local = [], []
            for _ in range(args.rounds):
                local.append(live_rate(symbols, alphabet, window, window // 10)[0])
                speed, seconds = served_rate(server, client, symbols, alphabet, window)
                served.append(speed)
                used, alone = used + seconds, alone + args.symbols / local[-1]
            ratios.append(max(served) / max(local))
            rates = f"{max(served) / 1e6:.1f} | {max(local) / 1e6:.1f}"
            print(f"| {window:,} | {name} | {rates} | {ratios[-1]:.2f} |", flush=True)
        print(f"| {window:,} | geometric mean | | | {geometric_mean(ratios):.2f} |")
        shares = ", ".join(f"{part} {seconds / alone:.2f}" for part, seconds in used.items())
        costs.append(f"CPU time at a window of {window:,}, with that in process as 1: {shares}")
    print("", *costs, sep="\n")


def latency(server, client, args) -> None:
    every = LIVE_WINDOW // 10
    symbols, *_ = draw("uniform256", LIVE_WINDOW + args.events * every)
    stream = client.stream("latency")
    stream.send(symbols[:LIVE_WINDOW])
    stream.flush()
    waits, used = [], cpu_seconds(server)
    with client.subscribe("latency") as events:
        for stop in range(LIVE_WINDOW + every, len(symbols) + 1, every):
            time.sleep(0.02)
            start = time.perf_counter()
            stream.send(symbols[stop - every : stop])
            while next(events).estimate.symbols < stop:
                pass
            waits.append(time.perf_counter() - start)
    median, p99, worst = 1e3 * np.percentile(waits, [50, 99, 100])
    print(f"Send to event: median {median:.1f} ms, 99th percentile {p99:.1f}, worst {worst:.1f}")
    used = cpu_seconds(server) - used
    costs = ", ".join(f"{part} {1e3 * seconds / len(waits):.1f}" for part, seconds in used.items())
    print(f"CPU time for each event, ms: {costs}")
    client.delete("latency")


def memory(server, client, args) -> None:
    def resident() -> float:
        """Shared pages count once for each process, so this overstates."""
        total = 0
        for process in processes(server):
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
        return total / 1e9

    symbols, *_ = draw("uniform256", 3 * LIVE_WINDOW)
    streams = [client.stream(f"memory-{number}") for number in range(args.streams)]
    empty = resident()
    for stream in streams:
        stream.send(symbols)
    assert all(stream.estimate().points == LIVE_WINDOW for stream in streams)
    print(f"{len(streams)} default streams: {resident():.2f} GB resident ({empty:.2f} while empty)")
    for stream in streams:
        client.delete(stream.name)


PARTS = {"memory": memory, "rate": rate, "latency": latency}


def main() -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all three")
    parser.add_argument("--symbols", type=int, default=10**7, help="timed in each round of rate")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--events", type=int, default=1_000, help="timed for latency")
    parser.add_argument("--streams", type=int, default=200)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"{unknown.pop()} is none of {', '.join(PARTS)}")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        se.connect(server.url, token="") as client,
    ):
        for part in args.parts or PARTS:
            PARTS[part](server, client, args)
            print()


if __name__ == "__main__":
    main()
