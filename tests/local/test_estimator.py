"""`Estimator` on the streams that break estimators, and on bad input."""

import gc
import json
import math

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.settings import Settings
from streamentropy._core.stream import Stream
from tests import reference
from tests.support import assert_same


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


def estimate_of(data, **settings):
    estimator = se.Estimator(**settings)
    estimator.update(data)
    return estimator.estimate()


def assert_plain_json(estimate):
    def finite(text):
        assert not (float(text) == 0 and text.startswith("-"))
        return float(text)

    text = json.dumps(estimate.to_dict(), allow_nan=False)
    assert json.loads(text, parse_float=finite) == estimate.to_dict()


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@pytest.mark.parametrize("cycle", [b"\0", b"\1\0", b"\0\0\1\2\3\1\2"])
def test_constant_and_cyclic_streams_read_about_zero(metric, cycle):
    estimate = estimate_of(cycle * 20_000, alphabet=4, metric=metric)
    assert 0 <= estimate.low <= estimate.entropy <= estimate.high < 0.01
    assert (estimate.saturation, estimate.warnings) == (1, [])
    assert_plain_json(estimate)


@pytest.mark.parametrize("length", [0, 1, 31, 32, 33, 37, 38, 286])
def test_short_input_gives_no_rate_and_says_why(length):
    estimate = estimate_of(random_bytes(length))
    assert (estimate.entropy, estimate.low, estimate.high) == (None, None, None)
    assert estimate.warnings == ["too_few_points"]
    assert (estimate.symbols, estimate.points) == (length, max(length - 31, 0))
    assert_plain_json(estimate)


def test_the_first_rate_comes_at_256_points():
    assert estimate_of(random_bytes(287)).entropy > 6


def test_random_bytes_sent_twice_have_half_the_rate():
    once = random_bytes(50_000)
    assert estimate_of(once).warnings == []
    assert estimate_of(once * 2).warnings == ["repeats"]
    assert estimate_of(once * 2).entropy == pytest.approx(4, rel=0.02)


def test_nats_are_bits_times_ln_2():
    bits, nats = (estimate_of(random_bytes(5000), unit=unit) for unit in ("bits", "nats"))
    for name in ("entropy", "low", "high", "entropy_r", "entropy_eta", "symbol_entropy"):
        assert getattr(nats, name) == pytest.approx(getattr(bits, name) * math.log(2))
    assert (nats.r, nats.eta) == (bits.r, bits.eta)


@pytest.mark.parametrize("bad", [4, -1, 2.5, "2", None, 2**70])
def test_a_refused_symbol_is_placed_and_changes_nothing(bad):
    estimator = se.Estimator(4, depth=8)
    estimator.update(np.random.default_rng(0).integers(0, 4, 500))
    before = estimator.estimate()
    with pytest.raises(se.InputError, match=r"position 17\b") as refusal:
        estimator.update([1] * 17 + [bad, 0])
    assert isinstance(refusal.value, ValueError)
    assert estimator.estimate() == before


def test_a_refused_token_leaves_the_numbering_as_it_was():
    words = [f"w{n}" for n in np.random.default_rng(0).integers(0, 30, 2000)]
    estimator = se.Estimator("tokens")
    with pytest.raises(se.InputError):
        estimator.update([*sorted(set(words)), 0.5])
    estimator.update(words)
    assert estimator.estimate() == estimate_of(words, alphabet="tokens")


def test_the_callers_array_may_be_reused():
    data, estimator = np.frombuffer(random_bytes(3000), np.uint8), se.Estimator()
    buffer = np.empty(1000, np.uint8)
    for piece in np.split(data, 3):
        buffer[:] = piece
        estimator.update(buffer)
    assert estimator.estimate() == estimate_of(data)


@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_explicit_points_are_segments_of_one_depth(metric):
    rows = np.random.default_rng(0).integers(0, 3, (400, 24))
    settings = {"alphabet": 3, "depth": 24, "metric": metric}
    estimator = se.Estimator(**settings)
    estimator.update_points(rows[:150])
    estimator.update_points(rows[150:].tolist())
    estimate = estimator.estimate()
    assert_same(estimate, reference.estimate(rows.tolist(), Settings.parse(settings)))
    assert not estimate.mcdiarmid.overlapping


@pytest.mark.parametrize("rows", [[[0, 1, 0], [0, 1]], [0, 1, 0], [[0, 1, 2]], np.zeros((2, 4))])
def test_bad_rows_change_nothing(rows):
    estimator = se.Estimator(2, depth=3)
    with pytest.raises(se.InputError, match="row"):
        estimator.update_points(rows)
    assert estimator.estimate().symbols == 0


def test_a_window_too_large_for_memory_is_refused_at_once():
    with pytest.raises(se.SettingsError, match=r"window.*stride"):
        se.Estimator(window=10**13)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"alphabet": 65_537}, "alphabet"),
        ({"alphabet": True}, "alphabet"),
        ({"depth": 1025}, "depth"),
        ({"depth": 8.0}, "depth"),
        ({"ranks": 33}, "ranks"),
        ({"stride": 0}, "stride"),
        ({"window": -1}, "window"),
        ({"metric": "hamming"}, "metric"),
        ({"metric": "weak", "beta": 1}, "beta"),
        ({"metric": "weak", "beta": math.nan}, "beta"),
        ({"metric": "weak", "alphabet": "tokens"}, "beta"),
        ({"beta": 0.5}, "weak"),
        ({"unit": "bytes"}, "unit"),
        ({"confidence": 95}, "confidence"),
        ({"alert_below": 2, "alert_above": 1}, "alert_below"),
        ({"windw": 10}, "windw"),
    ],
)
def test_a_bad_setting_is_named(settings, named):
    with pytest.raises(se.SettingsError, match=named):
        se.Estimator(**settings)


@pytest.mark.parametrize(
    ("given", "depth", "beta"),
    [
        ({"alphabet": 4}, 64, None),
        ({"alphabet": 5}, 32, None),
        ({"alphabet": 2, "metric": "weak"}, 64, 1 / 2),
        ({"alphabet": 16, "metric": "weak"}, 64, 1 / 16),
        ({"alphabet": 1000, "metric": "weak"}, 1024, 1 / 1000),
    ],
)
def test_defaults_follow_the_alphabet(given, depth, beta):
    settings = Settings.parse(given)
    assert (settings.depth, settings.beta) == (depth, beta)
    assert Settings.parse(settings.to_dict()) == settings


def test_the_weak_metric_warns_of_a_shallow_depth():
    data = np.random.default_rng(0).integers(0, 16, 2000)
    assert "shallow_depth" in estimate_of(data, alphabet=16, metric="weak", depth=8).warnings
    assert "shallow_depth" not in estimate_of(data, alphabet=16, metric="weak").warnings


def test_short_records_leave_no_stream_for_the_collector():
    estimator = se.Estimator(4)
    for record in np.random.default_rng(0).integers(0, 4, (300, 12)):
        estimator.update(record)
        estimator.end_segment()
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Stream for each in gc.get_objects())
        assert estimator.estimate().entropy > 1.5
        assert sum(type(each) is Stream for each in gc.get_objects()) == before
    finally:
        gc.enable()
