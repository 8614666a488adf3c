"""A service with many streams: `python -m benchmarks.many_streams PART`.

cost      CPU for each event with 200 busy streams, beside that of `--against`, an older checkout
load      the backlog, and the time from a send to its event, with 1,000 busy streams
fairness  a light stream's estimate, beside 33 streams that send all they can
restart   how long 1,000 full streams take to be counted again after a crash; listing; metrics

A busy stream has the default settings, a subscriber, and 100 random bytes a second. An event's
delay runs from the oldest send that no earlier event covered. The clients share the cores.
"""

import argparse
import asyncio
import json
import random
import resource
import tempfile
import time
from collections import Counter, deque
from contextlib import AsyncExitStack, asynccontextmanager, chdir, contextmanager, suppress
from functools import partial
from inspect import isawaitable
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path
from threading import Thread

import numpy as np
import psutil

import streamentropy as se
from streamentropy._core.settings import LIVE_WINDOW
from tests.serving import Server

RATE = 100  # symbols a second
SETTLING = 10  # seconds of load before anything is measured
NOISE = random.Random(0)


@contextmanager
def service(args, checkout=None):
    """That of this checkout, or of another."""
    with tempfile.TemporaryDirectory() as folder, chdir(checkout or Path.cwd()):
        flags = ["--max-memory", args.max_memory] if args.max_memory else []
        with Server(folder, *flags, env={"PYTHONPATH": str(Path.cwd())}) as server:
            yield server
        print(server.log(), end="")


def cpu_seconds(server) -> Counter:
    """What each part has used so far."""
    coordinators, used = server.actors("Coordinator"), Counter(clients=time.process_time())
    for process in psutil.Process(server.process.pid), *server.children():
        part = "coordinators" if process in coordinators else "the rest"
        with suppress(psutil.NoSuchProcess):
            seconds = sum(process.cpu_times()[:2])
            used["gateway" if process.pid == server.process.pid else part] += seconds
    return used


async def filled(client, count, symbols):
    streams = [await client.stream(f"s{number}") for number in range(count)]
    for first in range(0, count, 50):
        for stream in streams[first : first + 50]:
            await stream.send(NOISE.randbytes(symbols))
        await asyncio.gather(*(stream.flush() for stream in streams[first : first + 50]))
    return streams


async def done(outcome):
    """What a call gives, be it to a blocking client or an async one."""
    return await outcome if isawaitable(outcome) else outcome


class Load:
    """Busy streams. `delays` grows by one for each estimate that a subscriber gets."""

    def __init__(self, args):
        self.args, self.delays = args, []

    @asynccontextmanager
    async def running(self, server, count):
        async with AsyncExitStack() as stack:
            connect = partial(se.connect_async, server.url, token="", timeout=300)
            self.client = await stack.enter_async_context(connect())
            names = [stream.name for stream in await filled(self.client, count, self.args.fill)]
            await asyncio.sleep(2)  # for the events of the filling
            clients = [
                stack.enter_context(se.connect(server.url, token="", timeout=300))
                if self.args.blocking
                else await stack.enter_async_context(connect())
                for _ in range(self.args.clients)
            ]
            ends = [
                (await done(client.stream(name)), await done(client.subscribe(name)))
                for name, client in zip(names, cycle(clients))
            ]
            start, tasks = time.monotonic(), []
            for stream, events in ends:
                sends, phase = deque(), 0 if self.args.together else NOISE.random()
                tasks += [self.produce(stream, start + phase, sends), self.listen(events, sends)]
            everything = asyncio.gather(*tasks)
            await asyncio.sleep(SETTLING)
            yield
            if everything.done():
                everything.result()
            everything.cancel()
            await asyncio.gather(everything, return_exceptions=True)

    async def produce(self, stream, due, sends):
        """A send's time is when it was due, so a client that falls behind hides nothing."""
        length, size = self.args.fill, RATE // self.args.sends
        while True:
            await asyncio.sleep(due - time.monotonic())
            length += size
            sends.append((length, due))
            await done(stream.send(NOISE.randbytes(size)))
            due += 1 / self.args.sends

    async def listen(self, events, sends):
        def hear(event):
            if event.type == "estimate" and sends and event.estimate.symbols > self.args.fill:
                self.delays.append(time.monotonic() - sends[0][1])
                while sends and sends[0][0] <= event.estimate.symbols:
                    sends.popleft()

        if self.args.blocking:
            Thread(target=lambda: [*map(hear, events)], daemon=True).start()
        else:
            async for event in events:
                hear(event)

    async def measure(self, server, seconds):
        """(The delays of that time's events, the CPU seconds of each part)."""
        self.delays, before = [], cpu_seconds(server)
        await asyncio.sleep(seconds)
        return np.array(self.delays), cpu_seconds(server) - before


def shares(used, whole) -> str:
    return ", ".join(f"{part} {seconds / whole:.2f}" for part, seconds in sorted(used.items()))


