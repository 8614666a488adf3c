"""How often each symbol occurs in a moving stretch of the text."""

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import kernel, u
from .text import Text, TextView, symbol_at

_LANES = 4  # runs of one symbol would otherwise wait on a single counter


class SymbolCounts:
    """Counts of the symbols from `start` to `stop`. Both only move forwards."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._start = self._stop = 0
        self._lanes = _new_lanes(text)

    def forget_before(self, start: int) -> None:
        if start >= self._stop:
            if self._start < self._stop:
                self._lanes = _new_lanes(self._text)
            self._stop = start
        else:
            self._add(self._start, start, -1)
        self._start = start

    def take(self, start: int, stop: int) -> Ints:
        """The counts of those symbols that occur between two positions."""
        self.forget_before(start)
        self._add(self._stop, stop, 1)
        self._stop = stop
        counts = np.empty(self._text.top + 1, np.int64)
        return counts[: _gather(self._lanes, counts)]

    def _add(self, start: int, stop: int, sign: int) -> None:
        if start < stop:
            if self._text.top >= self._lanes.shape[1]:
                narrow, self._lanes = self._lanes.sum(0), _new_lanes(self._text)
                self._lanes[0, : len(narrow)] = narrow
            _count(self._text.view(), start - self._text.start, stop - start, sign, self._lanes)


def occurring(text: Text) -> NDArray[np.bool_]:
    """Which of all possible symbols occur in a text."""
    lanes = _new_lanes(text)
    _count(text.view(), 0, text.stop - text.start, 1, lanes)
    occur: NDArray[np.bool_] = lanes.sum(0) > 0
    return occur


def _new_lanes(text: Text) -> Ints:
    return np.zeros((1, 1 << 16) if text.top > 255 else (_LANES, 1 << 8), np.int64)


@kernel
def _count(text: TextView, start: int, length: int, sign: int, lanes: Ints) -> None:
    """Add `sign` to `lanes[lane, symbol]` for `length` symbols from `start` on, lanes in turn."""
    last_lane = len(lanes) - 1
    for position in range(start, start + length):
        lanes[u(position & last_lane), u(symbol_at(text, position))] += sign


@kernel
def _gather(lanes: Ints, counts: Ints) -> int:
    """Write to `counts` the totals of the symbols that occur. Returns how many those are."""
    found = 0
    for symbol in range(min(len(counts), lanes.shape[1])):
        total = 0
        for lane in range(len(lanes)):
            total += lanes[lane, symbol]
        counts[u(found)] = total
        found += total > 0
    return found
