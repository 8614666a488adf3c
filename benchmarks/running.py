"""What a few new symbols and `running()` cost as the window grows: `python -m benchmarks.running`.

The two windows are full, and take their rounds in turns.
"""

import argparse
import time

import numpy as np

import streamentropy as se

from .live_rate import draw

SMALL, LARGE, NEW = 10**4, 10**7, 100
TURNS, ROUNDS = 10, 300
CASES = [
    *(("prefix", name) for name in ("uniform2", "uniform256", "constant", "periodic", "phrases")),
    *(("weak", name) for name in ("uniform2", "uniform4", "constant", "periodic")),
]


def costs(metric: str, name: str, shards: int) -> list[float]:
    """The mean microseconds of CPU that a round takes, at each window."""
    symbols, alphabet, _ = draw(name, LARGE + 2_000 + TURNS * ROUNDS * NEW)
    full, rest = np.split(symbols, [LARGE + 2_000])
    estimators, seconds = [], [0.0, 0.0]
    for window in (SMALL, LARGE):
        estimators.append(se.Estimator(alphabet, window=window, metric=metric, shards=shards))
        estimators[-1].update(full)
        estimators[-1].running()
    for turn in np.split(rest, TURNS):
        for index, estimator in enumerate(estimators):
            start = time.process_time()
            for new in turn.reshape(ROUNDS, NEW):
                estimator.update(new)
                estimator.running()
            seconds[index] += time.process_time() - start
    return [1e6 * each / (TURNS * ROUNDS) for each in seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=1)
    shards = parser.parse_args().shards
    for metric in ("prefix", "weak"):
        se.estimate(bytes(range(4)) * 99, metric=metric, shards=2)  # loads the kernels
    print("| Metric, source | µs at 10^4 | At 10^7 | Ratio |\n|---|--:|--:|--:|")
    for metric, name in CASES:
        small, large = costs(metric, name, shards)
        print(
            f"| {metric}, {name} | {small:,.0f} | {large:,.0f} | {large / small:.1f} |", flush=True
        )


if __name__ == "__main__":
    main()
