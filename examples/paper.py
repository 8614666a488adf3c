"""Draw the results of Timofeev and Kaltchenko's paper, on independent points of uniform symbols.

python examples/paper.py [--runs 40] [--largest 16384] [--out paper.png]
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import streamentropy as se

ALPHABETS = (2, 4, 16, 256)
RANKS = np.arange(1, 6)


def depth_for(alphabet):
    """Four times the alphabet or more, which the weak metric needs."""
    return max(64, 4 * alphabet)


def sample(alphabet, points, runs, metric):
    """r(1..5), a row for each run, in units of 1 / ln|A|. The weak metric's β is 1/|A|."""
    rng, depth, rows = np.random.default_rng([alphabet, points]), depth_for(alphabet), []
    for _ in range(runs):
        estimator = se.Estimator(alphabet, depth=depth, metric=metric)
        estimator.update_points(rng.integers(0, alphabet, (points, depth), np.uint8))
        rows.append(estimator.estimate().r)
    return np.array(rows) * np.log(alphabet)


def theory(points):
    """The paper's r(k)·ln|A| = H(n) − H(k − 1), where n is one less than the number of points."""
    return np.array([np.sum(1 / np.arange(k, points)) for k in RANKS])


def draw_mean(axes, x, samples, **style):
    """Means with two standard errors, from an array with a row for each run."""
    error = 2 * samples.std(0, ddof=1) / np.sqrt(len(samples))
    axes.errorbar(x, samples.mean(0), error, marker="o", markersize=3, capsize=2, **style)


def draw(runs, largest):
    sizes = np.geomspace(16, largest, 11).round().astype(int)
    middle = sizes[len(sizes) // 2]
    figure = Figure((11, 8), layout="constrained")
    (ranks, variance), (weak, prefix) = figure.subplots(2, 2)
    for i, alphabet in enumerate(ALPHABETS):
        style = {"color": f"C{i}", "label": f"|A| = {alphabet}"}
        for axes, metric in ((prefix, "prefix"), (weak, "weak")):
            r = np.stack([sample(alphabet, n, runs, metric) for n in sizes], 1)  # run, size, rank
            draw_mean(axes, sizes, r[..., 0] - r[..., 1], **style)
            axes.set(title=f"η(1)·ln|A|, {metric} metric", xlabel="points", xscale="log")
            axes.set_ylim(-0.1, 2.7)
            axes.axhline(1, color="black", linewidth=0.8)
        r /= np.log(alphabet)
        draw_mean(ranks, RANKS, r[:, len(sizes) // 2], linestyle="", **style)
        ranks.plot(RANKS, theory(middle) / np.log(alphabet), color=f"C{i}", linewidth=0.8)
        m = depth_for(alphabet)
        variance.loglog(sizes, r[..., 0].var(0, ddof=1), "o-", markersize=3, **style)
        variance.loglog(sizes, m**2 * (m + 1) ** 2 / (4 * sizes), "--", color=f"C{i}")
    ranks.set(title=f"Weak r(k) on {middle} points; lines: (Hₙ − Hₖ₋₁) / ln|A|", xlabel="k")
    ranks.set_xticks(RANKS)
    variance.set(title="Variance of weak r(1); dashed: the bound, ∝ 1/n", xlabel="points")
    figure.legend(*weak.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=40, help="samples of each size")
    parser.add_argument("--largest", type=int, default=16_384, help="points in the largest")
    parser.add_argument("--out", default="paper.png")
    args = parser.parse_args()
    draw(args.runs, args.largest).savefig(args.out)
    print(f"Wrote {args.out}")
