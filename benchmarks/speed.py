"""The live rate beside a one-off suffix sort, and beside rivals: `python -m benchmarks.speed`.

The window is 10^6 and an estimate is taken every 10^5 symbols. Each time is the best of several,
taken in turns with its yardstick.
"""

import argparse
import os
from statistics import geometric_mean

import numpy as np
import pyppmd
from pyinform import entropy_rate

from .live_rate import best_time, draw, live_rate

# Read on import. With more threads, the time that they spend spinning would count against it.
os.environ["OMP_NUM_THREADS"] = "1"
from pydivsufsort import divsufsort, kasai

WINDOW, EVERY, ROUNDS = 10**6, 10**5, 5
RIVALLED = ("uniform2", "markov4o5", "phrases", "uniform256")
TYPICAL = (*RIVALLED, "forbidden2", "markov64o1", "markov3o6")
DEGENERATE = ("constant", "periodic", "bern.02")
HISTOGRAM_CELLS = 1 << 24  # pyinform allocates a cell for every possible block


def against_suffix_sort(name: str) -> list[float]:
    """Symbols a second: of divsufsort and kasai on one window, then ours on one thread and two."""
    symbols, alphabet, _ = draw(name, 4 * WINDOW)
    window, rounds = symbols[:WINDOW].copy(), []
    for _ in range(ROUNDS):
        theirs = WINDOW / best_time(lambda: kasai(window, divsufsort(window)), 1)
        ours = (live_rate(symbols, alphabet, WINDOW, EVERY, shards=n)[0] for n in (1, 2))
        rounds.append((theirs, *ours))
    return np.max(rounds, axis=0).tolist()


def print_rates(name: str, theirs: float, one: float, two: float) -> None:
    cells = f"{theirs / 1e6:.1f} | {one / 1e6:.1f} | {one / theirs:.2f} | {two / theirs:.2f}"
    print(f"| {name} | {cells} |", flush=True)


def against_rivals(name: str) -> list[tuple[float, float]]:
    """(Rate, relative error) for us, pyinform and PPMd. A rival gets its most accurate order."""
    symbols, alphabet, truth = draw(name, 3 * WINDOW)
    rate, estimate = live_rate(symbols, alphabet, WINDOW, EVERY)
    window = symbols[-WINDOW:]
    series, data = window.astype(np.int32), window.tobytes()
    histories = [k for k in range(1, 13) if alphabet ** (k + 1) <= HISTOGRAM_CELLS]

    def ppmd(order: int) -> float:
        return 8 * len(pyppmd.compress(data, max_order=order, mem_size=256 << 20)) / WINDOW

    rows = [(rate, estimate.entropy / truth - 1)]
    for rival, orders in ((lambda k: entropy_rate(series, k), histories), (ppmd, (2, 3, 5, 8, 12))):
        best = min(orders, key=lambda order, rival=rival: abs(rival(order) - truth))
        seconds = best_time(lambda rival=rival, best=best: rival(best))
        rows.append((EVERY / seconds, rival(best) / truth - 1))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-rivals", action="store_true")
    args = parser.parse_args()
    print("| Source | Suffix sort, M symbols/s | Ours | Ratio | On two threads |")
    print("|---|--:|--:|--:|--:|")
    rates = []
    for name in TYPICAL:
        rates.append(against_suffix_sort(name))
        print_rates(name, *rates[-1])
    theirs, typical, threaded = map(geometric_mean, zip(*rates, strict=True))
    print_rates("geometric mean", theirs, typical, threaded)
    print("\n| Source | M symbols/s | Time against that mean |\n|---|--:|--:|")
    for name in DEGENERATE:
        ours = against_suffix_sort(name)[1]
        print(f"| {name} | {ours / 1e6:.1f} | {typical / ours:.2f} |")
    if not args.no_rivals:
        print("\n| M symbols/s (error) | streamentropy | pyinform | PPMd |\n|---|--:|--:|--:|")
        for name in RIVALLED:
            cells = [f"{rate / 1e6:.1f} ({error:+.2%})" for rate, error in against_rivals(name)]
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
