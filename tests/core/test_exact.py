"""Streams equal the naive reference, however they are cut, batched, windowed and sharded."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as runs
from hypothesis import strategies as st

import streamentropy as se
from streamentropy._core import stream as stream_module
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import Settings
from streamentropy._core.shards.group import LocalShardGroup
from streamentropy._core.stream import Stream
from streamentropy._core.trie import buckets
from streamentropy._core.trie.prefix_trie import Trie
from tests import reference
from tests.support import assert_same

ALPHABETS = [1, 2, 3, 4, 5, 16, 27, 256, 257, 65_536]
DEPTHS = [1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 129]
TEXTURES = ["uniform", "skewed", "constant", "cycle", "noisy cycle", "drift", "rising"]
JIT_OFF = numba.config.DISABLE_JIT  # jit/test_jit_off.py runs these so, on fewer and smaller cases
seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True, scope="module")
def small_buckets():
    """So that a few hundred points fill several. Half of one still holds the most ranks' links."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(buckets, "capacity_for", lambda points: 72)
        yield


@pytest.fixture(autouse=True, scope="module")
def shards_in_turn():
    """Starting threads would take most of the time here. test_large.py runs shards on them."""

    def call(group, method, arguments):
        pairs = zip(group._shards, arguments, strict=True)
        return [getattr(shard, method)(*given) for shard, given in pairs]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(LocalShardGroup, "call", call)
        yield


