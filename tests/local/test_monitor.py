"""`se.Monitor`: events that explain themselves, however the symbols are split."""

import json
import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.alerts import silence
from streamentropy._core.results import event_from
from tests.core.alerts.faults import RETRY_LOOP, STICKY, STUCK, retrying_log
from tests.core.test_exact import TEXTURES, draw_symbols
from tests.support import assert_same


def alerts(events):
    return [event for event in events if event.type == "alert"]


def told(events):
    return [{**event.to_dict(), "time": None} for event in events]


def sensor(length, seed=0):
    return np.random.default_rng(seed).normal(70, 0.5, length)


@pytest.mark.parametrize("seed", range(8))
def test_a_retry_loop_in_a_young_log_is_explained(seed):
    began = time.time()
    fired, resolved = se.Monitor(alphabet="tokens").update(retrying_log(seed, after=600))
    assert (fired.seq, fired.kind, fired.state, fired.reason) == (1, "change", "firing", None)
    assert 2_400 < fired.estimate.symbols <= 2_500
    assert abs(fired.start - 2_400) <= 50
    assert {token for each in fired.evidence for token in each["symbols"]} >= set(RETRY_LOOP)
    assert f"Since about symbol {fired.start:,}, `" in fired.message
    assert f"came {fired.evidence[0]['seen']} times where" in fired.message
    assert began - 1 < fired.time < time.time() + 1
    assert (resolved.state, resolved.reason, resolved.evidence) == ("resolved", "recovered", None)
    assert 3_000 < resolved.estimate.symbols < 3_500


@pytest.mark.parametrize("settings", [{}, {"stride": 3, "window": 900}, {"metric": "weak"}])
def test_every_event_has_the_estimate_of_its_own_symbol(settings):
    settings = {"alphabet": 2, "window": 4_000, "every": 2_500, "alert_below": 0.95, **settings}
    symbols = STICKY.symbols(5_000, 3_800, 0, 6_000)
    monitor = se.Monitor(**settings)
    events = monitor.update(symbols)
    assert {event.kind for event in events} == {None, "below", "change"}
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    reports = [event.estimate.symbols for event in events if event.type == "estimate"]
    assert reports == [2_500, 5_000, 7_500, 10_000, 12_500]
    for estimate in monitor.estimate(), *(event.estimate for event in events):
        assert_same(estimate, se.estimate(symbols[: estimate.symbols], **settings))


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (retrying_log(1, after=600), {"alphabet": "tokens", "alert_below": 1, "window": 500}),
        (np.append(sensor(120), [90, *sensor(900), *sensor(300) + 3]), {"bins": "auto"}),
    ],
    ids=["tokens", "real numbers"],
)
def test_a_symbol_at_a_time_gives_the_same_events(data, settings):
    whole, single = (se.Monitor(alert_unusual=True, every=250, **settings) for _ in range(2))
    events = whole.update(data)
    assert {"change", "unusual"} <= {event.kind for event in events}
    assert told(event for each in data for event in single.update([each])) == told(events)


def test_an_event_goes_through_json_and_back():
    events = se.Monitor(alphabet="tokens", every=1_000).update(retrying_log(0, after=600))
    for event in events:
        back = event_from(json.loads(json.dumps(event.to_dict(), allow_nan=False)))
        assert (back, back.time, back.message) == (event, event.time, event.message)
    assert events[0].message.startswith("The rate is ")


def test_a_stream_that_is_bad_from_the_start_passes_a_threshold_at_256_points():
    (fired,) = se.Monitor(alert_below=7).update(bytes(5_000))
    assert (fired.kind, fired.estimate.points, fired.start) == ("below", 256, 0)
    assert (fired.evidence[0]["symbols"], fired.evidence[0]["seen"]) == ([0], 287)
    assert fired.message.startswith("The rate is 0.000 bits per symbol, below 7")


@pytest.mark.parametrize(("alphabet", "limit"), [(2, 0.95), (256, 7.9)])
def test_young_random_streams_pass_no_threshold_near_their_rate(alphabet, limit):
    for seed in range(20):
        symbols = np.random.default_rng(seed).integers(0, alphabet, 3_000)
        assert se.Monitor(alphabet, alert_below=limit).update(symbols) == []


def test_a_threshold_that_was_always_passed_dates_from_the_start():
    for seed in range(10):
        biased = np.random.default_rng(seed).random(9_000) < 0.4
        (fired,) = se.Monitor(2, alert_below=0.99).update(biased)
        assert fired.start == 0


def test_a_threshold_says_where_its_cause_began():
    monitor = se.Monitor(2, window=20_000, alert_below=0.9, alert_change=False)
    (fired,) = alerts(monitor.update(STICKY.symbols(50_000, 20_000, 0)))
    assert abs(fired.start - 50_000) < 20_000 / 32 + 64
    assert set(fired.evidence[0]["symbols"]) in ({0}, {1})


def test_tokens_stay_text_in_messages_and_whole_in_evidence():
    token = "\x1b[2J\n<b>" + "x" * 900
    (fired,) = se.Monitor("tokens").update(retrying_log(0, during=0) + [token] * 60)
    assert fired.evidence[0]["symbols"] == [token]
    assert fired.message.isprintable()
    assert len(fired.message) < 200


def test_bins_are_named_by_their_values_and_a_gap_ends_a_segment():
    monitor = se.Monitor(bins=[69, 71, 80])
    (fired,) = monitor.update([*sensor(3_000), None, np.nan, *[85.5] * 60])
    assert (fired.start, fired.evidence[0]["symbols"]) == (3_000, ["80 or more"])
    assert monitor.estimate().points == 3_000 - 63
    assert monitor.end_segment() == []


