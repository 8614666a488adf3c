"""Stationary sources shaped like real captures. `CAPTURES[name](n, seed)` is as in `sources`."""

import base64

import numpy as np

from tests.sources import SOURCES, H


def resent(share, block, back, fresh):
    """Blocks, of which a share repeat one of the last `back` new ones. New blocks are uniform on an
    alphabet of size `fresh`, or if that is a source, its next symbols.
    """

    def draw(n, seed):
        g, new, blocks = np.random.default_rng(seed), [], []
        x, rate = fresh(n + block, seed + 1) if callable(fresh) else (None, np.log2(fresh))
        for _ in range(n // block + 1):
            if len(new) >= back and g.random() < share:
                blocks.append(new[-1 - g.integers(back)])
            else:
                at = len(new) * block
                new.append(g.integers(0, fresh, block) if x is None else x[at : at + block])
                blocks.append(new[-1])
        choice = float(H([share, 1 - share])) + share * np.log2(back)
        return np.concatenate(blocks)[:n], (1 - share) * rate + choice / block

    return draw


def in_records(source, shortest, longest):
    """A source as a list of short records. They are shuffled, so that none continues the last."""

    def draw(n, seed):
        (x, rate), g = source(n, seed), np.random.default_rng([seed, 1])
        ends = g.integers(shortest, longest + 1, n // shortest).cumsum()
        records = np.split(x, ends[ends < n])
        return [records[index] for index in g.permutation(len(records))], rate

    return draw


def with_gaps(records):
    """Records as one list, with a missing value after each."""
    return [value for record in records for value in (*record.tolist(), None)]


def framed(frame, size, bits):
    """Frames of one size from `frame(generator, number)`, each with so many bits of chance."""

    def draw(n, seed):
        g = np.random.default_rng(seed)
        data = b"".join(bytes(frame(g, number)) for number in range(n // size + 2))
        return np.frombuffer(data, np.uint8)[g.integers(size) :][:n], bits / size

    return draw


def logistic(r):
    """The side of 1/2 that the logistic map is on. Its rate is the Lyapunov exponent."""

    def draw(n, seed):
        x, orbit = np.random.default_rng(seed).uniform(0.2, 0.8), np.empty(n + 1000)
        for step in range(len(orbit)):
            orbit[step] = x = r * x * (1 - x)
        orbit = orbit[1000:]
        return (orbit > 0.5).astype(int), float(np.log2(np.abs(r - 2 * r * orbit)).mean())

    return draw


def _bits(g, count):
    return g.integers(0, 2, count).tolist()


COPIES = {
    "retransmitted": resent(0.15, 120, 8, 256),
    "mirrored": resent(0.5, 40, 1, 64),
    "duplicated DNA": resent(0.25, 500, 20, 4),
    "rare copies": resent(0.02, 1000, 30, 16),
}
FRAMES = {
    "base64 lines": framed(lambda g, _: base64.b64encode(g.bytes(48)) + b"\n", 65, 384),
    "hex digests": framed(lambda g, _: g.bytes(20).hex().encode() + b"\r\n", 42, 160),
    "MAC addresses": framed(lambda g, _: g.bytes(6).hex(":").encode() + b"\n", 18, 48),
    "telemetry": framed(lambda g, _: b"~" + g.bytes(3) + b"\0\0" + g.bytes(5) + b"~", 12, 64),
    "sequence numbers": framed(lambda g, number: bytes([number % 64]) + g.bytes(4), 5, 32),
    "padded words": framed(lambda g, _: [0] * 8 + _bits(g, 24), 32, 24),
    "stuck bit": framed(lambda g, _: [1, *_bits(g, 30)], 31, 30),
}
CAPTURES = {**COPIES, **FRAMES, "logistic map": logistic(3.8)}
RECORDS = {
    f"{name} in records": in_records(SOURCES[name], 10, 50)
    for name in ("markov2o1", "markov4o5", "logs50o1")
}
