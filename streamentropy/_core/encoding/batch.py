"""The unit in which symbols travel from readers and producers to a stream."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8] | NDArray[np.uint16]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Batch:
    """Symbols already checked against the alphabet, and the segment ends among them.

    An end `e` closes the segment after `symbols[:e]`; 0 closes the one that earlier batches left
    open. Ends ascend and may repeat.
    """

    symbols: Symbols
    ends: Ints = field(default_factory=lambda: np.empty(0, np.int64))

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
