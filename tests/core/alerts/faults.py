"""Streams that develop a fault, and where the change alert fires on them."""

from typing import NamedTuple

import numpy as np

from streamentropy._core.alerts.firing import Alerts
from streamentropy._core.encoding.batch import Batch
from streamentropy._core.settings import LIVE_WINDOW, Settings
from tests.sources import markov


class Fault(NamedTuple):
    """Symbols from `healthy(generator, size)`, or uniform ones, turn into `faulty(...)`."""

    alphabet: int
    faulty: object
    goal: int  # symbols: the most that the median delay may be
    healthy: object = None

    def symbols(self, before, during, seed, after=0):
        g = np.random.default_rng(seed)
        healthy = self.healthy or (lambda g, size: g.integers(0, self.alphabet, size))
        return np.concatenate((healthy(g, before), self.faulty(g, during), healthy(g, after)))


def echo(alphabet, chance, lag=1):
    """Each symbol repeats the one `lag` back by this chance. All stay equally common."""

    def draw(g, size):
        shape = size // lag + 1, lag
        steps = np.where(g.random(shape) < chance, 0, g.integers(1, alphabet, shape))
        steps[0] = g.integers(0, alphabet, lag)
        return (steps.cumsum(0) % alphabet).ravel()[:size]

    return draw


def chain(moves):
    source = markov(moves)
    return lambda g, size: source(size, g.integers(2**32))[0]


def weighted(weights):
    return lambda g, size: g.choice(len(weights), size, p=weights / np.sum(weights))


def ring(*shares):
    """Twelve equally common events, each followed by those 1, 2, ... on by these shares."""
    return sum(share * np.roll(np.eye(12), on, 1) for on, share in enumerate(shares, 1))


_ZIPF = 1 / np.arange(1, 41)

FAULTS = {
    "random bytes stick": Fault(256, lambda g, size: np.full(size, g.integers(256)), 64),
    "fair bits turn sticky, 1 to 0.62": Fault(2, echo(2, 0.846), 400),
    "fair bits echo the twelfth last, 1 to 0.47": Fault(2, echo(2, 0.9, lag=12), 1_000),
    "2 to 1.9, the last symbol echoes": Fault(4, echo(4, 0.4205), 2_000),
    "2 to 1.9, the last symbol is shunned": Fault(4, echo(4, 0.1022), 2_000),
    "random bytes loop every 4,096": Fault(
        256, lambda g, size: np.resize(g.integers(0, 256, 4096), size), 4_300
    ),
    "2 to 1.9, the third last echoes": Fault(4, echo(4, 0.4205, lag=3), 5_000),
    "fair bits get 40% ones, 1 to 0.97": Fault(2, lambda g, size: g.random(size) < 0.4, 5_000),
    "2 to 1.97, the last symbol echoes": Fault(4, echo(4, 0.3414), 8_000),
    "fair bits get 48% ones, 1 to 0.999": Fault(2, lambda g, size: g.random(size) < 0.48, 150_000),
    "a chain's two likeliest transitions swap odds": Fault(
        12, chain(ring(0.3, 0.6, 0.1)), 2_000, chain(ring(0.6, 0.3, 0.1))
    ),
    "an event with a 2% share of 40 stops": Fault(
        40, weighted(_ZIPF * (np.arange(40) != 11)), 8_000, weighted(_ZIPF)
    ),
}
STUCK, STICKY, _, MILD, _, LOOP, *_ = FAULTS.values()

EVENTS = ("accept", "auth ok", "query", "cache hit", "cache miss", "commit", "reply", "close")
EVENTS += ("gc", "ping", "retry timeout", "reconnect")
RETRY_LOOP = ["query", "retry timeout", "reconnect"]


def retrying_log(seed, before=2_400, during=600, after=0):
    """A dozen kinds of event, each with its own likely successors, and a retry loop among them."""
    g = np.random.default_rng(seed)
    moves = g.dirichlet(np.full(12, 0.5), 12) * np.append(np.ones(10), [0.05, 0.05])
    lines = chain(moves / moves.sum(1)[:, None])(g, before + after).tolist()
    lines = [EVENTS[line] for line in lines]
    return lines[:before] + (RETRY_LOOP * during)[:during] + lines[before:]


def live_settings(**given):
    return Settings.parse({"window": LIVE_WINDOW, **given})


def batch(symbols):
    return Batch(np.asarray(symbols).astype(np.uint16))


def moves_of(symbols, baseline=None, **given):
    """The detectors' moves, without the estimates that a monitor would make for them."""
    alerts = Alerts(live_settings(**given), baseline=None if baseline is None else batch(baseline))
    return [move for piece in batch(symbols).pieces(1 << 19) for move in alerts.scan(piece)]


def firings(symbols, **given):
    """Where alerts fire."""
    return [move.at for move in moves_of(symbols, **given) if move.reason is None]
