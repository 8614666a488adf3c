"""An array that grows at its end and forgets its start."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SlidingArray:
    """Items `start` to `stop` of an endless sequence, contiguous, with `spare` slots after them."""

    def __init__(self, dtype: DTypeLike, spare: int = 0) -> None:
        self.start = self.stop = 0
        self._spare = spare
        self._items: NDArray[Any] = np.zeros(spare, dtype)
        self._base = 0  # the index in the sequence of _items[0]

    @property
    def items(self) -> NDArray[Any]:
        return self.between(self.start, self.stop)

    def between(self, start: int, stop: int) -> NDArray[Any]:
        return self._items[start - self._base : stop - self._base]

    def extend(self, items: NDArray[Any]) -> None:
        if self.stop - self._base + len(items) + self._spare > len(self._items):
            needed = self.stop - self.start + len(items)
            if needed + needed // 8 + self._spare <= len(self._items) < 3 * needed:
                kept, self._base = self.items, self.start
                self.items[:] = kept
            else:
                self._move(needed + needed // 5, self._items.dtype)
        self.between(self.stop, self.stop + len(items))[:] = items
        self.stop += len(items)

    def forget_before(self, start: int) -> None:
        """Drop the items before `start`, which may lie beyond the end."""
        self.start = max(self.start, start)
        if self.start > self.stop:
            self._base = self.stop = self.start

    def _move(self, capacity: int, dtype: DTypeLike) -> None:
        kept = self.items
        self._items, self._base = np.zeros(capacity + self._spare, dtype), self.start
        self.items[:] = kept
