"""Sources of known entropy rate. `SOURCES[name](n, seed)` gives (symbols, bits per symbol)."""

from functools import cache

import numba as nb
import numpy as np


def H(p):
    p = np.asarray(p, float)
    return -(p * np.log2(np.where(p > 0, p, 1))).sum(-1)


def iid(p):
    p = np.asarray(p, float) / np.sum(p)
    return lambda n, seed: (np.random.default_rng(seed).choice(len(p), n, p=p), float(H(p)))


@nb.njit(cache=True)
def _walk(cum, u):
    states, a = cum.shape
    out, s = np.empty(len(u), np.int64), 0
    for i in range(len(u)):
        out[i] = min(np.searchsorted(cum[s], u[i]), a - 1)
        s = (s * a + out[i]) % states
    return out


def markov(P):
    """P[context, next]; contexts are the last log_A(len(P)) symbols."""
    P = np.asarray(P, float)
    states, a = P.shape
    pi = np.full(states, 1 / states)
    nxt = (np.arange(states)[:, None] * a + np.arange(a)) % states
    for _ in range(3000):
        pi = (pi + np.bincount(nxt.ravel(), (pi[:, None] * P).ravel(), states)) / 2
    h = float(pi @ H(P))
    return lambda n, seed: (
        _walk(P.cumsum(1), np.random.default_rng(seed).random(n + 2000))[2000:],
        h,
    )


def random_markov(a, order, conc, seed):
    return markov(np.random.default_rng(seed).dirichlet(np.full(a, conc), a**order))


@nb.njit(cache=True)
def _hmm_rate(y, flip, noise):
    p, total = 0.5, 0.0
    for s in y:
        p = p * (1 - flip) + (1 - p) * flip
        a, b = (p * (1 - noise), (1 - p) * noise) if s else (p * noise, (1 - p) * (1 - noise))
        total -= np.log2(a + b)
        p = a / (a + b)
    return total / len(y)


def hmm(flip, noise):
    def draw(n, seed):
        g = np.random.default_rng(seed)
        return (np.cumsum(g.random(n) < flip) % 2) ^ (g.random(n) < noise)

    h = _hmm_rate(draw(10_000_000, 0), flip, noise)
    return lambda n, seed: (draw(n, seed + 1), h)


def lag(d, p):
    """Each bit repeats the one d places back, flipped with probability p."""

    def make(n, seed):
        g = np.random.default_rng(seed)
        e = (g.random((n // d + 2, d)) < p).astype(np.int64)
        e[0] = g.integers(0, 2, d)
        return (np.cumsum(e, 0) % 2).ravel()[:n], float(H([p, 1 - p]))

    return make


def noisy_cycle(period, a, p):
    def make(n, seed):
        g = np.random.default_rng(seed)
        x = np.arange(n) % period % a
        hit = g.random(n) < p
        return np.where(hit, g.integers(0, a, n), x), float(H([1 - p + p / a] + [p / a] * (a - 1)))

    return make


def bursts(idle, busy, a):
    """Symbol 0 while idle, uniform on 1..a while busy; idle and busy are mean run lengths."""
    P = np.zeros((a + 1, a + 1))
    P[0, 0], P[0, 1:] = 1 - 1 / idle, 1 / idle / a
    P[1:, 0], P[1:, 1:] = 1 / busy, (1 - 1 / busy) / a
    pi0 = idle / (idle + busy)
    h = float(pi0 * H(P[0]) + (1 - pi0) * H(P[1]))
    return lambda n, seed: (
        _walk(P.cumsum(1), np.random.default_rng(seed).random(n + 2000))[2000:],
        h,
    )


def phrases(words, length, a, seed):
    """Zipf-distributed fixed phrases, each closed by a separator: the shape of logs and text."""
    g = np.random.default_rng(seed)
    book = list({(*g.integers(1, a, g.integers(2, 2 * length - 3)), 0) for _ in range(words)})
    p = 1 / np.arange(1, len(book) + 1)
    p /= p.sum()
    mean = p @ [len(w) for w in book]

    def make(n, seed):
        picks = np.random.default_rng(seed).choice(len(book), int(1.3 * n / mean) + 50, p=p)
        return np.concatenate([book[i] for i in picks])[:n], float(H(p) / mean)

    return make


def spikes(shape, mean):
    """A renewal spike train with gamma-like intervals."""
    t = np.arange(1, 40 * mean)
    p = t ** (shape - 1.0) * np.exp(-t * shape / mean)
    p /= p.sum()

    def make(n, seed):
        at = np.cumsum(np.random.default_rng(seed).choice(t, 2 * n // mean + 50, p=p))
        x = np.zeros(n, np.int64)
        x[at[at < n]] = 1
        return x, float(H(p) / (p @ t))

    return make


def lazy(build):
    """Some sources take seconds to work out their rate, so each is built on first use."""
    built = cache(build)
    return lambda n, seed: built()(n, seed)


SOURCES = {
    "uniform2": lazy(lambda: iid([1, 1])),
    "uniform4": lazy(lambda: iid([1] * 4)),
    "uniform16": lazy(lambda: iid([1] * 16)),
    "uniform256": lazy(lambda: iid([1] * 256)),
    "bern.25": lazy(lambda: iid([3, 1])),
    "bern.1": lazy(lambda: iid([9, 1])),
    "bern.02": lazy(lambda: iid([49, 1])),
    "zipf256": lazy(lambda: iid(1 / np.arange(1, 257))),
    "markov2o1": lazy(lambda: markov([[0.9, 0.1], [0.3, 0.7]])),
    "markov2o10": lazy(lambda: random_markov(2, 10, 1.0, 1)),
    "markov4o5": lazy(lambda: random_markov(4, 5, 0.5, 2)),
    "markov27o2": lazy(lambda: random_markov(27, 2, 0.1, 3)),
    "markov256o1": lazy(lambda: random_markov(256, 1, 0.05, 4)),
    "logs50o1": lazy(lambda: random_markov(50, 1, 0.02, 5)),
    "hmm": lazy(lambda: hmm(0.05, 0.1)),
    "lag12": lazy(lambda: lag(12, 0.1)),
    "cycle8": lazy(lambda: noisy_cycle(8, 8, 0.1)),
    "bursts": lazy(lambda: bursts(200, 20, 16)),
    "phrases": lazy(lambda: phrases(300, 7, 27, 6)),
    "spikes": lazy(lambda: spikes(4, 20)),
}


def ever_new(length, share=0.4, seed=0):
    """Tokens, of which this share have never come before, as ids in a log have not."""
    g = np.random.default_rng(seed)
    usual, new = g.integers(0, 8, length).tolist(), (g.random(length) < share).tolist()
    return [f"id {seed}-{at}" if new[at] else f"usual {usual[at]}" for at in range(length)]
