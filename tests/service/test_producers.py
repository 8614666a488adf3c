"""Producers that share a stream, or outlive it."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import streamentropy as se
from tests.sources import ever_new
from tests.streaming import assert_undisturbed, events_until, noise


@pytest.fixture
def other(server):
    with se.connect(server.url, token="") as connected:
        yield connected


@pytest.mark.parametrize("streams", [1, 2], ids=["alone", "in a shared request"])
def test_an_old_producer_cannot_write_into_a_stream_made_anew(server, client, other, name, streams):
    old, *_ = [other.stream(name + "x" * extra) for extra in range(streams)]
    client.delete(name)
    client.stream(name)
    old.send(b"stale")
    with pytest.raises(se.ServiceError, match="deleted and made anew; the last 5 symbols"):
        old.flush()
    (new := other.stream(name)).send(b"new")
    assert new.estimate().symbols == 3


@pytest.mark.parametrize(
    ("script", "segments"),
    [
        ("a5 b| a5", [10]),  # the end is not a's
        ("a5 b| a5 b5", [10, 5]),  # but it still comes before b's own symbols
        ("a5 b5 b| a5", [10, 5]),  # a later producer may take a segment up, and end it
        ("a| b| a5 b5 a| b5 a5", [5, 10, 5]),  # those who send records are kept apart
    ],
)
def test_a_segment_end_belongs_to_its_producer(client, other, name, script, segments):
    streams = {"a": client.stream(name, depth=4), "b": other.stream(name)}
    for producer, what in script.split():
        stream = streams[producer]
        stream.end_segment() if what == "|" else stream.send(noise(int(what)))
        points = stream.estimate().points
    assert points == sum(length - 3 for length in segments)


def test_records_sent_piecemeal_at_the_same_time_stay_whole(client, other, name, monkeypatch):
    def send(stream):
        stream.end_segment()
        for record in noise(300 * 20).reshape(300, 20):
            for symbol in record.tolist():
                stream.send([symbol])
            stream.end_segment()
        stream.flush()

    monkeypatch.setattr("streamentropy._client.outbox._LINGER", 60)  # however busy the machine
    streams = [each.stream(name, depth=16) for each in (client, other)]
    with ThreadPoolExecutor() as threads:
        list(threads.map(send, streams))
    assert streams[0].estimate().points == 2 * 300 * 5


def test_ever_new_tokens_give_what_they_give_in_process(client, name):
    settings = {"window": 2_000, "depth": 8, "every": 50_000}
    tokens = [*ever_new(200_000), *["stuck"] * 200, *ever_new(170_000, seed=1)]
    stream = client.stream(name, alphabet="tokens", **settings)
    stream.send(tokens)
    stream.flush()
    (last,) = [each["last_seq"] for each in client.streams() if each["name"] == name]
    events = events_until(client.subscribe(name, after=0), last)
    assert_undisturbed(events, tokens, alphabet="tokens", **settings)
    assert any("stuck" in event.message for event in events)
