"""Drawing samples and estimating them. A row is one estimator's answer on one sample."""

import json
import math
import sys
import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd

import streamentropy as se
from tests.captures import CAPTURES, RECORDS, with_gaps
from tests.sources import SOURCES

from . import capture_families, families
from .rivals import RIVALS

OURS = "streamentropy"
RAW = {"1/η": "entropy_eta", "ln n / r": "entropy_r"}
GROUPS = {
    "twenty": {name: lambda s=s: s for name, s in SOURCES.items()},
    "held out": families.HELD_OUT,
    "captures": {name: lambda s=s: s for name, s in (CAPTURES | RECORDS).items()},
    **capture_families.HELD_OUT,
}
WEAK_ALPHABET = 16  # the largest that a depth of 64 serves


class Runs(NamedTuple):
    """Samples of each source at one size. Slow estimators get only the first few."""

    ours: int
    rivals: int
    lempel_ziv: int


PLAN = {
    "twenty": {
        10**3: Runs(200, 40, 40),
        10**4: Runs(200, 25, 25),
        10**5: Runs(50, 8, 2),
        10**6: Runs(10, 2, 0),
    },
    "held out": {10**3: Runs(30, 8, 8), 10**4: Runs(30, 4, 4), 10**5: Runs(10, 2, 0)},
    "captures": {10**5: Runs(10, 1, 0)},
    "copies": {10**5: Runs(5, 1, 0)},
    "frames": {10**5: Runs(5, 1, 0)},
    "records": {10**5: Runs(5, 0, 0)},
}
POINTS = {300: 8, 1000: 8, 10_000: 1}  # independent points: how many, and how many samples


def measure(plan, points, names=None, keep=None):
    """(rows for streams, rows for independent points). `keep` is a folder to resume from."""

    def rows(job, group, given):
        print(group, job.__name__, given, file=sys.stderr, flush=True)
        for name, build in GROUPS[group].items():
            if names is None or name in names:
                for row in _kept(keep, job, name, build, given):
                    yield {"group": group, "source": name} | row

    cases = [(group, {n: runs}) for group, sizes in plan.items() for n, runs in sizes.items()]
    streams = [row for case in cases for job in (_ours, _rivals) for row in rows(job, *case)]
    textbook = [group for group in plan if group in ("twenty", "held out")]
    independent = [row for group in textbook for row in rows(_points, group, points)]
    return pd.DataFrame(streams), pd.DataFrame(independent)


def _kept(keep, job, name, build, given):
    path = keep and keep / f"{name}{job.__name__}.{zlib.crc32(repr(given).encode()):x}.json"
    if path and path.exists():
        return json.loads(path.read_text())
    rows = list(job(lambda n, run: build()(n, zlib.crc32(f"{name} {n} {run}".encode())), given))
    if path:
        keep.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(rows))
    return rows


def _samples(draw, sizes, most):
    """(the start of a row, the records, the size of their alphabet)."""
    for n, runs in sizes.items():
        for run in range(most(runs)):
            x, truth = draw(n, run)
            records = x if isinstance(x, list) else [x]
            alphabet = max(int(np.concatenate(records).max()) + 1, 2)
            yield {"n": n, "run": run, "truth": truth}, records, alphabet


def _row(estimator, setting, value, alphabet):
    """Like `entropy`, every answer is held between 0 and what the alphabet allows."""
    value = min(max(math.inf if value is None else value, 0), math.log2(alphabet))
    return {"estimator": estimator, "setting": setting, "value": float(value)}


def _interval(found):
    return {"value": found.entropy, "low": found.low, "high": found.high}


def _ours(draw, sizes):
    for row, records, alphabet in _samples(draw, sizes, lambda runs: runs.ours):
        found = se.estimate(with_gaps(records) if records[1:] else records[0], alphabet=alphabet)
        ours = {"estimator": OURS, "setting": "defaults", "warnings": " ".join(found.warnings)}
        yield row | ours | _interval(found)
        for name, field in RAW.items():
            yield row | _row(name, "defaults", getattr(found, field), alphabet)


def _rivals(draw, sizes):
    for row, records, alphabet in _samples(draw, sizes, lambda runs: runs.rivals):
        dense = np.unique(np.concatenate(records), return_inverse=True)[1]
        for name, rival in RIVALS.items():
            if name != "Lempel-Ziv" or row["run"] < sizes[row["n"]].lempel_ziv:
                for setting, value in rival(dense).items():
                    yield row | _row(name, setting, value, alphabet)


def _points(draw, sizes):
    """Points cut from one long stream, with random gaps between them."""
    most = max(n * runs for n, runs in sizes.items())
    starts = np.cumsum(64 + np.random.default_rng(0).integers(0, 32, most))
    x, truth = draw(int(starts[-1]) + 64, 0)
    alphabet = max(int(x.max()) + 1, 2)
    for metric in ("prefix", "weak") if alphabet <= WEAK_ALPHABET else ("prefix",):
        depth = 64 if alphabet <= 4 or metric == "weak" else 32
        for n, runs in sizes.items():
            for run in range(runs):
                estimator = se.Estimator(alphabet, depth=depth, metric=metric)
                estimator.update_points(x[starts[run * n : run * n + n, None] + np.arange(depth)])
                found = estimator.estimate()
                row = {"n": n, "truth": truth, "metric": metric, "warned": bool(found.warnings)}
                yield row | _interval(found)
