"""The change alert's delay and false alerts, beside river's ADWIN on symbol-count entropy.

    python -m benchmarks.alerts [--runs 50] [--reports 1000]

Everything is counted in symbols and seeded, so the figures do not depend on the machine.
"""

import argparse
from functools import partial

import numpy as np
from river.drift import ADWIN
from tests.core.alerts.shifts import SHIFTS, SUBTLE_SHIFTS, firings, live_settings

from tests.sources import SOURCES, H

ONSETS = 30_000, 200_000  # a change comes at random between these, not in step with the reports
GOAL, HORIZON = 20_000, 100_000
REPORTS_A_STREAM = 100
EVERY = live_settings().every


def adwin(symbols, alphabet, block, delta):
    """Where ADWIN sees drift in the entropy of each block's counts."""
    detector = ADWIN(delta=delta, clock=max(100 // block, 1))  # blocks between checks
    blocks = symbols[: len(symbols) // block * block].reshape(-1, block).astype(np.int64)
    cells = blocks + alphabet * np.arange(len(blocks))[:, None]
    counts = np.bincount(cells.ravel(), minlength=alphabet * len(blocks)).reshape(-1, alphabet)
    found = []
    for index, entropy in enumerate(H(counts / block).tolist(), 1):
        detector.update(entropy)
        if detector.drift_detected:
            found.append(index * block)
    return found


# ADWIN's default delta is 0.002. Short blocks and a lax delta make it as keen as it can be.
DETECTORS = {
    "streamentropy": lambda symbols, alphabet: firings(symbols, alphabet=alphabet),
    "ADWIN, blocks of 1,000": partial(adwin, block=1_000, delta=0.002),
    "ADWIN, blocks of 50": partial(adwin, block=50, delta=0.002),
    "ADWIN, blocks of 10, δ = 0.1": partial(adwin, block=10, delta=0.1),
}


def delays(shift, runs):
    """For each detector and run, symbols from the change to the first alert after it."""
    found = {name: [] for name in DETECTORS}
    for seed in range(runs):
        onset = int(np.random.default_rng([seed, 1]).integers(*ONSETS))
        symbols = shift.symbols(onset, HORIZON, seed)
        for name, detect in DETECTORS.items():
            later = [at - onset for at in detect(symbols, shift.alphabet) if at > onset]
            found[name].append(min(later, default=np.inf))
    return [np.array(each) for each in found.values()]


def false_alerts(source, streams):
    totals = np.zeros(len(DETECTORS), int)
    for seed in range(streams):
        symbols, _ = source(REPORTS_A_STREAM * EVERY, seed)
        totals += [len(detect(symbols, int(symbols.max()) + 1)) for detect in DETECTORS.values()]
    return totals


def delay_text(found):
    median = np.median(found)
    middle = f"{round(median, -2):,.0f}" if np.isfinite(median) else "never"
    return f"{middle} ({np.mean(found <= GOAL):.0%})"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=50, help="of each change")
    parser.add_argument("--reports", type=int, default=500, help="on each stationary source")
    args = parser.parse_args()
    print(f"Median delay in symbols (share of runs within {GOAL:,}); never is over {HORIZON:,}\n")
    row("Change, bits per symbol", *DETECTORS)
    row(*["---"] * (1 + len(DETECTORS)))
    for name, shift in (SHIFTS | SUBTLE_SHIFTS).items():
        row(name, *map(delay_text, delays(shift, args.runs)))
    streams = max(args.reports // REPORTS_A_STREAM, 1)
    counts = np.array([false_alerts(source, streams) for source in SOURCES.values()])
    rates = 1_000 * counts / (streams * REPORTS_A_STREAM)
    row("false alerts in 1,000 reports, all sources", *(f"{x:.2f}" for x in rates.mean(0)))
    worst = [f"{x.max():g} ({list(SOURCES)[x.argmax()]})" if x.any() else 0 for x in rates.T]
    row("the same, on the worst source", *worst)


if __name__ == "__main__":
    main()
