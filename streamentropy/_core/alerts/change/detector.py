"""The change alert's life: firing, then either recovery or a new normal.

While it fires, the reference stays as it was before the change. The alert resolves when the newest
symbols fit that reference again, or when the new behaviour has lasted long enough to replace it.
"""

from typing import Any

import numpy as np

from ...encoding.batch import Symbols
from ..history import HISTORY, History
from ..moves import Move, Stretch
from .bars import WARY_TAIL
from .onset import locate
from .patterns import COPY_REACH, MOST_LAG, TOTAL
from .scan import advance
from .state import (
    COPY_TEST,
    FULL_LEVEL,
    LEVELS,
    THINNED_LEVELS,
    Scan,
    new_scan,
    records_of,
    span_of,
)

_BRIEF = 1_024  # symbols; a change that is over within these raises the bars that it passed
_BRIEF_COPY = 4_096  # and a copy that ends within these is no news again
_LULL_LEVEL = 7  # its span outlasts a brief lull
_MOST_FLAPS = 6  # alerts within the history that make its comings and goings the new normal
_NEVER = 1 << 62


class ChangeDetector:
    """Reads a history from offset `first` on. What it finds does not depend on how far at a time.

    `patience` is how many symbols a change must last to become the new normal.
    """

    def __init__(self, first: int, patience: int = _NEVER) -> None:
        self._patience = patience
        self._scan = new_scan()
        self._first = first
        self._fired = self._deadline = self._start = 0
        self._episodes: list[Stretch] = []  # changes that came and went, within the history

    @classmethod
    def joining(cls, history: History, patience: int) -> "ChangeDetector":
        """One that begins amid a stream, and takes the way that it now behaves as normal."""
        first = history.earliest(history.stop)
        while True:
            detector = cls(first, patience)
            detector.feed(history, history.stop)
            if not detector.firing:
                return detector
            first = detector._fired

    @property
    def firing(self) -> bool:
        return bool(self._status["firing"])

    def feed(self, history: History, stop: int) -> list[Move]:
        """Read on to offset `stop`."""
        moves: list[Move | None] = []
        while (at := self._at) < stop:
            was_firing, start = self.firing, history.start
            end = min(stop, self._deadline) if was_firing else stop
            at = start + advance(history.items, at - start, end - start, self._scan)
            if self.firing != was_firing:
                moves.append(self._recover(history) if was_firing else self._fire(history))
            elif was_firing and at >= self._deadline:
                moves.append(self._settle(history))
        return [move for move in moves if move is not None]

    def learn(self, history: History, stop: int) -> None:
        """Read on to offset `stop`, taking all as healthy."""
        self._status["learning"] = True
        self.feed(history, stop)
        self._status["learning"] = False

    def fix_baseline(self, symbols: Symbols) -> None:
        """Judge against these symbols for ever, from the stream's first on."""
        history, learner = History(), ChangeDetector(0)
        history.extend(symbols)
        learner.learn(history, len(symbols))
        learnt, scan = learner._scan, self._scan
        scan.reference[:], scan.records[:] = learnt.counts, learnt.records
        self._status["fixed"] = True
        for name in "youth", "tail", "looping":
            self._status[name] = learner._status[name]

    def resume_firing(self, fired: int) -> None:
        """Take over an alert whose reference is lost. It can only end in a new normal."""
        self._status["firing"], self._status["last_seen"] = True, _NEVER
        self._start = self._fired = fired
        self._deadline = max(fired + self._patience, self._at + 1)

    def state(self) -> dict[str, Any]:
        """All that is remembered, as arrays."""
        offsets = [self._first, self._fired, self._deadline, self._start]
        arrays = {name: array.copy() for name, array in self._scan._asdict().items()}
        return {**arrays, "offsets": np.array(offsets), "episodes": np.array(self._episodes, int)}

    def restore(self, state: dict[str, Any]) -> None:
        """Go on exactly where the detector that gave `state` stood."""
        for name in Scan._fields:
            getattr(self._scan, name)[...] = state[name]
        self._first, self._fired, self._deadline, self._start = state["offsets"].tolist()
        self._episodes = [Stretch(*row) for row in state["episodes"].tolist()]

    @property
    def _status(self) -> Any:
        return self._scan.status[0]

    @property
    def _at(self) -> int:
        """The offset of the next symbol to count."""
        return self._offset("clock")

    def _offset(self, clock: str) -> int:
        """One of the kernel's clocks, as an offset in the stream."""
        return self._first + MOST_LAG + int(self._status[clock])

    def _fire(self, history: History) -> Move:
        scan, status, at = self._scan, self._status, self._at
        if not status["fixed"]:  # go back to before the change, some of which has been learnt
            level, look = _before(scan, min(max(status["level"] + 1, FULL_LEVEL), LEVELS - 1))
            if scan.older_counts[level, look, TOTAL] < 2 * span_of(status["level"]):
                level, look = _before(scan, max(status["level"], FULL_LEVEL))
            scan.reference[:] = scan.older_counts[level, look]
            scan.records[:] = scan.older_records[level, look]
        if self._episodes and at - self._episodes[-1].stop < _BRIEF:  # that was only a lull
            status["plain_level"] = status["least_plain"] = max(status["plain_level"], _LULL_LEVEL)
        earliest = max([self._first, *(episode.stop for episode in self._episodes)])
        self._start, cause = locate(history, max(earliest, history.earliest(at)), at, scan)
        if self._start <= self._first + MOST_LAG + 2:  # as early as can be told
            self._start = self._first
        self._fired, self._deadline = at, _NEVER if status["fixed"] else at + self._patience
        return Move(at, "change", self._start, cause=cause, earlier=tuple(self._episodes))

    def _recover(self, history: History) -> Move:
        scan, status, at = self._scan, self._status, self._at
        recent = [episode for episode in self._episodes if episode.stop > at - HISTORY]
        self._episodes = [*recent, Stretch(self._start, at)]
        if not status["fixed"]:
            # The longer a stream was steady before, the more alerts it takes to give that up.
            steady = self._episodes[0].start - self._first
            if len(self._episodes) >= min(3 + steady // 50_000, _MOST_FLAPS):
                return self._accept_flapping(history)
            self._raise_bars()
            scan.counts[:] = scan.reference
        scan.older_counts[:], scan.older_records[:] = scan.counts, scan.records
        return Move(at, "change", self._start, reason="recovered")

    def _raise_bars(self) -> None:
        """Count a brief or faint change as part of the past. Any other must fire as soon again."""
        records, lasted = records_of(self._scan), self._offset("last_seen") - self._fired
        slight = lasted <= _BRIEF or not (records["firing_peak"] > 3 * records["bar"]).any()
        admitted = records["bar"] * slight
        if self._status["test"] == COPY_TEST and lasted <= _BRIEF_COPY:
            admitted[0, COPY_TEST] = np.inf
        records["peak"] = np.maximum(records["peak"], np.minimum(records["firing_peak"], admitted))
        records["firing_peak"] = 0.0
        if slight:
            self._status["tail"] = WARY_TAIL

    def _accept_flapping(self, history: History) -> Move:
        at, start = self._at, self._episodes[0].start
        successor = ChangeDetector(max(start, history.earliest(at)))
        successor.learn(history, at)
        self._become(successor)
        return Move(at, "change", start, reason="new_normal")

    def _settle(self, history: History) -> Move | None:
        """Make the new behaviour the reference, unless it has itself just changed."""
        at, start = self._at, self._start
        successor = ChangeDetector(max(self._fired, history.earliest(at), at - COPY_REACH))
        successor.feed(history, at)
        if successor.firing:
            self._fired = successor._fired
            self._deadline = max(self._fired + self._patience, at + 1)
            return None
        self._become(successor)
        return Move(at, "change", start, reason="new_normal")

    def _become(self, successor: "ChangeDetector") -> None:
        self._scan, self._first, self._episodes = successor._scan, successor._first, []


def _before(scan: Scan, level: int) -> tuple[int, int]:
    """A level, and the oldest of its looks that kept all the counts and records."""
    step = 2 if level < THINNED_LEVELS else 1
    return level, step * int(scan.older_counts[level, ::step, TOTAL].argmin())
