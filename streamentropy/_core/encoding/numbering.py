"""Data that is to be scored, as numbers that stay in step with it: a missing value is a `GAP`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..results import Token
from ..settings import Alphabet
from .auto_bins import AnyBins, AutoBins, choose_alphabet
from .batch import NO_ENDS, Batch, Floats, Ints
from .bins import SAMPLE, reals
from .gaps import missing, without_gaps
from .symbols import Values, checked
from .tokens import numbered

Numbers = NDArray[np.int32]

GAP = -1


class Numbering:
    """One way to number a baseline and then the data: the baseline fixes the bins.

    Tokens are numbered as they first appear, and there may be any number of them. With `live`,
    automatic bins look at no later value, and so may move at first.
    """

    def __init__(self, alphabet: Alphabet, bins: AnyBins | None, *, live: bool = False) -> None:
        self.bins, self._live, self._settled = bins, live, False
        alphabet = choose_alphabet(None if alphabet == "tokens" else alphabet, bins, "tokens")
        self.size = None if alphabet == "tokens" else alphabet  # bounds the symbols, but for tokens
        self.tokens: list[Token] = []
        self._numbers: dict[Token, int] = {}

    def label(self, symbol: int) -> Token:
        """The token, the range of a bin, or the symbol itself."""
        if self.bins is not None:
            return self.bins.label(symbol)
        return self.tokens[symbol] if self.size is None else symbol

    def encode(self, values: Values | str) -> Numbers:
        if isinstance(values, str):
            return self._present(values)
        gaps = missing(values)
        numbers = np.full(len(values), GAP, np.int32)
        numbers[~gaps] = without_gaps(values, gaps, self._present)[0]
        return numbers

    def _present(self, values: Any) -> Numbers:
        if self.size is None:
            return self._tokens(values)
        values = list(values[:1]) if isinstance(values, str) else values  # which is refused
        if isinstance(self.bins, AutoBins) and not self._live:
            return self._settled_bins(self.bins, reals(values))
        symbols = self.bins.encode(reals(values)) if self.bins else checked(values, self.size)
        return symbols.astype(np.int32)

    def _settled_bins(self, bins: AutoBins, values: Floats) -> Numbers:
        """The edges come from all over the first data, and no later data moves them."""
        if len(values) and not self._settled:
            bins.encode(np.random.RandomState(0).choice(values, SAMPLE))
            self._settled = True
        return bins.edges.searchsorted(values, "right").astype(np.int32)

    def _tokens(self, values: Values | str) -> Numbers:
        own = numbered(values)
        for token in own.tokens:
            if token not in self._numbers:
                self._numbers[token] = len(self.tokens)
                self.tokens.append(token)
        return np.array([self._numbers[token] for token in own.tokens], np.int32)[own.numbers]


def batch_of(numbers: Numbers, breaks: Ints = NO_ENDS) -> Batch:
    """The symbols without the gaps. A segment ends at each gap, and before each of `breaks`."""
    gaps = np.flatnonzero(numbers == GAP)
    ends = np.union1d(breaks, gaps)
    return Batch(numbers[numbers != GAP].astype(np.uint16), ends - gaps.searchsorted(ends))


class Counts(NamedTuple):
    """Each record with each different symbol in it, in that order, and how often it is there."""

    owners: Ints
    symbols: Ints
    counts: Ints


@dataclass(frozen=True)
class Records:
    """Record i is `symbols[starts[i] : starts[i + 1]]`."""

    symbols: Numbers
    starts: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1

    def owners(self) -> Ints:
        """The record of each symbol."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def take(self, chosen: Ints) -> "Records":
        lengths = self.starts[chosen + 1] - self.starts[chosen]
        starts = np.concatenate(([0], lengths.cumsum()))
        shifts = np.repeat(self.starts[chosen] - starts[:-1], lengths)
        return Records(self.symbols[np.arange(starts[-1]) + shifts], starts)

    def counts(self) -> Counts:
        pairs = (self.owners() << 32 | self.symbols)[self.symbols != GAP]
        pairs, counts = np.unique(pairs, return_counts=True)
        return Counts(pairs >> 32, pairs & 0xFFFF_FFFF, counts)
