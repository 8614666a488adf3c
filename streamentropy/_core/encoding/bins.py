"""From real numbers to symbols.

Edges cut the number line into bins: symbol i stands for edges[i-1] <= x < edges[i], and the two
outer bins have no bound. Where only a count is given, the edges are fixed from the first `SAMPLE`
values, so that a stream and a whole array get the same symbols. A flat start counts as one value.
"""

import math
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import SettingsError, quoted
from ..settings import MAX_ALPHABET
from .batch import Floats, Symbols
from .symbols import RefusedValueError, Values, checked, flattened

SAMPLE = 10_000
FLAT = 64  # equal values that make a flat start


class Bins:
    """`count` bins, whose `edges` are None until they are given or fixed."""

    def __init__(self, bins: Any) -> None:
        self.edges: Floats | None = None
        if isinstance(bins, Integral):
            self.count = int(bins)
        else:
            self.edges = _given_edges(bins)
            self.count = len(self.edges) + 1
        if not 2 <= self.count <= MAX_ALPHABET:
            raise SettingsError(f"bins must number from 2 to {MAX_ALPHABET:,}, not {quoted(bins)}")

    def fix(self, values: Floats) -> None:
        """Choose the edges from the first values, unless they are known already."""
        if self.edges is None and len(values):
            start = sample_start(flat_run(values, values[0]))
            self.edges = _even_edges(values[start : start + SAMPLE], self.count)

    def encode(self, values: Floats) -> Symbols:
        """The bin of each value, none of them NaN."""
        self.fix(values)
        edges = np.empty(0) if self.edges is None else self.edges
        return checked(np.searchsorted(edges, values, side="right"), self.count)

    def label(self, symbol: int, at: float = math.inf) -> str:
        """The values that a symbol stands for `at` any time, such as "70.1 to 72.5"."""
        return bin_label(np.empty(0) if self.edges is None else self.edges, symbol)


def flat_run(values: Floats, level: float) -> int:
    """How many of the first values equal `level`."""
    differs = values != level
    return int(differs.argmax()) if differs.any() else len(values)


def sample_start(run: int) -> int:
    """Where the sample starts among values that begin with a `run` of equal ones."""
    return run - 1 if run >= FLAT else 0


def bin_label(edges: Floats, symbol: int) -> str:
    """A bin's range, with just enough digits to tell its edges from their neighbours."""
    if not len(edges):
        return "any value"
    if symbol == 0:
        return f"under {_edge_text(edges, 0)}"
    low = _edge_text(edges, min(symbol, len(edges)) - 1)
    if symbol >= len(edges):
        return f"{low} or more"
    if edges[symbol] <= math.nextafter(edges[symbol - 1], math.inf):
        return low
    return f"{low} to {_edge_text(edges, symbol)}"


def _edge_text(edges: Floats, at: int) -> str:
    edge = float(edges[at])
    others = edges[max(at - 1, 0) : at + 2].tolist()
    slack = min((abs(other - edge) for other in others if other != edge), default=0) / 20
    # An edge that is short already, as most that users give are, is shown as it is.
    if float(f"{edge:.6g}") != edge:
        roundings = (float(f"{edge:.{digits}g}") for digits in range(1, 18))
        edge = next(rounded for rounded in roundings if abs(rounded - edge) <= slack)
    return repr(edge + 0.0).removesuffix(".0")


def reals(values: Values) -> Floats:
    """Numbers as floats. Anything else is refused."""
    if not isinstance(values, list):
        return values.astype(np.float64)
    return np.array([_real(value, at) for at, value in enumerate(values)], np.float64)


def _real(value: Any, position: int) -> float:
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (TypeError, ValueError):
        pass
    raise RefusedValueError(value, position, "is not a number, and {flag}bins needs numbers")


def _given_edges(bins: object) -> Floats:
    try:
        edges = reals(flattened(bins))
        if np.isfinite(edges).all() and (edges[1:] > edges[:-1]).all():
            return edges
    except ValueError:
        pass
    raise SettingsError(
        'bins must be "auto", a count, or a list of finite edges in rising order, '
        f"not {quoted(bins)}"
    )


def _even_edges(sample: Floats, count: int) -> Floats:
    """At most `count - 1` edges that share the sample out as evenly as its ties allow."""
    distinct, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    if len(distinct) < 2:  # a stuck value gets a bin to itself, so that any change shows
        only = float(distinct[0]) if len(distinct) else 0.0
        return np.array([only, math.nextafter(only, math.inf)][1 - count :])
    below = np.cumsum(counts)[:-1]  # values under each gap between neighbours
    edges, gap, used = [], -1, 0
    for left in range(min(count, len(distinct)), 1, -1):
        target = used + (counts.sum() - used) / left
        nearest = int(np.abs(below - target).argmin())
        gap = min(max(nearest, gap + 1), len(below) - left + 1)
        used = below[gap]
        edges.append(_shortest_between(float(distinct[gap]), float(distinct[gap + 1])))
    return np.array(edges)


def _shortest_between(low: float, high: float) -> float:
    """A number in (low, high] with few digits, so that the edges can be read and typed again."""
    middle = low / 2 + high / 2
    roundings = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((edge for edge in roundings if low < edge < high), high) + 0.0
