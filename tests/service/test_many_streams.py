"""Among many streams each gets its turn, and the service keeps within what it is given."""

import shutil
import socket
from contextlib import ExitStack, closing
from statistics import median

import numpy as np
import psutil
import pytest

import streamentropy as se
from streamentropy._protocol import BYTES
from tests.serving import PATIENCE, Server
from tests.streaming import noise
from tests.support import wait_for


def test_symbols_held_for_a_shared_turn_bring_their_events_unasked(client, name):
    streams = [client.stream(f"{name}-{number}", alphabet=4) for number in range(60)]
    subscriptions = [client.subscribe(stream.name) for stream in streams]
    for seq in 1, 2:
        for stream in streams:
            stream.send(noise(100))
        heard = {(event.seq, event.estimate.symbols) for event in map(next, subscriptions)}
        assert heard == {(seq, 100 * seq)}
    for stream in streams:
        client.delete(stream.name)


def test_a_light_stream_does_not_queue_behind_heavy_ones(server, client, name):
    def backlogs():
        described = {each["name"]: each["backlog"] for each in client.streams()}
        return np.array([described[each] for each in heavy])

    light, heavy, passed = client.stream(name), [f"{name}-{n}" for n in range(24)], []
    symbols = noise(400_000, 256).tobytes()  # 8,000 reports
    light.flush()
    for each in heavy:
        client.stream(each, every=50)
        server.request("POST", f"/v1/streams/{each}/symbols", symbols, {"Content-Type": BYTES})
    wait_for(lambda: (backlogs() < len(symbols)).all(), PATIENCE)  # nor do they starve each other
    for _ in range(9):
        before = backlogs()
        light.send(symbols[:100])
        light.estimate()
        passed.append((backlogs() < before).sum())
    assert backlogs().all()
    for each in heavy:
        client.delete(each)
    assert median(passed) < len(heavy) / 3  # in one queue, nearly all would have gone first


@pytest.mark.ray
@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs Linux")
def test_a_service_keeps_within_its_cpus_and_open_files(tmp_path):
    def subscribe():
        connection = stack.enter_context(closing(socket.create_connection(address)))
        connection.sendall(b"GET /v1/streams/s0/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        return connection.recv(12)[-3:]

    one_cpu = str(psutil.Process().cpu_affinity()[0])
    limits = ["taskset", "--cpu-list", one_cpu, "prlimit", "--nofile=200:512"]
    with Server(tmp_path, under=limits) as server, ExitStack() as stack:
        client, address = stack.enter_context(se.connect(server.url)), ("127.0.0.1", server.port)
        streams = [client.stream(f"s{number}") for number in range(3)]
        for stream in streams:
            stream.flush()
        assert len(server.actors("Coordinator")) == 1
        assert [subscribe() for _ in range(385)] == [b"200"] * 384 + [b"429"]
        with pytest.raises(se.StreamEntropyError, match=r"384 subscribers.*open files"):
            client.subscribe("s0")
        streams[0].send(b"abc")
        assert streams[0].estimate().symbols == 3
