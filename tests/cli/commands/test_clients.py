"""`send`, `subscribe` and `streams`."""

import json
import re
import signal
import subprocess

import pytest

import streamentropy as se
from streamentropy._cli.commands.subscribe import _say_firing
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


def subscribed(name, *flags, lines, then=lambda: None):
    """The first lines of standard output, and all of standard error."""
    command = [*CLI, "subscribe", name, *map(str, flags)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True) as process:
        try:
            then()
            printed = [process.stdout.readline() for _ in range(lines)]
        finally:
            process.terminate()
        return printed, process.stderr.read()


def test_subscribe_first_says_what_is_already_firing(server, client, name):
    stream = client.stream(name, alphabet="tokens")
    stream.send(["get", "put", "get", "sync"] * 600 + ["\x1b[2Jretry\n"] * 100)
    stream.flush()

    def go_on():
        wait_for(lambda: server.describe(name)["subscribers"])
        stream.send(["\x1b[2Jretry\n"] * 100)

    (line,), said = subscribed(name, "--json", lines=1, then=go_on)
    assert json.loads(line)["type"] == "estimate"
    assert re.match(r"Already firing, from symbol 2,4\d\d: ALERT change: Since about", said)
    assert r"Seen (expected): `\x1b[2Jretry\n` " in said
    assert said.removesuffix("\n").isprintable()


@pytest.mark.parametrize(("oldest", "said"), [(7, ["below"]), (8, ["below", "change"])])
def test_an_alert_is_said_to_be_firing_unless_its_event_is_to_come(capsys, oldest, said):
    """As after an upgrade, one of the kinds has no event."""
    (alert,) = se.Monitor().update(noise(3_000, 256).tobytes() + bytes(100))
    stream = {"alerts": ["below", "change"], "firing": [{**alert.to_dict(), "seq": 7}]}
    _say_firing(stream, before=oldest)
    assert re.findall(r"ALERT (\w+)", capsys.readouterr().err) == said


def test_subscribe_and_streams(client, name):
    stream = client.stream(name, alphabet=4, window=10_000, alert_above=1)
    stream.send(noise(3_000))
    stream.flush()

    lines, _ = subscribed(name, "--after", 1, "--json", lines=2)
    assert [json.loads(line)["seq"] for line in lines] == [2, 3]
    (alert, estimate), said = subscribed(name, "--after", 0, lines=2)
    assert re.match(r" +1 +\d{3}  ALERT above: The rate is \S+ bits .* Seen \(expected\): `", alert)
    assert (estimate.split()[:2], said) == (["2", "1,000"], "")
    (row,) = [line for line in run_cli("streams").stdout.splitlines() if line.startswith(name)]
    assert (row.split()[1], row.endswith("ALERT above")) == ("3,000", True)
    assert run_cli("streams", "--delete", name).returncode == 0
    listed = [json.loads(line)["name"] for line in run_cli("streams", "--json").stdout.splitlines()]
    assert name not in listed
    done = run_cli("subscribe", name)
    assert (done.returncode, "no stream named" in done.stderr) == (1, True)
