"""The change detector's counts, copies, divergences and evidence, against naive statements."""

import math
from collections import Counter

import numpy as np
import pytest

from streamentropy._core.alerts.change import patterns
from streamentropy._core.alerts.change.patterns import EDGES, MOST_LAG
from streamentropy._core.alerts.change.scan import advance
from streamentropy._core.alerts.change.state import new_scan, records_of, span_of
from streamentropy._core.alerts.evidence import divergence, out_of_line
from tests.core.alerts.faults import STICKY, STUCK, moves_of


def scanned(symbols, cuts=()):
    text, scan = np.asarray(symbols, np.uint16), new_scan()
    scan.status["learning"] = True
    for start, stop in zip((MOST_LAG, *cuts), (*cuts, len(text)), strict=True):
        assert advance(text, start, stop, scan) == stop
    return scan


def runs_of(symbols, length, first=0):
    return [tuple(symbols[end - length : end]) for end in range(first + length, len(symbols) + 1)]


@pytest.mark.parametrize("alphabet", [2, 22, 256, 65_536])
def test_counts_are_those_of_the_patterns(alphabet):
    symbols = np.random.default_rng(alphabet).integers(0, alphabet, 700).tolist()
    counts = scanned(symbols, cuts=(33, 34, 100, 613)).counts
    ends = range(MOST_LAG, len(symbols))
    repeats = [sum(symbols[at] == symbols[at - lag] for at in ends) for lag in range(32, 0, -1)]
    assert counts[: EDGES[1]].tolist() == [len(ends), *repeats]
    for family, length in (1, 1), (2, 2), (3, 4), (4, 8):
        cells, own = np.empty(len(ends), np.int32), counts[EDGES[family] : EDGES[family + 1]]
        patterns.list_cells(np.array(symbols, np.uint16), MOST_LAG, family, cells)
        assert own.tolist() == np.bincount(cells, minlength=len(own)).tolist()
        runs = runs_of(symbols, length, MOST_LAG + 1 - length)
        assert len(set(zip(runs, cells.tolist(), strict=True))) == len(set(runs))  # a cell each
        if (alphabet, length) in [(2, 1), (2, 2), (22, 1), (22, 2), (256, 1)]:
            assert sorted(own[own > 0]) == sorted(Counter(runs).values())  # and none shared


def test_a_copy_is_followed_to_its_end():
    symbols = np.random.default_rng(0).integers(0, 256, 1_500).tolist()
    symbols += symbols[200:700]
    assert scanned(symbols).copy[["distance", "length"]].item() == (
        1_300,
        pytest.approx(500, abs=2),
    )
    assert scanned([*symbols, symbols[700] ^ 1]).copy["length"] == 0


def exact_divergence(share, usual):
    pairs = (share, usual), (1 - share, 1 - usual)
    return sum(a * math.log(a / b) for a, b in pairs if a)


def test_the_divergence_is_a_close_lower_bound_on_the_binomial_one():
    for usual in 0.001, 0.02, 0.5, 0.9:
        for share in 0, usual / 2, 0.9 * usual, 1.1 * usual, (1 + usual) / 2, 1:
            exact = 10**6 * exact_divergence(share, usual)
            bound = divergence(10**6 * share, 10**6 * usual, 10**6)
            assert bound <= exact
            assert (
                abs(share / usual - 1) > 0.11 or min(share, 1 - share) < 0.02 or bound > 0.9 * exact
            )


@pytest.mark.parametrize("level", [1, 3])
def test_records_hold_each_spans_divergence_from_all_before_it(level):
    symbols = np.random.default_rng(level).choice(5, 1_568, p=[0.5, 0.3, 0.1, 0.07, 0.03])
    counted, span, sums, worst = symbols[MOST_LAG:], span_of(level), [], []
    for end in range(2 * span, len(counted) + 1, span // 4):
        past, newest = counted[: end - span], counted[end - span : end]
        cells = []
        for symbol in range(5):
            share, usual = np.mean(newest == symbol), np.mean(past == symbol)
            between = (share + 2 * usual) / 3
            variance = (between * (1 - between) + 0.5 / end) * (1 / span + 1 / len(past))
            cells.append((share - usual) ** 2 / (2 * variance))
        sums.append(sum(cells))
        worst.append(max(cells))
    for test, expected in (2, worst), (3, sums):
        record = records_of(scanned(symbols))[level, test]
        assert record["looks"] == len(expected)
        assert record["mean"] == pytest.approx(np.mean(expected), abs=0.04)  # fixed point
        assert record["peak"] == pytest.approx(max(expected), abs=0.04)


@pytest.mark.parametrize("fault", [STUCK, STICKY], ids=["stuck", "sticky"])
def test_evidence_counts_patterns_since_the_start_against_those_before(fault):
    symbols = fault.symbols(1_500, 400, 0).tolist()
    (fired,) = moves_of(symbols)
    assert 1 <= len(fired.patterns) <= 5
    for pattern, seen, expected in fired.patterns:
        since = runs_of(symbols[fired.start : fired.at], len(pattern))
        before = runs_of(symbols[: fired.start], len(pattern))
        assert seen == since.count(pattern)
        assert expected == pytest.approx(before.count(pattern) * len(since) / len(before), 1e-5)


def test_evidence_names_what_has_gone_missing():
    g = np.random.default_rng(0)
    healthy, stretch = (g.integers(0, n, 4_000).astype(np.uint16) for n in (20, 19))
    worst = out_of_line(stretch, healthy, 20)[0]
    assert (worst.symbols, worst.seen, round(worst.expected, -2)) == ((19,), 0, 200)


def test_with_no_past_evidence_is_held_against_equal_odds():
    stuck = np.full(512, 7, np.uint16)
    assert out_of_line(stuck, stuck[:0], 256) == (((7,), 512, 2.0),)
