"""The alert `silent` in the service."""

import time
from types import SimpleNamespace

import pytest

from streamentropy._core.alerts import silence
from tests.service.in_process import (
    alerts_of,
    count,
    events_of,
    on_a_loop,
    opened,
    send,
    service,
    until,
)
from tests.streaming import noise
from tests.support import wait_for

HOUR = 3_600


@pytest.fixture
def passed(monkeypatch):
    """Lets hours go by for the timers, and then has the stream's worker look at them."""
    ahead = []
    timers_time = SimpleNamespace(monotonic=lambda: time.monotonic() + HOUR * sum(ahead))
    monkeypatch.setattr(silence, "time", timers_time)

    def let_pass(hours, stream=None):
        ahead.append(hours)
        if stream is not None:
            stream.work.notify()

    return let_pass


def test_a_stream_that_never_had_data_falls_silent_on_time_alone(server, client, name):
    with client.subscribe(client.stream(name, alert_silent=0.05).name, after=0) as events:
        fired = next(events)
        assert (fired.kind, fired.state, fired.estimate.symbols) == ("silent", "firing", 0)
        assert fired.message == "No data has come for 0.05 seconds."
        wait_for(lambda: server.describe(name)["alerts"] == ["silent"])
        metrics = server.request("GET", "/metrics")[1]
        assert f'alert_firing{{kind="silent",stream="{name}"}} 1' in metrics
        assert f'alert_silent_seconds{{stream="{name}"}} 0.05' in metrics
        client.stream(name).send(b"abc")
        resolved = next(events)
        assert (resolved.kind, resolved.reason) == ("silent", "recovered")
    client.delete(name)


@on_a_loop
async def test_it_fires_once_and_resolves_once_across_restarts(tmp_path, passed):
    async with service(tmp_path) as registry:
        stream = await opened(registry, alphabet=4, every=500, alert_silent=HOUR)
        for _ in range(2):
            passed(0.9, stream)
            await count(stream, noise(500, seed=_))
    passed(100)  # the service is down
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        assert 0.9 * HOUR < stream.until_silent([]) <= HOUR
        passed(1, stream)
        await until(lambda: stream.firing)
        assert events_of(stream)[-1].message == "No data has come for 1 hour."
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        passed(5, stream)
        await count(stream, [], [0])  # the end of a segment is no data
        await registry.configure("a", {"every": 600})
        assert [event["kind"] for event in stream.describe()["firing"]] == ["silent"]
        await send(stream, noise(300))
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        await stream.estimate()
        assert alerts_of(stream) == [("silent", "firing", 1_000), ("silent", "recovered", 1_001)]
        assert stream.firing == []


@on_a_loop
async def test_a_new_limit_counts_from_the_last_data_and_ends_the_old_alert(tmp_path, passed):
    async with service(tmp_path) as registry:
        stream = await opened(registry)
        await count(stream, noise(10))
        passed(3)
        for limit in HOUR, 2 * HOUR:
            await registry.configure("a", {"alert_silent": limit})
            await until(lambda: stream.firing)
        await registry.configure("a", {"alert_silent": None})
        await count(stream, noise(10))
        assert [how for _, how, _ in alerts_of(stream)] == ["firing", "reconfigured"] * 2


@on_a_loop
async def test_producers_that_the_service_holds_back_are_not_silent(tmp_path, passed):
    async with service(tmp_path) as registry:
        stream = await opened(registry, alphabet=4, every=10**6, alert_silent=HOUR)
        stream.costs.step = 30_000
        await send(stream, noise(70_000))
        assert not stream.has_space
        passed(2)
        await stream.estimate()
        assert stream.until_silent([]) > 0.9 * HOUR
    passed(2)  # nor while it is stopping
    assert stream.until_silent([]) > HOUR
