"""How often each symbol occurs in a moving stretch of the text."""

import numpy as np

from ..encoding.batch import Ints
from ..jit.compiling import kernel, u
from .text import Text, TextView, symbol_at

_LANES = 4  # runs of one symbol would otherwise wait on a single counter


class SymbolCounts:
    """Counts of the symbols from `start` to `stop`. Both only move forwards."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._start = self._stop = 0
        self._counts = np.zeros(0, np.int64)

    def forget_before(self, start: int) -> None:
        if start >= self._stop:
            self._counts[:] = 0
            self._stop = start
        else:
            self._add(self._start, start, -1)
        self._start = start

    def take(self, start: int, stop: int) -> Ints:
        """The counts of those symbols that occur between two positions."""
        self.forget_before(start)
        if len(self._counts) <= self._text.top:
            self._counts = np.pad(self._counts, (0, self._text.top + 1 - len(self._counts)))
        self._add(self._stop, stop, 1)
        self._stop = stop
        return self._counts[self._counts > 0]

    def _add(self, start: int, stop: int, sign: int) -> None:
        if start < stop:
            counts = count_symbols(self._text.view(), start - self._text.start, stop - start)
            size = min(len(counts), len(self._counts))
            self._counts[:size] += sign * counts[:size]


def count_symbols(text: TextView, start: int, length: int) -> Ints:
    """How often each possible symbol occurs in a stretch of the text."""
    lanes = np.zeros((1, 1 << 16) if text.wide else (_LANES, 1 << 8), np.int64)
    _count(text, start, length, lanes)
    counts: Ints = lanes[0] if text.wide else lanes.sum(0)
    return counts


@kernel
def _count(text: TextView, start: int, length: int, lanes: Ints) -> None:
    """Count `length` symbols from `start` on into `lanes[lane, symbol]`, taking lanes in turn."""
    last_lane = len(lanes) - 1
    for position in range(start, start + length):
        lanes[u(position & last_lane), u(symbol_at(text, position))] += 1
