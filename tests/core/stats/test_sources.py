"""`entropy` and its interval on streams whose rate is known."""

import math

import numpy as np
import pytest

import streamentropy as se
from benchmarks.accuracy.families import DEVELOPMENT
from tests.sources import SOURCES, iid, noisy_cycle


def estimate(symbols, alphabet=None, **settings):
    estimator = se.Estimator(alphabet or max(int(np.max(symbols)) + 1, 2), **settings)
    estimator.update(symbols)
    return estimator.estimate()


def score(source, n, runs, **settings):
    """(relative RMS error, coverage, mean relative width)."""
    rows = []
    for seed in range(runs):
        symbols, truth = source(n, seed)
        found = estimate(symbols, **settings)
        rows.append(np.array([found.entropy, found.low, found.high]) / truth)
    entropy, low, high = np.transpose(rows)
    covered = (low <= 1) & (high >= 1 - 1e-12)
    return math.sqrt(np.mean((entropy - 1) ** 2)), covered.mean(), np.mean(high - low)


@pytest.mark.parametrize(
    ("n", "runs", "most", "widest"), [(10_000, 20, 0.05, 0.33), (100_000, 8, 0.013, 0.065)]
)
def test_error_and_coverage_over_the_twenty(n, runs, most, widest):
    rms, coverage, width = np.mean([score(source, n, runs) for source in SOURCES.values()], 0)
    assert rms <= most
    assert width <= widest
    assert coverage >= 0.93


@pytest.mark.parametrize(("weights", "widest"), [([3, 1], 0.045), ([1] * 16, 0.009)])
def test_a_memoryless_interval_is_narrow_and_still_covers(weights, widest):
    _, coverage, width = score(iid(weights), 10_000, 150)
    assert coverage >= 0.93
    assert width <= widest


def test_a_chance_step_does_not_let_periodic_bias_into_random_bytes():
    rng = np.random.default_rng(0)  # at this size 1/η reads under 4 bits
    rates = [estimate(rng.integers(0, 256, 70_000)).entropy for _ in range(150)]
    assert min(rates) > 7.97


def test_confidence_moves_the_interval_and_nothing_else():
    symbols, _ = SOURCES["markov4o5"](3000, 0)
    loose, strict = (estimate(symbols, confidence=level) for level in (0.5, 0.999))
    assert strict.low < loose.low < loose.entropy < loose.high < strict.high
    assert (loose.entropy, loose.warnings) == (strict.entropy, strict.warnings)


def test_a_noisy_cycle_is_not_misread_through_the_depth_limit():
    rms, _, _ = score(noisy_cycle(8, 8, 0.1), 100_000, 6)
    assert rms < 0.035


@pytest.mark.parametrize("name", ["markov4o5", "markov27o2", "markov256o1", "lag12", "phrases"])
def test_long_memory_on_little_data_is_covered_or_warned_of_unlike_its_shuffle(name):
    needless = []
    for seed in range(10):
        symbols, truth = SOURCES[name](1000, seed)
        found = estimate(symbols)
        assert found.low <= truth <= found.high or "undersampled" in found.warnings
        for shuffled in map(np.random.default_rng(seed).permutation, [symbols] * 10):
            needless.append("undersampled" in estimate(shuffled).warnings)
    assert np.mean(needless) <= 0.05  # chance alone warns of 3 in 100 runs of 1,000 fair bits


@pytest.mark.parametrize("name", ["uniform4", "zipf256", "markov2o1", "markov2o10", "hmm"])
def test_enough_data_draws_no_warning(name):
    for seed in range(4):
        assert estimate(SOURCES[name](100_000, seed)[0]).warnings == []


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@pytest.mark.parametrize("period", [1, 2, 3, 10, 40])
@pytest.mark.parametrize("n", [1000, 20_000])
def test_constants_and_cycles_read_zero(n, period, metric):
    found = estimate(np.arange(n) % period, metric=metric)
    assert (found.entropy, found.low) == (0, 0)
    assert (found.saturation, found.warnings) == (1, [])


def test_automata_with_many_states_are_warned_of():
    for number in (7, 9):
        for seed in range(2):
            symbols, truth = DEVELOPMENT[f"machine{number}"]()(100_000, seed)
            found = estimate(symbols)
            assert found.warnings == ["undersampled"]
            assert found.low < truth < found.high


def test_the_interval_allows_for_symbols_not_yet_seen():
    for seed in range(5):
        found = estimate(np.random.default_rng(seed).integers(0, 5000, 10_000), "tokens")
        assert found.entropy == pytest.approx(12.2, abs=0.08)
        assert found.low < math.log2(5000) < found.high < 12.5
        assert found.warnings == ["rare_symbols"]


def test_a_stride_that_leaves_few_leads_does_not_read_low():
    rms, coverage, _ = score(iid([1] * 2000), 30_000, 20, stride=32, alphabet=4096)
    assert rms < 0.006
    assert coverage >= 0.85


def test_the_weak_metric_gives_as_good_a_rate():
    names = ["uniform4", "bern.1", "markov2o1", "markov4o5", "hmm", "spikes"]
    rms, coverage, _ = np.mean([score(SOURCES[s], 10_000, 10, metric="weak") for s in names], 0)
    assert rms < 0.025
    assert coverage >= 0.9
