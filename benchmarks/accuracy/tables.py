"""From rows to scores, and from scores to Markdown. Errors are percentages of the true rate."""

import numpy as np
import pandas as pd

from .runs import OURS

_CASE = ["group", "n", "source"]
_METHOD = ["estimator", "setting"]


def errors(rows):
    """Bias and RMS error of each estimator and setting on each source, on the same samples."""
    shared = rows[rows.estimator == "PPMd"].groupby(_CASE).run.max().rename("last")
    rows = rows.join(shared, on=_CASE).query("run <= last")
    error = 100 * (rows.value / rows.truth - 1)
    scores = rows.assign(bias=error, rms=error**2).groupby(_CASE + _METHOD, sort=False)
    return scores[["bias", "rms"]].mean().assign(rms=lambda s: np.sqrt(s.rms)).reset_index()


def one_setting(scores):
    """Each estimator at the setting that does best over all sources of a group at that size."""
    key = ["group", "n", *_METHOD]
    means = scores.groupby(key, sort=False).rms.mean().reset_index()
    best = means.loc[means.groupby(key[:-1], sort=False).rms.idxmin(), key]
    return scores.merge(best, on=key)


def hindsight(scores):
    """Each estimator at its best setting for each source, which takes knowing the answer."""
    return scores.loc[scores.groupby([*_CASE, "estimator"], sort=False).rms.idxmin()]


def intervals(rows, by):
    """Our own scores over all runs, grouped by the columns `by`. Most are means over sources."""
    rows = rows[rows.estimator == OURS]
    error, covered = 100 * (rows.value / rows.truth - 1), _covered(rows)
    warned = rows.warnings != ""
    scores = pd.DataFrame(
        {
            "bias": error,
            "RMS": error**2,
            "coverage": 100.0 * covered,
            "width": 100 * (rows.high - rows.low) / rows.truth,
            "missed with no warning": 100.0 * (~covered & ~warned),
            "mean error": error.abs(),
            "`repeats`": 100.0 * rows.warnings.str.contains("repeats"),
            "`periodic`": 100.0 * rows.warnings.str.contains("periodic"),
        }
    )
    scores = scores.groupby([rows[name] for name in dict.fromkeys(_CASE + by)], sort=False).mean()
    table = scores.assign(RMS=np.sqrt(scores.RMS)).groupby(by, sort=False).mean()
    groups = [rows[name] for name in by]
    table["worst error"] = error.abs().groupby(groups).max()
    table["warned, of those within 1%"] = 100 * warned.where(error.abs() < 1).groupby(groups).mean()
    return table


def independent(rows):
    given = rows.value.notna()
    clean, error = given & ~rows.warned, 100 * (rows.value / rows.truth - 1).abs()
    scores = pd.DataFrame(
        {
            "null": 100.0 * ~given,
            "number with a warning": 100.0 * (given & rows.warned),
            "coverage of all numbers": 100.0 * _covered(rows)[given],
            "coverage without a warning": 100.0 * _covered(rows)[clean],
            "mean error without a warning": error[clean],
        }
    )
    return scores.groupby([rows.metric, rows.n]).mean()


def _covered(rows):
    return (rows.low <= rows.truth + 1e-12) & (rows.truth <= rows.high + 1e-12)


def by_size(scores, column):
    """Estimators by sizes: the mean over sources, best first."""
    table = scores.pivot_table(column, "estimator", "n")
    return table.loc[scores.groupby("estimator").rms.mean().sort_values().index]


def by_source(rows, scores, n):
    """Our scores at one size, beside the best of the others."""
    table = intervals(rows[rows.n == n], ["source"]).iloc[:, :4]
    scores = scores[scores.n == n]
    others = scores[scores.estimator != OURS]
    best = others.loc[others.groupby("source").rms.idxmin()].set_index("source")
    table["RMS, shared runs"] = scores[scores.estimator == OURS].set_index("source").rms
    return table.assign(**{"best other": best.estimator, "its RMS": best.rms})


def report(rows, points):
    """(title, table) pairs."""
    scores = errors(rows)
    fixed, oracle = one_setting(scores), hindsight(scores)
    yield "streamentropy, all runs", intervals(rows, ["group", "n"])
    yield "streamentropy, every source", intervals(rows[rows.n == 10**5], ["n"])
    for group in scores.group.unique():
        here = fixed[fixed.group == group]
        yield f"{group}: RMS error, one setting", by_size(here, "rms")
        yield f"{group}: size of the bias", by_size(here.assign(bias=here.bias.abs()), "bias")
        yield f"{group}: RMS error, in hindsight", by_size(oracle[oracle.group == group], "rms")
        yield f"{group}: settings", here.pivot_table("setting", "estimator", "n", aggfunc="first")
        for n in here.n.unique() if group == "twenty" else ():
            yield f"{group}: {n:,} symbols", by_source(rows[rows.group == group], here, n)
    drawn = rows[rows.group != "twenty"].query("n == 10**5")
    if len(drawn):
        kinds = drawn.assign(kind=drawn.source.str.replace(r"\d{3}$", "", regex=True))
        yield "kinds, at 100,000 symbols", intervals(kinds, ["group", "kind"])
    yield "independent points", independent(points)


def markdown(table):
    table = table.reset_index()
    lines = [table.columns, ["---"] * len(table.columns), *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(value):
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:z.{1 if abs(value) >= 3 else 2}f}"
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value).replace("|", r"\|")
