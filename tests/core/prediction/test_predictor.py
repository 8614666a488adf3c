"""The forward context model, against a naive reference and sources of known entropy."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from streamentropy._core.encoding.batch import ONE_END, Batch
from streamentropy._core.prediction.predictor import FORGET_EVERY, Predictor
from tests.sources import SOURCES


class Naive:
    """The same model in dictionaries, with nothing forgotten."""

    def __init__(self, alphabet, order):
        self.alphabet, self.order = alphabet, order
        self.after, self.weight = defaultdict(Counter), defaultdict(lambda: 0.5)

    def surprises(self, segment, learn):
        longest = ()
        for symbol in segment:
            contexts = [longest[len(longest) - k :] for k in range(len(longest) + 1)]
            chance, chances = 1 / self.alphabet, []
            for seen in (self.after[context] for context in contexts):
                if seen:
                    escape = len(seen) / 2
                    chance = (seen[symbol] + escape * chance) / (seen.total() + escape)
                chances.append(chance)
            for context, own in zip(contexts[-2::-1], chances[-2::-1], strict=True):
                weight = self.weight[context]
                chance = weight * own + (1 - weight) * chance
                if learn:
                    self.weight[context] = min(max(weight * own / chance, 1e-30), 1 - 1e-4)
            known = sum(symbol in self.after[context] for context in contexts)
            for context in contexts if learn else ():
                self.after[context][symbol] += 1
            length = min(known + learn, len(contexts), self.order)
            longest = (*longest, symbol)[len(contexts) - length :]
            yield -math.log(chance)


def source(name, n, seed=0):
    return SOURCES[name](n, seed)[0].astype(np.uint16)


@pytest.mark.parametrize(
    ("name", "alphabet"), [("markov2o1", 2), ("cycle8", 8), ("zipf256", 256), ("phrases", 65_536)]
)
def test_it_agrees_with_the_naive_model(name, alphabet):
    predictor = Predictor(alphabet)
    naive, ends = Naive(alphabet, predictor.order), np.array([0, 1, 700, 700, 703, 2_000])
    for seed, learn in enumerate((True, False, True)):
        symbols = source(name, 2_000, seed)
        parts = np.split(symbols, ends)
        expected = [s for part in parts for s in naive.surprises(part.tolist(), learn)]
        got = predictor.surprises(Batch(symbols, ends), learn)
        np.testing.assert_allclose(got, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("name", "alphabet", "slack"),
    [
        ("uniform2", 2, 0.002),
        ("uniform256", 256, 0.01),
        ("bern.02", 2, 0.005),
        ("markov2o1", 2, 0.01),
        ("markov2o10", 2, 0.02),
        ("lag12", 2, 0.05),
        ("markov4o5", 65_536, 0.04),
        ("markov27o2", 27, 0.08),
        ("logs50o1", 65_536, 0.02),
    ],
)
def test_the_mean_surprise_nears_the_entropy_rate(name, alphabet, slack):
    symbols, bits = SOURCES[name](200_000, 0)
    surprises = Predictor(alphabet).surprises(Batch(symbols.astype(np.uint16)))
    assert surprises[100_000:].mean() / math.log(2) == pytest.approx(bits, abs=slack)


@pytest.mark.parametrize(("n", "capacity"), [(0, 99), (5_000, 99), (FORGET_EVERY + 9, 10_000)])
def test_the_chances_add_up_to_one_also_after_forgetting(n, capacity):
    predictor = Predictor(20, capacity, order=3)
    predictor.surprises(Batch(source("bursts", n)))
    state, total = predictor.state(), 0
    for symbol in range(20):
        predictor.restore(state)
        total += math.exp(-predictor.surprises(Batch(np.array([symbol], np.uint8)))[0])
    assert total == pytest.approx(1, abs=1e-5)


def test_neither_batching_nor_restoring_changes_a_surprise():
    rng = np.random.default_rng(0)
    symbols, ends = source("phrases", 6_000), np.sort(rng.integers(0, 6_000, 300))
    whole = Predictor(27, 500).surprises(Batch(symbols, ends))
    predictor, parts = Predictor(27, 500), []
    for piece in Batch(symbols, ends).pieces(7):
        state, predictor = predictor.state(), Predictor(27, 500)
        predictor.restore(state)
        late = piece.ends == len(piece.symbols)
        parts.append(predictor.surprises(Batch(piece.symbols, piece.ends[~late])))
        if late.any():
            predictor.surprises(Batch(symbols[:0], ONE_END))
    assert np.concatenate(parts).tolist() == whole.tolist()


def test_a_full_model_stays_small_and_still_learns():
    predictor = Predictor(65_536, 2_000)
    predictor.surprises(Batch(np.random.default_rng(0).integers(0, 65_536, 300_000, np.uint16)))
    assert len(predictor.state()["keys"]) <= 1 + 65_536 + 2_000
    loop = np.tile(np.array([65_535, 0, 65_535, 7], np.uint16), 500)
    assert predictor.surprises(Batch(loop))[-100:].max() < 0.05
