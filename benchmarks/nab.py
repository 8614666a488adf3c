"""`alert_unusual` on the Numenta Anomaly Benchmark: `python -m benchmarks.nab PATH_OF_A_CLONE`.

The series, their labels and the scoring rule are Numenta's: https://github.com/numenta/NAB, and
Lavin and Ahmad, "Evaluating Real-time Anomaly Detection Algorithms" (2015). This is its standard
profile, in which silence scores 0, and an alert on the first row of every anomaly 100.
"""

import argparse
import csv
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import streamentropy as se

FALSE_ALERT = 0.11  # its cost, where a missed anomaly costs 1


class Series(NamedTuple):
    values: np.ndarray
    windows: list  # the first and last row of each labelled anomaly


class Result(NamedTuple):
    """Adds up over series."""

    raw: float
    anomalies: int
    found: int
    false: int

    @property
    def score(self):
        return 50 * (1 + self.raw / self.anomalies) if self.anomalies else math.nan


def read(data, labels):
    """The series that the labels name, by their paths under `data`."""
    corpus = {}
    for name, windows in json.loads(Path(labels).read_text(encoding="utf-8")).items():
        _, *rows = csv.reader((Path(data) / name).read_text(encoding="utf-8").splitlines())
        times = [row[0][:19] for row in rows]
        corpus[name] = Series(
            np.array([float(row[1]) for row in rows]),
            [(times.index(first[:19]), times.index(last[:19])) for first, last in windows],
        )
    return corpus


def alert_rows(values):
    """The rows, from 0, at which an `unusual` alert fires."""
    events = se.Monitor(bins="auto", alert_unusual=True).update(values)
    return [e.estimate.symbols - 1 for e in events if (e.kind, e.state) == ("unusual", "firing")]


def worth(place):
    """An alert's worth, by its place after a window's end in lengths of that window."""
    return -1.0 if place > 3 else 2 / (1 + math.exp(5 * place)) - 1


def judge(series, rows):
    """A window's earliest alert counts. One outside costs less if it closely follows a window."""
    probation = min(int(0.15 * len(series.values)), 750)
    best = {window: -1.0 for window in series.windows if window[1] >= probation}
    costs = []
    for row in (row for row in rows if row >= probation):
        first, last = max((w for w in series.windows if w[0] <= row), default=(None, None))
        if first is None:
            costs.append(-1.0)
        elif row > last:
            costs.append(worth((row - last) / (last - first)))
        else:
            earned = worth((row - last - 1) / (last - first + 1)) / worth(-1)
            best[first, last] = max(best[first, last], earned)
    found = sum(earned > -1 for earned in best.values())
    return Result(sum(best.values()) + FALSE_ALERT * sum(costs), len(best), found, len(costs))


def total(results):
    return Result(*map(sum, zip(*results, strict=True)))


def run(clone=".", data=None, labels=None):
    """Each series' result. `total(run(clone).values()).score` is the standard score."""
    clone = Path(clone)
    corpus = read(data or clone / "data", labels or clone / "labels" / "combined_windows.json")
    return {name: judge(series, alert_rows(series.values)) for name, series in corpus.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", nargs="?", default=".", help="of NAB (default: this folder)")
    parser.add_argument("--data", help="another folder of series than CLONE/data")
    parser.add_argument("--labels", help="another file than CLONE/labels/combined_windows.json")
    try:
        results = run(**vars(parser.parse_args()))
    except OSError as error:
        parser.error(str(error))
    print("| Folder | Series | Score | Anomalies found | False alerts |\n|---|--:|--:|--:|--:|")
    for folder in [*sorted({name.split("/")[0] for name in results}), "all"]:
        own = [result for name, result in results.items() if folder in (name.split("/")[0], "all")]
        result = total(own)
        score = f"{result.score:.1f}" if result.anomalies else ""
        found = f"{result.found} of {result.anomalies}"
        print(f"| {folder} | {len(own)} | {score} | {found} | {result.false} |")


if __name__ == "__main__":
    main()
