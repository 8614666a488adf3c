"""How quick and how quiet the alerts are, at default settings, and what they cost.

    python -m benchmarks.alerts [PART ...] [--nab CLONE] [--deeplog CLONE] [--text alice29.txt]

The parts that need public data run if it is named: clones of numenta/NAB and wuyifan18/DeepLog, and
the Canterbury corpus's alice29.txt. All but `cost` are seeded and counted in symbols, so their
figures do not depend on the machine.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import streamentropy as se
from benchmarks import nab, traces
from benchmarks.accuracy.families import HELD_OUT
from benchmarks.alert_rivals import RIVALS
from benchmarks.proc_status import status_bytes
from streamentropy._core.alerts.firing import Alerts
from tests.captures import COPIES, FRAMES, logistic
from tests.core.alerts.faults import (
    FAULTS,
    RETRY_LOOP,
    batch,
    firings,
    live_settings,
    moves_of,
    retrying_log,
)
from tests.sources import SOURCES

YOUTH = 200_000  # symbols; faults come after these, and false alerts before them count apart
PIECE = 1 << 22


def table(*heads):
    print()
    row(*heads)
    row(*["---"] * len(heads))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def median_text(delays):
    return f"{np.median(delays):,.0f}" if np.isfinite(np.median(delays)) else "never"


def min_entropy(symbols):
    return -np.log2(np.bincount(symbols).max() / len(symbols))


def first_after(onset, places):
    return min((at - onset for at in places if at > onset), default=np.inf)


def delays(args):
    """Medians, in symbols. A fault lasts twice its goal, or 20,000; never is not within that."""
    table("Fault", "Goal", "Delay", "`start` off by", "Resolved after", "One alert", *RIVALS)
    for name, fault in FAULTS.items():
        runs, single, during = [], 0, max(2 * fault.goal, 20_000)
        for seed in range(args.runs):
            onset = YOUTH + int(np.random.default_rng([seed, 1]).integers(1 << 15))
            symbols = fault.symbols(onset, during, seed, during)
            moves = moves_of(symbols, window=10**6)  # so that no fault becomes the new normal
            fired = [move for move in moves if move.reason is None]
            single += len(fired) == 1
            ours = [
                first_after(onset, [move.at for move in fired]),
                abs(fired[0].start - onset) if fired else np.inf,
                first_after(onset + during, [move.at for move in moves if move.reason]),
            ]
            faulty = symbols[: onset + during]
            bits = min_entropy(symbols[:onset]) if fault.healthy else np.log2(fault.alphabet)
            runs.append(ours + [first_after(onset, each(faulty, bits)) for each in RIVALS.values()])
        medians = list(map(median_text, np.transpose(runs)))
        row(name, f"{fault.goal:,}", *medians[:3], f"{single}/{args.runs}", *medians[3:])


def noise(args):
    """False alerts on one long stream of noise. The rivals' are scaled up from its start."""
    table(f"In {args.symbols:,}", "Alerts", *RIVALS)
    for name, alphabet in ("random bytes", 256), ("fair bits", 2):
        g, alerts, fired = np.random.default_rng(alphabet), Alerts(live_settings()), 0
        for start in range(0, args.symbols, PIECE):
            symbols = g.integers(0, alphabet, min(PIECE, args.symbols - start), np.uint8)
            fired += sum(move.reason is None for move in alerts.scan(batch(symbols)))
        sample = g.integers(0, alphabet, 5 * PIECE, np.uint8)
        theirs = [len(each(sample, np.log2(alphabet))) for each in RIVALS.values()]
        row(name, fired, *(f"{count * args.symbols / len(sample):,.0f}" for count in theirs))


def stationary(args):
    """False alerts. Each source gives one stream of 1.2 million symbols and four young ones."""
    held_out = {name: lambda n, seed, b=build: b()(n, seed) for name, build in HELD_OUT.items()}
    sets = {
        "benchmark sources": SOURCES,
        "frames, and a logistic map": {**FRAMES, "logistic map": logistic(3.8)},
        "long copies": COPIES,
        "held out": held_out,
    }
    table("Sources", "Symbols after youth", "Alerts in them", "Young streams with an alert", "On")
    for title, sources in sets.items():
        late, young, names = 0, 0, set()
        for name, source in sources.items():
            lengths = [6 * YOUTH] + [YOUTH] * 4
            found = [firings(source(n, args.seed + run)[0]) for run, n in enumerate(lengths)]
            late += sum(at > YOUTH for at in found[0])
            young += sum(min(places, default=np.inf) <= YOUTH for places in found)
            names |= {name} if any(found) else set()
        size = len(sources)
        row(title, f"{size * 5 * YOUTH:,}", late, f"{young}/{5 * size}", ", ".join(sorted(names)))


