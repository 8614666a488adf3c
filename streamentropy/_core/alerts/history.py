"""The newest symbols of a stream, which detectors read and alerts are explained from."""

import numpy as np
from numpy.typing import NDArray

from ..window.sliding import SlidingArray

HISTORY = 1 << 18  # symbols that can be read before any that is being judged

Run = NDArray[np.uint16]


class History(SlidingArray):
    """Symbols by their offset in the stream, whatever its window, stride and segments."""

    def __init__(self, start: int = 0) -> None:
        super().__init__(np.uint16)
        self.forget_before(start)

    def earliest(self, now: int) -> int:
        """The first offset that may be read at `now`. More may be held, by chance of batching."""
        return max(self.start, now - HISTORY)
