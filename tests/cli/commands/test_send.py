"""`send --follow` across restarts, and what a stream remembers of `send`."""

import json

import pytest

from tests.cli.processes import running
from tests.streaming import local_estimate, noise
from tests.support import assert_same, run_cli, wait_for

WORDS = [f"event {number}" for number in noise(2_000, 8)]


@pytest.fixture(autouse=True)
def _address(server, monkeypatch):
    monkeypatch.setenv("STREAMENTROPY_URL", server.url)


def append(path, words):
    with path.open("a") as file:
        file.write("".join(f"{word}\n" for word in words))


def test_a_follower_goes_on_after_a_kill_and_a_rotation(server, client, tmp_path, name):
    def stored():
        return server.describe(name)["symbols"]

    append(log := tmp_path / "app.log", WORDS[:1_000])
    assert run_cli("send", name, log, "--format", "lines").returncode == 0
    append(log, WORDS[1_000:1_300])
    with running("send", name, log, "--follow") as follower:
        follower.expect(f"Following {log} into {name}, after 1,000 symbols")
        follower.expect(f"Sent 300 symbols to {name}, the last ")
        wait_for(lambda: stored() == 1_300)
        follower.process.kill()
    append(log, WORDS[1_300:1_500])
    log.rename(tmp_path / "app.log.1")
    append(log, WORDS[1_500:])
    with running("send", name, log, "--follow", "--format", "lines", "--from-end"):
        wait_for(lambda: stored() >= 2_000)
    assert_same(client.stream(name).estimate(), local_estimate(WORDS, alphabet="tokens"))

    assert json.loads(run_cli("send", name, log, "--json").stdout)["symbols"] == 2_500
    done = run_cli("send", name, log, "--format", "words")
    assert (done.returncode, "read as lines, not as words" in done.stderr) == (2, True)
    assert stored() == 2_500


def test_two_followers_of_one_file_send_each_line_once(server, client, tmp_path, name):
    client.stream(name, alphabet="tokens")
    log, written = tmp_path / "app.log", 0
    append(log, [])
    command = "send", name, log, "--follow", "--format", "lines"
    with running(*command) as first, running(*command) as second:
        for follower in first, second:
            follower.expect("Following")
        while first.process.poll() is second.process.poll() is None:
            append(log, WORDS[:50])
            written += 50
            wait_for(lambda: server.describe(name)["symbols"] >= written)  # noqa: B023
        assert server.describe(name)["symbols"] == written
        wait_for(lambda: "has sent from this file meanwhile" in first.text + second.text)


def test_the_service_holds_senders_to_one_reading_and_one_bookmark(server, client, name):
    def post(producer, **fields):
        headers = {"Streamentropy-Producer": producer, "Streamentropy-Sequence": str(next(numbers))}
        path = f"/v1/streams/{name}/symbols"
        return server.request("POST", path, {"symbols": [0], **fields}, headers)[0]

    client.stream(name)
    numbers = iter(range(100))
    assert post("old", reading=["lines", "a"], bookmark=["log", "f", 1, 0]) == 200
    assert post("new", reading=["words", "a"]) == 409
    assert post("new", bookmark=["log", "f", 1, 0]) == 409
    assert post("new", reading=["lines", "b"], bookmark=["log", "f", 2, 1]) == 200
    assert post("old", bookmark=["log", "f", 2, 0]) == 409
    assert post("plain", bookmark=["log", "f", 9, None]) == 200
    assert post("new", bookmark=["log", "f", -1, 1]) == post("new", reading="lines") == 400
    assert server.request("GET", f"/v1/streams/{name}/inputs")[1] == {
        "reading": ["lines", "b"],
        "bookmarks": [{"source": "log", "file": "f", "symbols": 2, "version": 2}],
    }
    assert server.describe(name)["symbols"] == 3
