"""Alerts go on through an upgrade. Every release must open these stores: never write them anew.

format-1-alerts.db is of format version 1, and format-2.db of version 2. In both, each stream was
sent its symbols up to the length in `STORED` and counted, and 12 events were kept.
"""

import shutil
import sqlite3
from contextlib import closing, contextmanager
from hashlib import shake_128
from pathlib import Path

import numpy as np
import pytest

import streamentropy as se
from streamentropy._service.store import formats
from streamentropy._service.store.database import Database
from tests.serving import PATIENCE, Server
from tests.streaming import events_until, unnumbered
from tests.support import assert_same


def noise(length):
    return np.frombuffer(shake_128(b"alerts").digest(length), np.uint8) % 4


def stuck(healthy, length):
    return np.concatenate((noise(healthy), np.ones(length, np.uint8)))


SMALL = {"alphabet": 4, "window": 8_000, "every": 500}
FORMAT_1 = {  # name: settings, symbols, the number stored, and the kinds that were firing
    "healthy": (SMALL, noise(60_000), 20_000, []),
    "just-stuck": (SMALL, stuck(20_000, 40_000), 21_000, ["change"]),
    "long-stuck": (
        {**SMALL, "alert_below": 1.5},
        stuck(20_000, 40_000),
        27_500,
        ["below", "change"],
    ),
}
RETRYING = np.concatenate((noise(270_000), np.arange(3_000) % 2, noise(2_000)[::-1]))
FORMAT_2 = {
    "log": (
        {"alphabet": "tokens", "window": 5_000, "every": 2_000, "alert_unusual": True},
        [("get", "put", "é", 2**70)[each] for each in RETRYING],
        272_000,
        ["change"],
    ),
}


def copy_of(fixture, folder):
    folder.mkdir()
    return shutil.copy(Path(__file__).with_name(fixture), folder / "store.db")


@contextmanager
def opened(fixture, folder):
    server = Server(folder)
    copy_of(fixture, server.data_dir)
    with server, se.connect(server.url, token="", timeout=PATIENCE) as client:
        yield server, client


def alerts_after(server, client, name, seq):
    events = events_until(client.subscribe(name, after=seq), server.describe(name)["last_seq"])
    return [event for event in events if event.type == "alert"]


@pytest.mark.ray
def test_alerts_of_format_1_go_on_firing_and_none_fires_for_the_upgrade(tmp_path):
    with opened("format-1-alerts.db", tmp_path) as (server, client):
        before = {stream["name"]: stream for stream in client.streams()}
        assert [event["kind"] for event in before["just-stuck"]["firing"]] == ["change"]
        old = next(
            client.subscribe("just-stuck", after=before["just-stuck"]["firing"][0]["seq"] - 1)
        )
        assert (old.state, old.start, old.message) == (
            "firing",
            None,
            "The alert change is firing.",
        )
        for name, (_, symbols, stored, firing) in FORMAT_1.items():
            assert (before[name]["symbols"], before[name]["alerts"]) == (stored, firing)
            client.stream(name).send(symbols[stored : stored + 500])
            client.stream(name).flush()
            assert server.describe(name)["alerts"] == firing
        server.kill()
        server.start()
        for name, (settings, symbols, stored, firing) in FORMAT_1.items():
            client.stream(name).send(symbols[stored + 500 :])
            assert_same(client.stream(name).estimate(), se.estimate(symbols, **settings))
            moves = alerts_after(server, client, name, before[name]["last_seq"])
            expected = [("change", "new_normal")] * ("change" in firing)
            assert [(event.kind, event.reason) for event in moves] == expected
            assert server.describe(name)["alerts"] == firing[:-1]
        client.stream("healthy").send(bytes(64))
        client.stream("healthy").flush()
        assert [event["start"] // 10 for event in server.describe("healthy")["firing"]] in (
            [5_999],
            [6_000],
        )


@pytest.mark.ray
def test_a_store_of_format_2_goes_on_from_its_checkpoint(tmp_path):
    settings, symbols, stored, firing = FORMAT_2["log"]
    with opened("format-2.db", tmp_path) as (server, client):
        before = server.describe("log")
        assert (before["symbols"], before["alerts"]) == (stored, firing)
        assert {*before["firing"][0]["evidence"][0]["symbols"]} == {"get", "put"}
        client.stream("log").send(symbols[stored:])
        assert_same(client.stream("log").estimate(), se.estimate(symbols, depth=32, **settings))
        moves = alerts_after(server, client, "log", before["last_seq"])
    expected = se.Monitor(**settings).update(symbols)
    expected = [event for event in expected if event.kind and event.estimate.symbols > stored]
    assert "recovered" in [event.reason for event in moves if event.kind == "change"]
    assert [(e.kind, e.state, e.estimate.symbols) for e in moves] == [
        (e.kind, e.state, e.estimate.symbols) for e in expected
    ]
    assert_same(unnumbered(moves[:1]), unnumbered(expected[:1]))


def test_an_upgrade_that_fails_partway_changes_nothing(tmp_path, monkeypatch):
    def contents():
        with closing(sqlite3.connect(path)) as store:
            return [*store.execute("PRAGMA user_version"), *store.iterdump()]

    def convert_and_fail(db):
        convert(db)
        raise sqlite3.OperationalError("database or disk is full")

    path, convert = copy_of("format-1-alerts.db", tmp_path / "data"), formats._to_format_3
    before = contents()
    with monkeypatch.context() as patch:
        patch.setattr(formats, "_to_format_3", convert_and_fail)
        with pytest.raises(se.StreamEntropyError, match="disk is full"):
            Database(path.parent)
    assert contents() == before
    with Database(path.parent):
        assert (before[0], contents()[0]) == ((1,), (3,))
