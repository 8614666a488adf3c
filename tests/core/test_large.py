"""Windows too large for the all-pairs reference, against one that sorts all points afresh."""

import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from streamentropy._core.encoding.batch import Batch
from streamentropy._core.errors import InputError
from streamentropy._core.metrics import surprises
from streamentropy._core.settings import Settings
from streamentropy._core.stream import Stream
from streamentropy._core.trie.prefix_trie import Trie
from tests.sources import SOURCES
from tests.support import assert_same


def by_sorting(symbols, depth, window):
    """r from the trie's counts, level by level, and the profile from each lead's places."""
    rows, leads = sliding_window_view(symbols, depth)[-window:], symbols[:-depth][-window:]
    order = np.lexsort(rows.T[::-1])
    parted, sums = np.zeros(window - 1, bool), np.zeros(5)
    for column in rows[order].T:
        parted |= column[1:] != column[:-1]
        counts = np.diff(np.flatnonzero([True, *parted, True]))
        sums += [counts[counts > k].sum() for k in range(1, 6)]
    harmonic, surprises = np.cumsum([0, 0, *1 / np.arange(1, window)]), np.empty(window)
    for lead in np.unique(leads):
        places = np.flatnonzero(leads[order] == lead)
        surprises[order[places]] = harmonic[np.diff(places, prepend=places[-1] - window)]
    profile = surprises.reshape(32, -1).mean(1) / math.log(2)
    return {"r": (sums / window).tolist(), "profile": profile.tolist()}


@pytest.mark.parametrize(
    ("source", "depth", "window", "shards"),
    [("phrases", 20, 160_000, 3), ("bern.02", 40, 160_000, 2), ("zipf256", 3, 1_280_000, 1)],
)
def test_a_moving_window_equals_a_fresh_sort(source, depth, window, shards):
    symbols = SOURCES[source](2 * window, 1)[0].astype(np.uint16)
    symbols[:: window // 3] = 300  # so rare that its gaps lie beyond the table of surprises
    symbols[-999] = 301
    given = {"alphabet": 302, "depth": depth, "window": window, "shards": shards}
    reports = Stream(Settings.parse(given)).feed_reporting(Batch(symbols))
    assert_same(reports[-1], by_sorting(symbols, depth, window))


@pytest.mark.parametrize(("source", "depth"), [("markov4o5", 64), ("bern.02", 62), ("zipf256", 9)])
def test_the_weak_sweep_equals_a_search_for_each_point(source, depth):
    """Over many spans of planes, with stuck stretches to skip and nodes too large to sweep."""
    symbols = SOURCES[source](60_000, 1)[0].astype(np.uint8)
    symbols[20_000:29_000] = symbols[0]
    stream = Stream(Settings.parse({"depth": depth, "metric": "weak", "beta": 0.3, "ranks": 7}))
    stream.feed(Batch(symbols))
    np.testing.assert_allclose(stream.running().r, stream.depths().mean(0), rtol=1e-11)


def test_input_that_outgrows_memory_is_refused_and_changes_nothing():
    stream = Stream(Settings.parse({}), memory=10**7)
    piece = Batch(np.frombuffer(np.random.default_rng(0).bytes(100_000), np.uint8))
    stream.feed(piece)
    before = stream.estimate()
    with pytest.raises(InputError, match=r"window.*stride"):
        stream.feed(piece)
    assert stream.estimate() == before


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize(
    ("source", "depth"),
    [("uniform2", 64), ("bern.02", 64), ("markov4o5", 40), ("phrases", 32), ("zipf256", 70)],
)
def test_running_sums_equal_a_fresh_count_to_the_last_bit(metric, shards, source, depth):
    """While the stream sticks, loops and recovers, which also moves the shards' boundaries."""
    rng, window = np.random.default_rng(0), 6_000
    symbols = SOURCES[source](3 * window, 1)[0].astype(np.uint8)
    symbols[window + 500 : window + 2_500] = symbols[0]
    symbols[2 * window : 2 * window + 900] = np.resize(symbols[:7], 900)
    given = {"depth": depth, "window": window, "metric": metric}
    given |= {"alphabet": int(symbols.max()) + 1}
    stream, start = Stream(Settings.parse(given | {"shards": shards})), 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Trie, "is_slight", lambda _, new: len(new.entries) < window // 10)
        for number, stop in enumerate((window + rng.integers(1, 300, 75).cumsum()).tolist()):
            stream.feed(Batch(symbols[start:stop]))
            running, start = stream.running(), stop
            if number % 15 == 14:
                fresh = Stream(Settings.parse(given))
                fresh.feed(Batch(symbols[:stop]))
                assert running == fresh.running()


@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_a_few_new_points_leave_the_rest_of_the_window_unread(metric, monkeypatch):
    symbols = SOURCES["uniform4"](201_000, 1)[0].astype(np.uint8)
    stream = Stream(Settings.parse({"alphabet": 4, "window": 200_000, "metric": metric}))
    stream.feed(Batch(symbols[:200_500]))
    stream.running()
    trie = stream._group._shards[0]._trie
    monkeypatch.delattr(Trie, "entries")
    monkeypatch.delattr(surprises, "sum_surprises")
    for piece in np.split(symbols[200_500:], 25):
        stream.feed(Batch(piece))
        running = stream.running()
    written = trie.view().rows["origin"]
    assert (written == written.max()).sum() < len(written) / 8
    monkeypatch.undo()
    fresh = Stream(stream.settings)
    fresh.feed(Batch(symbols))
    assert running == fresh.running()
