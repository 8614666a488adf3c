"""A stream's store stays small whatever it is sent, and takes nothing that it cannot hold."""

import numpy as np
import pytest

from streamentropy import InputError, ServiceError
from streamentropy._core.alerts.origin import Origin, Saved
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.encoding.tokens import numbered
from streamentropy._core.encoding.vocabulary import Vocabulary
from streamentropy._core.monitor import MonitoredStream
from streamentropy._service.store.budget import Budget
from streamentropy._service.store.intake import Delivery
from streamentropy._service.store.stored_stream import Progress, StoredStream
from tests.service.store.streams import with_stream
from tests.sources import ever_new
from tests.streaming import noise
from tests.support import assert_same


def tokens(values):
    run = numbered(values)
    return Delivery(Batch(run.numbers), run.tokens)


def records(lengths, seed=0):
    return Batch(noise(int(np.sum(lengths)), 4, seed), np.cumsum(lengths))


def ask(database, query):
    return database.reader.execute(query).fetchone()[0]


async def count(stream, monitor):
    """What a stream's worker does, less the events."""
    _, alerts = monitor.monitor_saving(stream.read(monitor.symbols, stream.length().stored))
    await stream.save(Progress(monitor.symbols, monitor.resume_at, alerts, 0), [], 1)


def replayed(stream):
    counted, start, alerts, _ = stream.progress()
    monitor = MonitoredStream(
        stream.settings, origin=Origin(start, Saved(alerts.state, stream.checkpoint()))
    )
    monitor.refeed([(at, stream.read(at, stop)) for at, stop in stream.stretches(start, counted)])
    return monitor


@pytest.mark.parametrize("stride", [1, 3])
def test_short_records_among_long_ones_are_dropped_and_a_replay_is_the_same(tmp_path, stride):
    async def check(database, stream):
        monitor, g, held = MonitoredStream(stream.settings), np.random.default_rng(stride), []
        for number in range(24):
            lengths = g.integers(1, 8, 40_000)
            lengths[g.integers(0, 40_000, 3 * (number % 5 == 0))] = 150
            await stream.append(Delivery(records(lengths, number)))
            await count(stream, monitor)
            held.append(ask(database, "SELECT total(length(symbols)) FROM chunks"))
            if number % 6 == 5:
                again = replayed(StoredStream.all(database)[0])
                assert_same(again.estimate(), monitor.estimate())
                assert again.resume_at == monitor.resume_at
        assert monitor.resume_at < monitor.symbols - 2_000_000
        assert max(held) < 800_000
        ends = ask(database, "SELECT total(length(ends)) / 2 FROM chunks")
        assert ask(database, "SELECT ends FROM streams") == ends

    with_stream(
        tmp_path, check, alphabet=4, depth=8, window=2_000 // stride, stride=stride, every=10**6
    )


def test_numbers_are_reused_alike_through_restarts_and_former_tokens_go(tmp_path):
    async def check(database, stream):
        monitor, local = MonitoredStream(stream.settings), Vocabulary()
        local.reuse_after(stream.settings.span)
        for number in range(9):
            values, start = ever_new(70_000, 0.3, number), monitor.symbols
            if number % 3 == 2:
                (stream,) = StoredStream.all(database)
            await stream.append(tokens(values))
            symbols = stream.read(start, start + len(values)).symbols
            assert symbols.tolist() == local.encode(values).tolist()
            for at in range(0, len(values), 997):
                assert stream.token(int(symbols[at]), start + at + 1) == values[at]
            await count(stream, monitor)
        assert ask(database, "SELECT count(*) FROM tokens") == 65_536
        assert ask(database, "SELECT count(*) FROM retired") == 0

    with_stream(tmp_path, check, alphabet="tokens", window=1_000, every=10**6)


def test_an_alert_names_the_token_that_a_number_stood_for_then(tmp_path):
    async def check(_, stream):
        await stream.append(tokens(["first", -(2**70), "\0é", *range(100_000)]))
        assert [stream.token(number, 3) for number in range(3)] == ["first", -(2**70), "\0é"]
        assert stream.token(0, 100_003) in range(65_000, 100_000)

    with_stream(tmp_path, check, alphabet="tokens", window=1_000)


def test_long_tokens_take_little_more_disk_than_their_bytes_and_are_charged(tmp_path):
    async def check(database, stream):
        plain = stream.charge(stream.settings)
        await stream.append(tokens([f"{number:\1>1024}" for number in range(2_000)]))
        pages = ask(database, "PRAGMA page_count") * ask(database, "PRAGMA page_size")
        assert pages < 1.5 * 2_000 * 1_024
        assert stream.charge(stream.settings) > plain + 2_000 * 1_024

    with_stream(tmp_path, check, alphabet="tokens")


@pytest.mark.parametrize("kind", ["points", "tokens"])
def test_what_would_pass_the_budget_is_refused_whole_and_the_stream_goes_on(tmp_path, kind):
    few = tokens(["a", "b"])
    rows = np.arange(0, 640_001, 32)
    many = Delivery(Batch(np.zeros(640_000, np.uint8), rows), ["a"])
    many = many if kind == "points" else tokens([f"{number:1024}" for number in range(2_000)])

    async def check(database, unlimited):
        budget = Budget(unlimited.charge(unlimited.settings) + 10**6)
        (stream,) = StoredStream.all(database, budget)
        await stream.append(few)
        with pytest.raises(ServiceError, match=r"MiB for it \(--max-memory\)"):
            await stream.append(many)
        assert (await stream.append(tokens(["c", "a"]))).stored == 4
        assert stream.read(0, 4).symbols.tolist() == [0, 1, 2, 0]
        await unlimited.append(many)
        assert StoredStream.all(database, restarted := Budget(budget.room(1)))
        assert restarted.room() == 0
        await stream.delete()
        assert budget.room() > 10**6

    with_stream(tmp_path, check, alphabet="tokens", window=100_000)


def test_a_window_may_not_span_more_than_a_trie_can_address(tmp_path):
    async def check(_, stream):
        with pytest.raises(InputError, match="span more than the limit"):
            await stream.append(Delivery(records([32] * 10)))

    with_stream(tmp_path, check, alphabet=4, window=2**34 - 100)
