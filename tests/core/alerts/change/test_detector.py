"""The change alert on whole streams: when it fires, when it resolves, and when it stays quiet."""

import json
from itertools import pairwise

import numpy as np
import pytest

from streamentropy._core.alerts.firing import Alerts
from streamentropy._core.alerts.moves import Copy
from streamentropy._core.alerts.origin import Saved
from streamentropy._service.store import checkpoints
from tests.captures import COPIES, FRAMES
from tests.core.alerts.faults import (
    FAULTS,
    LOOP,
    MILD,
    STICKY,
    STUCK,
    batch,
    firings,
    live_settings,
    moves_of,
)
from tests.sources import SOURCES


def noise(length, alphabet=256, seed=0):
    return np.random.default_rng(seed).integers(0, alphabet, length)


def reasons(moves):
    return [move.reason or "firing" for move in moves]


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_gives_one_alert_in_time_and_its_repair_resolves_it(name):
    fault, delays = FAULTS[name], []
    during = max(2 * fault.goal, 5_000)
    for seed in range(3):
        onset, after = 200_000 + 1_001 * seed, 2 * fault.goal + 1_000
        symbols = fault.symbols(onset, during, seed, after)
        fired, resolved = moves_of(symbols, window=10**6)
        delays.append(fired.at - onset)
        began = onset + 4_096 * (fault is LOOP)  # the first lap is as random as ever
        assert abs(fired.start - began) <= max((fired.at - began) / 2, 32)
        assert (resolved.reason, resolved.at > onset + during) == ("recovered", True)
    assert 0 < min(delays) <= np.median(delays) <= fault.goal


def test_a_loop_is_named_by_its_length():
    (fired,) = moves_of(LOOP.symbols(50_000, 5_000, 0))
    assert fired.cause == Copy(4_096)


@pytest.mark.parametrize("fault", [STUCK, STICKY, LOOP], ids=["stuck", "sticky", "loop"])
def test_the_same_fault_fires_as_soon_each_time(fault):
    symbols = np.concatenate([fault.symbols(200_000, 0, 9), *_rounds(fault, 4)])
    moves = moves_of(symbols)
    assert reasons(moves) == ["firing", "recovered"] * 4
    assert all(0 < (move.at - 200_000) % 60_000 <= fault.goal for move in moves[::2])
    assert all(move.patterns[0].seen > 2 * move.patterns[0].expected for move in moves[::2])


def _rounds(fault, count):
    return [fault.symbols(0, 20_000, seed, 40_000) for seed in range(count)]


@pytest.mark.parametrize("fault", [STUCK, STICKY, MILD, LOOP], ids=["stuck", "sticky", "2", "loop"])
@pytest.mark.parametrize("window", [20_000, 100_000])
def test_a_change_that_outlasts_the_window_is_the_new_normal_and_is_watched_in_turn(fault, window):
    moves = moves_of(fault.symbols(50_000, 300_000, 1, 5_000), window=window)
    fired, settled, again = moves
    assert reasons(moves) == ["firing", "new_normal", "firing"]
    assert settled.at == fired.at + 1.05 * window
    assert 350_000 < again.at < 355_000


@pytest.mark.parametrize("fault", [STUCK, STICKY, MILD], ids=["stuck", "sticky", "2"])
def test_a_fault_that_is_repaired_as_it_fills_the_window_has_recovered(fault):
    assert reasons(moves_of(fault.symbols(50_000, 100_000, 0, 30_000))) == ["firing", "recovered"]


