"""Bins for live real numbers, and the labels of both kinds of bins."""

import math
import sys

import numpy as np
import pytest

import streamentropy as se
from streamentropy._cli.main import main
from streamentropy._core.encoding.auto_bins import AutoBins, make_bins

NOISE = np.random.default_rng(0).normal(size=3_000)
HUGE = sys.float_info.max
SERIES = {
    "noise": NOISE,
    "a flat start": np.r_[np.zeros(1_000), 1e6 + NOISE],
    "an outlier first": np.r_[1e12, NOISE],
    "an outlier second": np.r_[0.3, -1e12, NOISE],
    "infinities first": np.r_[math.inf, -math.inf, NOISE],
    "the largest floats": np.r_[HUGE, -HUGE, 5e-324, NOISE],
}


def encode(values):
    return AutoBins().encode(np.array(values, float))


@pytest.mark.parametrize("name", SERIES)
def test_no_symbol_depends_on_a_later_value(name):
    values, bins = SERIES[name], AutoBins()
    singly = [bins.encode(values[at : at + 1])[0] for at in range(len(values))]
    assert singly == encode(values).tolist()


@pytest.mark.parametrize("name", SERIES)
def test_the_bulk_gets_one_or_two_dozen_bins_whatever_came_first(name):
    symbols = encode(SERIES[name])[-2_000:]
    assert 12 <= len(set(symbols.tolist())) <= 24
    assert (np.diff(symbols[NOISE[-2_000:].argsort()].astype(int)) >= 0).all()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-9), (-5, 1e200), (0, 1e-300)])
def test_offset_and_scale_change_no_symbol(offset, scale):
    for values in (NOISE, np.round(3 * NOISE)):
        assert encode(offset + scale * values).tolist() == encode(values).tolist()


def test_there_is_room_far_beyond_the_values_seen():
    far = [10.0**power for power in range(1, 9)] + [math.inf]
    symbols = encode([*NOISE, *(-value for value in far[::-1]), *far])[len(NOISE) :]
    assert (np.diff(symbols.astype(int)) > 0).all()
    assert (symbols[0], symbols[-1]) == (0, AutoBins.count - 1)


@pytest.mark.parametrize("rest", [0.0, -7.5, 1e9])
def test_a_resting_value_keeps_a_symbol_of_its_own(rest):
    values = np.full(20_000, rest)
    values[500::50] += 1 + np.abs(NOISE[:390])
    symbols = encode(values)
    assert ((symbols == symbols[0]) == (values == rest)).all()


@pytest.mark.parametrize(("offset", "scale"), [(70, 4), (1e9, 1), (0, 1e-9)])
def test_a_label_is_short_and_holds_its_value(offset, scale):
    bins = AutoBins()
    bins.encode(offset + scale * NOISE)
    values = offset + scale * NOISE[:200]
    for value, symbol in zip(values, bins.encode(values).tolist(), strict=True):
        low, high = map(float, bins.label(symbol).split(" to "))
        assert low - (high - low) / 10 <= value <= high + (high - low) / 10
        assert len(bins.label(symbol)) <= 30


def test_labels_of_given_edges_and_of_a_stuck_value():
    given = make_bins([0, 70.1, 1500])
    assert [*map(given.label, range(4))] == ["under 0", "0 to 70.1", "70.1 to 1500", "1500 or more"]
    for bins in (make_bins(8), make_bins("auto")):
        assert bins.label(int(bins.encode(np.full(9, 2.5))[0])) == "2.5"


def test_estimate_and_the_command_take_auto(tmp_path, capsys):
    values = np.r_[NOISE[:100], math.nan, NOISE[100:]]
    path = tmp_path / "values.npy"
    np.save(path, values)
    estimate = se.estimate(values, bins="auto")
    shares = np.unique(encode(NOISE), return_counts=True)[1] / len(NOISE)
    assert estimate.symbols == len(NOISE)
    assert estimate.entropy == pytest.approx(-shares @ np.log2(shares), abs=0.1)
    assert main(["estimate", str(path), "--bins", "auto"]) == 0
    output = capsys.readouterr().out
    assert "automatic bins" in output
    assert f"{estimate.entropy:.3f}" in output


def test_another_word_is_refused():
    with pytest.raises(se.SettingsError, match='bins must be "auto", a count'):
        se.estimate(NOISE, bins="automatic")
