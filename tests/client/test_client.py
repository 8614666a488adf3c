"""The Python client, against a real service."""

import asyncio
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import streamentropy as se
from streamentropy._client import carrier
from streamentropy._protocol import MAX_BODY
from tests.client.relay import Relay
from tests.streaming import assert_undisturbed, events_until, local_estimate, noise
from tests.support import assert_same, wait_for

SETTINGS = {"alphabet": 4, "window": 2_000, "every": 1_000}


@pytest.fixture
def relay(server):
    with Relay(server.port) as running:
        yield running


def test_a_cut_between_commit_and_acknowledgement(server, relay, name):
    symbols = noise(6_000)
    with se.connect(relay.url) as client:
        stream = client.stream(name, **SETTINGS)
        for piece in np.split(symbols, 3):
            relay.swallow = 2
            stream.send(piece)
            stream.flush()
        assert_same(stream.estimate(), local_estimate(symbols, **SETTINGS))
    assert relay.posts == 9


def test_many_streams_share_requests_and_a_cut_repeats_nothing(server, relay, name):
    async def send_round(streams):
        before = relay.posts
        await asyncio.gather(*(stream.send(b"abc") for stream in streams))
        outcomes = await asyncio.gather(*(s.estimate() for s in streams), return_exceptions=True)
        return relay.posts - before, [getattr(each, "symbols", None) for each in outcomes]

    async def use():
        async with se.connect_async(relay.url) as client:
            gone, *streams = [await client.stream(f"{name}-{number}") for number in range(9)]
            assert await send_round(streams) == (1, [3] * 8)
            server.request("DELETE", f"/v1/streams/{gone.name}")
            assert await send_round([gone]) == (2, [None])  # its own route gives the reason
            assert await send_round([gone, *streams]) == (2, [None] + [6] * 8)
            relay.swallow = 1
            assert await send_round(streams) == (1 + 8, [9] * 8)

    asyncio.run(use())


def test_a_shared_request_takes_all_that_was_sent_while_it_gathered(relay, name, monkeypatch):
    async def use():
        async with se.connect_async(relay.url) as client:
            streams = [await client.stream(f"{name}-{n}", alphabet="tokens") for n in range(3)]
            await streams[0].send("a")  # the first leaves at once
            await asyncio.to_thread(wait_for, lambda: relay.posts)
            for stream in streams * 5:
                await stream.send("b")
                await asyncio.sleep(0.001)
            await streams[2].send([2**70])  # which only JSON can carry, so it goes alone
            return [(await stream.estimate()).symbols for stream in streams]

    monkeypatch.setattr(carrier, "_GATHERING", 1_000)
    monkeypatch.setattr(carrier, "_MOST_GATHERING", 1_000)
    monkeypatch.setattr("streamentropy._client.outbox._FIRST_LINGER", 0)
    assert (asyncio.run(use()), relay.posts) == ([6, 5, 6], 3)


def test_a_subscription_resumes_after_each_cut(client, relay, name):
    symbols, stream, heard = noise(9_000), client.stream(name, **SETTINGS), []
    with se.connect(relay.url) as listener, listener.subscribe(name) as events:
        for count, piece in enumerate(np.split(symbols, 3), 1):
            relay.cut()
            stream.send(piece)
            stream.flush()
            heard += events_until(events, 3 * count)
    assert_undisturbed(heard, symbols, **SETTINGS)


def test_small_sends_share_requests(relay, name):
    symbols = noise(5_000)
    with se.connect(relay.url) as client:
        stream = client.stream(name, **SETTINGS)
        for symbol in symbols.tolist():
            stream.send([symbol])
        assert_same(stream.estimate(), local_estimate(symbols, **SETTINGS))
    assert relay.posts < len(symbols) / 5


@pytest.mark.parametrize(
    ("alphabet", "symbols"),
    [(256, bytes(MAX_BODY + 1)), ("tokens", ["é" * 512, "x" * 1_024] * 9_000)],
    ids=["bytes", "tokens"],
)
def test_a_send_over_the_limit_of_a_request_is_split(client, name, alphabet, symbols):
    stream = client.stream(name, alphabet=alphabet, window=300, every=10**7)
    stream.send(symbols)
    assert stream.estimate().symbols == len(symbols)


def test_a_refused_send_changes_nothing(client, name):
    stream, symbols = client.stream(name, **SETTINGS), noise(500)
    with pytest.raises(se.InputError, match="4 at position 2"):
        stream.send([0, 1, 4])
    with pytest.raises(se.InputError, match="depth is 64"):
        stream.send_points([[0, 1]])
    sent = symbols.copy()
    stream.send(sent)
    sent[:] = 0  # what was sent is no longer the caller's to change
    assert_same(stream.estimate(), local_estimate(symbols, **SETTINGS))


