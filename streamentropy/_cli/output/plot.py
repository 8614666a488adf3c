"""`estimate --plot`: for each input, its profile, and its rate beside the symbol-count figure."""

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._core.errors import SettingsError, StreamEntropyError, quoted
from ..._core.phrases import number_text, rate_text, safe
from ..._core.results import Estimate
from .summary import Summary
from .warnings import warning_sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

MAX_FILES = 24
_SUFFIXES = (".png", ".svg", ".pdf")
_RATE, _COUNTS, _PROFILE = "#0b63b6", "#9a9a9a", "#d9730d"
_STYLE = {
    "text.parse_math": False,  # file names are text, dollar signs and all
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
}


def check(path: str, inputs: Sequence[str]) -> None:
    """Refuse a plot that cannot be made, before any input is read."""
    out = Path(path)
    if out.suffix.lower() not in _SUFFIXES:
        raise SettingsError(f"--plot {quoted(path)} must end in {', '.join(_SUFFIXES)}")
    if out.is_dir() or not out.parent.is_dir():
        raise SettingsError(f"--plot {quoted(path)} must name a file in a folder that exists")
    if out.exists() and any(os.path.exists(name) and out.samefile(name) for name in inputs):
        raise SettingsError(f"--plot {quoted(path)} would overwrite an input")
    if len(inputs) > MAX_FILES:
        raise SettingsError(f"--plot draws at most {MAX_FILES} files, not {len(inputs):,}")
    if find_spec("matplotlib") is None:
        raise StreamEntropyError("--plot needs matplotlib: run `pip install matplotlib`")


def save(summaries: Sequence[Summary], path: str) -> None:
    import matplotlib

    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(summaries).savefig(image, format=Path(path).suffix[1:].lower(), dpi=130)
    Path(path).write_bytes(image.getvalue())


def draw(summaries: Sequence[Summary]) -> "Figure":
    """A row for each input."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4 * len(summaries)), layout="constrained")
    rows = figure.subfigures(len(summaries), 1, squeeze=False)[:, 0]
    for row, summary in zip(rows, summaries, strict=True):
        _row(row, summary)
    return figure


def _row(row: "SubFigure", summary: Summary) -> None:
    estimate = summary.estimate
    name = safe(Path(summary.source.name).name)[-45:]
    row.suptitle(f"{name}: {rate_text(estimate)}", x=0.01, ha="left", weight="bold")
    notes = "\n".join(textwrap.fill(s, 150) for s in warning_sentences(estimate, summary.settings))
    if estimate.entropy is None:
        row.text(0.5, 0.5, textwrap.fill(notes, 90), ha="center", va="center")
        return
    if notes:
        row.supxlabel(notes, x=0.01, ha="left", size="small", color="#555555")
    along, beside = row.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    _profile(along, estimate, summary.start)
    _comparison(beside, estimate)
    top = max(_top_of(estimate), estimate.symbol_entropy or 0, *(estimate.profile or [0]))
    top = top if top > 1e-6 else 1.0
    along.set_ylim(min(-0.02 * top, *(estimate.profile or [0])), 1.15 * top)


def _profile(axes: "Axes", estimate: Estimate, start: int) -> None:
    axes.set(title="Along the input", xlabel="symbols read", ylabel=f"{estimate.unit} per symbol")
    axes.set_xlim(start, estimate.symbols)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)
    if estimate.profile is not None:
        edges = np.linspace(start, estimate.symbols, len(estimate.profile) + 1)
        label = "surprise in each stretch"
        axes.stairs(estimate.profile, edges, baseline=None, color=_PROFILE, lw=2, label=label)
    axes.axhline(estimate.entropy or 0, color=_RATE, label="entropy rate, with its interval")
    axes.axhspan(estimate.low or 0, _top_of(estimate), color=_RATE, alpha=0.15, lw=0)
    axes.axhline(estimate.symbol_entropy or 0, color=_COUNTS, ls="--", label="counts alone")
    axes.legend(loc="upper center", ncols=3, frameon=False, fontsize="small", borderaxespad=0)


def _comparison(axes: "Axes", estimate: Estimate) -> None:
    rate, counts = estimate.entropy or 0, estimate.symbol_entropy or 0
    low, high = estimate.low or 0, _top_of(estimate)
    axes.set_title("Overall")
    axes.bar(["entropy\nrate", "counts\nalone"], [rate, counts], 0.6, color=[_RATE, _COUNTS])
    axes.errorbar(0, rate, [[rate - low], [high - rate]], color="black", capsize=6)
    axes.annotate(number_text(rate), (0, rate), (8, 4), textcoords="offset points")
    axes.annotate(number_text(counts), (1, counts), (0, 4), textcoords="offset points", ha="center")


def _top_of(estimate: Estimate) -> float:
    """Where the interval is drawn to: with no upper limit, only as far as the rate."""
    return estimate.high or estimate.entropy or 0
