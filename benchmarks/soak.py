"""A long run of the service while its actors are killed: `python -m benchmarks.soak`.

It exits with 1 if a symbol or event was lost or repeated, or if memory or the store kept growing.
A kill would also hide an actor's leak, so the last quarter of the run has none.
"""

import argparse
import asyncio
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

import streamentropy as se
from tests.serving import Server
from tests.support import assert_same

WINDOW, EVERY = 100_000, 10_000
KEEP_EVENTS = 100  # so that the stored events reach their cap early in the run
REGIME = 400_000  # symbols between changes of a source, which fire alerts and move shard boundaries
FLAT = 1.15  # the most that the last quarter of the run may use, as a multiple of the second
PATIENCE = 300  # seconds
KINDS = [
    {"alphabet": 256},
    {"alphabet": 2, "alert_below": 0.9},
    {"alphabet": 256, "shards": 2},
    {"alphabet": 4, "shards": 3},
    {"alphabet": 1000, "stride": 2},
    {"alphabet": "tokens"},
    {"alphabet": 4, "metric": "weak", "shards": 2},
]


@dataclass
class Subject:
    """One stream: all that it is to be sent, and what came back."""

    name: str
    settings: dict
    symbols: np.ndarray
    steady: list = field(default_factory=list)  # the events of a subscriber that stays
    fickle: list = field(default_factory=list)  # and of one that keeps leaving and resuming
    final: se.Estimate | None = None
    last_seq: int | None = None