def cost(args) -> None:
    async def per_event(server):
        async with (load := Load(args)).running(server, args.streams or 200):
            delays, used = await load.measure(server, args.seconds or 30)
        del used["clients"]
        total = 1e3 * used.total() / len(delays)
        print(
            f"{total:.2f} ms for each of {len(delays):,} events: {shares(used, len(delays) / 1e3)}"
        )
        return total

    costs = []
    for checkout in [None, *([args.against] if args.against else [])]:
        with service(args, checkout) as server:
            print(checkout or "This checkout", end=": ", flush=True)
            costs.append(asyncio.run(per_event(server)))
    if args.against:
        print(f"Ratio: {costs[0] / costs[1]:.3f}")


def load(args) -> None:
    async def run(server):
        every, seconds = [], (args.seconds or 600) / args.parts
        async with (load := Load(args)).running(server, args.streams or 1_000):
            print("| Until, s | Events a second | Median, s | 99%, s | Backlog | Cores |")
            for part in range(1, args.parts + 1):
                delays, used = await load.measure(server, seconds)
                backlog = sum(stream["backlog"] for stream in await load.client.streams())
                every += load.delays
                median, p99 = np.percentile(delays, [50, 99])
                row = (
                    f"{part * seconds:.0f} | {len(delays) / seconds:.0f} | {median:.2f} | {p99:.2f}"
                )
                print(f"| {row} | {backlog:,} | {shares(used, seconds)} |", flush=True)
            processes = [psutil.Process(server.process.pid), *server.children()]
            memory = sum(process.memory_info().rss for process in processes)
        timely, (p99, worst) = np.mean(np.array(every) <= 2), np.percentile(every, [99, 100])
        print(f"{timely:.2%} of {len(every):,} events within 2 s; 99% within {p99:.2f} s; ", end="")
        print(f"all within {worst:.2f} s. {memory / 1e9:.1f} GB resident.")

    with service(args) as server:
        asyncio.run(run(server))


def flood(url, count, settings):
    async def send_all(client, name):
        stream = await client.stream(name, **settings)
        noise = np.random.default_rng(list(name.encode()))
        while True:
            await stream.send(noise.bytes(1 << 18))

    async def run():
        async with se.connect_async(url, token="", timeout=None) as client:
            await asyncio.gather(*(send_all(client, f"heavy{number}") for number in range(count)))

    asyncio.run(run())


def fairness(args) -> None:
    def counted():
        heavy = [each for each in client.streams() if each["name"] != "light"]
        return np.array([each["symbols"] - each["backlog"] for each in heavy])

    count, seconds, waits = args.streams or 33, args.seconds or 30, []
    with service(args, args.against) as server, se.connect(server.url, token="") as client:
        light = client.stream("light")
        light.send(NOISE.randbytes(LIVE_WINDOW))
        light.flush()
        heavy = get_context("spawn").Process(target=flood, args=(server.url, count, args.heavy))
        heavy.start()
        time.sleep(SETTLING)
        before, start = counted(), time.monotonic()
        while (sent := time.monotonic()) < start + seconds:
            light.send(NOISE.randbytes(RATE))
            light.estimate()
            waits.append(time.monotonic() - sent)
            time.sleep(0.1)
        rates = (counted() - before) / (time.monotonic() - start) / 1e6
        heavy.kill()
    median, p99, worst = np.percentile(waits, [50, 99, 100])
    print(f"A send and its estimate: median {median:.3f} s, 99% {p99:.3f}, worst {worst:.3f}")
    print(
        f"Heavy streams: {rates.sum():.1f} M symbols/s, from {rates.min():.2f} to {rates.max():.2f}"
    )


def restart(args) -> None:
    async def run(server):
        async with se.connect_async(server.url, token="", timeout=300) as client:
            streams = await filled(client, args.streams or 1_000, args.fill)
            for path in "/v1/streams", "/metrics":
                start = time.monotonic()
                server.request("GET", path)
                print(f"GET {path}: {time.monotonic() - start:.2f} s")
            server.kill()
            start = time.monotonic()
            server.start()
            print(f"Serving again after {time.monotonic() - start:.1f} s")
            for stream in streams:
                await stream.send(NOISE.randbytes(RATE))
            await asyncio.gather(*(stream.flush() for stream in streams))
            print(f"Every stream has counted new symbols after {time.monotonic() - start:.1f} s")

    with service(args, args.against) as server:
        asyncio.run(run(server))


def main() -> None:
    parts = {part.__name__: part for part in (cost, load, fairness, restart)}
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("part", choices=parts)
    text = "an older checkout: cost runs it too, fairness and restart in this one's place"
    parser.add_argument("--against", type=Path, metavar="FOLDER", help=text)
    parser.add_argument("--streams", type=int)
    parser.add_argument("--seconds", type=float, help="default: 600 for load, else 30")
    parser.add_argument("--parts", type=int, default=10, help="rows that load reports")
    parser.add_argument("--fill", type=int, default=LIVE_WINDOW, help="symbols sent beforehand")
    parser.add_argument("--sends", type=int, default=1, help="a second, for each stream")
    parser.add_argument("--together", action="store_true", help="all streams send at one moment")
    parser.add_argument("--clients", type=int, default=1, help="that share the streams out")
    parser.add_argument("--blocking", action="store_true", help="se.connect; a thread a subscriber")
    parser.add_argument("--heavy", type=json.loads, default={}, help="their settings, as JSON")
    parser.add_argument("--max-memory", metavar="SIZE", help="passed on to serve")
    args = parser.parse_args()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    parts[args.part](args)


if __name__ == "__main__":
    main()
