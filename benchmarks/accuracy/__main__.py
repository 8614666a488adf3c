"""Bias, RMS error, coverage and width on sources of known rate, beside other estimators."""

import argparse
from pathlib import Path

from . import plots, runs, tables

_QUICK = {"twenty": {10**3: runs.Runs(5, 2, 2), 10**4: runs.Runs(5, 2, 2)}}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few small runs of three sources")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="draw the plots there")
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="store results there and reuse them; delete *_ours.* and *_points.* to try a new rule",
    )
    args = parser.parse_args()
    job = (_QUICK, {1000: 4}, ["uniform4", "markov4o5", "phrases"]) if args.quick else ()
    rows, points = runs.measure(*job or (runs.PLAN, runs.POINTS), keep=args.keep)
    print("Errors and widths are percentages of the true rate; the rest, of the runs.")
    for title, table in tables.report(rows, points):
        print(f"\n## {title}\n{tables.markdown(table)}")
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)
        scores = tables.one_setting(tables.errors(rows))
        plots.error_by_size(scores).savefig(args.plots / "accuracy-by-size.png")
        plots.error_by_source(scores).savefig(args.plots / "accuracy-by-source.png")


if __name__ == "__main__":
    main()
