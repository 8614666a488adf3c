"""Replacing one point never moves a statistic by more than its McDiarmid constant."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as runs
from hypothesis import strategies as st

import streamentropy as se
from streamentropy._core.settings import Settings
from streamentropy._core.stats.mcdiarmid import constants


def estimate_of(rows, settings):
    estimator = se.Estimator(**settings)
    estimator.update_points(rows)
    return estimator.estimate()


def moves(before, after, settings):
    """How far N·r and N·η move."""
    a, b = estimate_of(before, settings), estimate_of(after, settings)
    return [len(before) * np.abs(np.subtract(x, y)) for x, y in ((a.r, b.r), (a.eta, b.eta))]


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@runs(max_examples=300)
@given(seed=st.integers(0, 2**32))
def test_one_point_moves_r_and_eta_by_at_most_their_constants(metric, seed):
    rng = np.random.default_rng(seed)
    alphabet, depth = int(rng.choice([2, 3, 16, 64])), int(rng.choice([1, 2, 3, 6, 20]))
    settings = {"alphabet": alphabet, "depth": depth, "metric": metric, "ranks": 3}
    if metric == "weak":
        settings["beta"] = rng.choice([None, 0.02, 0.9])
    # Near-copies of a few points put many nodes close to the sizes at which the sums jump.
    families = rng.integers(0, alphabet, (rng.integers(1, 8), depth))
    before = families[rng.integers(0, len(families), rng.integers(5, 40))]
    noise = rng.random(before.shape) < rng.choice([0, 0.1, 0.5])
    before = np.where(noise, rng.integers(0, alphabet, before.shape), before)
    after = before.copy()
    after[0] = families[-1] if rng.random() < 0.5 else rng.integers(0, alphabet, depth)
    limits = constants(Settings.parse(settings), len(np.union1d(before, after)))
    r, eta = moves(before, after, settings)
    assert (r <= np.add(limits.r, 1e-9)).all()
    assert (eta <= np.add(limits.eta, 1e-9)).all()


@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_prefix_constants_are_attained(k):
    settings = {"alphabet": 16, "depth": 5}
    limits = constants(Settings.parse(settings), 16)
    others = list(range(3, 16))

    def rows(*counts):
        return np.repeat([*np.repeat([0, 1, 2], counts), *others], 5).reshape(-1, 5)

    assert moves(rows(k + 1, 0, 0), rows(k, 0, 1), settings)[0][k - 1] == pytest.approx(
        limits.r[k - 1]
    )
    assert moves(rows(k + 1, k + 1, 0), rows(k, k + 2, 0), settings)[1][k - 1] == pytest.approx(
        limits.eta[k - 1]
    )


def test_half_widths_follow_the_theorem():
    rows = np.random.default_rng(0).integers(0, 2, (1000, 32))
    bounds = estimate_of(rows, {"alphabet": 2, "depth": 32, "confidence": 0.9}).mcdiarmid
    scale = math.sqrt(1000 * math.log(2 / 0.1) / 2) / 1000
    assert bounds.r[0] == pytest.approx(32 * 2 * scale)
    assert bounds.eta[1] == pytest.approx(2 * 32 * 2 * 3 * scale)
    assert bounds.paper_r[2] == pytest.approx(32 * (3 * 32 + 1) * scale)
    assert se.estimate(rows.ravel(), depth=32).mcdiarmid.overlapping
    assert not se.estimate(rows.ravel(), depth=32, stride=32).mcdiarmid.overlapping
