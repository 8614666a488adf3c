"""Alerts posted to a receiver on loopback."""

import asyncio
import json
import logging
import re
import socket
import threading
import time
from base64 import b64encode

import msgpack
import pytest

import streamentropy as se
from streamentropy._service import clock
from streamentropy._service.config import Config
from streamentropy._service.webhooks import webhook
from streamentropy._service.webhooks.payload import payload
from tests.service.in_process import count, events_of, on_a_loop, opened, service, until
from tests.service.receiver import Receiver
from tests.serving import Server
from tests.streaming import noise, sticking
from tests.support import wait_for

SMALL = {"alphabet": 4, "window": 1_000, "every": 500}
SECRET = "/hooks/s3cret?sig=s3cret%2F1"


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(webhook, "FIRST_PAUSE", 0.005)
    monkeypatch.setattr(webhook, "LONGEST_PAUSE", 0.02)


async def alerting(registry, name, events=1):
    """Have a stream give so many alert events. Returns the `seq` of each."""
    stream = await opened(registry, name, **SMALL)
    seq = stream.last_seq
    await count(stream, noise(500, seed=seq))
    for _ in range(events):
        await registry.configure(name, {"alert_above": None if stream.firing else 1})
    return [event.seq for event in events_of(stream) if event.kind and event.seq > seq]


def seqs(events, name):
    return [event["seq"] for event in events if event["stream"] == name]


def in_outbox(registry):
    return registry.database.reader.execute("SELECT count(*) FROM outbox").fetchall()[0][0]


@pytest.mark.ray
def test_waiting_and_new_alerts_are_posted_and_the_url_is_written_nowhere(tmp_path):
    def undelivered():
        metrics = server.request("GET", "/metrics")[1]
        assert "s3cret" not in metrics
        return float(re.search(r'undelivered_alerts{webhook="1"} (.*)', metrics)[1])

    async def earlier_run():
        async with service(tmp_path / "data", webhooks=(url,)) as registry:
            await alerting(registry, "a", 2)

    with Receiver(lambda _: 503) as receiver:
        url = receiver.url.replace("//", "//me:s3cret@") + SECRET
        asyncio.run(earlier_run())
        with Server(tmp_path, env={"STREAMENTROPY_WEBHOOK": url}) as server:
            server.request("POST", "/v1/streams/a/symbols", sticking(20_000, 9).tolist())
            server.request("GET", "/v1/streams/a/estimate")
            alerts = server.request("GET", "/v1/streams/a/alerts")[1]["events"]
            assert undelivered() == len(alerts) >= 4
            wait_for(lambda: "did not take an alert of a: it answered 503" in server.log())
            receiver.answer = lambda _: 204
            wait_for(lambda: undelivered() == 0)
    assert receiver.taken == [{**e, "stream": "a", "text": e["message"]} for e in alerts]
    path, headers = receiver.requests[-1]
    assert (path, headers["Content-Type"]) == (SECRET, "application/json")
    assert headers["Authorization"] == f"Basic {b64encode(b'me:s3cret').decode()}"
    for file in server.log_path, *server.data_dir.iterdir():
        assert b"s3cret" not in file.read_bytes()


@pytest.mark.parametrize("status", [307, 400, 500])
@on_a_loop
async def test_a_failing_stream_or_url_holds_up_no_other(tmp_path, caplog, status):
    with (
        Receiver(lambda event: status if event["stream"] == "bad" else 200) as receiver,
        socket.socket() as closed,
    ):
        closed.bind(("127.0.0.1", 0))
        dead = f"http://127.0.0.1:{closed.getsockname()[1]}{SECRET}"
        no_tls = receiver.url.replace("http", "https") + SECRET
        caplog.set_level(logging.DEBUG)
        async with service(tmp_path, webhooks=(dead, no_tls, receiver.url + SECRET)) as registry:
            bad, good = [await alerting(registry, name, 3) for name in ("bad", "good")]
            await until(lambda: len(receiver.taken) == 3 < len(seqs(receiver.tried, "bad")))
            assert (seqs(receiver.taken, "good"), {*seqs(receiver.tried, "bad")}) == (
                good,
                {bad[0]},
            )
            await registry.delete("bad")
            receiver.answer = lambda _: 200
            await until(lambda: in_outbox(registry) == 12)
            assert seqs(receiver.taken, "bad") == bad
            assert [each.waiting for each in registry.webhooks.all] == [6, 6, 0]
    assert {path for path, _ in receiver.requests} == {SECRET}
    assert "webhook 1 did not take an alert of bad: it cannot be reached" in caplog.text
    assert "webhook 3 has recovered" in caplog.text
    assert "s3cret" not in caplog.text


@on_a_loop
async def test_hanging_streams_take_few_connections_and_leave_some_to_others(tmp_path):
    def answer(event):
        if event["stream"] == "good":
            return 200
        if len(seqs(receiver.tried, event["stream"])) > 1:
            hanging.append(event)
            released.wait()
        return 500

    released, hanging = threading.Event(), []
    with Receiver(answer) as receiver:
        async with service(tmp_path, webhooks=(receiver.url,)) as registry:
            try:
                for number in range(3 * webhook.CONNECTIONS):
                    await alerting(registry, f"bad{number}")
                await until(lambda: len(hanging) >= webhook.CONNECTIONS)
                await alerting(registry, "good", 2)
                await until(lambda: len(receiver.taken) == 2)
                assert len(hanging) == webhook.CONNECTIONS
            finally:
                released.set()


