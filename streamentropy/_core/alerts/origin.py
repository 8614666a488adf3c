"""What a stream's alerts start from: a baseline, or what they saved before a restart.

The detectors remember too much to store with every event, so they give a checkpoint now and then.
A restart takes the last one, and replays the symbols that came after it. The service stores these
forms: a change to them, or to a detector's arrays, is a new store format.
"""

from typing import Any, NamedTuple

from ..encoding.batch import Batch
from ..errors import InputError
from .moves import KINDS

LEAST_BASELINE, MOST_BASELINE = 1_000, 1 << 27  # symbols

Checkpoint = dict[str, dict[str, Any]]  # each detector's arrays and numbers


class Saved(NamedTuple):
    """What a restart needs. `state` is JSON, and a newer one replaces an older.

    Its `symbols` is the stream's length, and the symbols from its `replay_from` on must be kept.
    `checkpoint` is None while the last one still serves.
    """

    state: dict[str, Any]
    checkpoint: Checkpoint | None


class Origin(NamedTuple):
    """Where a stream starts from. By default it is new, and learns from its own past."""

    start: int = 0  # the offset of the first symbol that its window is fed
    saved: Saved | None = None
    baseline: Batch | None = None


NEW = Origin()


def check_baseline(length: int, place: str = "") -> None:
    if length < LEAST_BASELINE:
        raise InputError(
            f"{place}a baseline needs at least {LEAST_BASELINE:,} symbols, and this has {length:,}"
        )
    if length > MOST_BASELINE:
        raise InputError(f"{place}a baseline may have at most {MOST_BASELINE:,} symbols")


def relearning(
    thresholds: dict[str, Any], change_fired: int | None, replay_from: int, symbols: int
) -> dict[str, Any]:
    """A state with no usable checkpoint: detectors take the symbols replayed as healthy."""
    firing = [*thresholds["causes"], *["change"] * (change_fired is not None)]
    return {
        "symbols": symbols,
        "replay_from": replay_from,
        "checkpoint_at": 0,
        "firing": [kind for kind in KINDS if kind in firing],
        "thresholds": thresholds,
        "relearn": {"change_fired": change_fired},
    }
