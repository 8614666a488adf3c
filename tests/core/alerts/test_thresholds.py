"""Threshold alerts and event numbering, on estimates made to order."""

import math
from dataclasses import replace

import pytest

from streamentropy._core.alerts.firing import Alerts
from streamentropy._core.alerts.timeline import Timeline
from streamentropy._core.stats.combine import empty_report
from tests.core.alerts.shifts import live_settings

EMPTY = empty_report(live_settings(), 0)


def report(number, rate):
    """The report of this number, whose interval is 0.1 either side of `rate`."""
    known = {} if rate is None else {"entropy": rate, "low": rate - 0.1, "high": rate + 0.1}
    estimate = replace(EMPTY.estimate, symbols=10_000 * number, points=100_000, **known)
    return replace(EMPTY, estimate=estimate)


def moves(rates, **given):
    alerts = Alerts(live_settings(**given))
    return [
        (number, *move)
        for number, rate in enumerate(rates, 1)
        for move in alerts.observe(report(number, rate))
    ]


@pytest.mark.parametrize(("kind", "sign"), [("below", -1), ("above", 1)])
@pytest.mark.parametrize(
    ("excesses", "expected"),
    [
        ([-0.5, 0.05, 0.09], []),
        ([-0.5, 0.2, 0.3, 0.2, -0.2, -0.2], [(2, "firing"), (5, "resolved")]),
        ([0.2, -0.2, 0.2], [(1, "firing"), (2, "resolved"), (3, "firing")]),
        ([0.11, -0.05, 0.05] * 20, [(1, "firing")]),
        ([0.2] + [-0.05] * 15, [(1, "firing"), (11, "resolved")]),
        ([None, 0.2] + [None] * 15, [(2, "firing")]),
    ],
    ids=["straddling", "once", "again", "hovering", "barely back", "no rate"],
)
def test_thresholds(kind, sign, excesses, expected):
    rates = [None if excess is None else 1 + sign * excess for excess in excesses]
    found = moves(rates, **{f"alert_{kind}": 1})
    assert found == [(number, kind, state) for number, state in expected]


def test_a_leap_across_both_thresholds():
    assert moves([0.5, 3], alert_below=1, alert_above=2) == [
        (1, "below", "firing"),
        (2, "below", "resolved"),
        (2, "above", "firing"),
    ]


def test_state_stored_by_the_first_release_is_still_read():
    changes = {"since": 50_000, "history": [1.0], "noted": 60_000}
    state = {"causes": {"below": 60_000, "change": 50_000}, "pace": 1.0, "changes": changes}
    alerts = Alerts(live_settings(alert_below=1), state)
    assert alerts.firing == ["below", "change"]
    assert alerts.observe(report(7, 2)) == [("below", "resolved")]
    assert alerts.observe(report(15, 2)) == [("change", "resolved")]


def test_only_scheduled_and_last_estimates_fire_alerts():
    def brief(events):
        return [(event.seq, event.state or event.type) for event in events]

    timeline = Timeline(Alerts(live_settings(alert_below=1)), lambda: 0.0)
    assert brief(timeline.add_estimate(report(1, 0.5).estimate)) == [(1, "estimate")]
    assert brief(timeline.add_report(report(2, 0.5))) == [(2, "estimate"), (3, "firing")]
    assert brief(timeline.add_last(report(2, 0.5).estimate)) == []
    assert brief(timeline.add_last(report(3, 2).estimate)) == [(4, "estimate"), (5, "resolved")]


def test_an_estimate_is_due_a_second_after_the_last_or_after_silence_ends():
    now = [5.0]
    timeline = Timeline(Alerts(live_settings()), lambda: now[0])
    timeline.add_report(report(1, 1))
    timeline.note_counted(10_000)
    assert timeline.fresh_at == math.inf
    now[0] = 5.5
    timeline.note_counted(10_001)
    assert timeline.fresh_at == 6
    timeline.add_report(report(2, 1))
    now[0] = 60.0
    timeline.note_counted(20_001)
    assert timeline.fresh_at == 61
