"""The newest symbols with their segment ends, for when segments are too short to hold points."""

import numpy as np

from ..encoding.batch import Batch, Ints, Symbols
from .sliding import SlidingArray
from .text import Text


class RecentRecords:
    """Symbols `start` to `stop` of a stream whose stride is 1, and the ends among them.

    The stream's text drops records that hold no point. A copy is kept only while there is one.
    """

    def __init__(self, text: Text, dtype: type, start: int) -> None:
        self.start = self.stop = start
        self._text, self._dtype = text, dtype
        self._symbols, self._ends = SlidingArray(dtype), SlidingArray(np.int64)
        self._dropped = start  # the end of the last record that the text may have dropped

    @property
    def ends(self) -> int:
        return self._ends.stop - self._ends.start

    def append(self, batch: Batch) -> None:
        """Call it before the text takes the batch."""
        if len(batch.ends):
            ends = batch.ends + self.stop
            lengths = np.diff(ends, prepend=self._ends.items[-1] if self.ends else self.start)
            short = ends[(lengths > 0) & (lengths < self._text.depth)]
            if len(short):
                if not self._copying:
                    self._symbols.forget_before(self.start)
                    self._symbols.extend(self.symbols(self.start, self.stop))
                self._dropped = int(short[-1])
            self._ends.extend(ends[lengths > 0])
        if self._copying:
            self._symbols.extend(batch.symbols)
        self.stop += len(batch.symbols)

    def forget_before(self, offset: int) -> None:
        copied, self.start = self._copying, max(self.start, offset)
        if self._copying:
            self._symbols.forget_before(offset)
        elif copied:
            self._symbols = SlidingArray(self._dtype)
        if self.ends:
            self._ends.forget_before(self._ends.start + int(self._ends.items.searchsorted(offset)))

    def lengths(self, start: int, stop: int) -> Ints:
        """Of the records between two offsets, which cut the first and the last."""
        ends = self._ends.items
        ends = ends[ends.searchsorted(start, "right") : ends.searchsorted(stop)]
        return np.diff(np.concatenate(([start], ends, [stop])))

    def symbols(self, start: int, stop: int) -> Symbols:
        """Those between two offsets."""
        if self._copying:
            return self._symbols.between(start, stop)
        shift = self._text.stop - self.stop
        return self._text.between(start + shift, stop + shift).astype(self._dtype, copy=False)

    @property
    def _copying(self) -> bool:
        return self._dropped > self.start
