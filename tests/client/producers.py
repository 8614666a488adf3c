"""Producers that never call `close`: `python producers.py URL NAME ENDING...`.

Each ending has a stream of its own, NAME-ENDING. A send is two parcels, so one is always queued.
"""

import asyncio
import gc
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

import streamentropy as se
from streamentropy._client.outbox import PARCEL

URL, NAME = sys.argv[1:3]
DATA = bytes(PARCEL + 1)
SETTINGS = {"window": 300, "every": 10**9, "alert_change": False}


def send(name):
    se.connect(URL, timeout=None).stream(name, **SETTINGS).send(DATA)


async def send_async(name):
    stream = await se.connect_async(URL, timeout=None).stream(name, **SETTINGS)
    await stream.send(DATA)


def child(name, method, target=send):
    process = multiprocessing.get_context(method).Process(target=target, args=[name])
    process.start()
    process.join()
    assert process.exitcode == 0


def pool(name):
    with multiprocessing.get_context("fork").Pool(2) as workers:
        workers.map(send, [name])


def executor(name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as workers:
        workers.submit(send, name).result()


def terminated(name):
    def send_and_wait():
        send(name)
        sent.set()
        threading.Event().wait()

    context = multiprocessing.get_context("fork")
    sent, process = context.Event(), context.Process(target=send_and_wait)
    process.start()
    sent.wait()
    process.terminate()
    process.join()
    assert process.exitcode == -signal.SIGTERM


def late_thread(name):
    def send_last():
        threading.main_thread().join()
        stream.send(DATA)

    stream = se.connect(URL.replace("localhost", "127.0.0.1")).stream(name, **SETTINGS)
    threading.Thread(target=send_last).start()


def run_returns(name):
    asyncio.run(send_async(name))
    os._exit(0)  # so it was delivered as `run` returned


def loop_stops(name):
    loop = asyncio.new_event_loop()
    loop.run_until_complete(send_async(name))
    loop.close()
    gc.collect()


def forks(name):
    """The parent's symbols are queued, and stay its own to send."""

    async def use_inherited():
        with suppress(se.StreamEntropyError):
            await stream.send(DATA)
            os._exit(1)

    loop = asyncio.new_event_loop()
    stream = loop.run_until_complete(se.connect_async(URL).stream(name, **SETTINGS))
    loop.run_until_complete(stream.send(DATA))
    if os.fork() == 0:
        asyncio.run(use_inherited())
        sys.addaudithook(lambda event, _: event == "socket.connect" and os._exit(1))
        sys.exit()
    assert os.wait()[1] == 0


def exits_in_with(name):
    with se.connect(URL) as client:
        client.stream(name, **SETTINGS).send(DATA)
        sys.exit()


ENDINGS = {
    "fork": partial(child, method="fork"),
    "spawn": partial(child, method="spawn"),
    "forkserver": partial(child, method="forkserver"),
    "pool": pool,
    "executor": executor,
    "terminated": terminated,
    "late_thread": partial(child, method="fork", target=late_thread),
    "run_returns": partial(child, method="fork", target=run_returns),
    "loop_stops_in_child": partial(child, method="fork", target=loop_stops),
    "loop_stops": loop_stops,
    "forks": forks,
    "exits_in_with": exits_in_with,
}

if __name__ == "__main__":
    for ending in sys.argv[3:]:
        ENDINGS[ending](f"{NAME}-{ending}")
