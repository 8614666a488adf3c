"""Numbering events, and the timed estimates of a slow stream."""

import math

from streamentropy._core.alerts.moves import Finding, Move
from streamentropy._core.alerts.timeline import Timeline
from streamentropy._core.stats.combine import empty_estimate
from tests.core.alerts.faults import live_settings

SETTINGS = live_settings()


def finding(symbols, reason=None):
    return Finding(empty_estimate(SETTINGS, symbols), reason and Move(symbols, "change", 1, reason))


def test_events_are_numbered_and_no_estimate_is_given_twice():
    findings = [finding(0), finding(5, "recovered"), finding(5), finding(5), finding(6)]
    events = Timeline(SETTINGS).add(findings)
    assert [(event.seq, event.type, event.estimate.symbols) for event in events] == [
        (1, "estimate", 0),
        (2, "alert", 5),
        (3, "estimate", 5),
        (4, "estimate", 6),
    ]


def test_an_estimate_is_due_a_second_after_the_last_or_after_silence_ends():
    now = [5.0]
    timeline = Timeline(SETTINGS, clock=lambda: now[0])
    timeline.add([finding(10_000)])
    timeline.note_counted(10_000)
    assert timeline.fresh_at == math.inf
    now[0] = 5.5
    timeline.note_counted(10_001)
    assert timeline.fresh_at == 6
    timeline.add([finding(20_000)])
    now[0] = 60.0
    timeline.note_counted(20_001)
    assert timeline.fresh_at == 61


def test_the_second_runs_from_when_a_slow_estimate_was_asked_for():
    timeline = Timeline(SETTINGS, clock=lambda: 5.75)
    timeline.add([finding(100)], asked=5.25)
    timeline.note_counted(200)
    assert timeline.fresh_at == 6.25


def test_the_second_can_run_from_when_the_symbols_came():
    for since, due in (5.5, 6.5), (math.inf, 6.75):
        timeline = Timeline(SETTINGS, clock=lambda: 5.75)
        timeline.add([finding(100)], asked=5.25)
        timeline.note_counted(200, since)
        assert timeline.fresh_at == due
