"""`send`, `subscribe` and `streams`."""

import json
import signal
import subprocess

import pytest

import streamentropy as se
from tests.streaming import local_estimate, noise
from tests.support import CLI, assert_same, run_cli, wait_for


@pytest.fixture(autouse=True)
def _address(server, monkeypatch):
    monkeypatch.setenv("STREAMENTROPY_URL", server.url)


def test_send_goes_on_in_the_streams_own_alphabet(tmp_path, name):
    symbols, file = noise(3_000), tmp_path / "capture.bin"
    file.write_bytes(symbols[:2_000].tobytes())
    done = run_cli("send", name, file, "--alphabet", 4, "--depth", 8)
    assert f"Sent 2,000 symbols to {name}, read as bytes" in done.stdout
    done = run_cli("send", name, "-", "--json", input=symbols[2_000:].tobytes())
    assert_same(json.loads(done.stdout), local_estimate(symbols, alphabet=4, depth=8))
    done = run_cli("send", name, "-", input=b"\0\x09")
    assert (done.returncode, "9 at position 1" in done.stderr) == (2, True)


def test_tokens_keep_their_meaning_from_one_send_to_the_next(name):
    local = se.Estimator("tokens", depth=4)
    for seed in 1, 2:
        words = [("GET", "PUT", "é")[each] for each in noise(600, 3, seed)]
        text = "kind,n\n" + "".join(f"{word},1\n" for word in [*words[:300], "", *words[300:]])
        done = run_cli("send", name, "-", "--column", "kind", "--depth", 4, "--json", input=text)
        local.update(words[:300])
        local.end_segment()
        local.update(words[300:])
    assert_same(json.loads(done.stdout), local.estimate())
    done = run_cli("send", name, "-", input=b"\0\1 bytes, by mistake")
    assert (done.returncode, "alphabet tokens, not 256" in done.stderr) == (2, True)


def test_a_missing_file_makes_no_stream(server, tmp_path, name):
    done = run_cli("send", name, tmp_path / "absent")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert server.request("GET", f"/v1/streams/{name}")[0] == 404


def test_send_follows_a_file_until_interrupted(server, client, tmp_path, name):
    client.stream(name)
    (file := tmp_path / "growing.bin").write_bytes(bytes(500))
    with subprocess.Popen([*CLI, "send", name, file, "--follow"]) as process:
        try:
            wait_for(lambda: server.describe(name)["symbols"] == 500)
            with file.open("ab") as end:
                end.write(b"more")
            wait_for(lambda: server.describe(name)["symbols"] == 504)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 130


def test_subscribe_and_streams(client, name):
    stream = client.stream(name, alphabet=4, window=10_000, alert_above=1)
    stream.send(noise(3_000))
    stream.flush()

    def first_lines(*flags):
        command = [*CLI, "subscribe", name, *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            lines = [process.stdout.readline() for _ in range(2)]
            process.terminate()
        return lines

    assert [json.loads(line)["seq"] for line in first_lines("--after", "1", "--json")] == [2, 3]
    assert first_lines("--after", "0")[1].split()[:4] == ["2", "1,000", "ALERT", "above:"]
    (row,) = [line for line in run_cli("streams").stdout.splitlines() if line.startswith(name)]
    assert (row.split()[1], row.endswith("ALERT above")) == ("3,000", True)
    assert run_cli("streams", "--delete", name).returncode == 0
    listed = [json.loads(line)["name"] for line in run_cli("streams", "--json").stdout.splitlines()]
    assert name not in listed
    done = run_cli("subscribe", name)
    assert (done.returncode, "no stream named" in done.stderr) == (1, True)
