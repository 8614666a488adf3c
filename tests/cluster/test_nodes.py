"""The command on a cluster of three nodes."""

import json
import os
import socket
import subprocess
import sys

import pytest

import streamentropy as se
from tests.cluster.nodes import Nodes
from tests.sources import SOURCES
from tests.support import CLI, assert_same, run_cli, wait_for

DATA = SOURCES["phrases"](3_000_000, 1)[0].astype("u1").tobytes()
SMALL = DATA[:5000]


@pytest.fixture(scope="module")
def nodes():
    with Nodes(workers=2) as nodes:
        yield nodes


def flags(nodes, *more):
    return ["estimate", "-", "--format", "bytes", "--json", "--ray-address", nodes.address, *more]


def failure(done):
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def test_shards_spread_over_nodes_and_survive_the_loss_of_one(nodes):
    with subprocess.Popen(
        [*CLI, *flags(nodes, "--shards", "4")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | nodes.env,
    ) as command:
        command.stdin.write(DATA[:2_500_000])  # returns once most has been read and sorted
        command.stdin.flush()
        assert [len(node.actors("ShardActor")) for node in nodes.workers] == [2, 2]
        assert not nodes.head.actors("ShardActor")
        nodes.kill(nodes.workers[0])
        output, _ = command.communicate(DATA[2_500_000:])
    assert command.returncode == 0
    assert_same(json.loads(output), se.estimate(DATA))
    survivor = nodes.workers[0]
    wait_for(lambda: not survivor.actors("ShardActor") and not nodes.head.actors("Coordinator"))


def test_a_wrong_token_is_named(nodes):
    env = os.environ | nodes.env | {"RAY_AUTH_TOKEN": "wrong"}
    assert "RAY_AUTH_TOKEN" in failure(run_cli(*flags(nodes), input=SMALL, env=env))


def test_a_version_mismatch_is_named(nodes):
    program = (
        "import sys, ray; ray.__version__ = '2.0.0'\n"
        "from streamentropy._cli.main import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *flags(nodes)],
        input="some bytes",
        env=os.environ | nodes.env,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "same versions of Ray and Python" in failure(done)
    assert "2.0.0" in done.stderr


def test_a_cluster_without_workers_has_too_little_capacity(nodes):
    for node in nodes.workers.copy():
        nodes.kill(node)
    done = run_cli(*flags(nodes), input=SMALL, env=os.environ | nodes.env)
    assert "too little capacity" in failure(done)


def test_a_worker_without_the_package_is_named(nodes, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['streamentropy'] = None")
    node = nodes.add(PYTHONPATH=str(tmp_path))
    shards = str(len(nodes.workers))
    done = run_cli(*flags(nodes, "--shards", shards), input=SMALL, env=os.environ | nodes.env)
    nodes.kill(node)
    assert f"{node.node_id[:8]} cannot import streamentropy" in failure(done)


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        done = run_cli("estimate", "-", "--ray-address", address, input=SMALL)
    assert "nothing answers" in failure(done)


@pytest.mark.parametrize("address", ["head", "ray://head:10001", "127.0.0.1:99999", ":6379"])
def test_a_malformed_address_is_refused(address):
    done = run_cli("estimate", "-", "--ray-address", address, input=SMALL)
    assert done.returncode == 2
    assert "HOST:PORT" in done.stderr