def young_log(args):
    """A log of a dozen kinds of event falls into a retry loop at line 2,400."""
    lateness, errors, named = [], [], 0
    for seed in range(4 * args.runs):
        fired = se.Monitor(alphabet="tokens").update(retrying_log(seed))[0]
        lateness.append(fired.estimate.symbols - 2_400)
        errors.append(abs(fired.start - 2_400))
        named += set(RETRY_LOOP) <= {token for each in fired.evidence for token in each["symbols"]}
    table("Retry loop", "Least", "Median", "Most")
    for name, values in ("delay in lines", lateness), ("`start` off by", errors):
        row(name, min(values), median_text(values), max(values))
    print(f"\nThe evidence named all of the loop's events in {named} of {len(errors)} runs.")


def real(args):
    """Alerts on healthy public data, and scores on labelled data."""
    if args.text:
        print(f"\nAlerts on {args.text.name}:", len(firings(np.fromfile(args.text, np.uint8))))
    if args.deeplog:
        normal = args.deeplog / args.normal
        lines, counts = [line.split() for line in normal.read_text().splitlines()], []
        for seed in range(4 * args.runs):
            np.random.default_rng(seed).shuffle(lines)
            events = se.Monitor("tokens", every=10**6).update([t for line in lines for t in line])
            counts.append(sum(event.state == "firing" for event in events))
        print("\nShuffles of the normal HDFS traces with 0, 1, ... alerts:", np.bincount(counts))
        traces.report(args.deeplog, normal=args.normal, abnormal=args.abnormal)
    if args.nab:
        print("\nNAB:", nab.total(nab.run(args.nab, args.nab_data, args.nab_labels).values()).score)


def cost(args):
    """`Monitor` beside `Estimator` giving the same estimates, and its memory over a long run."""
    table("Source", "Window", "Estimator, ns a symbol", "Monitor", "Ratio")
    for name, alphabet in ("uniform2", 2), ("uniform256", 256), ("markov4o5", 4), ("phrases", 27):
        symbols = SOURCES[name](3_000_000, 0)[0].astype(np.uint8)
        for window in 10**5, 10**6:
            times = [_times(symbols, alphabet, window) for _ in range(5)]
            estimator, monitor = np.median(times, 0) * 1e9 / len(symbols)
            ratio = np.median([pair[1] / pair[0] for pair in times])
            row(name, f"{window:,}", f"{estimator:.0f}", f"{monitor:.0f}", f"{ratio:.2f}")
    monitor, g, sizes = se.Monitor("tokens"), np.random.default_rng(0), []
    for _ in range(4):
        for _ in range(100):
            monitor.update(g.integers(0, 65_536, 100_000))
        sizes.append(status_bytes("VmRSS") / 1e6)
    print("\nMB resident after each 10^7 of 65,536 tokens:", *(f"{size:.0f}" for size in sizes))


def _times(symbols, alphabet, window):
    pieces = np.split(symbols, len(symbols) // (window // 10))
    estimator, monitor = se.Estimator(alphabet, window=window), se.Monitor(alphabet, window=window)
    start = time.process_time()
    for piece in pieces:
        estimator.update(piece)
        estimator.estimate()
    middle = time.process_time()
    for piece in pieces:
        monitor.update(piece)
    return middle - start, time.process_time() - middle


PARTS = {part.__name__: part for part in (delays, noise, stationary, young_log, real, cost)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    add("--runs", type=int, default=25, help="of each fault")
    add("--seed", type=int, default=100, help="of the stationary sources")
    add("--symbols", type=int, default=10**9, help="of each kind of noise")
    add("--text", type=Path)
    add("--deeplog", type=Path)
    add("--normal", default="data/hdfs_train", help="within that clone")
    add("--abnormal", default="data/hdfs_test_abnormal")
    add("--nab", type=Path)
    add("--nab-data", type=Path, help="in place of the clone's data")
    add("--nab-labels", type=Path, help="in place of its labels")
    args = parser.parse_args()
    for name in args.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        PARTS[name](args)


if __name__ == "__main__":
    main()
