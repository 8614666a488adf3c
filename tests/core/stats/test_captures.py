"""The rate of data with copies, frames or short records: known rates, and the naive reference."""

import numpy as np
import pytest

import streamentropy as se
from benchmarks.accuracy.capture_families import DEVELOPMENT
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.errors import InputError
from streamentropy._core.settings import Settings
from streamentropy._core.stats import sampling
from streamentropy._core.stats.frames import are_linked, frames_of
from streamentropy._core.stats.period import find_period
from streamentropy._core.stream import Stream
from tests import reference, reference_frames
from tests.captures import COPIES, FRAMES, RECORDS, in_records, resent, with_gaps
from tests.core.test_exact import batches, segments_of
from tests.sources import SOURCES, lag
from tests.support import assert_same

PERIODS = {
    "base64 lines": 65,
    "hex digests": 42,
    "MAC addresses": 18,
    "telemetry": 12,
    "sequence numbers": 320,
    "padded words": 32,
    "stuck bit": 31,
}


def stuck(n, period, places, alphabet, seed=0):
    """Uniform symbols, but for so many places in each frame."""
    rng = np.random.default_rng(seed)
    frames = rng.integers(0, alphabet, (n // period + 1, period))
    frames[:, rng.permutation(period)[:places]] = rng.integers(0, alphabet, places)
    return frames.ravel()[:n]


@pytest.mark.parametrize("name", COPIES)
def test_copies_are_allowed_for_and_warned_of(name):
    symbols, truth = COPIES[name](100_000, 0)
    found = se.estimate(symbols)
    assert found.entropy == pytest.approx(truth, rel=0.08)
    assert found.low <= truth <= found.high
    assert (found.warnings, found.period) == (["repeats"], None)


@pytest.mark.parametrize("name", FRAMES)
def test_frames_are_found_and_used(name):
    symbols, truth = FRAMES[name](100_000, 0)
    found = se.estimate(symbols)
    assert found.entropy == pytest.approx(truth, rel=0.003)
    assert found.low <= truth <= found.high
    assert (found.warnings, found.period) == ([], PERIODS[name])


@pytest.mark.parametrize("alphabet", [2, 16, 256, 1000])
@pytest.mark.parametrize("period", [20, 1021, 4096])
def test_any_period_is_found_on_any_alphabet(period, alphabet):
    found = se.estimate(stuck(100_000, period, period // 20, alphabet))
    assert found.period == period
    truth = (1 - period // 20 / period) * np.log2(alphabet)
    assert found.entropy == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(("period", "alphabet"), [(46, 64), (281, 64), (974, 16)])
def test_frames_that_are_mostly_fixed_are_not_misread_as_thin_data(period, alphabet):
    free = period // 12
    found = se.estimate(stuck(100_000, period, period - free, alphabet))
    assert found.entropy == pytest.approx(free / period * np.log2(alphabet), rel=0.01)
    assert found.warnings == []


@pytest.mark.parametrize("kind", ["payloads", "readings"])
def test_frames_with_memory_of_their_own_are_warned_of_and_covered(kind):
    for number in range(4):
        symbols, truth = DEVELOPMENT["frames"][f"{kind}{number}"]()(100_000, 0)
        found = se.estimate(symbols)
        assert "periodic" in found.warnings
        assert found.low <= truth <= found.high
        assert found.entropy == pytest.approx(truth, rel=0.03 if kind == "readings" else 0.2)


@pytest.mark.parametrize("back", [2, 5, 12])
def test_frames_whose_payload_echoes_itself_are_warned_of_and_covered(back):
    payload, rate = lag(back, 0.35)(3000 * 30, 0)
    symbols = np.hstack([np.ones((3000, 4), int), payload.reshape(3000, 30)]).ravel()
    found = se.estimate(symbols)
    assert (found.period, found.warnings[-1]) == (34, "periodic")
    assert found.low <= rate * 30 / 34 <= found.high
    assert reference_frames.are_linked(symbols[:8192].tolist(), 34)


@pytest.mark.parametrize("name", SOURCES)
def test_textbook_sources_have_neither_copies_nor_frames(name):
    for n in (10_000, 100_000):
        found = se.estimate(SOURCES[name](n, 1)[0])
        assert not {"repeats", "periodic"} & set(found.warnings)
        assert found.period == (8 if name == "cycle8" else None)


def test_a_live_rate_follows_frames_as_they_come_and_go():
    noise = np.random.default_rng(1).integers(0, 2, 60_000)
    symbols = np.concatenate((noise[:30_000], stuck(30_000, 16, 2, 2), noise[30_000:]))
    monitor = se.Monitor(alphabet=2, window=10_000, every=30_000, alert_change=False)
    found = [event.estimate for event in monitor.update(symbols)]
    assert [each.period for each in found] == [None, 16, None]
    assert [each.entropy for each in found] == pytest.approx([1, 14 / 16, 1], abs=0.01)


@pytest.mark.parametrize("name", RECORDS)
def test_short_records_give_the_rate_of_their_source(name):
    records, truth = RECORDS[name](100_000, 0)
    found = se.estimate(with_gaps(records))
    assert found.entropy == pytest.approx(truth, rel=0.03)
    assert found.low <= truth <= found.high
    depth = 32 if name.startswith("logs") else 64
    assert found.points == sum(max(len(record) - depth + 1, 0) for record in records)
    assert (found.r is None) == (found.points == 0)


def test_records_shorter_than_their_memory_are_warned_of():
    records, truth = in_records(SOURCES["markov4o5"], 10, 10)(100_000, 0)
    found = se.estimate(with_gaps(records))
    assert "short_records" in found.warnings
    assert found.low <= truth <= found.high


def test_records_of_one_layout_are_frames():
    rng = np.random.default_rng(0)
    found = se.estimate([c for _ in range(3000) for c in (*rng.bytes(6).hex(":"), None)])
    assert (found.period, found.points, found.warnings) == (17, 0, [])
    assert found.entropy == pytest.approx(48 / 17, rel=0.003)


def test_records_that_hold_no_point_still_count_against_memory():
    stream = Stream(Settings.parse({}), memory=10**6)
    with pytest.raises(InputError, match="200,000 symbols in records need about"):
        stream.feed(Batch(np.zeros(200_000, np.uint8), np.arange(10, 200_000, 10)))
    assert stream.symbols == 0


@pytest.mark.parametrize(
    "name", [f"{k}{n}" for k in ("fields", "places", "readings") for n in "012"]
)
def test_the_period_and_its_frames_equal_the_reference(name):
    symbols = DEVELOPMENT["frames"][name]()(8192, 0)[0].astype(np.uint16)
    plain = symbols.tolist()
    assert find_period(symbols) == reference_frames.period_of(plain)
    for period in {find_period(symbols) or 7, 1000}:
        expected = reference_frames.by_place(plain, period)
        assert list(frames_of(symbols, period)) == pytest.approx(list(expected), abs=1e-9)
        assert are_linked(symbols, period) == reference_frames.are_linked(plain, period)


def test_exact_matches_find_frames_on_a_large_alphabet():
    rng = np.random.default_rng(0)
    laws = rng.dirichlet(np.full(500, 0.5), 101)
    symbols = np.transpose([rng.choice(500, 163, p=law) for law in laws]).ravel()[: 2**14]
    assert reference_frames.candidates(reference_frames.correlation(symbols.tolist())) == []
    assert find_period(symbols.astype(np.uint16)) == 101
    assert reference_frames.period_of(symbols.tolist()) == 101


def draw_capture(kind, rng):
    """(Symbols, segment ends)."""
    n, seed, ends = 1100, int(rng.integers(1000)), np.empty(0, np.int64)
    if kind == "copies":
        return resent(0.3, 30, 3, 16)(n, seed)[0], ends
    if kind == "records":
        ends = rng.integers(1, rng.integers(6, 20), n).cumsum() + rng.choice([0, 400])
        return SOURCES[rng.choice(["markov2o1", "logs50o1"])](n, seed)[0], ends[ends < n - 100]
    symbols = stuck(n, 6, 3, rng.choice([4, 300]), seed)
    if kind == "held frames":
        symbols = symbols[: n // 24 * 6].reshape(-1, 6).repeat(4, 0).ravel()
    if kind == "linked frames":
        symbols[::6], symbols[2::6], symbols[3::6] = 0, 1, 1
        symbols[4::6] = symbols[5::6] = rng.integers(0, 4, n // 6)
    return symbols, np.arange(1, 4) * 240 if seed % 2 else ends


@pytest.mark.parametrize("whole", [2**17, 480], ids=["whole", "sampled"])
@pytest.mark.parametrize("window", [None, 600])
@pytest.mark.parametrize("kind", ["copies", "frames", "held frames", "linked frames", "records"])
def test_streams_equal_the_reference_however_batched_sharded_or_replayed(
    kind, window, whole, monkeypatch
):
    monkeypatch.setattr(sampling, "_WHOLE", whole)
    monkeypatch.setattr(reference_frames, "WHOLE", whole)
    met = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        symbols, ends = draw_capture(kind, rng)
        symbols, splits = symbols.astype(np.uint16), np.sort(rng.integers(0, len(symbols), 6))
        given = {"alphabet": 300, "depth": 12, "window": window, "every": 171}
        settings = Settings.parse(given | {"shards": seed + 1})
        stream = Stream(settings)
        reports = [r for b in batches(symbols, ends, splits) for r in stream.feed_reporting(b)]
        assert reports == Stream(Settings.parse(given)).feed_reporting(Batch(symbols, ends))
        for report in reports[seed + 1 :: 3]:
            expected = reference.estimate(segments_of(symbols[: report.symbols], ends), settings)
            assert_same(report, expected)
        replayed = Stream(settings, start=stream.resume_at)
        replayed.feed(next(batches(symbols, ends, splits[:0], stream.resume_at)))
        assert replayed.estimate() == stream.estimate()
        met += reports
    signs = {
        "copies": lambda report: "repeats" in report.warnings,
        "records": lambda report: report.entropy is not None and report.points < 256,
    }
    assert any(map(signs.get(kind, lambda report: report.period), met))


@pytest.mark.parametrize("seed", range(4))
def test_records_are_read_alike_whether_or_not_some_are_too_short_for_a_point(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(12, 14, 160)
    lengths[[10, 90]] = 3  # each comes into the window and leaves it
    ends, symbols = lengths.cumsum(), rng.integers(0, 300, lengths.sum()).astype(np.uint16)
    settings = Settings.parse({"alphabet": 300, "depth": 12, "window": 700, "every": 190})
    stream, splits = Stream(settings), np.sort(rng.integers(0, len(symbols), 10 * seed))
    for batch in batches(symbols, ends, splits):
        for report in stream.feed_reporting(batch):
            expected = reference.estimate(segments_of(symbols[: report.symbols], ends), settings)
            assert_same(report, expected)
    assert report.entropy is not None
    assert report.points < 350  # so the rate came from the records
