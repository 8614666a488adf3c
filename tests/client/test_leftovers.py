"""What a producer that ends without `close` has queued is delivered, or said to be lost."""

import asyncio
import subprocess
import sys
from pathlib import Path

import pytest

import streamentropy as se
from streamentropy._client import leftovers
from streamentropy._client.outbox import PARCEL
from tests.client.relay import Relay

CHILDREN = ["fork", "spawn", "forkserver", "pool", "executor", "terminated", "late_thread"]
LOOPS = ["run_returns", "loop_stops_in_child", "forks", "loop_stops", "exits_in_with"]


@pytest.mark.parametrize("endings", [CHILDREN, LOOPS], ids=["children", "loops"])
def test_it_is_delivered_once(server, name, endings):
    url = f"http://localhost:{server.port}"  # a name, which must be looked up at exit
    command = [sys.executable, Path(__file__).with_name("producers.py"), url, name, *endings]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "streamentropy: " in done.stderr) == (0, False), done.stderr
    stored = {ending: server.describe(f"{name}-{ending}")["symbols"] for ending in endings}
    assert stored == dict.fromkeys(endings, PARCEL + 1)


def test_with_the_service_gone_even_an_endless_client_says_what_it_lost(
    server, name, monkeypatch, capsys
):
    async def produce():
        with Relay(server.port) as relay:
            client = se.connect_async(relay.url, timeout=None)
            stream = await client.stream(name)
        await stream.send(bytes(1_234))
        return client

    monkeypatch.setattr(leftovers, "_PATIENCE", 0.3)
    asyncio.run(asyncio.run(produce())._transport.close())
    said = f"streamentropy: lost up to 1,234 symbols sent to {name}: cannot reach"
    assert capsys.readouterr().err.startswith(said)


def test_a_refusal_that_nobody_asked_for_is_said(server, name, capsys):
    def produce():
        with se.connect(server.url) as client:
            stream = client.stream(name)
            server.request("DELETE", f"/v1/streams/{name}")
            stream.send(b"abc")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        produce()
    assert f"named {name}; the last 3 symbols sent were not stored" in capsys.readouterr().err
