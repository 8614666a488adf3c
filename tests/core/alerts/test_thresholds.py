"""Threshold alerts, on estimates made to order."""

from dataclasses import replace
from itertools import pairwise

import pytest

from streamentropy._core.alerts.thresholds import Thresholds
from streamentropy._core.stats.combine import empty_estimate
from tests.core.alerts.faults import live_settings


def report(number, rate):
    """The estimate of this number, whose interval is 0.1 either side of `rate`."""
    known = {} if rate is None else {"entropy": rate, "low": rate - 0.1, "high": rate + 0.1}
    return replace(empty_estimate(live_settings(), 10_000 * number), points=100_000, **known)


def moves(rates, **given):
    """Each is judged by thresholds restored from the state that the last left."""
    state, found = None, []
    for number, rate in enumerate(rates, 1):
        thresholds = Thresholds(live_settings(**given), state)
        for move in thresholds.judge(report(number, rate)):
            found.append((number, move.kind, "resolved" if move.reason else "firing"))
        state = thresholds.state()
    return found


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


def test_a_young_stream_is_judged_from_its_first_rate_until_its_first_report():
    early = Thresholds(live_settings(alert_above=1, stride=2)).early(0, 10**6)
    assert (early[0], early[-1] // 1_000) == (32 + 2 * 255, 9)
    assert all(after <= 1.125 * before for before, after in pairwise(early))
    assert Thresholds(live_settings()).early(0, 10**6) == []


def test_a_rate_with_no_upper_limit_can_fire_above_but_not_below():
    endless = replace(report(1, 14), high=None)
    assert [m.kind for m in Thresholds(live_settings(alert_above=9)).judge(endless)] == ["above"]
    assert Thresholds(live_settings(alert_below=15)).judge(endless) == []


def test_the_cause_is_dated_within_the_window_of_records_that_hold_no_point():
    records = replace(report(30, 1), points=0, profile=[3.0] * 16 + [0.5] * 16)
    (move,) = Thresholds(live_settings(alert_below=2)).judge(records)
    assert move.start == 250_000