def make_subject(number, length):
    settings = {"window": WINDOW, "every": EVERY, **KINDS[number % len(KINDS)]}
    size = 50 if settings["alphabet"] == "tokens" else settings["alphabet"]
    rng = np.random.default_rng(number)
    laws = rng.dirichlet(np.ones(size), length // REGIME + 1)
    regimes = [rng.choice(size, REGIME, p=law).astype(np.uint16) for law in laws]
    return Subject(f"soak-{number}", settings, np.concatenate(regimes)[:length])


async def produce(stream, subject, rate, rng):
    """Fill the window, then keep to the rate in batches of uneven size."""
    start, sent = time.monotonic(), 0
    while sent < len(subject.symbols):
        due = WINDOW + int((time.monotonic() - start) * rate)
        await stream.send(subject.symbols[sent:due])
        sent = due
        await asyncio.sleep(rng.uniform(0, 2))
    subject.final = await stream.estimate()


async def listen(client, name, events, stay):
    """Collect events, resuming on a new connection after each `stay` of them."""
    while True:
        async with client.subscribe(name, after=events[-1].seq if events else 0) as subscription:
            async for event in subscription:
                events.append(event)
                if len(events) % stay == 0:
                    break


async def kill_actors(server, seconds, mean_pause, kills, rng):
    stop = time.monotonic() + seconds
    while (pause := rng.expovariate(1 / mean_pause)) < stop - time.monotonic():
        await asyncio.sleep(pause)
        title = rng.choice(["Coordinator", "ShardActor", "ShardActor"])
        with suppress(IndexError, psutil.NoSuchProcess):  # it may not have been replaced yet
            rng.choice(server.actors(title)).kill()
            kills[title] += 1


def usage(server):
    """Bytes in use. Memory leaves out shared pages: libraries, and Ray's fixed object store."""
    actors = server.actors("Coordinator") + server.actors("ShardActor")
    others = [child for child in server.children() if child not in actors]
    return {
        "gateway memory": private_bytes([psutil.Process(server.process.pid)]),
        "actor memory": private_bytes(actors),
        "other Ray memory": private_bytes(others),
        "store on disk": sum(file.stat().st_size for file in server.data_dir.iterdir()),
    }


def private_bytes(processes):
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_info()
            total += memory.rss - getattr(memory, "shared", 0)
    return total


async def measure(server, seconds, samples):
    start = time.monotonic()
    while (share := (time.monotonic() - start) / seconds) < 1:
        samples.append((share, await asyncio.to_thread(usage, server)))
        await asyncio.sleep(seconds / 240)


async def catch_up(client, subjects):
    """Wait until every subscriber has its stream's newest event. `faults` reports any without."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        newest = {stream["name"]: stream["last_seq"] for stream in await client.streams()}
        for subject in subjects:
            subject.last_seq = newest[subject.name]
        if all(len(s.steady) == len(s.fickle) == s.last_seq for s in subjects):
            return
        await asyncio.sleep(0.2)


async def soak(server, subjects, args):
    """Returns the kills by kind of actor, and samples of (share of the run, usage)."""
    kills, samples, seconds = Counter(), [], args.minutes * 60
    rng, killer = random.Random(args.seed), random.Random(args.seed)
    async with se.connect_async(server.url, timeout=PATIENCE) as client:
        streams = [await client.stream(s.name, **s.settings) for s in subjects]
        await asyncio.gather(*(stream.flush() for stream in streams))
        async with asyncio.TaskGroup() as group:
            listeners = [
                group.create_task(listen(client, subject.name, events, stay))
                for subject in subjects
                for events, stay in ((subject.steady, sys.maxsize), (subject.fickle, 25))
            ]
            await asyncio.gather(
                *(produce(*pair, args.rate, rng) for pair in zip(streams, subjects, strict=True)),
                kill_actors(server, 0.75 * seconds, args.kill_every, kills, killer),
                measure(server, seconds, samples),
            )
            await catch_up(client, subjects)
            for listener in listeners:
                listener.cancel()
    return kills, samples


def faults(subject):
    """How what came back differs from an undisturbed `Estimator` and `Monitor`."""
    if [event.seq for event in subject.steady] != list(range(1, subject.last_seq + 1)):
        yield "events were lost, repeated or out of order"
    if subject.fickle != subject.steady:
        yield "its two subscribers saw different events"
    estimates = [event.estimate for event in subject.steady if event.type == "estimate"]
    scheduled = [estimate for estimate in estimates if estimate.symbols % EVERY == 0]
    if [e.symbols for e in scheduled] != list(range(EVERY, len(subject.symbols) + 1, EVERY)):
        yield "scheduled estimates were lost or repeated"
    told = subject.steady, se.Monitor(**subject.settings).update(subject.symbols)
    heard, expected = (
        [(e.kind, e.estimate.symbols, e.start, e.evidence, e.reason) for e in events if e.kind]
        for events in told
    )
    if heard != expected:
        yield "its alerts were not those of an undisturbed monitor"
    estimator, taken = se.Estimator(**{**subject.settings, "shards": 1}), 0
    for estimate in [*scheduled, subject.final]:
        stop = len(subject.symbols) if estimate is subject.final else estimate.symbols
        estimator.update(subject.symbols[taken:stop])
        taken = stop
        try:
            assert_same(estimate, estimator.estimate())
        except AssertionError as error:
            yield f"at {stop:,} symbols, {error}"
            return


def report_usage(samples):
    """Print the peak use in each quarter of the run, and return what was not flat."""
    print(f"{'Peak MB, by quarter':20}", *(f"{quarter:8}" for quarter in range(1, 5)))
    grown = []
    for name in samples[0][1]:
        used = [max(use[name] for at, use in samples if int(4 * at) == q) for q in range(4)]
        print(f"{name:20}", *(f"{size / 1e6:8.1f}" for size in used))
        if used[3] > FLAT * used[1]:
            grown.append(f"{name} grew {used[3] / used[1]:.2f} times")
    return grown


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--streams", type=int, default=50)
    parser.add_argument("--rate", type=int, default=2_000, help="symbols a second for each stream")
    parser.add_argument("--kill-every", type=float, default=20, help="mean seconds between kills")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    length = WINDOW + int(args.minutes * 60 * args.rate)
    subjects = [make_subject(number, length) for number in range(args.streams)]
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), "--keep-events", KEEP_EVENTS) as server,
    ):
        try:
            kills, samples = asyncio.run(soak(server, subjects, args))
        except Exception:
            print(server.log(), file=sys.stderr)
            raise
        status = server.stop()
    events = Counter(event.type for subject in subjects for event in subject.steady)
    print(f"{length * len(subjects):,} symbols; events {dict(events)}; kills {dict(kills)}")
    problems = report_usage(samples) + ([f"the service exited with {status}"] if status else [])
    problems += [f"{subject.name}: {fault}" for subject in subjects for fault in faults(subject)]
    print("\n".join(problems) or "Nothing was lost or repeated; memory and the store are flat.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
