"""What the stages of one input share."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from numpy.typing import NDArray

from .._core.encoding.symbols import RefusedValueError
from .._core.errors import InputError
from .read_options import ReadOptions
from .values.templates import Templates

Piece = TypeVar("Piece", bound=Sized)

HEAD = 1 << 16  # bytes that decide the format
FAIR_HEAD = 256  # those that will do for a slow source
_MOST_HELD = 1 << 20
_SHORT_WAIT = 1.0  # seconds, after which a fair sample will do
_LONG_WAIT = 4.0  # seconds, after which any will


@dataclass(frozen=True)
class Cells:
    """Values on their way to becoming symbols, and where each stood."""

    values: list[Any] | NDArray[Any] | str
    places: Sequence[int]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Cells":
        return Cells(self.values[part], self.places[part])


@contextmanager
def placed(cells: Cells, place: str) -> Iterator[None]:
    """Reword the refusal of one of the cells to say where it stood, as in "on line {:,}"."""
    try:
        yield
    except RefusedValueError as error:
        raise InputError(error.worded(place.format(cells.places[error.position]), "--")) from None


@dataclass
class Reading:
    """The options, and a record of what the stages found."""

    options: ReadOptions
    waited: Callable[[], float]  # seconds that a live source has kept us waiting so far
    continued: bool = False  # a rotation or truncation has begun another file
    notes: dict[str, str] = field(default_factory=dict)  # phrases for `Input.describe`, by topic
    tally: Counter[str] = field(default_factory=Counter)  # things skipped or missing, by phrase
    separator: str | None = None  # of a table: a hint to its decimal mark
    path: str | None = None  # of the file, if it lies on a disk just as it is read
    templates: Templates = field(default_factory=Templates)  # learnt for --templates
    missing: int = 0  # values that were NaN or empty

    def lookahead(
        self, pieces: Iterator[Piece], want: int, fair: int, least: int = 1
    ) -> tuple[list[Piece], Iterator[Piece]]:
        """The first pieces, holding `want` items or more, and all the pieces again.

        There are fewer items if the input ends, or if a live source is slow: then `fair` items
        will do after a short wait, and `least` after a long one.
        """
        held: list[Piece] = []
        size, since = 0, 0.0
        for piece in pieces:
            if len(piece):
                since = since if held else self.waited()
                held.append(piece)
                size += len(piece)
            if (
                size >= want
                or (size >= fair and self.waited() > _SHORT_WAIT)
                or (size >= least and self.waited() - since > _LONG_WAIT)
            ):
                break
        return held, chain(held, pieces)

    def is_impatient(self, held: int) -> bool:
        """Whether a live source has kept us waiting, or has sent very many items that are held."""
        return self.waited() > _SHORT_WAIT or (self.waited() > 0 and held > _MOST_HELD)

    def head(self, pieces: Iterator[bytes], want: int, fair: int) -> tuple[bytes, Iterator[bytes]]:
        """The first `want` bytes, as `lookahead` allows, and all the pieces again."""
        held, pieces = self.lookahead(pieces, want, fair)
        return b"".join(held)[:want], pieces

    def count(self, phrase: str, number: int) -> None:
        """Add to a tally. In `phrase`, "{s}" marks a plural."""
        self.tally[phrase] += number
