"""Independent points: `entropy` is 1/η with a calibrated interval, or a warning, or null."""

import math

import numpy as np
import pytest

import streamentropy as se
from tests import reference
from tests.sources import SOURCES
from tests.support import assert_same


def estimate(rows, alphabet, **settings):
    estimator = se.Estimator(alphabet, depth=rows.shape[1], **settings)
    estimator.update_points(rows)
    return estimator.estimate()


def points_of(name, points, seed, depth=64):
    """(rows, alphabet, rate). The gap between rows is a prime, which no cycle here divides."""
    symbols, truth = SOURCES[name](points * 101, seed)
    return symbols.reshape(points, 101)[:, :depth], max(int(symbols.max()) + 1, 2), truth


@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_the_rate_is_one_over_eta_and_the_interval_covers(metric):
    covered, widths = [], []
    for name in ("bern.25", "markov2o1", "markov4o5", "hmm"):
        for seed in range(15):
            rows, alphabet, truth = points_of(name, 2000, seed)
            found = estimate(rows, alphabet, metric=metric)
            assert found.entropy == pytest.approx(found.entropy_eta)
            assert found.profile is None
            covered.append(found.low <= truth <= found.high)
            widths.append((found.high - found.low) / truth)
    assert np.mean(covered) >= 0.93
    assert np.mean(widths) < 0.3


# Sources with small alphabets or uneven odds, whose matches end well within 32 symbols.
SUITED = {"uniform2", "bern.25", "markov2o10", "markov4o5", "logs50o1"}


@pytest.mark.parametrize("name", SOURCES)
def test_a_wrong_number_has_a_warning_and_a_suited_source_has_none(name):
    for points in (3000, 8000):
        rows, alphabet, truth = points_of(name, points, 0, depth=32)
        found = estimate(rows, alphabet)
        assert found.warnings or found.entropy == pytest.approx(truth, rel=0.12)
        assert found.warnings == [] or name not in SUITED


@pytest.mark.parametrize("alphabet", [16, 64, 256])
def test_the_prefix_metrics_periodic_bias_is_caught_at_every_phase(alphabet):
    rng = np.random.default_rng(alphabet)
    for points in np.geomspace(256, 70_000, 17).astype(int):
        found = estimate(rng.integers(0, alphabet, (points, 8)), alphabet)
        assert found.warnings or found.entropy == pytest.approx(math.log2(alphabet), rel=0.1)
        assert found.entropy is None or found.low <= math.log2(alphabet) <= found.high + 1e-9
        assert points < 3000 or "periodic_bias" in found.warnings
        assert "saturated" not in found.warnings


def test_bits_draw_no_warning_of_periodic_bias_at_any_phase():
    rng = np.random.default_rng(2)
    for points in np.geomspace(2000, 70_000, 12).astype(int):
        found = estimate(rng.integers(0, 2, (points, 48)), 2)
        assert found.warnings == []
        assert found.entropy == pytest.approx(1, rel=0.1)


def test_the_weak_metric_has_no_periodic_bias():
    rng = np.random.default_rng(0)
    for points in (1000, 2000, 4000, 8000):
        found = estimate(rng.integers(0, 16, (points, 64)), 16, metric="weak")
        assert found.warnings == []
        assert found.entropy == pytest.approx(4, rel=0.07)


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@pytest.mark.parametrize(("ones", "depth"), [(0, 32), (0.02, 32), (0.5, 12)])
def test_the_depth_limit_gives_null(ones, depth, metric):
    rows = np.random.default_rng(0).random((3000, depth)) < ones
    found = estimate(rows.astype(np.uint8), 2, metric=metric)
    assert (found.entropy, found.low, found.high) == (None, None, None)
    assert "saturated" in found.warnings


def test_a_little_saturation_gives_a_warning_and_a_lower_bound_that_holds():
    found = estimate(np.random.default_rng(0).integers(0, 2, (30_000, 19)), 4)
    assert found.warnings == ["saturated"]
    assert found.low < 1 <= found.high


@pytest.mark.parametrize("name", ["uniform2", "uniform16", "bern.1", "zipf256", "markov2o1"])
def test_points_equal_the_reference(name):
    rows, alphabet, _ = points_of(name, 400, 1, depth=24)
    estimator = se.Estimator(alphabet, depth=24)
    estimator.update_points(rows)
    expected = reference.estimate(rows.tolist(), estimator._settings)
    assert_same(estimator.estimate(), expected)
