"""What a detector says when an alert fires or resolves. Symbols are still numbers here."""

from typing import NamedTuple

from ..results import Estimate

KINDS = ("below", "above", "change", "unusual", "silent")


class Stretch(NamedTuple):
    """Offsets in the stream."""

    start: int
    stop: int


class Pattern(NamedTuple):
    """A short run of symbols, and how often it came against how often it was expected."""

    symbols: tuple[int, ...]
    seen: int
    expected: float


class Repeats(NamedTuple):
    """How often a symbol equalled the one `lag` before it."""

    lag: int
    seen: int
    expected: float


class Copy(NamedTuple):
    """The newest symbols are those of `distance` earlier, over again."""

    distance: int


class Move(NamedTuple):
    """An alert fires, or with a `reason` resolves, once `at` symbols have been taken."""

    at: int
    kind: str
    start: int | None  # the count of symbols before its cause began
    reason: str | None = None
    cause: Repeats | Copy | None = None  # where short patterns do not tell the story
    earlier: tuple[Stretch, ...] = ()  # changes that are over, and were not healthy
    patterns: tuple[Pattern, ...] = ()


class Finding(NamedTuple):
    """A report, or an alert's move with the estimate at that very symbol."""

    estimate: Estimate
    move: Move | None = None
