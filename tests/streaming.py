"""What the tests of the service and of its client share: fixtures, data and expected events."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.settings import LIVE_WINDOW, Settings
from tests.serving import PATIENCE, Server
from tests.support import assert_same


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("service")) as running:
        yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def client(server):
    with se.connect(server.url, token="", timeout=PATIENCE) as connected:
        yield connected


@pytest.fixture
def name(request):
    """A stream's name that no other test uses."""
    return re.sub(r"[^A-Za-z0-9_-]+", ".", request.node.name)[:100]


def noise(length, alphabet=4, seed=0):
    kind = np.uint8 if alphabet <= 256 else np.uint16
    return np.random.default_rng(seed).integers(0, alphabet, length, kind)


def sticking(length, seed=0):
    """Four symbols at random, but for a stuck stretch that makes alerts fire and resolve."""
    symbols = noise(length, 4, seed)
    symbols[length // 3 : length // 2] = 1
    return symbols


def local_estimate(symbols, **settings):
    estimator = se.Estimator(**{"window": LIVE_WINDOW, **settings})
    estimator.update(symbols)
    return estimator.estimate()


def events_until(subscription, last_seq):
    events = []
    while not events or events[-1].seq < last_seq:
        events.append(next(subscription))
    return events


def unnumbered(events):
    """Their JSON forms, less what depends on timing."""
    return [{**event.to_dict(), "seq": None, "time": None} for event in events]


def assert_undisturbed(events, symbols, **given):
    """The events are numbered without gaps, and are those of a `Monitor` fed all at once."""
    every = Settings.parse({"window": LIVE_WINDOW, **given}).every
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    due = [event for event in events if event.kind or event.estimate.symbols % every == 0]
    assert_same(unnumbered(due), unnumbered(se.Monitor(**given).update(symbols)))
    lengths = [event.estimate.symbols for event in events if event.type == "estimate"]
    assert lengths == sorted(set(lengths))


def send_through(faults, stream, symbols):
    """Send in small pieces. Each fault strikes amid its own share, once the last is healed."""

    def send(part):
        for piece in np.array_split(part, 30):
            stream.send(piece)

    first, *shares = np.array_split(symbols, len(faults) + 1)
    send(first)
    for share, fault in zip(shares, faults, strict=True):
        stream.flush()
        before, during, after = np.array_split(share, 3)
        send(before)
        with ThreadPoolExecutor() as threads:
            striking = threads.submit(fault)
            send(during)
            striking.result()
        send(after)
