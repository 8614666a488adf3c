"""What the speed benchmarks share: how fast `Estimator` runs with a full window."""

import time

import numpy as np

import streamentropy as se
from tests.sources import SOURCES, lazy, markov, random_markov

_SOURCES = SOURCES | {
    # Bits in which 11 and 0000 never occur: the last three bits allow one symbol or both.
    "forbidden2": lazy(lambda: markov([[0, 1], [1, 0], *[[0.5, 0.5], [1, 0]] * 3])),
    "markov64o1": lazy(lambda: random_markov(64, 1, 0.1, 7)),
    "markov3o6": lazy(lambda: random_markov(3, 6, 0.5, 8)),
}


def draw(name: str, count: int) -> tuple[np.ndarray, int, float]:
    """(Symbols as bytes, their alphabet, the true rate in bits)."""
    if name == "constant":
        return np.zeros(count, np.uint8), 2, 0.0
    if name == "periodic":
        return np.resize(np.random.default_rng(0).integers(0, 256, 1000, np.uint8), count), 256, 0.0
    symbols, truth = _SOURCES[name](count, 1)
    return symbols.astype(np.uint8), int(symbols.max()) + 1, truth


def best_time(work, repeats: int = 3) -> float:
    """The least CPU time that `work()` takes, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def live_rate(symbols: np.ndarray, alphabet: int, window: int, every: int, **settings):
    """(Symbols a second once the window is full, the last estimate), estimating every `every`.

    One thread is timed by its CPU, which other work disturbs less; several, by the clock.
    """
    clock = time.perf_counter if settings.get("shards", 1) > 1 else time.process_time
    estimator = se.Estimator(alphabet, window=window, **settings)
    estimator.update(symbols[: window + every])
    estimate = estimator.estimate()
    rest = symbols[window + every :]
    start = clock()
    for at in range(0, len(rest), every):
        estimator.update(rest[at : at + every])
        estimate = estimator.estimate()
    return len(rest) / (clock() - start), estimate
