"""The last stage: values to symbols in the input's alphabet."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..._core.encoding.auto_bins import AnyBins, choose_alphabet, make_bins
from ..._core.encoding.batch import NO_ENDS, Batch, Floats, Ints, Symbols
from ..._core.encoding.bins import FLAT, SAMPLE, Bins, flat_run, reals
from ..._core.encoding.gaps import missing, segmented, without_gaps
from ..._core.encoding.symbols import Values, checked
from ..._core.encoding.vocabulary import Vocabulary
from ..._core.settings import MAX_ALPHABET
from ..reading import Cells, Reading, placed

_FAIR_SAMPLE = 256  # values that fix the bins of a slow source
_LEAST_SAMPLE = 64


@dataclass(frozen=True)
class _Numbers:
    """A batch that waits for the bins to be fixed."""

    values: Floats
    ends: Ints

    def __len__(self) -> int:
        return len(self.values)


class Coder:
    """`natural` is the format's own alphabet, or None for tokens. --alphabet overrides it."""

    def __init__(self, reading: Reading, natural: int | None, place: str) -> None:
        options = reading.options
        self._reading, self._place = reading, place
        self.bins = make_bins(options.bins)
        self._natural = self.bins.count if self.bins else natural
        self.alphabet = choose_alphabet(options.alphabet, self.bins, natural or "tokens", "--")
        self.vocabulary = Vocabulary() if self.alphabet == "tokens" else None
        self.flat: float | None = None  # all values so far, if the edges were cut on that alone
        self.began_flat = False
        self.numbers_each_batch_anew = False  # for a reader with no window, but no limit on tokens

    def from_symbols(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        start = 0
        for batch in batches:
            if self.alphabet != self._natural:
                stop = start + len(batch.symbols)
                with placed(Cells(batch.symbols, range(start, stop)), self._place):
                    batch, start = Batch(self._encode(batch.symbols), batch.ends), stop
            yield batch

    def from_cells(self, batches: Iterator[Cells]) -> Iterator[Batch]:
        if self.bins:
            return self.from_symbols(self._binned(batches, self.bins))
        size = MAX_ALPHABET  # so that a batch's tokens always fit in a new vocabulary
        pieces = (
            cells[at : at + size] for cells in batches for at in range(0, len(cells) or 1, size)
        )
        return map(self._tokens, pieces)

    def _tokens(self, cells: Cells) -> Batch:
        with placed(cells, self._place):
            if isinstance(cells.values, str):
                return Batch(self._encode(cells.values))
            return segmented(cells.values, self._gaps(cells.values), self._encode)

    def _encode(self, values: Values | str) -> Symbols:
        if self.vocabulary is not None:
            if self.numbers_each_batch_anew and len(values):
                self.vocabulary = Vocabulary()
            return self.vocabulary.encode(values)
        return checked(values, int(self.alphabet))

    def _gaps(self, values: Values) -> NDArray[np.bool_]:
        gaps = missing(values)
        self._reading.missing += int(np.count_nonzero(gaps))
        return gaps

    def _binned(self, batches: Iterator[Cells], bins: AnyBins) -> Iterator[Batch]:
        parts = self._numbers(batches)
        if isinstance(bins, Bins) and (bins.edges is None or self.flat is not None):
            parts = self._fixing(parts, bins)
        for part in parts:
            yield Batch(bins.encode(part.values), part.ends)

    def _fixing(self, parts: Iterator[_Numbers], bins: Bins) -> Iterator[_Numbers]:
        """The parts, once there are edges for them. A flat start waits, and takes no room.

        That of a live source is not kept waiting for long: it goes out in a bin of its own.
        """
        held: list[_Numbers] = []
        level, run = self.flat, 0 if self.flat is None else FLAT
        for part in parts:
            level = float(part.values[0]) if level is None and len(part) else level
            same = flat_run(part.values, level or 0.0)
            if same < len(part):
                more = same if run + same >= FLAT else -run
                sizes = (size + more for size in (SAMPLE, _FAIR_SAMPLE, _LEAST_SAMPLE))
                sample, parts = self._reading.lookahead(chain([part], parts), *sizes)
                start = np.full(min(run, FLAT), level)
                bins.edges, self.flat = None, None
                bins.fix(np.concatenate([start, *(each.values for each in sample)]))
                break
            run += same
            if same or len(part.ends):
                held.append(_Numbers(np.broadcast_to(level or 0.0, same), part.ends))
            if self.flat is not None or (run >= FLAT and self._reading.is_impatient(run)):
                self._stick(bins, level)
                yield from held
                held = []
            yield _Numbers(np.empty(0), NO_ENDS)
        else:
            self._stick(bins, level)
        yield from held
        yield from parts

    def _stick(self, bins: Bins, level: float | None) -> None:
        if level is not None:
            self.flat, self.began_flat = level, True
            bins.fix(np.array([level]))

    def _numbers(self, batches: Iterator[Cells]) -> Iterator[_Numbers]:
        ended = False  # an end with no values is carried on, since `lookahead` drops empty pieces
        for cells in batches:
            assert not isinstance(cells.values, str)
            with placed(cells, self._place):
                values, ends = without_gaps(cells.values, self._gaps(cells.values), reals)
            ends = np.insert(ends, 0, 0) if ended and 0 not in ends else ends
            ended = len(ends) > 0 and len(values) == 0
            yield _Numbers(values, ends)
