"""The newest symbols with their segment ends, for when segments are too short to hold points."""

from typing import NamedTuple

import numpy as np

from ..encoding.batch import Batch, Ints, Symbols
from ..settings import Settings
from .sliding import SlidingArray


class Records(NamedTuple):
    """Short segments laid end to end."""

    symbols: Symbols
    lengths: Ints
    depth: int  # the greatest at which half of the symbols lead a point


class RecentRecords:
    """A stream's symbols and segment ends. Places are stream offsets."""

    def __init__(self, settings: Settings, start: int) -> None:
        self._depth = settings.depth
        self.symbols = SlidingArray(np.uint8 if settings.symbol_limit <= 256 else np.uint16)
        self.symbols.forget_before(start)
        self._ends = SlidingArray(np.int64)

    @property
    def unbroken(self) -> bool:
        return self._ends.start == self._ends.stop

    def append(self, batch: Batch) -> None:
        if len(batch.ends):
            ends = batch.ends + self.symbols.stop
            last = -1 if self.unbroken else self._ends.items[-1]
            self._ends.extend(ends[np.diff(ends, prepend=last) > 0])
        self.symbols.extend(batch.symbols)

    def forget_before(self, offset: int) -> None:
        self.symbols.forget_before(offset)
        if not self.unbroken:
            self._ends.forget_before(self._ends.start + int(self._ends.items.searchsorted(offset)))

    def short(self, start: int, stop: int) -> Records | None:
        """The records between two offsets, if their ends leave under half the symbols as leads."""
        start, ends = max(start, self.symbols.start), self._ends.items
        ends = ends[ends.searchsorted(start, "right") : ends.searchsorted(stop)]
        if 2 * self._depth * len(ends) <= stop - start or len(ends) == 0:
            return None
        lengths = np.diff(ends, prepend=start, append=stop)
        if (lengths[1:-1] == self._depth).all() and lengths.max() <= self._depth:
            return None  # these are independent points
        # Each more symbol of depth costs a lead in every ended record that is as long as that.
        by_length = np.bincount(np.minimum(lengths[:-1], self._depth), minlength=self._depth + 1)
        lost = by_length[:0:-1].cumsum()[::-1].cumsum()
        depth = int(lost.searchsorted((stop - start) // 2, "right"))
        if depth in (0, self._depth):
            return None
        return Records(self.symbols.between(start, stop), lengths, depth)