def test_errors_are_of_the_public_kinds(client, name):
    client.stream(name, alphabet=np.int64(4))
    with pytest.raises(se.SettingsError, match="alphabet 4, not 5"):
        client.stream(name, alphabet=5)
    with pytest.raises(se.SettingsError, match="not a setting"):
        client.stream(name, windw=5)
    with pytest.raises(se.InputError, match="name must be"):
        client.stream("a/b")
    with pytest.raises(se.InputError, match="newest event"):
        client.subscribe(name, after=9)
    with pytest.raises(se.StreamEntropyError, match="no stream named absent"):
        client.subscribe("absent")
    with pytest.raises(se.ServiceError, match="no stream named absent") as refusal:
        client.delete("absent")
    assert refusal.value.code == "not_found"


def test_deleting_a_stream_tells_its_producers_and_subscribers(server, client, name):
    stream, events = client.stream(name), client.subscribe(name)
    server.request("DELETE", f"/v1/streams/{name}")
    stream.send(b"abc")
    with pytest.raises(se.StreamEntropyError, match="3 symbols sent were not stored"):
        stream.flush()
    with pytest.raises(se.StreamEntropyError, match="no stream named"):
        next(events)


def test_a_subscriber_does_not_go_on_with_another_stream_of_the_same_name(client, name):
    client.stream(name, **SETTINGS)
    events = client.subscribe(name)
    client.delete(name)
    client.stream(name, **SETTINGS).send(noise(1_000))
    with pytest.raises(se.StreamEntropyError, match="deleted and made anew"):
        next(events)


def test_a_subscriber_may_wait_for_its_stream(client, name):
    symbols, events = noise(3_000), client.subscribe(name, wait=True)
    stream = client.stream(name, **SETTINGS)
    stream.send(symbols)
    stream.flush()
    assert_undisturbed(events_until(events, 3), symbols, **SETTINGS)
    client.delete(name)
    with pytest.raises(se.ServiceError, match="no stream named"):
        list(events)
    with ThreadPoolExecutor(1) as thread, client.subscribe(name, wait=True) as never:
        heard = thread.submit(list, never)
    assert heard.result() == []


def test_threads_share_a_client_and_closing_it_delivers_all(server, name):
    piece, heard = noise(100), []
    with ThreadPoolExecutor(5) as threads:
        with se.connect(server.url) as client:
            stream = client.stream(name, **SETTINGS)
            # `extend` keeps each event as it comes, and returns when the subscription ends.
            listening = threads.submit(heard.extend, client.subscribe(name))
            list(threads.map(stream.send, [piece] * 100))
            wait_for(lambda: heard and heard[-1].estimate.symbols == 10_000)
            list(threads.map(stream.send, [piece] * 100))
        assert server.describe(name)["symbols"] == 20_000
        listening.result(60)
    first_half = [event for event in heard if event.estimate.symbols <= 10_000]
    assert_undisturbed(first_half, np.tile(piece, 100), **SETTINGS)
    with pytest.raises(se.StreamEntropyError, match="closed"):
        stream.send([0])


def test_a_wrong_address_shows_at_once():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        refusal = pytest.raises(se.StreamEntropyError, match="nothing is listening")
        with refusal, se.connect(url, timeout=None) as client:
            client.stream("a")
    with pytest.raises(se.SettingsError, match="URL"):
        se.connect("ftp://127.0.0.1")


def test_it_gives_up_after_its_timeout_and_says_what_is_unsent(server, client, relay, name):
    client.stream(name)
    impatient = se.connect(relay.url, timeout=3)
    stream = impatient.stream(name)
    relay.swallow = 10**6
    stream.send(b"abc")
    with pytest.raises(se.StreamEntropyError, match="3 symbols are not yet stored"):
        impatient.close()
    assert server.describe(name)["symbols"] == 3


def test_the_async_client(server, name):
    symbols = noise(3_000)

    async def use():
        async with se.connect_async(server.url) as client:
            stream = await client.stream(name, **SETTINGS)
            await stream.send(symbols)
            await stream.flush()
            assert_same(await stream.estimate(), local_estimate(symbols, **SETTINGS))
            assert_same(await stream.estimate(), await stream.running())
            heard = []
            async for event in client.subscribe(name, after=0):
                heard.append(event)
                if event.estimate.symbols == len(symbols):
                    return heard

    assert_undisturbed(asyncio.run(use()), symbols, **SETTINGS)
    wait_for(lambda: server.describe(name)["subscribers"] == 0)


def test_it_loads_neither_ray_nor_numba_and_delivers_at_exit(server, name):
    program = f"""
import sys, streamentropy as se, streamentropy._cli.main
stream = se.connect({server.url!r}).stream({name!r})
stream.send_points([bytes(32)])
stream.estimate()
stream.send(b"abc")
print([name for name in ("ray", "numba") if name in sys.modules])
"""
    command = [sys.executable, "-W", "default", "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("[]\n", "")
    assert server.describe(name)["symbols"] == 35
