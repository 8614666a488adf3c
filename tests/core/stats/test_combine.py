"""The paper's own estimates, and where each plain warning begins."""

import math

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.settings import Settings
from tests import reference
from tests.reference_interval import lost_by_one
from tests.sources import SOURCES
from tests.support import assert_same


def test_the_papers_estimates_on_four_points_worked_by_hand():
    estimator = se.Estimator(2, depth=3, ranks=1)
    estimator.update_points([[0, 0, 0], [0, 0, 1], [0, 1, 0], [1, 1, 1]])
    found = estimator.estimate()
    assert found.r == [(2 + 2 + 1 + 0) / 4, (1 + 1 + 1 + 0) / 4]
    assert found.entropy_r == pytest.approx(math.log2(3) / 1.25)
    assert found.entropy_eta == pytest.approx(math.log2(math.e) / 0.5)


def test_the_papers_estimates_are_null_where_no_points_share_a_prefix():
    found = se.estimate(range(100), depth=4)
    assert (found.r[0], found.entropy_r, found.entropy_eta) == (0, None, None)


@pytest.mark.parametrize("alphabet", [2, 16])
def test_entropy_r_of_uniform_symbols_is_what_the_paper_derives(alphabet):
    """Under the weak metric, r(1) has the mean H_n / ln|A|."""
    n, estimator = 5000, se.Estimator(alphabet, depth=64, metric="weak")
    estimator.update_points(np.random.default_rng(0).integers(0, alphabet, (n + 1, 64)))
    expected = math.log2(alphabet) * math.log(n) / sum(1 / j for j in range(1, n + 1))
    assert estimator.estimate().entropy_r == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("depth", [4, 64])
def test_points_that_recur_in_full_draw_no_warning_while_the_rate_is_right(depth):
    symbols, truth = SOURCES["bern.02"](50_000, 0)
    found = se.estimate(symbols, depth=depth)
    assert found.saturation > 0.5
    assert found.low < truth < found.high
    assert found.warnings == []


def test_saturated_shows_until_the_depth_spans_the_time_between_events():
    events = np.zeros(200_000, np.uint8)
    events[np.random.default_rng(0).integers(70, 90, 2000).cumsum()] = 1
    truth = math.log2(20) / 79.5
    shallow, deep = (se.estimate(events[:150_000], depth=depth) for depth in (64, 256))
    assert shallow.warnings == ["saturated"]
    assert shallow.low < truth < 0.8 * shallow.entropy
    assert "saturated" not in deep.warnings
    assert deep.entropy == pytest.approx(truth, rel=0.05)


def test_tokens_that_never_recur_have_no_upper_limit_unless_the_alphabet_sets_one():
    found = se.estimate([f"id{number}" for number in range(5000)])
    assert (found.high, found.warnings) == (None, ["rare_symbols"])
    assert found.low > math.log2(5000)
    assert se.estimate(range(5000), alphabet=8192).high == pytest.approx(13)


@pytest.mark.parametrize(("once", "warned"), [(10, False), (11, True)])
def test_rare_symbols_begins_over_one_percent_seen_once(once, warned):
    rare = [*range(100, 100 + once), *range(200, 220), *range(200, 220)]
    common = np.random.default_rng(0).integers(0, 4, 1000 - len(rare)).tolist()
    assert ("rare_symbols" in se.estimate(rare + common).warnings) == warned


@pytest.mark.parametrize("name", SOURCES)
def test_every_source_gets_the_interval_and_warnings_of_the_reference(name):
    symbols, given = SOURCES[name](400, 0)[0].tolist(), {"alphabet": 256, "depth": 16}
    expected = reference.estimate([symbols], Settings.parse(given))
    assert_same(se.estimate(symbols, **given), expected)


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5, 0.75])
def test_the_closed_form_for_rare_leads_is_within_a_twentieth_of_a_nat_of_its_series(share):
    for count in (1, 2, 5, 30, 200):
        series = math.fsum((1 - share) ** j / j for j in range(count, 5000))
        assert lost_by_one(count, share) == pytest.approx(series, abs=0.05)
