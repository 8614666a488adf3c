"""Streams on real coordinator and shard actors give the reports of one shard in process."""

from collections import Counter

import numpy as np
import psutil
import pytest

from streamentropy._cluster.cluster import Cluster, ClusterError, StreamLostError
from streamentropy._core.alerts.origin import NEW, Origin
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.errors import SettingsError
from streamentropy._core.settings import Settings
from streamentropy._local.estimator import open_stream
from tests.sources import SOURCES
from tests.support import assert_same


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        yield cluster


class Twins:
    """A stream on Ray and one in process, fed alike and compared at every report."""

    def __init__(self, cluster, **given):
        self.settings = Settings.parse({"window": 20_000, "every": 5_000, **given})
        self.remote, self.local = cluster.open(self.settings), open_stream(self.settings)

    def feed(self, symbols):
        batch = Batch(symbols.astype(np.uint8))
        ours, expected = self.remote.feed_reporting(batch), self.local.feed_reporting(batch)
        assert len(ours) == len(expected) > 0
        for report, other in zip(ours, expected, strict=True):
            assert_same(report, other)


def draw(name, count=30_000, seed=1):
    return SOURCES[name](count, seed)[0]


@pytest.mark.parametrize("metric", ["prefix", "weak"])
def test_results_stay_the_same_through_changes_of_shard_count(cluster, metric):
    twins = Twins(cluster, alphabet=4, metric=metric, shards=3)
    for seed, shards in enumerate([3, 1, 4, 2]):
        twins.remote.reshard(shards)
        twins.feed(draw("markov4o5", seed=seed))
        assert len(twins.remote.loads) == shards
        assert sum(twins.remote.loads) == 20_000


@pytest.mark.parametrize("sources", [["uniform256", "phrases"], ["bern.02"]])
def test_no_shard_of_four_holds_half_as_much_again_as_its_share(cluster, sources):
    twins = Twins(cluster, shards=4)
    for name in sources:
        for piece in np.split(draw(name), 6):
            twins.feed(piece)
            assert max(twins.remote.loads) <= 1.5 * sum(twins.remote.loads) / 4


def test_a_killed_shard_is_replaced_for_every_stream_that_it_served(cluster):
    streams = [Twins(cluster, shards=4), Twins(cluster, alphabet=4, metric="weak", shards=4)]
    for twins in streams:
        twins.feed(draw("markov4o5"))
    victim = cluster.pids()["shards"][0]
    psutil.Process(victim).kill()
    for twins in streams:
        twins.feed(draw("uniform4"))
    assert victim not in cluster.pids()["shards"]


def test_settings_that_do_not_fit_are_refused(cluster):
    with pytest.raises(SettingsError, match=r"window.*stride"):
        cluster.open(Settings.parse({"window": 10**13}))
    with pytest.raises(ClusterError, match="too little capacity"):
        cluster.window_memory(10**6)


def test_after_a_killed_coordinator_a_replay_restores_the_stream(cluster):
    twins, symbols = Twins(cluster, shards=2), draw("phrases").astype(np.uint8)
    twins.feed(symbols)
    psutil.Process(cluster.pids()["coordinator"][0]).kill()
    with pytest.raises(StreamLostError):
        twins.remote.estimate()
    start = twins.remote.resume_at
    twins.remote = cluster.open(twins.settings, Origin(start))
    twins.remote.feed(Batch(symbols[start:]))
    twins.feed(draw("phrases", seed=2))


def test_a_call_that_fails_takes_none_in_its_turn_with_it(cluster):
    settings, batch = Settings.parse({"window": 1_000}), Batch(draw("phrases").astype(np.uint8))
    local, handle = open_stream(settings), cluster._coordinator()
    local.feed(batch)
    _, refused, _, first, closed, second = handle.turn(
        [
            ("open", -1, settings, NEW, 10**9, None, True),
            ("open", -2, settings, NEW, 1, None, True),
            ("open", -3, settings, NEW, 10**9, None, True),
            *(("count", key, batch, True, False) for key in (-1, -2, -3)),
        ]
    )
    assert (type(refused), type(closed)) == (SettingsError, StreamLostError)
    assert first.estimate == second.estimate == local.estimate()


@pytest.mark.usefixtures("cluster")  # which must configure Ray before it is imported
def test_there_is_a_coordinator_for_each_cpu_that_the_nodes_offer():
    from streamentropy._cluster.coordinators import Coordinators

    coordinators, cpus = Coordinators(), {"small": 1, "large": 3}
    whole, sharded = (Settings.parse({"window": 1_000, "shards": shards}) for shards in (1, 2))
    streams = Counter(coordinators.take(whole, cpus) for _ in range(40))
    assert sorted(handle.node_id for handle in streams) == ["large"] * 3 + ["small"]
    assert set(streams.values()) == {10}
    assert len({coordinators.take(sharded, cpus) for _ in range(40)}) == len(cpus)
    lost = next(handle for handle in streams if handle.node_id == "small")
    lost.end()
    replacement = coordinators.take(whole, cpus)
    assert (replacement in streams, replacement.node_id) == (False, "small")


@pytest.mark.usefixtures("cluster")
def test_the_pools_of_many_nodes_together_have_a_shard_actor_for_each_cpu(monkeypatch):
    from streamentropy._cluster import pool

    names, launched = "abcdefghij", []
    nodes = [{"NodeID": name, "Resources": {"CPU": 4}} for name in names]
    monkeypatch.setattr(pool, "working_nodes", lambda: nodes)
    monkeypatch.setattr(pool, "launch", lambda _, node_id: launched.append(node_id))
    monkeypatch.setattr(pool, "await_ready", lambda *_: 1)
    for name in names:
        monkeypatch.setattr(pool, "own_node", lambda name=name: name)
        actors = pool.ActorPool()
        for _ in range(50):
            assert len({member.node_id for member in actors.take(2)}) == 2
    assert Counter(launched) == dict.fromkeys(names, 4)
