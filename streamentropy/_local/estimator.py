"""`Estimator`: a stream in this process."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from .._core.encoding.batch import NO_ENDS, ONE_END, Floats, Ints
from .._core.encoding.encoder import Encoder
from .._core.encoding.rows import rows_as_segments
from .._core.errors import InputError
from .._core.keywords import Binning, Windowed, spelled_out
from .._core.metrics.neighbours import NearnessFunction
from .._core.results import Estimate, Running
from .._core.settings import Alphabet, Settings
from .._core.stream import Stream
from .free_memory import free_memory


def open_stream(settings: Settings, custom_nearness: NearnessFunction | None = None) -> Stream:
    """A stream in this process that refuses to outgrow the memory now free."""
    return Stream(settings, memory=free_memory(), custom_nearness=custom_nearness)


class Estimator:
    """The entropy rate of the symbols given so far, or of the newest `window` points.

    >>> m = Estimator(alphabet=2)
    >>> m.update([0, 0, 1] * 1000)
    >>> round(m.estimate().entropy, 2)
    0.0

    It takes any stream's settings. `shards` is the number of threads that it works on. `every` and
    the alerts have no effect here. A refused update changes nothing. Use it from one thread at a
    time.

    Real numbers need `bins`, as in `estimate`, and a missing one then ends a segment. The alphabet
    is by default that of the bins, or else 256.
    """

    @spelled_out
    def __init__(
        self,
        alphabet: Alphabet | None = None,
        *,
        bins: Binning | None = None,
        **settings: Unpack[Windowed],
    ) -> None:
        declared = Settings.parse({**settings, "alphabet": alphabet}, distinct=2).alphabet
        self._encoder = Encoder(None if alphabet is None else declared, bins)
        self._settings = Settings.parse({**settings, "alphabet": self._encoder.alphabet})
        self._stream = open_stream(self._settings)
        self._encoder.begin(self._settings)

    def update(self, symbols: Iterable[Any]) -> None:
        """Take the next symbols: bytes, an array or any iterable."""
        self._feed(symbols, NO_ENDS)

    def end_segment(self) -> None:
        """Mark a break, such as the end of a record or trial, that no point may cross."""
        self._feed(np.empty(0, np.uint8), ONE_END)

    def update_points(self, rows: Any) -> None:
        """Take independent points: rows of exactly `depth` symbols. This ends any open segment."""
        depth = self._settings.depth
        symbols, ends = rows_as_segments(rows, depth)
        if len(symbols):
            try:
                self._feed(symbols, ends)
            except InputError as error:
                raise InputError(f"in rows of {depth} symbols, laid end to end: {error}") from None

    def estimate(self) -> Estimate:
        return self._current().estimate()

    def running(self) -> Running:
        """r and η with their bounds, at a cost that follows the new symbols and not the window."""
        return self._current().running()

    def depths(self) -> Floats:
        """Each point's nearness to its `ranks` + 1 nearest neighbours: a row a point, oldest first.

        NaN stands for neighbours that a window of very few points lacks.
        """
        return self._current().depths()

    def _feed(self, data: Any, ends: Ints) -> None:
        with self._encoder.encoding(data, ends) as batch:
            self._stream.feed(batch)

    def _current(self) -> Stream:
        """While a count of bins waits for its sample, a stream of the values so far."""
        if (batch := self._encoder.provisional()) is None:
            return self._stream
        (stream := open_stream(self._settings)).feed(batch)
        return stream
