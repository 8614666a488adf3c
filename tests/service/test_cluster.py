"""A service that has joined a cluster of three nodes."""

import pytest

import streamentropy as se
from tests.cluster.nodes import Nodes
from tests.serving import PATIENCE, Server
from tests.streaming import assert_undisturbed, events_until, local_estimate, send_through, sticking
from tests.support import assert_same

SETTINGS = {"alphabet": 4, "window": 20_000, "every": 5_000}


@pytest.mark.ray
def test_a_worker_node_dies_during_ingest(tmp_path):
    symbols = sticking(200_000)

    def kill_a_node():
        assert all(node.actors("ShardActor") for node in nodes.workers)
        nodes.kill(nodes.workers[0])

    with (
        Nodes(workers=2) as nodes,
        Server(tmp_path, "--ray-address", nodes.address, env=nodes.env) as server,
        se.connect(server.url, token="", timeout=PATIENCE) as client,
    ):
        stream = client.stream("spread", shards=2, **SETTINGS)
        send_through([kill_a_node], stream, symbols)
        assert_same(stream.estimate(), local_estimate(symbols, **SETTINGS))
        last_seq = server.describe("spread")["last_seq"]
        events = events_until(client.subscribe("spread", after=0), last_seq)
        assert server.request("GET", "/readyz")[0] == 200
        assert server.stop() == 0
    assert_undisturbed(events, symbols, **SETTINGS)
