"""Other change detectors. Each takes (symbols, bits of min-entropy) and gives where it fires."""

import math
from functools import partial

import numpy as np
from river.drift import ADWIN

from tests.sources import H


def adwin(symbols, _, block, delta):
    """River's ADWIN, on the entropy of each block's symbol counts."""
    detector, alphabet = ADWIN(delta=delta, clock=max(100 // block, 1)), int(symbols.max()) + 1
    blocks = symbols[: len(symbols) // block * block].reshape(-1, block).astype(np.int64)
    cells = blocks + alphabet * np.arange(len(blocks))[:, None]
    counts = np.bincount(cells.ravel(), minlength=alphabet * len(blocks)).reshape(-1, alphabet)
    found = []
    for index, entropy in enumerate(H(counts / block).tolist(), 1):
        detector.update(entropy)
        if detector.drift_detected:
            found.append(index * block)
    return found


def repetition_count(symbols, min_entropy, alpha):
    """NIST SP 800-90B, 4.4.1: one value comes too many times in a row."""
    cutoff = 1 + math.ceil(-math.log2(alpha) / min_entropy)
    starts = np.flatnonzero(np.diff(symbols.astype(np.int64), prepend=-1, append=-1))
    return (starts[:-1][np.diff(starts) >= cutoff] + cutoff).tolist()


def adaptive_proportion(symbols, min_entropy, alpha):
    """NIST SP 800-90B, 4.4.2: a window's first value comes too often in it."""
    size, chance = 1_024 if symbols.max() <= 1 else 512, 2**-min_entropy
    cutoff, tail = size + 1, 0.0
    while (tail := tail + _binomial(size, cutoff - 1, chance)) <= alpha:
        cutoff -= 1
    windows = symbols[: len(symbols) // size * size].reshape(-1, size)
    reached = (windows == windows[:, :1]).cumsum(1, np.int16) >= cutoff
    failed = np.flatnonzero(reached[:, -1])
    return (failed * size + reached[failed].argmax(1) + 1).tolist()


def _binomial(trials, count, chance):
    odds = count * math.log(chance) + (trials - count) * math.log1p(-chance)
    return math.exp(math.log(math.comb(trials, count)) + odds)


# ADWIN's default delta is 0.002; short blocks and a lax delta make it as keen as it can be. NIST
# recommends an alpha from 2^-20, the keenest, to 2^-40.
RIVALS = {
    "ADWIN, 50": partial(adwin, block=50, delta=0.002),
    "ADWIN, 10": partial(adwin, block=10, delta=0.1),
    "NIST repetition": partial(repetition_count, alpha=2**-20),
    "NIST proportion": partial(adaptive_proportion, alpha=2**-20),
}
