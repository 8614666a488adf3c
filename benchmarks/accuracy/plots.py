"""The benchmark's two pictures."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from .rivals import RIVALS
from .runs import OURS, RAW

_COLOURS = ("#0072b2", "#56b4e9", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#777777", "#bbbbbb")
_STYLES = {OURS: {"color": "black", "marker": "o", "linewidth": 2.5, "zorder": 3}} | {
    name: {"color": colour, "marker": marker, "linewidth": 1.2}
    for name, colour, marker in zip([*RIVALS, *RAW], _COLOURS, "sP^Dv<x+", strict=True)
}
_PERCENT = FuncFormatter(lambda value, _: f"{value:g}%")
_FLOOR = 0.01


def error_by_size(scores):
    figure = Figure((10, 4.8), layout="constrained")
    groups = list(scores[scores.group.isin(["twenty", "held out"])].groupby("group", sort=False))
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    for axes, (group, here) in zip(panels, groups, strict=True):
        for name, style in _STYLES.items():
            axes.loglog(here[here.estimator == name].groupby("n").rms.mean(), label=name, **style)
        title = f"{here.source.nunique()} {'held-out' if group == 'held out' else 'named'} sources"
        axes.set(title=title, xlabel="symbols")
        axes.yaxis.set_major_formatter(_PERCENT)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("RMS error, mean over sources")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def error_by_source(scores):
    scores = scores[(scores.group == "twenty") & scores.n.isin([10**4, 10**5])]
    figure = Figure((10, 7), layout="constrained")
    panels = figure.subplots(1, scores.n.nunique(), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (n, here) in zip(panels, scores.groupby("n"), strict=True):
        for name, style in _STYLES.items():
            if name not in RAW:
                one = here[here.estimator == name]
                axes.semilogx(one.rms.clip(_FLOOR), one.source, ls="", label=name, **style)
        axes.set(title=f"{n:,} symbols", xlabel=f"RMS error (less than {_FLOOR}% is drawn there)")
        axes.xaxis.set_major_formatter(_PERCENT)
        axes.grid(alpha=0.3)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
