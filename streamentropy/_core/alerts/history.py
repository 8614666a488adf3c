"""The newest symbols of a stream, which detectors read and alerts are explained from."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..encoding.vocabulary import scrambled_order
from ..settings import MAX_ALPHABET
from ..window.sliding import SlidingArray

HISTORY = 1 << 18  # symbols that can be read before any that is being judged

Run = NDArray[np.uint16]


_PLAIN = 256  # symbols that scrambling leaves alone


class History(SlidingArray):
    """Symbols by their offset in the stream, whatever its window, stride and segments.

    New tokens are given neighbouring numbers, which move on as time goes by, and the change
    detector would take that for a change. So the numbers of `tokens` are held scrambled.
    """

    def __init__(self, start: int = 0, tokens: bool = False) -> None:
        super().__init__(np.uint16)
        self.forget_before(start)
        self._tokens = tokens

    def extend(self, items: NDArray[Any]) -> None:
        super().extend(self.as_held(items))

    def as_held(self, symbols: NDArray[Any]) -> NDArray[Any]:
        return _scrambling()[0][symbols] if self._tokens else symbols

    def symbols(self, start: int, stop: int) -> Run:
        """Those between two offsets, as they were given."""
        held = self.between(start, stop)
        return _scrambling()[1][held] if self._tokens else held

    def earliest(self, now: int) -> int:
        """The first offset that may be read at `now`. More may be held, by chance of batching."""
        return max(self.start, now - HISTORY)


@cache
def _scrambling() -> tuple[Run, Run]:
    """What each number is held as, and the inverse. Checkpoints depend on it."""
    held = np.arange(MAX_ALPHABET)
    held[_PLAIN:] = _PLAIN + scrambled_order(held[_PLAIN:])
    return held.astype(np.uint16), held.argsort().astype(np.uint16)
