"""The weak metric's time beside the prefix metric's: `python -m benchmarks.weak`.

"Once" is one estimate of all the points. "Live" is a full window with an estimate every tenth.
"""

import streamentropy as se

from .live_rate import best_time, draw, live_rate

SOURCES = ("uniform2", "bern.1", "markov2o10", "uniform4", "markov4o5", "uniform256", "zipf256")
SMALL, LARGE = 10**5, 10**6


def once(symbols, alphabet: int, metric: str, repeats: int) -> float:
    """Nanoseconds a point."""
    seconds = best_time(lambda: se.estimate(symbols, alphabet=alphabet, metric=metric), repeats)
    return seconds / len(symbols) * 1e9


def row(name: str) -> str:
    symbols, alphabet, _ = draw(name, 2 * LARGE)
    repeats = 3 if alphabet <= 4 else 1
    small = once(symbols[:SMALL], alphabet, "weak", 3)
    large = once(symbols[:LARGE], alphabet, "weak", repeats)
    prefix = once(symbols[:LARGE], alphabet, "prefix", 3)
    fast, slow = (
        max(live_rate(part, alphabet, LARGE, SMALL, metric=metric)[0] for _ in range(repeats))
        for metric, part in (
            ("prefix", symbols),
            ("weak", symbols[: LARGE + SMALL * (1 + repeats)]),
        )
    )
    cells = f"{large:,.0f} | {large / small:.2f} | {large / prefix:.1f} | {fast / slow:.1f}"
    return f"| {name} | {cells} |"


if __name__ == "__main__":
    print("| Source | ns a point, once | 10^6 against 10^5 | × prefix, once | × prefix, live |")
    print("|---|--:|--:|--:|--:|")
    for source in SOURCES:
        print(row(source), flush=True)
