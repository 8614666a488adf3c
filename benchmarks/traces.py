"""How well `se.score` finds the abnormal traces of a Hadoop file system's log.

    python -m benchmarks.traces DEEPLOG [--splits 30] [--normal FILE] [--abnormal FILE]

DEEPLOG is a clone of github.com/wuyifan18/DeepLog. A trace is a line of event ids, one for each
storage block. The log and its labels are by Xu, Huang, Fox, Patterson and Jordan (SOSP 2009).
The splits are seeded, so the figures do not depend on the machine.
"""

import argparse
from pathlib import Path

import numpy as np

import streamentropy as se

NORMAL, ABNORMAL = "data/hdfs_train", "data/hdfs_test_abnormal"
BASELINE = 3_000  # normal traces
FALSE = 0.01  # the share of the other normal traces that may outrank one that is found
KINDS = "abnormal", "shuffled", "reversed"


def read(path):
    return [line.split() for line in Path(path).read_text().splitlines() if line.strip()]


def found_in_split(normal, abnormal, seed):
    """For each of `KINDS`, the share found. The last two are normal traces in the wrong order."""
    rng = np.random.default_rng(seed)
    mixed = [normal[at] for at in rng.permutation(len(normal))]
    baseline, others = mixed[:BASELINE], mixed[BASELINE:]
    shuffled = [rng.permutation(trace).tolist() for trace in others]
    groups = others, abnormal, shuffled, [trace[::-1] for trace in others]
    scores = se.score([trace for group in groups for trace in group], baseline=baseline)
    healthy, *odd = np.split(scores, np.cumsum([len(group) for group in groups[:-1]]))
    limit = np.quantile(healthy, 1 - FALSE, method="higher")
    return [np.mean(group > limit) for group in odd]


def report(deeplog, splits=30, normal=NORMAL, abnormal=ABNORMAL):
    """Print a table, and give each kind's share found in each split. Files are within `deeplog`."""
    normal, abnormal = read(Path(deeplog, normal)), read(Path(deeplog, abnormal))
    if len(normal) < BASELINE + 1 / FALSE:
        raise SystemExit(f"{len(normal):,} normal traces are too few to spare {BASELINE:,}")
    found = np.array([found_in_split(normal, abnormal, seed) for seed in range(splits)]).T
    print(
        f"HDFS: {BASELINE:,} normal traces as the baseline, {len(normal) - BASELINE:,} others and "
        f"{len(abnormal):,} abnormal; {splits} random splits.\n"
    )
    print(f"| Traces | Above {1 - FALSE:.0%} of the other normal ones: mean | Worst split |")
    print("|---|--:|--:|")
    for kind, shares in zip(KINDS, found, strict=True):
        print(f"| {kind} | {shares.mean():.2%} | {shares.min():.2%} |")
    return dict(zip(KINDS, found, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("deeplog", type=Path, help="a clone of wuyifan18/DeepLog")
    parser.add_argument("--splits", type=int, default=30)
    parser.add_argument("--normal", default=NORMAL, help=f"within it (default: {NORMAL})")
    parser.add_argument("--abnormal", default=ABNORMAL, help=f"within it (default: {ABNORMAL})")
    report(**vars(parser.parse_args()))


if __name__ == "__main__":
    main()
