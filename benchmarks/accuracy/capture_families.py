"""Families of sources shaped like real captures: copies, frames and short records.

As in `families`, parameters are drawn at random, and the held-out sets are never tuned on. A source
of records gives a list of arrays in place of one.
"""

import numpy as np

from tests import captures, sources
from tests.sources import H

from .families import between, family, small_chain, whole

_LONGEST_FRAME = 4096


def _resent(g, fresh):
    block = whole(g, 40, 1000)
    return captures.resent(between(g, 0.02, 0.5), block, whole(g, 1, 10_000 // block), fresh)


def resent(g):
    """Blocks of uniform symbols, some of them sent again."""
    return _resent(g, whole(g, 2, 256))


def resent_chain(g):
    """The same with blocks of a Markov chain, as in a log."""
    return _resent(g, small_chain(g, whole(g, 4, 50)))


def _by_place(laws):
    """Independent symbols, with a law for each place in the frame."""
    cumulative, (period, size) = laws.cumsum(1), laws.shape

    def draw(n, seed):
        g = np.random.default_rng(seed)
        uniforms = g.random((period, n // period + 2))
        places = [row.searchsorted(u) for row, u in zip(cumulative, uniforms, strict=True)]
        symbols = np.minimum(np.transpose(places).ravel(), size - 1)
        return symbols[g.integers(period) :][:n], float(H(laws).mean())

    return draw


def fields(g):
    """Fields that are constant, or uniform on all the alphabet or on one of two parts of it."""
    period, size = whole(g, 4, _LONGEST_FRAME), int(g.choice([2, 4, 16, 64, 256, 256, 1000]))
    parts = [np.arange(size), *(g.permutation(size)[: whole(g, 2, size)] for _ in range(2))]
    cuts = g.choice(np.arange(1, period), whole(g, 1, min(period - 1, 30)), replace=False)
    laws = np.zeros((period, size))
    for number, field in enumerate(np.split(np.arange(period), np.sort(cuts))):
        if number == 0 or (number > 1 and g.random() < 0.3):
            laws[field, g.integers(0, size, len(field))] = 1
        else:
            laws[field[:, None], parts[g.integers(3)]] = 1
    return _by_place(laws / laws.sum(1, keepdims=True))


def stuck(g):
    """Uniform symbols, but for a few places in each frame that never change."""
    period, size = whole(g, 8, _LONGEST_FRAME), int(g.choice([2, 2, 16, 256]))
    places = g.permutation(period)[: max(round(period * between(g, 0.01, 0.2)), 1)]
    laws = np.full((period, size), 1 / size)
    laws[places] = np.eye(size)[g.integers(0, size, len(places))]
    return _by_place(laws)


def places(g):
    """Every place has a law of its own."""
    period, size = whole(g, 2, _LONGEST_FRAME), whole(g, 2, 256)
    return _by_place(g.dirichlet(np.full(size, between(g, 0.1, 3)), period))


def payloads(g):
    """A constant header, then the next stretch of a Markov chain."""
    period, size = whole(g, 8, 1000), whole(g, 2, 30)
    header = g.integers(0, size, max(round(period * between(g, 0.03, 0.3)), 1))
    chain, length = small_chain(g, size), period - len(header)

    def draw(n, seed):
        frames = n // period + 1
        x, rate = chain(frames * length, seed)
        rows = np.hstack([np.tile(header, (frames, 1)), x.reshape(frames, length)])
        return rows.ravel()[:n], rate * length / period

    return draw


def readings(g):
    """Telemetry: constant and random fields, and some that keep their value for a few frames."""
    period, size, change = whole(g, 6, 200), whole(g, 4, 256), between(g, 0.05, 0.6)
    renewal = np.concatenate(([0, change, 1], g.choice([0, change, 1], period - 3)))
    first = g.integers(0, size, period)
    rate = np.mean([H([1 - p + p / size] + [p / size] * (size - 1)) for p in renewal])

    def draw(n, seed):
        g = np.random.default_rng(seed)
        shape = (n // period + 200, period)
        shifts = (g.random(shape) < renewal) * g.integers(0, size, shape)
        return ((first + shifts.cumsum(0)) % size).ravel()[-n:], float(rate)

    return draw


def _short_memory(g):
    size = whole(g, 2, 50)
    order = whole(g, 1, min(int(np.log(1100) / np.log(size)), 4))
    return sources.markov(g.dirichlet(np.full(size, between(g, 1, 4) / size), size**order))


def reads(g):
    """A chain in records whose lengths are spread evenly."""
    shortest = whole(g, 8, 30)
    return captures.in_records(_short_memory(g), shortest, whole(g, shortest, 60))


def gaps(g):
    """A chain with values missing at random."""
    chain, missing = _short_memory(g), between(g, 0.02, 0.12)

    def draw(n, seed):
        x, rate = chain(2 * n, seed)
        kept = np.flatnonzero(np.random.default_rng([seed, 1]).random(2 * n) > missing)[:n]
        return np.split(x[kept], np.flatnonzero(np.diff(kept) > 1) + 1), rate

    return draw


KINDS = {
    "copies": (resent, resent_chain),
    "frames": (fields, stuck, places, payloads, readings),
    "records": (reads, gaps),
}
DEVELOPMENT = {group: family(kinds, range(24)) for group, kinds in KINDS.items()}
HELD_OUT = {group: family(kinds, range(200, 212)) for group, kinds in KINDS.items()}
