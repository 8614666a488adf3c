"""Nothing acknowledged is lost or counted twice, whatever dies."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

import streamentropy as se
from tests.serving import PATIENCE, Server, frozen
from tests.streaming import (
    assert_undisturbed,
    events_until,
    local_estimate,
    noise,
    send_through,
    sticking,
)
from tests.support import assert_same, wait_for

SETTINGS = {"alphabet": 4, "window": 20_000, "every": 5_000, "alert_below": 1.0}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A service of this file's own, to be killed and started again."""
    with Server(tmp_path_factory.mktemp("recovery")) as running:
        yield running


def kill_actor(server, title):
    actor = server.actors(title)[0]
    actor.kill()
    wait_for(lambda: actor not in server.actors(title))


def test_kills_while_a_client_sends(server, client, name):
    def crash():
        server.kill()
        server.start()

    faults = [
        lambda: kill_actor(server, "ShardActor"),
        lambda: kill_actor(server, "Coordinator"),
        crash,
    ]
    symbols, heard = sticking(400_000), []
    settings = {**SETTINGS, "window": 80_000, "alert_below": 1.5, "alert_unusual": True}
    symbols[260_000:335_000:2] = 0  # a fault from before a checkpoint until after the crash
    stream = client.stream(name, shards=3, **settings)

    def listen(events):
        while not heard or heard[-1].estimate.symbols < len(symbols):
            heard.append(next(events))

    with ThreadPoolExecutor() as threads, client.subscribe(name) as events:
        listening = threads.submit(listen, events)
        send_through(faults, stream, symbols)
        assert_same(stream.estimate(), local_estimate(symbols, **settings))
        listening.result(PATIENCE)
    assert_undisturbed(heard, symbols, **settings)
    assert [event.reason for event in heard if event.kind == "change"] == [None, "recovered"] * 2
    assert {event.state for event in heard if event.kind == "below"} == {"firing", "resolved"}


def test_streams_that_share_turns_keep_their_own_events_through_a_kill(server, client, name):
    settings = {**SETTINGS, "window": 1_000, "every": 500}
    data = {f"{name}-{seed}": sticking(6_000, seed) for seed in range(30)}
    streams = [client.stream(each, **settings) for each in data]
    for start in range(0, 6_000, 200):
        for stream in streams:
            stream.send(data[stream.name][start : start + 200])
        streams[start // 200].flush()
        if start == 3_000:
            kill_actor(server, "Coordinator")
    for stream in streams:
        assert_same(stream.estimate(), local_estimate(data[stream.name], **settings))
        with client.subscribe(stream.name, after=0) as subscription:
            events = events_until(subscription, server.describe(stream.name)["last_seq"])
        assert_undisturbed(events, data[stream.name], **settings)
        client.delete(stream.name)


def test_sigterm_drains_and_a_restart_goes_on(server, client, name):
    settings = {"alphabet": "tokens", "depth": 6, "stride": 2, "window": 3_000, "every": 1_000}
    words = [f"w{each}" for each in noise(101_000, 5)]
    stream, local = client.stream(name, **settings), se.Estimator(**settings)
    stream.flush()
    batch = {"symbols": words[:100_000], "ends": [99_500, 100_000]}
    assert server.request("POST", f"/v1/streams/{name}/symbols", batch)[0] == 200
    children = server.children()
    assert server.stop() == 0
    assert not [c for c in children if c.is_running() and c.status() != psutil.STATUS_ZOMBIE]
    with closing(sqlite3.connect(server.data_dir / "store.db")) as store:
        row = store.execute("SELECT stored, counted FROM streams WHERE name = ?", [name]).fetchone()
    server.start()
    assert row == (100_000, 100_000)
    stream.send(words[100_000:])
    for start, stop in (0, 99_500), (99_500, 100_000), (100_000, None):
        local.update(words[start:stop])
        local.end_segment()
    assert_same(stream.estimate(), local.estimate())


def test_sigterm_does_not_wait_for_a_call_that_is_under_way(server, client, name):
    client.stream(name).flush()
    with frozen(server.actors("Coordinator")):
        server.request("POST", f"/v1/streams/{name}/symbols", [0] * 10_000)
        client.delete(name)  # so that there is nothing to drain
        status = server.stop()
    server.start()
    assert status == 0


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux")
def test_a_full_disk_refuses_the_write_and_loses_nothing(server, client, name):
    symbols, stream = noise(60_000), client.stream(name, **SETTINGS)
    stream.send(symbols[:30_000])
    stream.flush()
    process = psutil.Process(server.process.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))  # every write to a file now fails
    try:
        status, error = server.request("POST", f"/v1/streams/{name}/symbols", [0, 1])
        assert (status, error["error"]) == (507, "storage")
        assert server.request("GET", f"/v1/streams/{name}/estimate")[1]["symbols"] == 30_000
        stream.send(symbols[30_000:])
        with pytest.raises(se.StreamEntropyError, match=r"disk full.*30,000 symbols are not yet"):
            stream.flush()
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, limits)
    wait_for(lambda: server.describe(name)["symbols"] == len(symbols))
    assert_same(stream.estimate(), local_estimate(symbols, **SETTINGS))
    events = events_until(client.subscribe(name, after=0), server.describe(name)["last_seq"])
    assert_undisturbed(events, symbols, **SETTINGS)


def test_one_failing_stream_leaves_the_others_running(server, client):
    symbols = noise(20_000)
    sound, damaged = (client.stream(name, **SETTINGS) for name in ("sound", "damaged"))
    for stream in sound, damaged:
        stream.send(symbols)
        stream.flush()
    with closing(sqlite3.connect(server.data_dir / "store.db")) as store, store:
        store.execute("DELETE FROM chunks WHERE stream = (SELECT max(id) FROM streams)")
    for _ in server.actors("Coordinator"):  # all of them, wherever the two streams are
        kill_actor(server, "Coordinator")
    for stream in sound, damaged:
        stream.send(symbols)
    wait_for(
        lambda: "the store is damaged" in (server.describe("damaged")["error"] or ""), PATIENCE
    )
    assert_same(sound.estimate(), local_estimate(np.tile(symbols, 2), **SETTINGS))
    metrics = server.request("GET", "/metrics")[1]
    assert 'stream_up{stream="damaged"} 0' in metrics
    assert 'stream_up{stream="sound"} 1' in metrics
    status, error = server.request("GET", "/v1/streams/damaged/estimate")
    assert (status, error["error"]) == (503, "unavailable")
    client.delete("damaged")
    assert client.stream("damaged").estimate().symbols == 0
