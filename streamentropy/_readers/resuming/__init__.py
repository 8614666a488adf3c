"""An input that goes on from where an earlier one stopped, and is read as that was.

A place in a file is a count of symbols, which holds for every format. So a file is read again from
its start, and what was taken before is passed over.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.encoding.auto_bins import AutoBins
from ..._core.encoding.batch import Batch, Ints
from ..._core.encoding.tokens import Numbered
from ..detect import QuestionError, detect
from ..input import Input, after
from ..read_options import ReadOptions
from ..source import Origin, Source
from ..values.templates import Templates
from .marks import Mark, files_since
from .remembered import Meaning, Remembered, conflict, defaults_in, unknown_reading

__all__ = ["Mark", "Place", "Remembered", "ResumableInput", "Start", "files_since"]


class Place(NamedTuple):
    """Just after so many of a file's symbols."""

    mark: Mark
    symbols: int


class Start(NamedTuple):
    """A place, and the rotated files to read first: the marked one leads, if it is among them."""

    place: Place
    earlier: list[str]


class ResumableInput(Input):
    """Iterate `pieces` once. Its tokens are not numbered from one piece to the next."""

    def __init__(
        self,
        path: str,
        options: ReadOptions,
        remembered: Remembered | None,
        start: Start | None,
        *,
        follow: bool,
        from_end: bool,
    ) -> None:
        self._remembered, self._start = remembered, start
        self._mark, self._taken = Mark(0, 0), start.place.symbols if start else 0
        self._last = start.place.mark.before if start else None  # number of the file before
        self._learnt: tuple[int, dict[str, Any]] | None = None  # templates' changes and state
        self._earlier = start.earlier if start else []
        options = remembered.completing(options) if remembered else options
        super().__init__(path, options, follow, patient=False, from_end=from_end and not start)
        if start is not None:
            self._reading.continued, self._skipped = True, start.place.mark.skipped
        self._mark = self._mark._replace(skipped=self._skipped)
        self._differences.last = self._last
        self.forget_tokens()
        if remembered is not None:
            self._restore(remembered)

    @property
    def place(self) -> Place | None:
        """Where the last piece ended. None for a pipe."""
        return Place(self._mark, self._taken) if self._source.status else None

    @property
    def remembered(self) -> Remembered:
        """How all has been read so far."""
        options, bins = self._reading.options, self._coder.bins
        auto, flat, late = isinstance(bins, AutoBins), self._coder.flat, self._coder.began_flat
        meaning = Meaning(
            self.format,
            self._format.letters,
            options.column,
            options.match,
            options.mask,
            "auto" if auto else bins.count if bins else None,
            None if auto or late else self.edges,
            options.dtype,
            options.diff,
            options.templates,
        )
        defaults = self._remembered.defaults if self._remembered else defaults_in(options)
        sample = bins.sample.tolist() if isinstance(bins, AutoBins) else []
        if options.templates:
            return Remembered(meaning, defaults, templates=self._templates())
        if flat is not None:
            return Remembered(meaning, defaults, [flat])
        return Remembered(meaning, defaults, sample, self.edges if late else None)

    def pieces(self) -> Iterator[tuple[Any, Ints]]:
        """Symbols or tokens, with their segment ends. A silent source gives empty ones."""
        with self._naming():
            for batch in self._batches():
                self._taken += len(batch.symbols)
                if self._coder.vocabulary is None:
                    yield batch.symbols, batch.ends
                else:
                    yield Numbered(batch.symbols, self._coder.vocabulary.tokens), batch.ends

    def _templates(self) -> dict[str, Any]:
        """The same object until more is learnt, so that it is neither built nor compared again."""
        templates = self._reading.templates
        if self._learnt is None or self._learnt[0] != templates.changes:
            self._learnt = templates.changes, templates.state()
        return self._learnt[1]

    def _open(self, origin: Origin, follow: bool) -> Source:
        return Source(origin, follow, self._earlier)

    def _content(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        if (status := self._source.status) is not None:
            self._mark = Mark(status.st_ino, status.st_mtime_ns, skipped=self._skipped)
            self._mark = self._mark._replace(before=self._last)
        for piece in super()._content(pieces):
            self._mark = self._mark.after(piece)
            yield piece

    def _detect(self, path: str, head: bytes, text: str | None) -> str:
        if self._remembered is None:
            return super()._detect(path, head, text)
        kept = self._remembered.meaning.format
        options = self._reading.options
        if (
            text is None and not options.dtype
        ):  # the stream's options must not make it pass for text
            options = ReadOptions(decompress=options.decompress)
        try:
            found = kept if self._start else detect(path, head, text, options)
        except QuestionError:  # which the stream has answered
            found = kept
        # Text of no known kind is read as bytes or characters only for want of anything better.
        if found != kept and (found not in ("bytes", "chars") or text is None):
            raise conflict(f"as {kept} (--format {kept})", f"as {found}, which this looks like")
        return kept

    def _batches_of_file(self) -> Iterator[Batch]:
        yield from after(self._taken, super()._batches_of_file())
        self._taken, self._last = 0, self._differences.last

    def _restore(self, remembered: Remembered) -> None:
        meaning, bins = remembered.meaning, self._coder.bins
        if meaning.letters != self._format.letters:
            self._source.close()
            raise conflict(f"in the letters {meaning.letters}", f"in {self._format.letters}")
        if meaning.templates:
            try:
                self._reading.templates = Templates.restored(remembered.templates)
            except ValueError:
                self._source.close()
                raise unknown_reading() from None
        elif isinstance(bins, AutoBins):
            bins.encode(np.array(remembered.sample))
        elif bins is not None:
            self._coder.began_flat = meaning.edges is None
            self._coder.flat = next(iter(remembered.sample), None)
            edges = meaning.edges or remembered.edges
            bins.edges = None if edges is None else np.array(edges)
