"""The unit in which symbols travel from readers and producers to a stream."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8] | NDArray[np.uint16]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NO_ENDS = np.empty(0, np.int64)
ONE_END = np.zeros(1, np.int64)  # with no symbols, it only closes the open segment


def symbol_width(limit: int) -> int:
    """The bytes that a symbol below `limit` takes."""
    return 1 if limit <= 256 else 2


@dataclass(frozen=True)
class Batch:
    """Symbols already checked against the alphabet, and the segment ends among them.

    An end `e` closes the segment after `symbols[:e]`; 0 closes the one that earlier batches left
    open. Ends ascend and may repeat.
    """

    symbols: Symbols
    ends: Ints = field(default_factory=lambda: NO_ENDS)

    def pieces(self, size: int) -> Iterator["Batch"]:
        """The same symbols and ends, at most `size` symbols at a time."""
        if len(self.symbols) <= size:
            yield self
            return
        taken = 0
        for start in range(0, len(self.symbols), size):
            through = int(self.ends.searchsorted(start + size, "right"))
            yield Batch(self.symbols[start : start + size], self.ends[taken:through] - start)
            taken = through


def joined(batches: list[Batch]) -> Batch:
    """Consecutive batches as one."""
    if len(batches) == 1:
        return batches[0]
    ends, start = [NO_ENDS], 0
    for batch in batches:
        if len(batch.ends):
            ends.append(batch.ends + start)
        start += len(batch.symbols)
    symbols: Any = np.concatenate([batch.symbols for batch in batches])
    return Batch(symbols, np.concatenate(ends))
