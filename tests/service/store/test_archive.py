"""The series and the alerts that outlast a stream's events."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import msgpack
import numpy as np
import pytest

from streamentropy._service.store import archive as archives
from streamentropy._service.store.archive import UNTHINNED, Archive, SeriesRow
from streamentropy._service.store.database import Database
from streamentropy._service.store.formats import upgrade
from streamentropy._service.store.stored_stream import StoredStream

DAY, START = 86_400, 1.8e9
EVER = -np.inf, np.inf


@pytest.fixture
def db():
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        upgrade(connection, 0)
        yield connection


def filled(db, times, rates, at_once=100):
    """The series after these estimates. A row's `symbols` is its index in them."""
    archive = Archive(db, 1)
    rows = [
        SeriesRow(index + 1, time, index, rate, None, None, 2.0)
        for index, (time, rate) in enumerate(zip(times, rates, strict=True))
    ]
    for first in range(0, len(rows), at_once):
        archive.add(db, rows[first : first + at_once], [])
    return archive.series(*EVER)


def test_thirty_days_are_kept_in_a_few_thousand_rows_with_every_dip_and_spike(db):
    times = START + np.arange(0, 40 * DAY, 60.0)
    rates = np.random.default_rng(0).normal(2, 0.01, len(times))
    odd = np.arange(11 * 1_440, len(times), 1_000)
    rates[odd], rates[odd + 1] = 0.5, 3.5
    series = filled(db, times.tolist(), rates.tolist())
    kept = [row["symbols"] for row in series]
    assert len(kept) < 3_700
    assert kept == sorted(kept)
    assert {*odd, *(odd + 1), *range(len(times) - UNTHINNED, len(times))} <= {*kept}
    assert [(row["time"], row["entropy"]) for row in series] == [(times[i], rates[i]) for i in kept]
    ages = times[-1] - times[kept]
    assert 29.9 * DAY < ages[0] < 30.5 * DAY
    assert -np.diff(ages[ages < 7 * DAY]).min() <= 2 * 1_800


@pytest.mark.parametrize("at_once", [1, 7, 5_000])
@pytest.mark.parametrize("rate", [None, 0.0])
def test_a_flood_of_equal_or_empty_estimates_is_thinned_too(db, rate, at_once):
    series = filled(db, [START] * 5_000, [rate] * 5_000, at_once)
    assert UNTHINNED < len(series) <= UNTHINNED + archives.THIN_EVERY + 2
    assert {row["entropy"] for row in series} == {rate}


def test_only_newer_alerts_of_its_own_stream_push_an_alert_out(db, monkeypatch):
    monkeypatch.setattr(archives, "MOST_ALERTS", 3)
    own, other = Archive(db, 1), Archive(db, 2)
    own.add(db, [], [(1, b"a"), (2, b"b")])
    own.add(db, [SeriesRow(seq, START, seq, 1, 1, 1, 1) for seq in range(3, 20_000)], [])
    other.add(db, [], [(seq, b"") for seq in range(1, 9)])
    own.add(db, [], [(20_000, b"c")])
    assert own.alerts(0, 9) == [(1, b"a"), (2, b"b"), (20_000, b"c")]
    own.add(db, [], [(20_001, b"d")])
    assert [body for _, body in own.alerts(0, 9)] == [b"b", b"c", b"d"]
    assert [seq for seq, _ in other.alerts(0, 9)] == [6, 7, 8]


@pytest.mark.parametrize("fixture", ["format-1.db", "format-1-alerts.db", "format-2.db"])
def test_an_upgrade_fills_it_from_the_stored_events_and_firing_alerts(tmp_path, fixture):
    shutil.copy(Path(__file__).with_name(fixture), tmp_path / "store.db")
    with Database(tmp_path) as database:
        for stream in StoredStream.all(database):
            bodies = {*(body for _, body in stream.events(0, 100)), *stream.firing()[1]}
            events = sorted(map(msgpack.unpackb, bodies), key=lambda event: event["seq"])
            alerts = [msgpack.unpackb(body) for _, body in stream.archive.alerts(0, 100)]
            assert alerts == [event for event in events if event["type"] == "alert"]
            series = stream.archive.series(*EVER)
            assert [(row["time"], row["symbols"], row["low"]) for row in series] == [
                (event["time"], event["estimate"]["symbols"], event["estimate"]["low"])
                for event in events
                if event["type"] == "estimate"
            ]
            assert series
