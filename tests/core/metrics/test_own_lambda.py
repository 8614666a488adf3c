"""A user's own λ gives the paper's recursion, and one that breaks its conditions is refused."""

import math

import numpy as np
import pytest

import streamentropy as se
from tests import reference
from tests.support import assert_same

DATA = np.random.default_rng(0).integers(0, 3, 330)
ALLOWED = {
    "zero": lambda t: 0,
    "clipped": lambda t: min(t, 1),
    "slow": lambda t: t / (t + 5),
    "step": lambda t: float(t >= 2),
    "sign": lambda t: t > 0,
    "paper": lambda t: math.log(0.3 + 0.7 * 0.3**t, 0.3),
}


@pytest.mark.parametrize("name", ALLOWED)
@pytest.mark.parametrize("depth", [5, 70])
def test_r_and_eta_equal_the_recursion(name, depth):
    rows = [point.symbols for point in reference.cut([DATA.tolist()], depth)]
    r = reference.depths(rows, 5, np.vectorize(ALLOWED[name], otypes=[float])).mean(0).tolist()
    estimate = se.estimate(DATA, depth=depth, lam=ALLOWED[name])
    assert_same(estimate, {"r": r, "eta": reference.eta(r)})


@pytest.mark.parametrize(
    ("lam", "cause"),
    [
        (lambda t: 0.5, "must be 0"),
        (lambda t: t, "up to 1"),
        (lambda t: math.sin(t) ** 2, "never decrease"),
        (lambda t: -t, "never decrease"),
        (lambda t: math.nan, "numbers"),
        (lambda t: "0", "numbers"),
        (math.log, "failed"),
        (0.5, "function"),
    ],
)
def test_a_function_outside_the_conditions_is_refused(lam, cause):
    with pytest.raises(se.SettingsError, match=cause):
        se.estimate(DATA, lam=lam)


def test_input_past_the_size_limit_is_refused():
    with pytest.raises(se.InputError, match="at most 10,000,000"):
        se.estimate(bytes(400_000), depth=32, lam=ALLOWED["clipped"])
