"""The service gives what `Estimator` gives, and events that do not depend on batching."""

import numpy as np
import pytest

import streamentropy as se
from tests.streaming import assert_undisturbed, events_until, local_estimate, noise, sticking
from tests.support import assert_same


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_equals_the_estimator(client, name, metric, shards):
    symbols, settings = noise(25_123), {"alphabet": 4, "window": 8_000, "metric": metric}
    stream = client.stream(name, shards=shards, every=4_000, **settings)
    for piece in np.split(symbols, [1, 8, 9_000, 9_001]):
        stream.send(piece)
    assert_same(stream.estimate(), local_estimate(symbols, **settings))


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_running_statistics_equal_the_estimators(server, client, name, metric, shards):
    settings = {"alphabet": 4, "window": 3_000, "every": 4_000, "metric": metric}
    stream, local = client.stream(name, shards=shards, **settings), se.Estimator(**settings)
    for piece in np.split(sticking(12_000), [0, 1, 100, 200, 4_000, 4_100, 4_101, 9_000]):
        stream.send(piece)
        local.update(piece)
        running = stream.running()
        assert type(running) is se.Running
        assert_same(running, local.running())
        if len(piece) == 100:
            stream.end_segment()
            local.end_segment()
    assert server.request("GET", f"/v1/streams/{name}/running") == (200, running.to_dict())
    assert_same(stream.estimate(), running)


@pytest.mark.parametrize(
    ("alphabet", "symbols"),
    [
        (256, noise(70_000, 256).tobytes()),
        (65_536, noise(5_000, 65_536)),
        ("tokens", [["1", 1, "é", "", 2**70, -3][each] for each in noise(5_000, 6)]),
        ("tokens", "the quick brown fox " * 100),
    ],
    ids=["bytes", "wide", "tokens", "text"],
)
def test_every_kind_of_alphabet(client, name, alphabet, symbols):
    stream = client.stream(name, alphabet=alphabet)
    stream.send(symbols[:777])
    stream.flush()
    stream.send(symbols[777:])
    assert_same(stream.estimate(), local_estimate(symbols, alphabet=alphabet))


@pytest.mark.parametrize("flushing", [False, True])
def test_segments_and_points(client, name, flushing):
    settings = {"alphabet": 4, "depth": 8, "stride": 3, "window": 500}
    stream, local = client.stream(name, **settings), se.Estimator(**settings)
    for seed, length in enumerate([700, 5, 0, 8, 301, 9]):
        stream.send(noise(length, seed=seed))
        local.update(noise(length, seed=seed))
        if flushing:  # the end then travels alone
            stream.flush()
        stream.end_segment()
        local.end_segment()
        if flushing:
            assert_same(stream.estimate(), local.estimate())
    rows = noise(8 * 200).reshape(-1, 8)
    stream.send_points(rows)
    local.update_points(rows)
    assert_same(stream.estimate(), local.estimate())


def test_an_empty_stream_has_an_estimate(client, name):
    assert_same(client.stream(name).estimate(), local_estimate(b""))


@pytest.mark.parametrize("piece", [3_331, 60_000])
def test_events_and_alerts_ignore_batching(server, client, name, piece):
    symbols, settings = sticking(60_000), {"alphabet": 4, "window": 5_000, "alert_below": 1.0}
    stream = client.stream(name, **settings)
    for start in range(0, len(symbols), piece):
        stream.send(symbols[start : start + piece])
        stream.flush()
    events = events_until(client.subscribe(name, after=0), server.describe(name)["last_seq"])
    assert_undisturbed(events, symbols, **settings)
    assert [event.state for event in events if event.kind == "below"] == ["firing", "resolved"]


def test_a_slow_stream_gets_fresh_estimates(client, name):
    stream = client.stream(name, alphabet=4)
    with client.subscribe(name) as events:
        for seq in (1, 2):
            stream.send(noise(400, seed=seq))
            event = next(events)
            assert (event.type, event.seq, event.estimate.symbols) == ("estimate", seq, 400 * seq)


def test_resharding_a_live_stream_changes_no_result(server, client, name):
    symbols, settings = sticking(40_000), {"alphabet": 4, "window": 10_000}
    stream = client.stream(name, **settings)
    for piece, shards in zip(np.array_split(symbols, 3), (3, 1, 2), strict=True):
        stream.send(piece)
        stream.reshard(shards)
        assert server.describe(name)["settings"]["shards"] == stream.settings["shards"] == shards
    assert_same(stream.estimate(), local_estimate(symbols, **settings))
    events = events_until(client.subscribe(name, after=0), server.describe(name)["last_seq"])
    assert_undisturbed(events, symbols, **settings)
