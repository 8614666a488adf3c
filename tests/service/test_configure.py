"""Changing `every` and the alerts of a live stream."""

import asyncio
import sqlite3

import numpy as np
import pytest

import streamentropy as se
from streamentropy._protocol import ServiceError
from streamentropy._service.store.stored_stream import StoredStream
from tests.service.in_process import (
    Placed,
    alerts_of,
    count,
    events_of,
    on_a_loop,
    opened,
    send,
    service,
)
from tests.streaming import local_estimate, noise
from tests.support import assert_same

SMALL = {"alphabet": 4, "window": 2_000, "every": 1_000}


def test_over_http_with_shards_at_once(server, client, name):
    symbols, path = noise(9_000), f"/v1/streams/{name}"
    stream = client.stream(name, **SMALL)
    stream.send(symbols[:4_500])
    stream.flush()
    given = {"alert_below": 3.0, "every": 2_000, "shards": 2, "alert_unusual": True}
    status, description = server.request("PATCH", path, given)
    assert (status, description["alerts"]) == (200, ["below"])
    assert description["settings"].items() >= {**SMALL, **given}.items()
    assert server.request("PATCH", path, {"alert_below": None})[1]["alerts"] == []
    assert server.request("PUT", path, {"every": 1_000})[0] == 409
    again = client.stream(name)
    again.send(symbols[4_500:])
    assert_same(again.estimate(), local_estimate(symbols, **SMALL))
    client.delete(name)


@pytest.mark.parametrize("crash", [False, True])
@on_a_loop
async def test_it_takes_effect_after_the_symbols_stored_by_then(tmp_path, crash):
    symbols = noise(9_000)
    async with service(tmp_path) as registry:
        stream = await opened(registry, **SMALL)
        await send(stream, symbols[:4_500])
        change = asyncio.create_task(registry.configure("a", {"every": 700}))
        await asyncio.sleep(0)
        await send(stream, symbols[4_500:6_000])
        await change
        if not crash:
            await stream.estimate()
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        await count(stream, symbols[6_000:])
        reports = [e.estimate for e in events_of(stream) if e.estimate.symbols % 1_500]
    due = [1_000, 2_000, 4_000, *range(4_900, 9_000, 700)]  # extra ones can only be at 1,500s
    assert [estimate.symbols for estimate in reports] == due
    assert_same(reports[-1], local_estimate(symbols[: due[-1]], **SMALL))


@on_a_loop
async def test_a_threshold_is_judged_at_once_and_resolves_when_it_changes(tmp_path):
    async with service(tmp_path) as registry:
        await count(await opened(registry, **SMALL, alert_above=1.0), noise(3_000))
    async with service(tmp_path) as registry:  # in which the stream is idle
        for given in {"alert_above": 1}, {"every": 50}, {"alert_above": 1.5}, {"alert_above": 2.5}:
            stream = await registry.configure("a", given)
        await registry.configure("a", {"alert_above": None, "alert_below": 2.5})
        assert stream.describe()["alerts"] == ["below"]
        await registry.configure("a", {"alert_below": None})
        assert stream.describe()["alerts"] == stream.describe()["firing"] == []
        assert alerts_of(stream)[1:] == [
            ("above", "reconfigured", 3_000),
            ("above", "firing", 3_000),
            ("above", "reconfigured", 3_000),
            ("below", "firing", 3_000),
            ("below", "reconfigured", 3_000),
        ]
        messages = [event.message for event in events_of(stream)[-5:]]
    assert messages[0] == "The setting alert_above was changed, which ends this alert."
    assert "above 1.5;" in messages[1]
    assert messages[4] == "The setting alert_below was switched off, which ends this alert."


@on_a_loop
async def test_a_stream_with_no_data_takes_new_settings(tmp_path):
    given = {"alert_above": 1.0, "alert_unusual": True, "alert_change": False}
    async with service(tmp_path) as registry:
        await opened(registry, **SMALL)
        await registry.configure("a", given)
    async with service(tmp_path) as registry:
        await count(registry.find("a"), noise(900))
        (fired,) = se.Monitor(**SMALL, **given).update(noise(900))
        assert alerts_of(registry.find("a")) == [("above", "firing", fired.estimate.symbols)]


