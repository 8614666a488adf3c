"""Broad families of sources with a known rate, their parameters drawn at random.

A source is `draw(n, seed) -> (symbols, bits per symbol)`. The rule in `_core/stats/interval.py` was
developed on DEVELOPMENT. HELD_OUT has other parameters: score a finished rule on it, and never tune
on it.
"""

import math
from functools import cache

import numba
import numpy as np

from tests import sources
from tests.sources import H


def between(g, least, most):
    """A number spread evenly on a log scale."""
    return math.exp(g.uniform(math.log(least), math.log(most)))


def whole(g, least, most):
    return int(between(g, least, most + 1))


@numba.njit(cache=True)
def _path(cumulative, uniforms):
    state, out = 0, np.empty(len(uniforms), np.int64)
    for i, u in enumerate(uniforms):
        state = out[i] = min(np.searchsorted(cumulative[state], u), len(cumulative) - 1)
    return out


@numba.njit(cache=True)
def _emit(cumulative, states, uniforms):
    out = np.empty(len(states), np.int64)
    for i, state in enumerate(states):
        out[i] = min(np.searchsorted(cumulative[state], uniforms[i]), cumulative.shape[1] - 1)
    return out


@numba.njit(cache=True, fastmath=True)
def _filtered_rate(symbols, moves, outputs):
    """The mean entropy of the exact forward filter's prediction, in bits."""
    size = len(moves)
    belief, ahead, total = np.full(size, 1 / size), np.empty(size), 0.0
    for symbol in symbols:
        ahead[:] = 0
        for i in range(size):
            for j in range(size):
                ahead[j] += belief[i] * moves[i, j]
        for other in range(outputs.shape[1]):
            p = 1e-300
            for j in range(size):
                p += ahead[j] * outputs[j, other]
            total -= p * np.log2(p)
        for j in range(size):
            belief[j] = ahead[j] * outputs[j, symbol]
        belief /= belief.sum()
    return total / len(symbols)


def hidden(moves, outputs):
    """A hidden Markov chain. Its rate is a mean over 2 million steps of the forward filter."""

    def symbols(n, seed):
        g = np.random.default_rng(seed)
        states = _path(moves.cumsum(1), g.random(n + 5000))[5000:]
        return _emit(outputs.cumsum(1), states, g.random(n))

    rate = _filtered_rate(symbols(2_000_000, 2**40), moves, outputs)
    return lambda n, seed: (symbols(n, seed), rate)


def memoryless(g):
    return sources.iid(g.dirichlet(np.full(whole(g, 2, 300), between(g, 0.5, 30))))


def skewed(g):
    size = whole(g, 2, 30)
    rest = g.dirichlet(np.ones(size - 1))
    return sources.iid([1, *rest * between(g, 0.01, 0.5)])


def large(g):
    return sources.iid(np.arange(1, whole(g, 200, 5000)) ** -g.uniform(0, 1.5))


def _chain(g, concentration, cells=30_000):
    size = whole(g, 2, 100)
    order = g.integers(1, max(int(math.log(cells, size)), 2))
    return sources.markov(g.dirichlet(np.full(size, concentration(size)), size**order))


def chain(g):
    return _chain(g, lambda size: between(g, 1, 6) / size)


def faint(g):
    """Memory that takes only a little off the symbol counts' entropy."""
    return _chain(g, lambda size: between(g, 3, 100), cells=1000)


def sticky(g):
    """Nearly deterministic: each symbol has one usual successor, itself or the next."""
    size, slip = whole(g, 2, 60), between(g, 0.01, 0.3)
    usual = np.roll(np.eye(size), g.integers(2), 1)
    return sources.markov((1 - slip) * usual + slip * g.dirichlet(np.ones(size), size))


def contexts(g):
    """Variable-length memory: a random context tree."""
    size = whole(g, 2, 6)
    order = int(math.log(2000, size))
    rows = np.empty((size**order, size))

    def grow(suffix, length):
        if length < order and (length < 1 or g.random() < 0.2 + 0.9 / size):
            for symbol in range(size):
                grow(suffix + symbol * size**length, length + 1)
        else:
            rows[suffix :: size**length] = 0.98 * g.dirichlet(np.full(size, 0.6)) + 0.02 / size

    grow(0, 0)
    return sources.markov(rows)


def hmm(g):
    states, size = whole(g, 2, 8), whole(g, 2, 16)
    moves = 0.98 * g.dirichlet(np.full(states, 0.3), states) + 0.02 / states
    return hidden(moves, g.dirichlet(np.full(size, between(g, 0.2, 1)), states))


def regimes(g):
    """A mixture: memoryless laws that take turns."""
    states, size, switch = whole(g, 2, 4), whole(g, 2, 30), between(g, 0.003, 0.2)
    moves = (1 - switch) * np.eye(states) + switch / states
    return hidden(moves, g.dirichlet(np.full(size, between(g, 0.2, 1)), states))