@pytest.mark.parametrize(
    ("healthy", "live", "settings", "named"),
    [
        (retrying_log(0, during=0), RETRY_LOOP * 40, {}, "retry timeout"),
        (STUCK.symbols(5_000, 0, 0).astype(np.uint8).tobytes(), b"A" * 100, {}, 65),
        (sensor(3_000), [99.0] * 100, {"bins": 4}, "or more"),
    ],
    ids=["tokens", "bytes", "bins"],
)
def test_a_baseline_sets_the_alphabet_and_judges_from_the_start(healthy, live, settings, named):
    (fired,) = se.Monitor(baseline=healthy, **settings).update(live)
    assert fired.start < 40 < fired.estimate.symbols <= 100
    assert str(named) in str(fired.evidence)


@pytest.mark.parametrize(
    ("given", "error", "cause"),
    [
        ({"baseline": b"short"}, se.InputError, "at least 1,000 symbols, and this has 5"),
        ({"baseline": [0, 1, 2] * 999, "alphabet": 2}, se.InputError, "baseline: 2 at position 2"),
        ({"baseline": [0.5] * 2_000}, se.InputError, "baseline: 0.5 at position 0 .* bins"),
        ({"bins": 8}, se.SettingsError, "needs a baseline"),
        ({"bins": "auto", "alphabet": 4}, se.SettingsError, "too small"),
        ({"alert_unusual": "yes"}, se.SettingsError, "alert_unusual must be true or false"),
    ],
)
def test_what_cannot_be_monitored_is_refused(given, error, cause):
    with pytest.raises(error, match=cause):
        se.Monitor(**given)


@pytest.mark.parametrize(
    ("data", "bad", "settings"),
    [
        (retrying_log(0), ["new", 0.5], {"alphabet": "tokens"}),
        (STUCK.symbols(2_400, 100, 0), [1, 256], {}),
        (np.append(sensor(2_400), sensor(99) + 5), [1e9, -1e9, "x"], {"bins": "auto"}),
    ],
)
def test_a_refused_update_changes_nothing(data, bad, settings):
    monitor = se.Monitor(**settings)
    with pytest.raises(se.InputError, match="at position"):
        monitor.update(bad)
    assert told(monitor.update(data)) == told(se.Monitor(**settings).update(data)) != []


@pytest.mark.slow
def test_memory_stays_level_with_every_token_in_use():
    monitor, g = se.Monitor("tokens", window=2_000, every=10**5), np.random.default_rng(0)
    monitor.update(np.arange(65_536))
    tracemalloc.start()
    sizes = []
    for _ in range(16):
        monitor.update(g.integers(0, 65_536, 100_000))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[8:]) < 1.05 * max(sizes[:8])


def draw_stream(seed):
    """(Settings, segments) for a stream whose texture keeps changing."""
    g = np.random.default_rng(seed)
    alphabet = int(g.choice([1, 2, 3, 12, 256, 300, 65_536]))
    stretches = [
        draw_symbols(g, g.choice(TEXTURES), alphabet, int(g.choice([1, 40, 600, 1_100, 3_000])))
        for _ in range(8)
    ]
    settings = {
        "alphabet": [alphabet, "tokens"][g.integers(2)],
        "depth": int(g.choice([1, 8, 32])),
        "stride": int(g.choice([1, 1, 5])),
        "window": int(g.choice([1, 300, 2_000])),
        "every": int(g.choice([1_000, 10**6])),
        "alert_below": g.choice([None, 0.5, 1.0]),
        "alert_above": g.choice([None, 1.0, 3.0]),
        "alert_unusual": bool(g.integers(2)),
        "baseline": np.resize(stretches[0], 1_200) if g.random() < 0.3 else None,
    }
    symbols = np.concatenate(stretches)
    return settings, np.split(symbols, np.sort(g.integers(0, len(symbols), g.choice([0, 3]))))


@pytest.mark.parametrize("seed", range(15))
def test_alerts_on_any_stream_take_turns_and_do_not_depend_on_batching(seed):
    settings, segments = draw_stream(seed)
    found = []
    for pieces in 1, 7:
        monitor, events = se.Monitor(**settings), []
        for segment in segments:
            events += [
                e for piece in np.array_split(segment, pieces) for e in monitor.update(piece)
            ]
            events += monitor.end_segment()
        found.append(told(events))
    assert json.dumps(found[0], allow_nan=False) == json.dumps(found[1])
    for kind in "below", "above", "change", "unusual":
        moves = [event for event in events if event.kind == kind]
        assert [event.state for event in moves] == (["firing", "resolved"] * 999)[: len(moves)]
        for fired in moves[::2]:
            assert 0 <= fired.start < fired.estimate.symbols
            assert 1 <= len(fired.evidence) <= 5


def test_silence_is_noticed_by_the_next_call(monkeypatch):
    def moves(events):
        return [(event.kind, event.state, event.estimate.symbols) for event in events]

    now = [0.0]
    monkeypatch.setattr(silence, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monitor = se.Monitor(alphabet=4, alert_silent=60)
    for now[0] in 59, 118:
        assert monitor.update([0, 1]) == []
    now[0] = 178
    with pytest.raises(se.InputError):
        monitor.update([9])
    (fired,) = monitor.update([])
    assert (fired.start, fired.message) == (4, "No data has come for 1 minute.")
    now[0] = 999
    assert monitor.update([]) == monitor.end_segment() == []
    assert moves(monitor.update([2, 3])) == [("silent", "resolved", 5)]
    now[0] = 2_000
    assert moves(monitor.update([2])) == [("silent", "firing", 6), ("silent", "resolved", 7)]
