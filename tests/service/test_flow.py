"""Fast producers are slowed, and slow subscribers slow no one."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from http.client import HTTPResponse
from threading import Thread

import psutil
import pytest

import streamentropy as se
from streamentropy._client.outbox import MAX_QUEUED, PARCEL
from streamentropy._service.costs import MAX_STEP
from tests.serving import PATIENCE, frozen
from tests.streaming import events_until, noise
from tests.support import wait_for


def test_a_producer_faster_than_the_shards_is_slowed(server, client, name):
    piece, pieces, sent = noise(PARCEL, 256).tobytes(), 200, []
    stream = client.stream(name, window=1_000, every=PARCEL)
    stream.send(piece)
    stream.flush()
    producer = Thread(target=lambda: [sent.append(stream.send(piece)) for _ in range(pieces)])
    service = psutil.Process(server.process.pid)
    memory = service.memory_info().rss
    with frozen(server.actors("Coordinator")):
        producer.start()
        wait_for(
            lambda: server.describe(name)["backlog"] >= MAX_STEP and stream._stream._outbox.full
        )
        producer.join(1)  # time enough to send the rest, were it let through
        assert server.describe(name)["backlog"] <= 2 * MAX_STEP + PARCEL
        assert len(sent) * PARCEL <= 2 * MAX_STEP + MAX_QUEUED + 2 * PARCEL
    producer.join(PATIENCE)
    assert stream.estimate().symbols == (1 + pieces) * PARCEL
    assert service.memory_info().rss - memory < pieces * PARCEL / 2
    assert sum(file.stat().st_size for file in server.data_dir.iterdir()) < pieces * PARCEL / 2


def test_a_subscriber_that_stops_reading_delays_no_one(server, client, name):
    reports = 2_500  # 6 MB of events, more than a socket holds
    stream = client.stream(name, alphabet=4, window=300, every=1, ranks=32, alert_change=False)
    with closing(socket.socket()) as stalled, client.subscribe(name) as events:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2_048)
        stalled.connect(("127.0.0.1", server.port))
        stalled.sendall(
            f"GET /v1/streams/{name}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        )
        wait_for(lambda: server.describe(name)["subscribers"] == 2)
        stream.send(noise(reports))
        assert len(events_until(events, reports)) == reports
        with HTTPResponse(stalled) as response:
            response.begin()
            data = (line for line in response if line.startswith(b"data: "))
            late = [json.loads(next(data)[6:])["seq"] for _ in range(reports)]
    assert late == list(range(1, reports + 1))


def test_a_client_waits_for_slow_shards_but_not_for_a_hung_service(server, client, name):
    client.stream(name, alphabet="tokens").send(["ready"] * 100)
    client.stream(name).flush()
    with se.connect(server.url, token="", timeout=2) as hasty, ThreadPoolExecutor() as threads:
        stream = hasty.stream(name)
        with frozen(server.actors("Coordinator")):
            stream.send(["slow"] * 100)
            flushing = threads.submit(stream.flush)
            assert not wait([flushing], timeout=5).done
        flushing.result(PATIENCE)
        with frozen([psutil.Process(server.process.pid)]):
            stream.send(["x" * 1_000] * 8_000)  # more than a socket holds
            with pytest.raises(se.StreamEntropyError, match="does not answer; 8,000 symbols"):
                stream.flush()
        wait_for(lambda: server.describe(name)["symbols"] == 8_200)
    assert client.stream(name).estimate().symbols == 8_200
