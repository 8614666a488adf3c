"""Bins for live real numbers, which need no look ahead and have room for values beyond any seen.

The bins are about equally wide near a centre, and ever wider beyond, out to 10^10 spreads. The
centre and the spread come from the first `SAMPLE` finite values that differ from the one before, so
a flat stretch teaches nothing. They are reviewed each time that this sample doubles, and then stand
for ever. Only during those first values may a symbol's meaning move.
"""

import math
import sys
from typing import Any

import numpy as np

from ..errors import SettingsError
from ..settings import Alphabet
from .batch import Floats, Symbols
from .bins import Bins, bin_label

COUNT = 256
STEPS = 8  # bins to a spread, near the centre
EVEN = 3  # spreads from the centre within which the bins are about equally wide
SAMPLE = 256
TRIMMED = 0.05  # of the sample at either end; the rest spans the spread
TOLERANCE = math.sqrt(2)  # a spread that is off by less stays, so that symbols keep their meaning

_LARGEST = sys.float_info.max
_PLACES = (np.arange(1, COUNT) - COUNT // 2 - 0.5) / (STEPS * EVEN)
_UNIT_EDGES = EVEN * np.sinh(_PLACES + (_PLACES / 2) ** 3)


class AutoBins:
    """`count` bins, with the `edges` now in force. New bins that encode its `sample` equal it."""

    count = COUNT

    def __init__(self) -> None:
        self.sample: Floats = np.empty(0)
        self._centre = self._spread = 0.0
        self.edges: Floats = _edges(self._centre, self._spread)
        self._encoded = 0
        self._former: tuple[tuple[int, Floats], ...] = ()  # (values encoded by its end, edges)

    def fix(self, values: Floats) -> None:
        """Nothing: the edges never depend on values that are still to be encoded."""

    def encode(self, values: Floats) -> Symbols:
        """The bin of each value, none of them NaN, by the values up to and including it."""
        symbols, done = np.empty(len(values), np.uint8), 0
        for place, size in self._extend_sample(values):
            symbols[done:place] = self.edges.searchsorted(values[done:place], "right")
            self._former += ((self._encoded + place, self.edges),)
            self._review(np.sort(self.sample[:size]).tolist())
            done = place
        symbols[done:] = self.edges.searchsorted(values[done:], "right")
        self._encoded += len(values)
        return symbols

    def label(self, symbol: int, at: float = math.inf) -> str:
        """The values that a symbol stood for at the `at`-th value, such as "70.1 to 72.5"."""
        edges = next((edges for last, edges in self._former if at <= last), self.edges)
        return bin_label(edges, symbol)

    def _extend_sample(self, values: Floats) -> list[tuple[int, int]]:
        """Gives the places among the values at which the sample doubled, and its sizes there."""
        had = len(self.sample)
        if had == SAMPLE:
            return []
        places = np.flatnonzero(np.isfinite(values))
        before = np.concatenate((self.sample[-1:] if had else [math.nan], values[places]))
        places = places[before[1:] != before[:-1]][: SAMPLE - had]
        self.sample = np.concatenate((self.sample, values[places]))
        sized = enumerate(places.tolist(), had + 1)
        return [(place, size) for size, place in sized if size.bit_count() == 1]

    def _review(self, ordered: list[float]) -> None:
        """Move the centre or the spread, if this much of the sample shows it to be wrong."""
        trimmed = math.ceil(TRIMMED * len(ordered)) if len(ordered) > 4 else 0
        low, high = ordered[trimmed], ordered[-1 - trimmed]
        spread = min(high - low, _LARGEST)
        if not low <= self._centre <= high:
            self._centre = ordered[len(ordered) // 2]
        if not spread / TOLERANCE < self._spread < spread * TOLERANCE:
            self._spread = spread
        self.edges = _edges(self._centre, self._spread)


AnyBins = Bins | AutoBins


def make_bins(bins: Any) -> AnyBins | None:
    """The bins that a user asked for: none, "auto", a count, or a list of edges."""
    if bins is None:
        return None
    return AutoBins() if isinstance(bins, str) and bins == "auto" else Bins(bins)


def choose_alphabet(
    declared: Alphabet | None, bins: AnyBins | None, natural: Alphabet, flag: str = ""
) -> Alphabet:
    """The declared one, if the bins fit in it; else that of the bins; else the data's own."""
    if bins is not None and isinstance(declared, int) and declared < bins.count:
        raise SettingsError(f"{flag}alphabet {declared} is too small for {bins.count} bins")
    return declared or (natural if bins is None else bins.count)


def _edges(centre: float, spread: float) -> Floats:
    """Edges that give the centre the middle bin, even with no spread."""
    with np.errstate(over="ignore", under="ignore"):
        edges: Floats = centre + spread * _UNIT_EDGES
    edges[COUNT // 2 :] = np.maximum(edges[COUNT // 2 :], math.nextafter(centre, math.inf))
    return edges.clip(-_LARGEST, _LARGEST)
