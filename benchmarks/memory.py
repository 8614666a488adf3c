"""Memory and time as the window grows: `python -m benchmarks.memory`. Linux only.

Random bytes at depth 32, with an estimate every tenth of the window. Each window is measured in a
new process, above what that holds once the kernels are loaded.
"""

import multiprocessing
from pathlib import Path

import numpy as np

import streamentropy as se
from streamentropy._core.settings import Settings
from streamentropy._core.window.memory import window_bytes

from .live_rate import draw, live_rate
from .proc_status import status_bytes

CASES = [("prefix", window, shards) for shards in (1, 2) for window in (10**6, 5 * 10**6, 10**7)]
CASES.append(("weak", 10**6, 1))


def peaks(metric: str, window: int, shards: int) -> list[float]:
    """Peak bytes a point after 2 windows of symbols, and after 6."""
    rng, found = np.random.default_rng(0), []
    se.estimate(rng.bytes(1000), depth=32, metric=metric, shards=shards)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    base = status_bytes("VmRSS")
    estimator = se.Estimator(window=window, depth=32, metric=metric, shards=shards)
    for reports in (20, 40):
        for _ in range(reports):
            estimator.update(rng.bytes(window // 10))
            estimator.estimate()
        found.append((status_bytes("VmHWM") - base) / window)
    return found


def main() -> None:
    print("| Metric, window, shards | Peak bytes a point: 2 windows | 6 windows | Planned for |")
    print("|---|--:|--:|--:|")
    for metric, window, shards in CASES:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            early, late = pool.apply(peaks, (metric, window, shards))
        settings = Settings.parse({"metric": metric, "window": window, "shards": shards})
        cells = f"{early:.0f} | {late:.0f} | {window_bytes(settings) / window:.0f}"
        print(f"| {metric}, {window:,}, {shards} | {cells} |", flush=True)
    print("\n| Window | ns a symbol | Against 10^6 |\n|---|--:|--:|")
    times = {}
    for window in (10**6, 10**5, 10**7):
        symbols = draw("uniform256", 3 * window)[0]
        times[window] = 1e9 / max(
            live_rate(symbols, 256, window, window // 10)[0] for _ in range(3)
        )
    for window, time in sorted(times.items()):
        print(f"| {window:,} | {time:.0f} | {time / times[10**6]:.2f} |")


if __name__ == "__main__":
    main()