def test_a_second_change_prolongs_the_first():
    symbols = np.concatenate((STICKY.symbols(50_000, 60_000, 0), np.zeros(200_000)))
    fired, settled = moves_of(symbols)
    assert (fired.at // 1_000, settled.at // 1_000, settled.reason) == (50, 215, "new_normal")


def test_a_fault_that_keeps_coming_and_going_ends_as_the_new_normal():
    rounds = [STUCK.symbols(0, 2_000, seed, 3_000) for seed in range(60)]
    moves = moves_of(np.concatenate([noise(300_000), *rounds]))
    assert reasons(moves) == ["firing", "recovered"] * 5 + ["firing", "new_normal"]


def test_where_it_fires_does_not_depend_on_the_window_or_the_reports():
    symbols = MILD.symbols(30_000, 5_000, 0)
    (expected,) = firings(symbols)
    for given in {"window": 5_000}, {"every": 7}, {"window": 10**7, "stride": 9}:
        assert firings(symbols, **given) == [expected]


@pytest.mark.parametrize("period", [1, 2, 7, 1_000])
@pytest.mark.parametrize("with_baseline", [False, True])
def test_a_stream_that_always_looped_has_not_changed(period, with_baseline):
    symbols = np.resize(noise(period), 300_000)
    assert firings(symbols, baseline=symbols[3:20_000] if with_baseline else None) == []


@pytest.mark.parametrize("fault", [[7] * 100, [7, 8] * 50], ids=["stuck", "another loop"])
def test_a_loop_that_resumes_after_a_fault_has_recovered(fault):
    loop = [0, 1, 0, 2] * 600
    fired, resolved = moves_of(loop + fault + loop * 20)
    assert (abs(fired.start - 2_400) <= 2, resolved.reason) == (True, "recovered")
    assert resolved.at < 3_000


@pytest.mark.parametrize(
    "name", ["fair bits get 40% ones, 1 to 0.97", "2 to 1.9, the last symbol echoes"]
)
def test_a_long_mild_fault_is_not_resolved_while_it_goes_on(name):
    for seed in range(15):
        assert reasons(moves_of(FAULTS[name].symbols(20_000, 90_000, seed))) == ["firing"], seed


def test_a_few_stray_symbols_in_a_quiet_stream_are_no_change():
    symbols = np.zeros(400_000, np.uint8)
    symbols[[150_000, 260_000, 260_500]] = 1, 2, 3
    assert firings(symbols) == []


@pytest.mark.parametrize("name", COPIES)
def test_a_stream_that_often_has_long_copies_settles(name):
    assert len(firings(COPIES[name](500_000, 3)[0])) <= 1


@pytest.mark.slow
def test_stationary_sources_stay_quiet():
    found = {name: firings(source(600_000, 7)[0]) for name, source in (SOURCES | FRAMES).items()}
    alerted = {name: places for name, places in found.items() if places}
    assert len(alerted) <= len(found) / 20, alerted
    assert all(max(places) < 200_000 for places in alerted.values()), alerted


@pytest.mark.slow
def test_an_old_stream_is_as_quiet_and_as_quick_with_level_counts():
    """It passes many halvings of the reference, and two epochs."""
    alerts, onset = Alerts(live_settings()), 9_000_000
    symbols = MILD.symbols(onset, 3_000, 5)
    (fired,) = [move for piece in batch(symbols).pieces(1 << 19) for move in alerts.scan(piece)]
    assert onset < fired.at < onset + MILD.goal
    assert 0 < alerts.save().checkpoint["change"]["counts"].max() < 2_200_000


def test_can_be_switched_off():
    assert moves_of(STUCK.symbols(10_000, 5_000, 0), alert_change=False) == []


def test_a_baseline_finds_a_stream_that_is_bad_from_the_start_and_is_never_forgotten():
    symbols = STICKY.symbols(0, 400_000, 0, 2_000)
    assert firings(symbols[:400_000]) == []
    fired, resolved = moves_of(symbols, baseline=noise(50_000, 2))
    assert fired.start == 0 < fired.at < STICKY.goal
    assert (resolved.reason, resolved.at // 1_000) == ("recovered", 400)


def test_a_baseline_finds_a_drift_that_the_streams_own_past_hides():
    g = np.random.default_rng(0)
    drifting = g.random(3_000_000) < np.linspace(0.5, 0.485, 3_000_000)
    assert firings(drifting) == []
    assert firings(drifting, baseline=noise(1_000_000, 2)) != []


def test_data_like_its_baseline_is_quiet_even_if_it_is_the_very_same():
    healthy = SOURCES["logs50o1"](300_000, 0)[0]
    assert firings(healthy, baseline=healthy[:50_000]) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_restart_at_any_point_changes_no_move(seed):
    rounds = [(STUCK, 5_000), (LOOP, 9_000), (STICKY._replace(alphabet=256), 150_000)]
    symbols = np.concatenate([fault.symbols(130_000, during, seed) for fault, during in rounds])
    settings = live_settings(alert_unusual=True)
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(symbols), 5)).tolist()
    cuts = sorted({0, *cuts, 130_010, 132_000, 450_000, len(symbols)})
    state = checkpoint = None
    moves = []
    for start, stop in pairwise(cuts):
        saved = state and Saved(json.loads(state), checkpoint and checkpoints.unpacked(checkpoint))
        alerts = Alerts(settings, saved)
        if saved:
            for piece in batch(symbols[saved.state["replay_from"] : start]).pieces(100_000):
                alerts.replay(piece)
        moves += alerts.scan(batch(symbols[start:stop]))
        saved = alerts.save()
        state = json.dumps(saved.state, allow_nan=False)
        checkpoint = checkpoints.packed(saved.checkpoint) if saved.checkpoint else checkpoint
    assert saved.state["replay_from"] > 0
    assert moves == moves_of(symbols, alert_unusual=True)
    changes = [move for move in moves if move.kind == "change"]
    assert reasons(changes) == ["firing", "recovered"] * 2 + ["firing", "new_normal"]
