"""The change alert on whole streams."""

import json

import numpy as np
import pytest

from streamentropy._core.alerts.firing import Alerts
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.stream import Stream
from tests.core.alerts.shifts import SHIFTS, alerts_of, firings, live_settings, reports_of
from tests.sources import SOURCES

STICKY, STUCK, _, MILD, *_ = SHIFTS.values()


@pytest.mark.parametrize("onset", [50_000, 104_321, 159_999])
@pytest.mark.parametrize("name", SHIFTS)
def test_fires_within_20000_symbols_and_resolves_a_window_later(name, onset):
    shift = SHIFTS[name]
    alerts = alerts_of(shift.symbols(onset, 170_000, seed=onset), alphabet=shift.alphabet)
    fired = alerts[0][0]
    assert onset < fired <= onset + 20_000
    assert alerts == [(fired, "change", "firing"), (fired + 100_000, "change", "resolved")]


def test_at_most_one_false_alert_in_1000_reports():
    false = {name: firings(source(1_000_000, 7)[0]) for name, source in SOURCES.items()}
    assert sum(map(len, false.values())) <= len(SOURCES) * 100 / 1_000, false


@pytest.mark.parametrize(
    ("given", "length"),
    [
        ({"window": 1_000}, 20_000),
        ({"window": 10_000, "every": 250}, 40_000),
        ({"window": 5_000, "every": 12_000}, 600_000),
        ({"window": 5_000, "stride": 8, "every": 4_000}, 200_000),
    ],
)
def test_false_alerts_are_as_rare_with_other_settings(given, length):
    false = {name: firings(source(length, 7)[0], **given) for name, source in SOURCES.items()}
    reports = len(SOURCES) * length / live_settings(**given).every
    assert sum(map(len, false.values())) <= reports / 1_000, false


@pytest.mark.parametrize(
    ("shift", "given", "within"),
    [
        (MILD, {"every": 1_000}, 12_000),
        (MILD, {"every": 100_000}, 100_000),
        (MILD, {"window": 20_000, "every": 50_000}, 50_000),
        (MILD, {"unit": "nats"}, 20_000),
        (STICKY, {"window": 10_000}, 2_000),
        (STICKY, {"window": 20_000, "stride": 8}, 20_000),
        (STICKY, {"window": 20_000, "metric": "weak"}, 4_000),
        (STUCK, {"window": 1_000}, 200),
    ],
)
def test_fires_once_with_other_settings(shift, given, within):
    window = live_settings(**given).window * given.get("stride", 1)
    onset = 3 * max(window, given.get("every", 0))
    symbols = shift.symbols(onset, within + window + window // 2, seed=1)
    (fired,) = firings(symbols, alphabet=shift.alphabet, **given)
    assert onset < fired <= onset + within


@pytest.mark.parametrize("period", [1, 2, 7, 1_000])
def test_a_stream_that_always_looped_has_not_changed(period):
    symbols = np.resize(np.random.default_rng(0).integers(0, 256, period), 300_000)
    assert firings(symbols) == []


def test_a_few_stray_symbols_in_a_quiet_stream_are_no_change():
    symbols = np.zeros(400_000, np.uint8)
    symbols[[150_000, 260_000, 260_500]] = 1, 2, 3
    assert firings(symbols) == []


def test_a_second_change_fires_again_or_prolongs_the_first():
    def turning_back(after):
        fair = np.random.default_rng(2).integers(0, 2, 130_000)
        alerts = alerts_of(np.concatenate((STICKY.symbols(100_000, after, 1), fair)), alphabet=2)
        return [at // 1_000 for at, _, _ in alerts]

    assert turning_back(150_000) == [110, 210, 260, 360]
    assert turning_back(60_000) == [110, 270]


def test_short_records_are_watched_too():
    settings = live_settings(alphabet=2)
    symbols = STICKY.symbols(300_000, 300_000, 3).astype(np.uint8)
    reports = Stream(settings).feed_reporting(Batch(symbols, np.arange(150, 600_001, 150)))
    alerts = Alerts(settings)
    fired, resolved = (report.estimate.symbols for report in reports if alerts.observe(report))
    assert 300_000 < fired <= 320_000
    assert resolved - fired == pytest.approx(100_000 * 150 / (150 - 63), abs=10_000)


def test_can_be_switched_off():
    assert alerts_of(STUCK.symbols(100_000, 50_000, 0), alert_change=False) == []


def test_stored_state_goes_on_exactly():
    settings = live_settings(alphabet=4, alert_below=1.95)
    whole, state, moves = Alerts(settings), None, []
    for report in reports_of(MILD.symbols(120_000, 130_000, 0), settings):
        resumed = Alerts(settings, state)
        moves += (expected := whole.observe(report))
        assert resumed.observe(report) == expected
        state = json.loads(json.dumps(resumed.state(), allow_nan=False))
        assert state == whole.state()
    assert moves == [("change", "firing"), ("below", "firing"), ("change", "resolved")]
