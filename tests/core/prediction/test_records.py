"""The parts of a record's score, against naive references."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamentropy._core.encoding.numbering import GAP, Records
from streamentropy._core.prediction import records as scoring
from streamentropy._core.prediction.counts import CountRarity

LIMIT = 5
RECORD = st.lists(st.integers(GAP, LIMIT - 1), max_size=8).map(lambda symbols: [0, *symbols])


def packed(records):
    symbols = np.array([symbol for record in records for symbol in record], np.int32)
    return Records(symbols, np.cumsum([0, *map(len, records)]))


def rarity(baseline, symbol, count):
    holders = Counter(record.count(symbol) for record in baseline)
    as_rare = sum(number for number in holders.values() if number <= holders[count] + 1)
    return math.log((len(baseline) + 0.5) / (as_rare + 0.5))


@given(st.lists(RECORD, max_size=30), st.lists(RECORD, min_size=1, max_size=5))
def test_the_rarest_count(baseline, records):
    found = CountRarity(packed(baseline), LIMIT).rarest(packed(records))
    for record, greatest, symbol, last in zip(records, *found, strict=True):
        rarities = [rarity(baseline, each, record.count(each)) for each in range(LIMIT)]
        assert greatest == pytest.approx(max(rarities)) == rarities[symbol]
        assert last == max((at for at, each in enumerate(record) if each == symbol), default=-1)


@given(st.lists(st.lists(st.integers(-4, 4), min_size=2), min_size=1), st.integers(1, 6))
def test_the_best_stretch(records, span):
    whole = packed(records)
    size, out, where = len(whole.symbols), np.empty(len(whole)), np.empty((len(whole), 3), np.int64)
    room = np.empty(size), np.empty(size, np.int64)
    scoring._best_stretches(whole.symbols.astype(float), whole.starts, span, *room, out, where)
    for (_, *gains), evidence, (start, stop, peak) in zip(records, out, where, strict=True):
        best = max(sum(gains[at : at + n + 1]) for at in range(len(gains)) for n in range(span))
        assert evidence == pytest.approx(best - math.log(len(gains)))
        assert sum(gains[start:stop]) == best
        assert start <= peak < stop <= start + span
        assert gains[peak] == max(gains[start:stop])


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1))
def test_a_record_s_own_counts_are_blended_with_the_model(pairs):
    contexts, symbols = np.array(pairs).T
    chances = np.array([0.7, 0.2, 0.1])[symbols]
    gains = scoring._own_gains(contexts, symbols, chances)
    for at, chance in enumerate(chances):
        seen, total = pairs[:at].count(pairs[at]), sum(contexts[:at] == contexts[at])
        blended = (seen + scoring.TRUST * chance) / (total + scoring.TRUST)
        assert gains[at] == pytest.approx(math.log(blended / chance), abs=1e-12)


def test_chunks_change_no_verdict(monkeypatch):
    rng = np.random.default_rng(0)
    baseline, records = (
        packed([rng.integers(GAP, 4, n).tolist() for n in rng.integers(0, 40, 60)]) for _ in "12"
    )
    whole = scoring.judge(records, baseline)
    monkeypatch.setattr(scoring, "_CHUNK_SYMBOLS", 30)
    np.testing.assert_equal(tuple(scoring.judge(records, baseline)), tuple(whole))