def copies(g):
    """Each symbol repeats the one a fixed distance back, unless it mutates."""
    size, p = whole(g, 2, 20), between(g, 0.05, 0.5)
    back = whole(g, 2, int(12 / math.log2(size)) + 1)
    rate = float(H([1 - p + p / size] + [p / size] * (size - 1)))

    def draw(n, seed):
        g = np.random.default_rng(seed)
        shape = (n // back + 200, back)
        shifts = (g.random(shape) < p) * g.integers(0, size, shape)
        return (shifts.cumsum(0) % size).ravel()[-n:], rate

    return draw


def cycle(g):
    period = whole(g, 2, 100)
    size = min(period, whole(g, 2, 100))
    return sources.noisy_cycle(period - period % size, size, between(g, 0.02, 0.3))


def bursts(g):
    return sources.bursts(between(g, 10, 400), between(g, 3, 50), whole(g, 2, 64))


def phrases(g):
    return sources.phrases(whole(g, 10, 2000), whole(g, 4, 12), whole(g, 4, 64), g.integers(99))


def spikes(g):
    return sources.spikes(between(g, 0.5, 10), whole(g, 4, 40))


def runs(g):
    """Runs of Poisson length, each of another symbol than the last."""
    size, mean = whole(g, 2, 20), between(g, 1, 15)
    extra = np.arange(100)
    p = np.exp(extra * math.log(mean) - mean - [math.lgamma(k + 1) for k in extra])
    rate = float((H(p) + math.log2(size - 1)) / (1 + mean))

    def draw(n, seed):
        g = np.random.default_rng(seed)
        return np.repeat(g.integers(1, size, n).cumsum() % size, 1 + g.poisson(mean, n))[:n], rate

    return draw


def machine(g):
    """A finite automaton whose state follows from the symbols, though from no fixed number."""
    states, size = whole(g, 3, 200), whole(g, 2, 8)
    odds = 0.99 * g.dirichlet(np.full(size, 0.6), states) + 0.01 / size
    follows = g.integers(0, states, (states, size))
    follows[:, 0] = np.roll(np.arange(states), 1)  # so that every state is reached
    moves = np.zeros((states, states))
    np.add.at(moves, (np.arange(states)[:, None], follows), odds)
    rate = float(np.linalg.matrix_power((moves + np.eye(states)) / 2, 2**20)[0] @ H(odds))
    cumulative = odds.cumsum(1)

    def draw(n, seed):
        return _run(cumulative, follows, np.random.default_rng(seed).random(n + 5000))[5000:], rate

    return draw


@numba.njit(cache=True)
def _run(cumulative, follows, uniforms):
    state, out = 0, np.empty(len(uniforms), np.int64)
    for i, u in enumerate(uniforms):
        out[i] = min(np.searchsorted(cumulative[state], u), follows.shape[1] - 1)
        state = follows[state, out[i]]
    return out


def sensor(g):
    """A drifting level, read with noise and put into bins."""
    levels, bins = np.linspace(-2.5, 2.5, 12), np.linspace(-2.5, 2.5, whole(g, 3, 16))
    keep, noise = g.uniform(0.6, 0.95), between(g, 0.3, 0.8)
    moves = np.exp(-((levels - keep * levels[:, None]) ** 2) / (2 - 2 * keep**2))
    outputs = np.exp(-(((bins - levels[:, None]) / noise) ** 2) / 2)
    return hidden(moves / moves.sum(1)[:, None], outputs / outputs.sum(1)[:, None])


def small_chain(g, size):
    return sources.markov(0.95 * g.dirichlet(np.full(size, 0.4), size) + 0.05 / size)


def interleaved(g):
    """Two independent chains, taking turns."""
    size = whole(g, 2, 10)
    one, other = small_chain(g, size), small_chain(g, size)

    def draw(n, seed):
        (x, a), (y, b) = one(n // 2 + 1, 2 * seed), other(n // 2 + 1, 2 * seed + 1)
        return np.stack([x, y + size], 1).ravel()[:n], (a + b) / 2

    return draw


def padded(g):
    """A chain with independent noise in the low part of each symbol."""
    one, noise = small_chain(g, whole(g, 2, 16)), whole(g, 2, 16)

    def draw(n, seed):
        x, rate = one(n, 2 * seed)
        low = np.random.default_rng(2 * seed + 1).integers(0, noise, n)
        return x * noise + low, rate + math.log2(noise)

    return draw


KINDS = (memoryless, skewed, large, chain, faint, sticky, contexts, hmm, regimes, copies)
KINDS += (cycle, bursts, phrases, spikes)
KINDS += (runs, machine, sensor, interleaved, padded)


def family(kinds, numbers):
    """Name -> function that builds the source when it is first wanted."""

    def builder(kind, number):
        return cache(lambda: kind(np.random.default_rng([number, *kind.__name__.encode()])))

    return {f"{k.__name__}{number}": builder(k, number) for k in kinds for number in numbers}


DEVELOPMENT = family(KINDS, range(10))
HELD_OUT = family(KINDS, range(200, 204))
