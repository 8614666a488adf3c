"""Batches for many streams in one request: each is stored once or not at all, by itself."""

import msgpack
import pytest

from streamentropy._protocol import JSON, MAX_SHARED_BATCHES, MAX_SHARED_BODY, MSGPACK


def batch(name, symbols, sequence=1, producer="p"):
    return [name, producer, sequence, msgpack.packb(symbols)]


def post(server, batches, kind=MSGPACK):
    return server.request("POST", "/v1/batches", msgpack.packb(batches), {"Content-Type": kind})


def test_a_bad_batch_takes_no_other_with_it_and_a_repeat_adds_nothing(server, client, name):
    names = first, second, third = [f"{name}-{number}" for number in range(3)]
    for each in names:
        client.stream(each, alphabet=4)
    batches = [
        batch(first, [0, 1]),
        batch("absent", [0]),
        batch(second, [0, 4]),
        batch(second, [0], producer="not a name"),
        batch(second, [0], sequence=-1, producer="q"),
        [second, "r", 1, b"\xc1"],
        batch(third, {"symbols": b"\0\1\2", "ends": [1]}),
    ]
    for _ in range(2):
        assert post(server, batches) == (200, {"stored": [True, *[False] * 5, True]})
    numbering = {"Streamentropy-Producer": "p", "Streamentropy-Sequence": "1"}
    for each, duplicate in (first, True), (second, False):
        answer = server.request("POST", f"/v1/streams/{each}/symbols", [0, 1], numbering)
        assert answer == (200, {"symbols": 2, "duplicate": duplicate})
    assert [client.stream(each).estimate().symbols for each in names] == [2, 2, 3]


@pytest.mark.parametrize(
    ("others", "status", "message"),
    [
        ([["s", "p", 1]], 400, "[stream, producer, sequence"),
        ([["s", "p", True, b""]], 400, "[stream, producer, sequence"),
        ([batch("whole", [0], sequence=2)], 400, "only one batch for each stream"),
        ([batch(str(n), []) for n in range(MAX_SHARED_BATCHES)], 400, "at most 256 batches"),
        ([batch("s", bytes(MAX_SHARED_BODY))], 413, "256 KiB"),
    ],
    ids=["short", "type", "twice", "many", "large"],
)
def test_a_malformed_request_stores_nothing(server, client, others, status, message):
    client.stream("whole")
    answer = post(server, [batch("whole", [0]), *others])
    assert (answer[0], message in answer[1]["message"]) == (status, True)
    assert server.describe("whole")["symbols"] == 0


def test_it_takes_only_msgpack(server):
    assert post(server, [], JSON)[0] == 415
    assert post(server, []) == (200, {"stored": []})