def examples(count):
    return runs(max_examples=count // 5 if JIT_OFF else count)


def draw_symbols(rng, texture, alphabet, length):
    uniform = rng.integers(0, alphabet, length)
    cycle = np.resize(rng.integers(0, alphabet, rng.integers(2, 40)), length)
    rare = rng.random(length) < rng.choice([0.005, 0.03, 0.2])
    return {
        "uniform": uniform,
        "skewed": np.where(rare, uniform, alphabet - 1),
        "constant": np.full(length, alphabet // 2),
        "cycle": cycle,
        "noisy cycle": np.where(rare, uniform, cycle),
        "drift": np.where(np.arange(length) < length // 2, uniform, cycle),
        "rising": np.where(np.arange(length) < length // 2, uniform % 3, uniform),
    }[texture].astype(np.uint8 if alphabet <= 256 else np.uint16)


def draw_case(seed, metric):
    """(Settings, symbols, segment ends, the offsets at which batches are split)."""
    rng = np.random.default_rng(seed)
    alphabet, depth = int(rng.choice(ALPHABETS)), int(rng.choice(DEPTHS))
    stride = int(rng.choice([1, 1, 1, 2, 3, depth, depth + 1, depth + 2, 2 * depth + 3]))
    points = int(rng.choice([0, 3, 7, 40, 300, 420, 420]))
    ranks = int(rng.choice([1, 4, 4, 7, 32]))
    if JIT_OFF:  # time goes with the symbols, and under the weak metric with all pairs of points
        points = min(points, 3_000 // stride, 420 if metric == "prefix" else 50 - ranks // 2)
    length = points * stride + int(rng.integers(0, 2 * depth))
    settings = Settings.parse(
        {
            "alphabet": alphabet,
            "depth": depth,
            "stride": stride,
            "ranks": ranks,
            "metric": metric,
            "beta": rng.choice([None, 0.01, 0.5, 0.97]) if metric == "weak" else None,
            "window": rng.choice([None, None, 1, 9, 60, 270]),
            "every": int(rng.integers(length // 12 + 1, length + 2)),
            "shards": int(rng.choice([1, 1, 2, 3, 9])),
            "unit": str(rng.choice(["bits", "nats"])),
        }
    )
    symbols = draw_symbols(rng, rng.choice(TEXTURES), alphabet, length)
    ends = np.sort(rng.integers(0, length + 1, rng.choice([0, 0, 1, 3, 12])))
    splits = np.sort(rng.integers(0, length + 1, rng.choice([0, 2, 15])))
    return settings, symbols, ends, splits


def batches(symbols, ends, splits, start=0):
    taken = ends.searchsorted(start)
    for stop in [*splits[splits >= start], len(symbols)]:
        through = ends.searchsorted(stop, "right")
        yield Batch(symbols[start:stop], ends[taken:through] - start)
        start, taken = stop, through


def segments_of(symbols, ends):
    return [part.tolist() for part in np.split(symbols, ends[ends <= len(symbols)])]


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@examples(200)
@given(seed=seeds)
def test_estimates_equal_the_reference(metric, seed):
    settings, symbols, ends, splits = draw_case(seed, metric)
    stream = Stream(settings)
    for number, batch in enumerate(batches(symbols, ends, splits)):
        stream.feed(batch)
        if (seed + number) % 3:
            stream.estimate()
    assert_same(stream.estimate(), reference.estimate(segments_of(symbols, ends), settings))


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@examples(60)
@given(seed=seeds)
def test_scheduled_reports_equal_the_reference(metric, seed):
    settings, symbols, ends, splits = draw_case(seed, metric)
    stream = Stream(settings)
    also = np.random.default_rng(seed).integers(1, len(symbols) + 2, 2).tolist()
    reports = [
        r for each in batches(symbols, ends, splits) for r in stream.feed_reporting(each, also)
    ]
    due = range(settings.every, len(symbols) + 1, settings.every)
    assert [report.symbols for report in reports] == sorted({*due, *also} - {len(symbols) + 1})
    for report in reports[seed % 3 :: 3]:
        segments = segments_of(symbols[: report.symbols], ends)
        assert_same(report, reference.estimate(segments, settings))


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@examples(60)
@given(seed=seeds)
def test_running_sums_equal_the_reference_after_every_update(metric, seed):
    settings, symbols, ends, _ = draw_case(seed, metric)
    splits = np.sort(np.random.default_rng(seed).integers(0, len(symbols) + 1, 9))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Trie, "is_slight", lambda *_: True)  # so the sums are never counted afresh
        stream = Stream(settings)
        for batch in batches(symbols, ends, splits):
            stream.feed(batch)
            running = stream.running().to_dict()
            segments = segments_of(symbols[: stream.symbols], ends)
            assert_same(running, reference.running(segments, settings))
            assert running.items() <= stream.estimate().to_dict().items()


@examples(100)
@given(seed=seeds)
def test_a_replay_from_resume_at_gives_the_same_stream(seed):
    settings, symbols, ends, splits = draw_case(seed, "prefix")
    half = len(symbols) // 2
    stream = Stream(settings)
    stream.feed(Batch(symbols[:half], ends[ends <= half]))
    replayed = Stream(settings, start=stream.resume_at)
    replayed.feed(next(batches(symbols[:half], ends, splits[:0], stream.resume_at)))
    assert replayed.estimate() == stream.estimate()
    for batch in batches(symbols, ends, splits, half):
        assert replayed.feed_reporting(batch) == stream.feed_reporting(batch)


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@examples(40)
@given(seed=seeds)
def test_small_steps_and_pieces_change_nothing(metric, seed):
    settings, symbols, ends, _ = draw_case(seed, metric)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream_module, "MIN_STEP", 23)
        patch.setattr(stream_module, "_PIECE", 101)
        stream = Stream(settings)
        stream.feed(Batch(symbols, ends))
        assert_same(stream.estimate(), reference.estimate(segments_of(symbols, ends), settings))


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@examples(60)
@given(seed=seeds)
def test_depths_are_each_points_neighbours_in_arrival_order(metric, seed):
    settings, symbols, ends, _ = draw_case(seed, metric)
    estimator, segments = se.Estimator(**settings.to_dict()), segments_of(symbols, ends)
    for segment in segments:
        estimator.update(segment)
        estimator.end_segment()
    points = reference.cut(segments, settings.depth, settings.stride, settings.window)
    depths = estimator.depths()
    assert depths.shape == (len(points), settings.ranks + 1)
    if points:
        lam = reference.paper_lambda(settings.beta)
        expected = reference.depths([p.symbols for p in points], settings.ranks + 1, lam)
        np.testing.assert_allclose(depths[:, : expected.shape[1]], expected, rtol=0, atol=1e-9)
        assert np.isnan(depths[:, expected.shape[1] :]).all()


@pytest.mark.parametrize("metric", ["prefix", "weak"])
@pytest.mark.parametrize(
    ("alphabet", "depth", "texture", "points"),
    [
        (2, 1024, "skewed", 280),
        (65_536, 1024, "noisy cycle", 280),
        (256, 1023, "uniform", 280),
        (40, 6, "uniform", 2500),
        (300, 5, "skewed", 2500),
        (2, 12, "uniform", 2500),
    ],
)
def test_deep_points_and_large_nodes(metric, alphabet, depth, texture, points):
    points //= 4 if JIT_OFF else 1
    symbols = draw_symbols(np.random.default_rng(1), texture, alphabet, points + depth)
    given = {"alphabet": alphabet, "depth": depth, "metric": metric}
    expected = reference.estimate([symbols.tolist()], Settings.parse(given))
    for shards in (1, 4):
        stream = Stream(Settings.parse(given | {"shards": shards}))
        stream.feed(Batch(symbols))
        assert_same(stream.estimate(), expected)