@pytest.mark.parametrize(("kind", "fault"), [("change", 300), ("unusual", 20)])
@pytest.mark.parametrize("length", [5_000, 300_000])
@on_a_loop
async def test_a_detector_learns_from_what_is_stored_and_can_be_switched_off(
    tmp_path, kind, fault, length
):
    healthy = noise(length + 3_000, 3)
    healthy[length - 3_000 : length - 2_700] = 1  # a fault that is over
    settings = {**SMALL, "every": 100_000, "alert_change": False}
    async with service(tmp_path) as registry:
        await count(await opened(registry, **settings), healthy[:length])
        await registry.configure("a", {f"alert_{kind}": True})
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        await count(stream, [*healthy[length : length + 40].tolist(), *[3] * fault])
        ((fired, _, at),) = alerts_of(stream)
        assert (fired, stream.firing) == (kind, [kind])
        assert length + 40 < at <= length + 40 + fault
        await registry.configure("a", {f"alert_{kind}": False})
    async with service(tmp_path) as registry:
        stream = registry.find("a")
        await count(stream, healthy[length:])
        assert alerts_of(stream)[1:] == [(kind, "reconfigured", length + 40 + fault)]
        assert stream.firing == []


@pytest.mark.parametrize("since", [700, 30_000])
@on_a_loop
async def test_detectors_that_are_switched_on_take_the_present_as_normal(tmp_path, since):
    """The stream has turned into short records, which would surprise without their ends."""
    records, ends = np.tile([4, 5, 6, 7, 4, 6], 6_000), np.arange(6, 36_001, 6)
    settings = {**SMALL, "alphabet": 8, "every": 50_000, "alert_change": False}
    async with service(tmp_path) as registry:
        stream, since = await opened(registry, **settings), since // 6 * 6
        await count(stream, noise(60_000))
        await count(stream, records[:since], ends[: since // 6].tolist())
        await registry.configure("a", {"alert_change": True, "alert_unusual": True})
        await count(stream, records, ends.tolist())
        assert alerts_of(stream) == []


@on_a_loop
async def test_a_change_that_cannot_be_stored_is_refused_and_leaves_no_trace(tmp_path, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    async with service(tmp_path) as registry:
        stream = await opened(registry, **SMALL, alert_above=1.0)
        await count(stream, noise(2_500))
        before = alerts_of(stream)
        with monkeypatch.context() as patch:
            patch.setattr(StoredStream, "write_settings", full)
            with pytest.raises(ServiceError, match="disk is full"):
                await registry.configure("a", {"alert_above": None, "every": 100})
        await count(stream, noise(500))
        assert (alerts_of(stream), stream.firing, stream.error) == (before, ["above"], None)
        assert {event.estimate.symbols for event in events_of(stream)}.isdisjoint({2_600, 2_900})
        assert StoredStream.all(registry.database)[0].settings == stream.store.settings


@pytest.mark.parametrize(("deaths", "every"), [(1, 10), (99, 1_000)])
@on_a_loop
async def test_it_outlasts_a_lost_coordinator_but_does_not_wait_for_ever(
    tmp_path, monkeypatch, deaths, every
):
    def dying(placed, method, *arguments):
        if method == "save_alerts" and next(left, None) is not None:
            raise se.StreamEntropyError("the coordinator actor died")
        return call(placed, method, *arguments)

    call, left = Placed._call, iter(range(deaths))
    monkeypatch.setattr(Placed, "_call", dying)
    async with service(tmp_path) as registry:
        stream = await opened(registry, **SMALL)
        await count(stream, noise(2_500))
        change = registry.configure("a", {"every": 10, "alert_above": 1.0})
        (outcome,) = await asyncio.gather(change, return_exceptions=True)
        assert stream.store.settings.every == every
        assert len(alerts_of(stream)) == (outcome is stream) == (deaths == 1)


@on_a_loop
async def test_every_keeps_to_its_cap(tmp_path):
    async with service(tmp_path) as registry:
        await opened(registry, window=1_000_000)
        with pytest.raises(se.SettingsError, match="every must be at least 10 "):
            await registry.configure("a", {"every": 9})
