"""`send`, `subscribe` and `streams`."""

import fcntl
import itertools
import json
import os
import re
import signal
import subprocess
import termios
from contextlib import nullcontext
from types import SimpleNamespace

import psutil
import pytest

import streamentropy as se
from streamentropy._cli.commands import streams
from streamentropy._cli.commands.subscribe import _say_firing
from tests.cli.processes import running
from tests.client.relay import Relay
from tests.serving import frozen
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
    assert (done.returncode, "read as csv (--format csv), not as bytes" in done.stderr) == (2, True)


def test_a_missing_file_makes_no_stream(server, tmp_path, name):
    done = run_cli("send", name, tmp_path / "absent")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert server.request("GET", f"/v1/streams/{name}")[0] == 404


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
def test_send_follows_a_file_until_interrupted(server, client, tmp_path, name, number, status):
    client.stream(name)
    (file := tmp_path / "growing.bin").write_bytes(bytes(500))
    with subprocess.Popen([*CLI, "send", name, file, "--follow"]) as process:
        try:
            wait_for(lambda: server.describe(name)["symbols"] == 500)
            with file.open("ab") as end:
                end.write(b"more")
            wait_for(lambda: server.describe(name)["symbols"] == 504)
        finally:
            process.send_signal(number)
    assert process.returncode == status


def test_sigterm_ends_send_from_a_pipe_once_what_it_read_is_stored(server, name):
    with Relay(server.port) as relay, running("send", name, "-", "--url", relay.url) as send:
        relay.swallow = 10**6  # so the first parcel holds up all after it
        send.send(noise(3 << 20, 256).tobytes())
        wait_for(lambda: relay.posts)
        first = wait_for(lambda: server.describe(name)["symbols"])
        send.process.terminate()
        relay.swallow = 0
        assert send.finish() == 0
    assert server.describe(name)["symbols"] > max(first, 1 << 20)


def test_sigterm_also_delivers_what_send_held_back_to_see_how_to_read_it(server, name):
    with running("send", name, "-", "--column", "kind") as send:
        send.send(b"kind,n\nget,1\nput,1\n")
        wait_for(lambda: not any(fcntl.ioctl(send.process.stdin, termios.FIONREAD, bytes(4))))
        send.process.terminate()
        assert send.finish() == 0
    assert server.describe(name)["symbols"] == 2


@pytest.mark.parametrize("command", [["estimate"], ["send", "cut-short"]], ids=lambda c: c[0])
def test_work_that_sigterm_cuts_short_does_not_look_done(command, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with running(*command, pipe) as work, pipe.open("wb"):
        work.process.terminate()
        assert work.finish() == -signal.SIGTERM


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
        assert process.wait() == 0
        return printed, process.stderr.read()


def test_subscribe_waits_for_a_stream_and_misses_none_of_its_events(client, name):
    with running("subscribe", name, "--wait") as subscriber:
        subscriber.expect(f"no stream named {name} yet; waiting for it")
        with frozen([psutil.Process(subscriber.process.pid)]):
            stream = client.stream(name, alphabet=4, every=1_000)
            stream.send(noise(2_000))
            stream.flush()
        subscriber.expect("2,000")
    assert re.findall(r"^ +(\d) +(\S+)", subscriber.text, re.M) == [("1", "1,000"), ("2", "2,000")]


def test_streams_says_how_far_one_is_behind_but_not_of_one_that_keeps_up(monkeypatch, capsys):
    def described(name, symbols, backlog):
        rest = {"estimate": None, "alerts": [], "error": None, "last_data": None}
        return {"name": name, "symbols": symbols, "backlog": backlog, **rest}

    def listed():
        look = next(looks)
        return [described("busy", look * 10**6, 10**6), described("slow", 10**6, 999_000 - look)]

    looks, service = itertools.count(1), nullcontext(SimpleNamespace(streams=listed))
    monkeypatch.setattr(streams, "open_client", lambda _: service)
    monkeypatch.setattr(streams, "_LOOKS", (0, 0))
    streams.run(SimpleNamespace(delete=None, json=False))
    states = [line.split("never")[1].strip() for line in capsys.readouterr().out.splitlines()[1:]]
    assert states == ["ok", "behind by 998,997 symbols (99%)"]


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
    assert (done.returncode, f"no stream named {name}; --wait" in done.stderr) == (1, True)
