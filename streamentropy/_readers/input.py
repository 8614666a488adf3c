"""One input: its stages put together."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from io import TextIOBase
from itertools import chain
from typing import Any, Self, TypeVar

from .._core.encoding.batch import Batch
from .._core.errors import InputError, SettingsError
from .._core.results import Token
from .._core.settings import Settings
from .compression import unpacked
from .detect import detect, remark_on_bytes, variant
from .formats import TABLE, Format
from .formats.plain import head_text, past_the_hole
from .read_options import ReadOptions
from .reading import FAIR_HEAD, HEAD, Cells, Reading
from .source import Origin, Source, path_of, whole_lines
from .values.coder import Coder
from .values.differences import Differences
from .values.fields import Fields
from .values.masks import line_kinds

Part = TypeVar("Part", Batch, Cells)

_BY_LINE = ("lines", "csv", "jsonl")
_AHEAD = 8  # batches that a reading thread may be ahead of whoever asks what a symbol stood for


class Input:
    """Batches of symbols, as the data arrives. Iterate once.

    `alphabet`, `vocabulary` (for tokens) and `format` are known on opening. `size` is the length
    of a file that is not followed, else None; `bytes_read` counts towards it.
    """

    def __init__(
        self,
        origin: Origin,
        options: ReadOptions,
        follow: bool,
        patient: bool,
        from_end: bool = False,
    ) -> None:
        if from_end and not follow:
            raise SettingsError("--from-end needs --follow: with no more to come, nothing is left")
        path = path_of(origin)
        if isinstance(origin, TextIOBase):  # it is decoded already
            options = replace(options, encoding=options.encoding and "utf-8")
        self.name = "standard input" if path == "-" else path
        self._skipped = 0  # values at the start of the file now being read
        with self._naming():
            self._source = source = self._open(origin, follow)
            try:
                self._reading = Reading(options, lambda: 0.0 if patient else source.waited)
                if source.status and source.size is not None:
                    self._reading.path = path
                self._files = map(self._content, source.files())
                held = source.status.st_size if from_end and source.status else 0
                self.format, self._format = self._choose_format(path)
                self._coder = Coder(self._reading, self._format.alphabet, self._format.place)
                self._skipped = held and self._values_in(path, held)
            except BaseException:
                source.close()
                raise
        self._reading.notes["format"] = self._format.phrase
        self._fields = Fields(self._reading, self._format.place, self.format in ("words", "lines"))
        self._differences = Differences(self._reading, self._format.place)
        self.alphabet, self.vocabulary = self._coder.alphabet, self._coder.vocabulary
        self.size, self._before = source.size, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._source.close()

    def __iter__(self) -> Iterator[Batch]:
        with self._naming():
            yield from (batch for batch in self._batches() if len(batch.symbols) or len(batch.ends))

    @property
    def bytes_read(self) -> int:
        return self._source.bytes_read

    @property
    def missing(self) -> int:
        """Values so far that were NaN or empty. Each ended a segment."""
        return self._reading.missing

    @property
    def edges(self) -> list[float] | None:
        """The edges of the bins, once they are fixed. Those of --bins auto are the latest."""
        bins = self._coder.bins
        return None if bins is None or bins.edges is None else list(bins.edges.tolist())

    def follow_on_from(self, baseline: "Input", length: int) -> None:
        """Before any is read, give values the symbols that they had in `length` of a baseline."""
        if (self.alphabet, self._format.letters) != (baseline.alphabet, baseline._format.letters):
            raise InputError(f"{self.name} is not of the same kind as the baseline {baseline.name}")
        self.vocabulary = self._coder.vocabulary = baseline.vocabulary
        self._coder.bins, self._before = baseline._coder.bins, length
        self._reading.templates = baseline._reading.templates

    def begin(self, settings: Settings) -> None:
        """Before any is read, limit tokens only within a window. A baseline's are kept for ever."""
        if self.vocabulary is not None:
            self.vocabulary.reuse_after(settings.span, kept=len(self.vocabulary), ahead=_AHEAD)

    def forget_tokens(self) -> None:
        """Before any is read, number each batch's tokens anew, so that there may be any number."""
        self._coder.numbers_each_batch_anew = True

    def token(self, symbol: int, at: int) -> Token:
        """What a symbol stood for once `at` had been read: a token, a bin's range or a letter."""
        at += self._before
        vocabulary = self._coder.vocabulary
        value: Any = symbol if vocabulary is None else vocabulary.token(symbol, at)
        if self._coder.bins is not None:
            return self._coder.bins.label(int(value), at)
        return self._format.letters[int(value)] if self._format.letters else value

    def describe(self) -> str:
        """How the input has been read so far: a phrase to follow "read as"."""
        notes = self._reading.notes
        topics = ("format", "kind", "diff", "decimal", "encoding", "compression")
        parts = [", ".join(notes[topic] for topic in topics if topic in notes)]
        if self._reading.options.bins == "auto":
            parts.append("automatic bins")
        elif edges := self.edges:
            listed = ",".join(repr(edge).removesuffix(".0") for edge in edges)
            given = f" (--bins={listed}{',' * (len(edges) == 1)})" if len(edges) < 32 else ""
            parts.append(f"{len(edges) + 1:,} bins{given}")
        tally = {
            **self._reading.tally,
            "missing value{s} left out, breaking the sequence": self.missing,
        }
        parts += [f"{n:,} {what.format(s='s' * (n > 1))}" for what, n in tally.items() if n]
        return "; ".join(parts) + (f" ({notes['remark']})" if "remark" in notes else "")

    def _open(self, origin: Origin, follow: bool) -> Source:
        return Source(origin, follow)

    def _content(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        return unpacked(pieces, self._reading)

    def _detect(self, path: str, head: bytes, text: str | None) -> str:
        return detect(path, head, text, self._reading.options)

    def _choose_format(self, path: str) -> tuple[str, Format]:
        options = self._reading.options
        name = options.format
        if name not in ("auto", "bits", "fasta", "words"):
            format = TABLE[name]
        else:
            pieces = next(self._files)
            if options.column or options.reduces:  # a hole may be longer than the head
                pieces = past_the_hole(pieces, self._reading)
            head, pieces = self._reading.head(pieces, HEAD, FAIR_HEAD)
            self._files = chain([pieces], self._files)  # type: ignore[assignment]
            text = head_text(head, options.encoding)
            name = self._detect(path, head, text) if name == "auto" else name
            options.check_against(name)
            if name == "bytes" and (remark := remark_on_bytes(head, text)):
                self._reading.notes["remark"] = remark
            format = variant(name, path, head, text, options)
        if name == "chars" and isinstance(options.alphabet, int):
            raise SettingsError("characters are tokens: leave out --alphabet, or read bytes")
        if format.whole and self._source.follows:
            raise SettingsError(f"{format.phrase} is read only once complete: leave out --follow")
        return name, format

    def _batches(self) -> Iterator[Batch]:
        yield from self._batches_of_file()
        while self._source.follows:
            self._reading.continued, self._skipped = True, 0
            yield from self._batches_of_file()

    def _batches_of_file(self) -> Iterator[Batch]:
        """All of one file's come before any of the next is read."""
        if self._format.alphabet:
            return self._coder.from_symbols(self._parts())
        return self._coder.from_cells(self._cells())

    def _cells(self) -> Iterator[Cells]:
        options, parts = self._reading.options, self._reduced()
        # JSON tells its numbers from its strings, so those are read only where numbers are needed.
        wants_numbers = options.diff or options.bins or isinstance(options.alphabet, int)
        if self._format.fields or options.reduces or ("json" in self.format and wants_numbers):
            parts = self._fields.typed(parts)
        return self._differences.of(parts) if options.diff else parts

    def _reduced(self) -> Iterator[Cells]:
        parts = self._parts()
        return line_kinds(parts, self._reading) if self._reading.options.reduces else parts

    def _parts(self) -> Iterator[Any]:
        """Those of the next file."""
        return after(self._skipped, self._format.read(next(self._files), self._reading))

    def _values_in(self, path: str, size: int) -> int:
        """How many values the file's first bytes hold, less a line that they cut short."""
        count, reading = 0, Reading(self._reading.options, lambda: 0.0)
        with suppress(InputError), closing(Source(path, follow=False)) as source:
            source.limit = whole_lines(path, size) if self.format in _BY_LINE else size
            for part in self._format.read(unpacked(next(source.files()), reading), reading):
                count += _size(part)
        return count

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except (InputError, SettingsError) as error:
            name = self.name if self.name.isprintable() else repr(self.name)
            kind = SettingsError if isinstance(error, SettingsError) else InputError
            raise kind(f"{name}: {error}") from None


def _size(part: Batch | Cells) -> int:
    return len(part.symbols if isinstance(part, Batch) else part)


def _tail(part: Any, start: int) -> Any:
    if isinstance(part, Batch):
        return Batch(part.symbols[start:], part.ends[part.ends >= start] - start)
    return part[start:]


def after(count: int, parts: Iterator[Part]) -> Iterator[Part]:
    """The parts, less their first `count` symbols or values."""
    for part in parts:
        yield _tail(part, count) if count else part
        count = max(count - _size(part), 0)


def open_input(
    origin: Origin,
    options: ReadOptions,
    *,
    follow: bool = False,
    patient: bool = False,
    from_end: bool = False,
) -> Input:
    """Open a path, standard input for "-", or an open binary or text file, which is left open.

    With `follow`, a path's file never ends, and with `from_end` too, what it already holds is
    passed over.

    Formats, layouts and bins are decided from the start of the data. A slow source gets a few
    seconds to supply that, unless `patient`: then it gives just what a file of the same bytes does.
    """
    return Input(origin, options, follow, patient, from_end)
