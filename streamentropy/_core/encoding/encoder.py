"""A stream's values to symbols, all at once or a piece at a time, and its symbols to tokens."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from ..errors import InputError
from ..results import Token
from ..settings import Alphabet, Settings
from .auto_bins import choose_alphabet, make_bins
from .batch import NO_ENDS, Batch, Ints, Symbols
from .bins import reals
from .gaps import missing, segmented, without_gaps
from .held import Held
from .symbols import RefusedValueError, checked, flattened
from .vocabulary import Vocabulary


class Encoder:
    """With no `alphabet`, it is that of the bins, or else the one that a baseline needs."""

    def __init__(self, alphabet: Alphabet | None, bins: Any = None) -> None:
        self._declared = alphabet is not None
        self._bins = make_bins(bins)
        self.vocabulary = Vocabulary()
        self._held: Held | None = None
        self._before = 0  # values of the baseline
        self.alphabet = choose_alphabet(alphabet, self._bins, 256)

    @property
    def needs_sample(self) -> bool:
        """Whether the bins have only a count, and no edges yet."""
        return self._bins is not None and self._bins.edges is None

    @property
    def distinct(self) -> int:
        """The number of bins, or else of the tokens so far."""
        return len(self.vocabulary) if self._bins is None else self._bins.count

    def whole(self, data: Any) -> Batch:
        """Data that is all at hand, in which missing values end segments."""
        if isinstance(data, str) and self._bins is None:
            return Batch(self._symbols(data))
        values = flattened(data)
        return segmented(values, missing(values), self._symbols)

    def baseline(self, data: Any) -> Batch:
        """`whole`, for data from before the stream."""
        values = flattened(data)
        try:
            batch = self.whole(values)
        except RefusedValueError:
            if self._declared or self._bins or self.alphabet == "tokens":
                raise
            self.alphabet = "tokens"
            return self.baseline(values)
        self._before = len(batch.symbols)
        return batch

    def begin(self, settings: Settings) -> None:
        """What comes now is the stream. A baseline's tokens keep their numbers for ever."""
        self.vocabulary.reuse_after(settings.span, kept=len(self.vocabulary))

    @contextmanager
    def encoding(self, data: Any, ends: Ints = NO_ENDS) -> Iterator[Batch]:
        """Yields the batch. If that or the block refuses it, it is as if it had never come.

        Values wait here until a count of bins has its sample, and until then batches are empty.
        """
        length, bins, held = self.vocabulary.length, copy(self._bins), self._held
        try:
            yield Batch(self._symbols(data), ends) if bins is None else self._binned(data, ends)
        except InputError:
            if self.vocabulary.length > length:
                self.vocabulary.undo()
            self._bins, self._held = bins, held
            raise

    def provisional(self) -> Batch | None:
        """The values that are waiting, if any are, in bins cut on those alone."""
        if self._held is None or self._bins is None:
            return None
        return Batch(copy(self._bins).encode(self._held.values()), self._held.ends)

    def token(self, symbol: int, at: int) -> Token:
        """What a symbol stood for once the stream had `at` of them."""
        if self._bins is not None:
            return self._bins.label(symbol, self._before + at)
        if self.alphabet == "tokens":
            return self.vocabulary.token(symbol, self._before + at)
        return symbol

    def _binned(self, data: Any, ends: Ints) -> Batch:
        values = flattened(data)
        numbers, breaks = without_gaps(values, gaps := missing(values), reals)
        if len(ends) and len(breaks):
            raise RefusedValueError(None, int(gaps.argmax()), "is missing from a sample point")
        ends = ends if len(ends) else breaks
        if self.needs_sample:
            self._held = held = (self._held or Held()).then(numbers, ends)
            if not held.is_sample:
                return Batch(np.empty(0, np.uint8))
            numbers, ends, self._held = held.values(), held.ends, None
        return Batch(self._symbols(numbers), ends)

    def _symbols(self, values: Any) -> Symbols:
        if self._bins is not None:
            return self._bins.encode(reals(values))
        if self.alphabet == "tokens":
            return self.vocabulary.encode(values)
        return checked(values, self.alphabet)