@on_a_loop
async def test_pauses_double_up_to_a_limit_after_a_time_out_too(tmp_path, monkeypatch):
    async def noting(seconds):
        pauses.append(seconds)
        await sleep(0)

    pauses, sleep, released = [], asyncio.sleep, threading.Event()
    monkeypatch.setattr(webhook, "ANSWER_SECONDS", 0.02)
    monkeypatch.setattr(webhook.random, "uniform", max)
    monkeypatch.setattr(webhook, "asyncio", type("", (), {**vars(asyncio), "sleep": noting}))
    with Receiver(lambda _: released.wait() and 200) as receiver:
        async with service(tmp_path, webhooks=(receiver.url,)) as registry:
            await alerting(registry, "a")
            await until(lambda: len(pauses) >= 4)
            released.set()
    assert pauses[:4] == [0.005, 0.01, 0.02, 0.02]


@on_a_loop
async def test_a_url_gets_only_alerts_raised_while_it_was_given(tmp_path, monkeypatch):
    with Receiver(lambda _: 500) as old, Receiver() as new:
        async with service(tmp_path, webhooks=(old.url + "/1", old.url + "/2")) as registry:
            first = await alerting(registry, "a", 2)
        async with service(tmp_path, webhooks=(new.url, new.url)) as registry:
            second = await alerting(registry, "a", 2)
            await until(lambda: len(new.taken) == 2 and in_outbox(registry) == 4)
        old.answer = lambda _: 200
        monkeypatch.setattr(clock, "now", lambda: time.time() + 8 * 86_400)
        async with service(tmp_path, webhooks=(old.url + "/1",)) as registry:
            await until(lambda: in_outbox(registry) == 0)
    assert (seqs(old.taken, "a"), seqs(new.taken, "a")) == (first, second)


@on_a_loop
async def test_a_full_outbox_drops_the_oldest_of_the_noisiest_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(webhook, "MOST_WAITING", 5)
    with Receiver(lambda _: 500) as receiver:
        async with service(tmp_path, webhooks=(receiver.url,)) as registry:
            quiet, noisy = await alerting(registry, "quiet"), await alerting(registry, "noisy", 9)
            await until(lambda: in_outbox(registry) == 5)
            assert registry.webhooks.all[0].dropped == 5
            receiver.answer = lambda event: 500 if event["seq"] in noisy[1:5] else 200
            await until(lambda: in_outbox(registry) == 0)
    assert (seqs(receiver.taken, "quiet"), seqs(receiver.taken, "noisy")) == (quiet, noisy[5:])


@pytest.mark.parametrize(
    "url", ["s3cret", "ftp://h/s3cret", "http:///s3cret", "http://h:s3cret/", "http://h/s3cret é"]
)
def test_a_bad_url_is_refused_without_being_repeated(tmp_path, url):
    with pytest.raises(se.SettingsError, match="webhook 2 must be") as refusal:
        Config(tmp_path, webhooks=("http://127.0.0.1/", url))
    assert "s3cret" not in str(refusal.value)
    assert "s3cret" not in repr(Config(tmp_path, webhooks=("http://127.0.0.1/s3cret",)))


def posted(token):
    """What is sent when a log gets stuck on this token."""
    (alert,) = se.Monitor(alphabet="tokens").update(["get", "put"] * 600 + [token] * 100)
    return json.loads(payload("log", msgpack.packb(alert.to_dict())))


@pytest.mark.parametrize(
    ("token", "active"),
    [
        ("@channel <@U1> <!here> <#C1> ~town #1", r"[@<>#~]"),
        ("<http://x|y> &lt;!here&gt; <at>A</at>", r"[<>|&]|:/"),
        ("[a](b) ![c](d)", r"[\[\]]"),
        ("https://a.example/b www.a.example 10.0.0.1 a.1x", r":/|[a-z]\.\w|\.\d+\."),
        ("mailto:a tel:123 :fire: :100:", r":\w"),
        ("` @here ``` *a* __b__ ~~c~~ ||d||", r"[`@*_~|]"),
        ("a\n# b\r> c", r"[\n\r#>]"),
    ],
)
def test_tokens_stay_text_in_a_chat(token, active):
    event = posted(token)
    assert event["evidence"][0]["symbols"][0] == token
    shown = re.fullmatch(r"Since about symbol [\d,]+, (.*) came \d+ times .*", event["text"])[1]
    assert not re.search(active, shown)
    assert len(event["text"]) == len(event["message"])


@pytest.mark.parametrize("token", ["cache_miss", "took 1.5 s at 12:30", "GET /a/b", "é", 7])
def test_plain_tokens_are_shown_as_they_are(token):
    event = posted(token)
    assert f"`{token}`" in event["text"] == event["message"]
