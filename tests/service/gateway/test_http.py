"""The routes, as curl would use them."""

import gzip
import json
import math
from contextlib import closing

import msgpack
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.streaming import local_estimate, noise
from tests.support import assert_same, wait_for

BYTES = {"Content-Type": "application/octet-stream"}
MSGPACK = {"Content-Type": "application/msgpack"}
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def path(server, name):
    path = f"/v1/streams/{name}"
    assert server.request("PUT", path, {"alphabet": 4, "window": 1_000})[0] == 201
    return path


def test_create_open_describe_delete(server, name, path):
    assert server.request("PUT", path, {"alphabet": 4})[0] == 200
    assert server.request("PUT", path)[0] == 200
    status, error = server.request("PUT", path, {"alphabet": 5})
    assert (status, error["error"]) == (409, "conflict")
    assert "alphabet 4, not 5" in error["message"]
    assert server.describe(name)["settings"]["every"] == 100
    assert name in [each["name"] for each in server.request("GET", "/v1/streams")[1]["streams"]]
    server.request("POST", f"{path}/symbols", [1] * 500)
    assert server.request("DELETE", path)[0] == 204
    assert server.request("GET", path)[1]["error"] == "not_found"
    status, anew = server.request("PUT", path, {"alphabet": 5})
    assert (status, anew["symbols"], anew["last_seq"]) == (201, 0, 0)


def test_every_form_of_body(server, path):
    symbols = noise(100)
    bodies = [
        (symbols.tobytes(), BYTES),
        (gzip.compress(symbols.tobytes()), {**BYTES, "Content-Encoding": "gzip"}),
        (iter([symbols[:9].tobytes(), symbols[9:].tobytes()]), BYTES),
        (symbols.tolist(), None),
        ({"symbols": symbols.tolist()}, None),
        (json.dumps(symbols.tolist()).encode("utf-16"), JSON),
        (json.dumps(symbols.tolist()).encode("utf-8-sig"), JSON),
        (msgpack.packb(symbols.tolist()), MSGPACK),
        (msgpack.packb({"symbols": symbols.astype("<u2").tobytes(), "width": 2}), MSGPACK),
    ]
    for count, body in enumerate(bodies, 1):
        answer = server.request("POST", f"{path}/symbols", *body)
        assert answer == (200, {"symbols": 100 * count, "duplicate": False})
    expected = local_estimate(symbols.tolist() * len(bodies), alphabet=4, window=1_000)
    assert_same(server.request("GET", f"{path}/estimate")[1], expected)


def test_a_numbered_batch_is_stored_once(server, path):
    def post(producer, sequence):
        headers = {"Streamentropy-Producer": producer, "Streamentropy-Sequence": str(sequence)}
        return tuple(server.request("POST", f"{path}/symbols", [0, 1], headers)[1].values())

    answers = [post("a", 1), post("a", 1), post("b", 1), post("a", 2), post("a", 1)]
    assert answers == [(2, False), (2, True), (4, False), (6, False), (6, True)]


def test_server_sent_events_and_history(server, path):
    server.request("POST", f"{path}/symbols", noise(500).tolist())
    server.request("GET", f"{path}/estimate")
    history = server.request("GET", f"{path}/history?limit=2")[1]["events"]
    assert [event["seq"] for event in history] == [4, 5]
    for query, headers in ("after=3", {}), ("after=0", {"Last-Event-ID": "3"}):
        with closing(server.connection()) as connection:
            connection.request("GET", f"{path}/events?{query}", headers=headers)
            response = connection.getresponse()
            assert response.getheader("Content-Type") == "text/event-stream"
            assert response.readline() == b"id: 4\n"
            assert json.loads(response.readline().removeprefix(b"data: ")) == history[0]


def test_a_subscriber_that_leaves_gives_up_its_place(server, name, path):
    with closing(server.connection()) as connection:
        connection.request("GET", f"{path}/events")
        with connection.getresponse():
            assert server.describe(name)["subscribers"] == 1
    wait_for(lambda: server.describe(name)["subscribers"] == 0)


def test_metrics(server, client, name):
    stream = client.stream(name, alphabet=4, window=2_000, unit="nats", alert_above=0.5)
    stream.send(noise(4_000))
    estimate = stream.estimate()
    values = {
        (sample.name.removeprefix("streamentropy_"), sample.labels.get("kind")): sample.value
        for family in text_string_to_metric_families(server.request("GET", "/metrics")[1])
        for sample in family.samples
        if sample.labels.get("stream") == name
    }
    assert values["entropy_bits", None] == pytest.approx(estimate.entropy / math.log(2))
    assert values["entropy_low_bits", None] == pytest.approx(estimate.low / math.log(2))
    assert values["entropy_high_bits", None] == pytest.approx(estimate.high / math.log(2))
    assert (values["symbols_total", None], values["backlog_symbols", None]) == (4_000, 0)
    assert (values["alert_firing", "above"], values["alert_firing", "below"]) == (1, 0)
    assert values["last_data_timestamp_seconds", None] == server.describe(name)["last_data"]


def test_probes(server):
    for probe in "/healthz", "/readyz":
        assert server.request("GET", probe) == (200, {"status": "ok"})
