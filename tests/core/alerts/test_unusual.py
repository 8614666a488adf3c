"""The detector of short, unusual stretches."""

import numpy as np
import pytest

from streamentropy._core.alerts.unusual import QUIET, Crossing, UnusualDetector
from streamentropy._core.encoding.auto_bins import AutoBins
from streamentropy._core.encoding.batch import ONE_END, Batch
from tests.sources import SOURCES

TOKENS = 65_536
JOBS = [(0, 1, 2, 3), (0, 1, 4, 5, 3), (6, 7), (8, 9, 10, 11)]


def log(n, seed=0):
    """A dozen kinds of event, from jobs that each keep their order."""
    picks = np.random.default_rng(seed).integers(0, len(JOBS), n // 2)
    return np.array([event for pick in picks for event in JOBS[pick]][:n], np.uint16)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def fired(moves, after=0):
    return [move.at for move in moves if move.firing and move.at > after]


def metric_moves(values):
    return UnusualDetector(AutoBins.count, ordered=True).feed(Batch(AutoBins().encode(values)))


def test_each_new_event_fires_at_once_and_soon_resolves():
    symbols, places = log(60_000), [1_000, 2_400, 5_000, 6_000, 50_000]
    symbols[places] = 12 + np.arange(len(places))
    moves = UnusualDetector(TOKENS).feed(Batch(symbols))
    assert moves[::2] == [Crossing(place + 1, True, place) for place in places]
    for firing, resolved in zip(moves[::2], moves[1::2], strict=True):
        assert not resolved.firing
        assert QUIET <= resolved.at - firing.at <= 2 * QUIET


@pytest.mark.parametrize("seed", range(5))
def test_the_usual_events_out_of_order_fire(seed):
    symbols = log(6_000, seed)
    symbols[5_000:5_008] = symbols[5_000:5_008][::-1].copy()
    firing, _ = UnusualDetector(TOKENS).feed(Batch(symbols))
    assert 5_000 <= firing.start < firing.at <= 5_008


def test_a_huge_spike_does_not_hide_smaller_ones():
    values = noise(100_000)
    values[[3_000, 4_000, 6_000, 90_000]] = 1e9, 12, -12, 12
    assert {3_001, 4_001, 6_001, 90_001} <= set(fired(metric_moves(values)))


def test_a_lasting_shift_fires_once_and_becomes_usual():
    values = noise(8_000)
    values[5_000:] += 4
    firing, resolved = [move for move in metric_moves(values) if 4_000 < move.at < 6_000]
    assert 4_990 <= firing.start < firing.at <= 5_005
    assert resolved.at < 5_200


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("name", ["uniform2", "uniform256", "zipf256", "markov2o1", "phrases"])
def test_stationary_sources_are_quiet(name, ordered):
    symbols = SOURCES[name](300_000, 0)[0].astype(np.uint8)
    assert len(fired(UnusualDetector(256, ordered).feed(Batch(symbols)), after=5_000)) <= 1


def test_a_baseline_judges_from_the_first_symbol_and_is_never_forgotten():
    detector = UnusualDetector(TOKENS)
    detector.learn(Batch(log(5_000)))
    assert detector.feed(Batch(np.full(50_000, 99, np.uint16))) == [Crossing(1, True, 0)]
    assert detector.firing
    (resolved,) = detector.feed(Batch(log(50_000, 1)))
    assert resolved.at < 50_200
    assert not detector.firing


def test_a_value_that_the_baseline_had_once_is_usual():
    symbols = np.random.default_rng(0).integers(10, 20, 20_000, np.uint8)
    symbols[100:400] += 30
    detector = UnusualDetector(256, ordered=True)
    detector.learn(Batch(symbols))
    assert detector.feed(Batch(symbols[200:2_000])) == []
    assert fired(detector.feed(Batch(np.array([90], np.uint8)))) == [1_801]


@pytest.mark.parametrize("baseline", [0, 1_000])
def test_neither_batching_nor_restoring_moves_an_alert(baseline):
    symbols, ends = log(4_000), np.arange(0, 4_000, 45)
    symbols[[700, 1_500, 1_510, 3_000]] = 20, 30, 40, 50
    whole, detector = UnusualDetector(64, True), UnusualDetector(64, True)
    whole.learn(Batch(log(baseline, 1)))
    detector.learn(Batch(log(baseline, 1)))
    expected, moves = whole.feed(Batch(symbols, ends)), []
    for piece in Batch(symbols, ends).pieces(5):
        state, detector = detector.state(), UnusualDetector(64, True)
        detector.restore(state)
        late = piece.ends == len(piece.symbols)
        moves += detector.feed(Batch(piece.symbols, piece.ends[~late]))
        if late.any():
            moves += detector.feed(Batch(symbols[:0], ONE_END))
    assert len(expected) >= 6
    assert moves == expected
    np.testing.assert_equal(detector.state(), whole.state())


def test_the_state_stays_small_with_the_most_tokens():
    detector, rng = UnusualDetector(TOKENS), np.random.default_rng(0)
    for _ in range(10):
        detector.feed(Batch(rng.integers(0, TOKENS, 30_000, np.uint16)))
        assert sum(np.asarray(part).nbytes for part in detector.state().values()) < 1_000_000
