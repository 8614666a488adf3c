"""A service that has joined a cluster of three nodes."""

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import streamentropy as se
from tests.cluster.nodes import Nodes
from tests.serving import PATIENCE, Server, frozen
from tests.streaming import assert_undisturbed, events_until, local_estimate, send_through, sticking
from tests.support import assert_same, wait_for

SETTINGS = {"alphabet": 4, "window": 20_000, "every": 5_000}

pytestmark = pytest.mark.ray


@pytest.fixture(scope="module")
def nodes():
    with Nodes(workers=0) as nodes:
        yield nodes


@pytest.fixture
def server(nodes, tmp_path):
    while len(nodes.workers) < 2:
        nodes.add()
    with Server(tmp_path, "--ray-address", nodes.address, env=nodes.env) as server:
        yield server
        assert server.request("GET", "/readyz")[0] == 200
        assert server.stop() == 0


def assert_whole(server, client, name, symbols):
    assert_same(client.stream(name).estimate(), local_estimate(symbols, **SETTINGS))
    events = events_until(client.subscribe(name, after=0), server.describe(name)["last_seq"])
    assert_undisturbed(events, symbols, **SETTINGS)


def test_losing_a_coordinators_node_stalls_only_its_streams_and_loses_nothing(nodes, server):
    def counted_to(length):
        estimates = {each["name"]: each["estimate"] for each in client.streams()}
        return {name for name, estimate in estimates.items() if estimate["symbols"] == length}

    def send(part):
        for name, symbols in data.items():
            client.stream(name).send(np.split(symbols, 3)[part])

    data = {f"s{seed}": sticking(60_000, seed) for seed in range(6)}
    with se.connect(server.url, token="", timeout=PATIENCE) as client:
        for name in data:
            client.stream(name, **SETTINGS).flush()
        send(0)
        wait_for(lambda: len(counted_to(20_000)) == 6)
        everywhere = nodes.head, *nodes.workers  # which offer 0, 1 and 1 CPUs
        assert [len(node.actors("Coordinator")) for node in everywhere] == [0, 1, 1]
        with frozen(nodes.workers[0].processes()):  # silent, as after a power cut
            send(1)
            wait_for(lambda: len(counted_to(40_000)) == 3)
            wait_for(lambda: all(each["symbols"] == 40_000 for each in client.streams()))
            stalled = counted_to(20_000)
            nodes.kill(nodes.workers[0])
        send(2)
        for name, symbols in data.items():
            assert_whole(server, client, name, symbols)
    families = text_string_to_metric_families(server.request("GET", "/metrics")[1])
    (replays,) = (family.samples for family in families if family.name.endswith("recoveries"))
    assert len(stalled) == 3
    assert {sample.labels["stream"] for sample in replays if sample.value} == stalled


def test_a_node_with_shards_dies_during_ingest(nodes, server):
    def kill_a_node():
        assert all(node.actors("ShardActor") for node in nodes.workers)
        nodes.kill(nodes.workers[0])

    symbols = sticking(200_000)
    with se.connect(server.url, token="", timeout=PATIENCE) as client:
        send_through([kill_a_node], client.stream("spread", shards=2, **SETTINGS), symbols)
        assert_whole(server, client, "spread", symbols)
