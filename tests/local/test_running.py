"""`running()` and threads, as users reach them. core/test_exact.py checks their numbers."""

import copy
import dataclasses
import json
import pickle
import threading

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.shards.shard import Shard

SYMBOLS = np.random.default_rng(0).integers(0, 4, 9_000, np.uint8)


@pytest.mark.parametrize("kind", [se.Estimator, se.Monitor])
@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_running_statistics_are_fields_of_the_estimate(kind, metric):
    stream = kind(4, metric=metric, window=2_000, unit="nats", confidence=0.9)
    for piece in np.split(SYMBOLS, [0, 10, 66, 3_000, 3_001]):
        stream.update(piece)
        fields = json.loads(json.dumps(stream.running().to_dict(), allow_nan=False))
        assert list(fields) == [field.name for field in dataclasses.fields(se.Running)]
        assert fields.items() <= stream.estimate().to_dict().items()
    assert (fields["symbols"], fields["points"]) == (9_000, 2_000)


def test_asking_for_them_changes_no_event():
    asked, left = (se.Monitor(4, window=2_000) for _ in range(2))
    for piece in np.split(np.append(SYMBOLS, SYMBOLS[:1_000] % 2), 40):
        asked.running()
        given, expected = (
            [dataclasses.replace(event, time=0) for event in each.update(piece)]
            for each in (asked, left)
        )
        assert given == expected


def test_shards_work_at_once_on_threads_that_then_end(monkeypatch):
    together, advance, threads = threading.Barrier(3, timeout=60), Shard.advance, set()

    def meeting(shard, steps):
        threads.add(threading.current_thread())
        together.wait()
        return advance(shard, steps)

    expected = se.estimate(SYMBOLS)
    monkeypatch.setattr(Shard, "advance", meeting)
    assert se.estimate(SYMBOLS, shards=3) == expected
    assert [thread for thread in threads if thread.is_alive()] == [threading.current_thread()]


def test_your_own_lambda_gives_the_same_on_threads():
    one, two = (se.estimate(SYMBOLS[:400], lam=lambda t: min(t, 1), shards=n) for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_as_the_original_does(duplicate):
    original = se.Estimator(4, metric="weak", window=5_000, shards=2)
    original.update(SYMBOLS[:8_000])
    original.running()
    twin = duplicate(original)
    for piece in np.split(SYMBOLS[8_000:], [1, 3]):
        original.update(piece)
        twin.update(piece)
        assert twin.running() == original.running()
