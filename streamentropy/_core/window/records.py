"""The newest symbols with their segment ends, for when segments are too short to hold points."""

import numpy as np

from ..encoding.batch import Batch, Ints, Symbols
from .sliding import SlidingArray
from .text import Text


class RecentRecords:
    """Symbols `start` to `stop` of a stream whose stride is 1, and the ends among them.

    While there is no end, the stream's text holds these symbols, and no copy is kept.
    """

    def __init__(self, text: Text, dtype: type, start: int) -> None:
        self.start = self.stop = start
        self._text, self._dtype = text, dtype
        self._symbols, self._ends = SlidingArray(dtype), SlidingArray(np.int64)

    @property
    def ends(self) -> int:
        return self._ends.stop - self._ends.start

    def append(self, batch: Batch) -> None:
        """Call it before the text takes the batch."""
        if len(batch.ends):
            if not self.ends:
                text = self._text
                self._symbols.forget_before(self.start)
                self._symbols.extend(text.between(text.stop - self.stop + self.start, text.stop))
            ends, last = batch.ends + self.stop, self._ends.items[-1] if self.ends else -1
            self._ends.extend(ends[np.diff(ends, prepend=last) > 0])
        if self.ends:
            self._symbols.extend(batch.symbols)
        self.stop += len(batch.symbols)

    def forget_before(self, offset: int) -> None:
        self.start = max(self.start, offset)
        if self.ends:
            self._symbols.forget_before(offset)
            self._ends.forget_before(self._ends.start + int(self._ends.items.searchsorted(offset)))
            if not self.ends:
                self._symbols = SlidingArray(self._dtype)

    def lengths(self, start: int, stop: int) -> Ints:
        """Of the records between two offsets, which cut the first and the last."""
        ends = self._ends.items
        ends = ends[ends.searchsorted(start, "right") : ends.searchsorted(stop)]
        return np.diff(np.concatenate(([start], ends, [stop])))

    def symbols(self, start: int, stop: int) -> Symbols:
        """Those between two offsets. There must be an end."""
        return self._symbols.between(start, stop)
