"""The weak metric's time beside the prefix metric's: `python -m benchmarks.weak`.

"Once" is one estimate of all the points. "Live" is a full window with an estimate every tenth.
"""

import time

import streamentropy as se

from .live_rate import best_time, draw

SOURCES = ("uniform2", "bern.1", "markov2o10", "uniform4", "markov4o5", "uniform256", "zipf256")
SMALL, LARGE = 10**5, 10**6


def once(symbols, alphabet: int, metric: str, repeats: int) -> float:
    """Nanoseconds a point."""
    seconds = best_time(lambda: se.estimate(symbols, alphabet=alphabet, metric=metric), repeats)
    return seconds / len(symbols) * 1e9


def live(symbols, alphabet: int) -> float:
    """The weak metric's time over the prefix metric's. They take each step in turn."""
    metrics, seconds = ("weak", "prefix"), [0.0, 0.0]
    estimators = [se.Estimator(alphabet, window=LARGE, metric=metric) for metric in metrics]
    for estimator in estimators:
        estimator.update(symbols[: LARGE + SMALL])
        estimator.estimate()
    for at in range(LARGE + SMALL, len(symbols), SMALL):
        for which, estimator in enumerate(estimators):
            start = time.process_time()
            estimator.update(symbols[at : at + SMALL])
            estimator.estimate()
            seconds[which] += time.process_time() - start
    return seconds[0] / seconds[1]


def row(name: str) -> str:
    symbols, alphabet, _ = draw(name, 5 * LARGE)
    repeats = 3 if alphabet <= 4 else 1
    small = once(symbols[:SMALL], alphabet, "weak", 3)
    large = once(symbols[:LARGE], alphabet, "weak", repeats)
    prefix = once(symbols[:LARGE], alphabet, "prefix", 3)
    ratio = live(symbols if alphabet <= 4 else symbols[: LARGE + 3 * SMALL], alphabet)
    cells = f"{large:,.0f} | {large / small:.2f} | {large / prefix:.1f} | {ratio:.1f}"
    return f"| {name} | {cells} |"


if __name__ == "__main__":
    print("| Source | ns a point, once | 10^6 against 10^5 | × prefix, once | × prefix, live |")
    print("|---|--:|--:|--:|--:|")
    for source in SOURCES:
        print(row(source), flush=True)
