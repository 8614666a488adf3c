"""The paper's results, through the example that draws them."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from examples import paper


def within_sampling_error(samples, expected):
    error = samples.std(0, ddof=1) / np.sqrt(len(samples))
    return np.all(np.abs(samples.mean(0) - expected) < 4 * error)


@pytest.mark.parametrize("points", [50, 400])
@pytest.mark.parametrize("alphabet", paper.ALPHABETS)
def test_weak_r_is_a_harmonic_sum_and_eta_is_unbiased(alphabet, points):
    r = paper.sample(alphabet, points, 40, "weak")
    assert within_sampling_error(r, paper.theory(points))
    assert within_sampling_error(-np.diff(r) * paper.RANKS[:-1], 1)


def test_prefix_eta_swings_with_a_period_of_log_alphabet():
    sizes = (256, 1024, 4096, 16_384)
    eta = [-np.diff(paper.sample(16, n, 20, "prefix"))[:, 0].mean() for n in sizes]
    assert min(eta[0], eta[2]) > 1.15
    assert max(eta[1], eta[3]) < 0.85
    assert eta[:2] == pytest.approx(eta[2:], abs=0.06)


@pytest.mark.parametrize("alphabet", [2, 16])
def test_variance_falls_as_one_over_n_below_the_bound(alphabet):
    sizes, m = np.array([64, 256, 1024, 4096]), paper.depth_for(alphabet)
    variance = [paper.sample(alphabet, n, 60, "weak")[:, 0].var(ddof=1) for n in sizes]
    variance = np.array(variance) / np.log(alphabet) ** 2
    assert np.polyfit(np.log(sizes), np.log(variance), 1)[0] == pytest.approx(-1, abs=0.2)
    assert np.all(variance < m**2 * (m + 1) ** 2 / (4 * sizes))


@pytest.mark.slow
def test_the_example_draws_its_picture(tmp_path):
    out = tmp_path / "paper.png"
    command = [sys.executable, paper.__file__, "--runs", "3", "--largest", "128", "--out", out]
    subprocess.run(command, check=True, timeout=240)
    assert imread(out).std() > 0.05
