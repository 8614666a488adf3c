"""One stream's alerts: it runs their detectors, gathers evidence, and says what must be stored.

Each alert fires once, stays firing while its cause lasts, and resolves once.
"""

from typing import Any

import numpy as np

from ..encoding.batch import Batch
from ..results import Estimate
from ..settings import LIVE_WINDOW, Settings
from .change.detector import ChangeDetector
from .change.state import LEAST_PAST
from .evidence import out_of_line
from .history import HISTORY, History, Run
from .moves import KINDS, Copy, Move
from .origin import Saved, check_baseline
from .thresholds import Thresholds
from .unusual import UnusualDetector

_CHECKPOINT_EVERY = 1 << 18  # symbols, at least
_LEAST_HEALTHY, _MOST_HEALTHY = 1 << 15, 1 << 17  # symbols that evidence is held against


class Alerts:
    """Give it each batch with `scan`, then the estimates due in that batch with `judge`."""

    def __init__(
        self, settings: Settings, saved: Saved | None = None, baseline: Batch | None = None
    ) -> None:
        """After `saved`, its symbols must be given to `replay`."""
        state = saved.state if saved else {}
        self._settings, self._symbols = settings, state.get("symbols", 0)
        self._replay_from = state.get("replay_from", 0)
        self._checkpoint_at = state.get("checkpoint_at", 0)
        self._relearn: dict[str, Any] | None = state.get("relearn")
        self._silent = "silent" in state.get("firing", ())
        self._switched = False  # a detector has been switched on or off since the checkpoint
        self._history = History(self._replay_from, tokens=settings.alphabet == "tokens")
        self.thresholds = Thresholds(settings, state.get("thresholds"))
        # A change is normal once it has filled the window, and a repair has had time to show.
        span = (settings.window or LIVE_WINDOW) * settings.stride
        self._patience = max(span + span // 20, 2 * LEAST_PAST)
        self._change = (
            ChangeDetector(self._replay_from, self._patience) if settings.alert_change else None
        )
        self._unusual = _unusual_detector(settings)
        self._baseline = None if baseline is None else self._learn(baseline)
        if saved and saved.checkpoint:
            for name, detector in self._detectors().items():
                if detector is not self._change or self._relearn is None:
                    detector.restore(saved.checkpoint[name])

    @property
    def firing(self) -> list[str]:
        firing = self.thresholds.firing + ["silent"] * self._silent
        firing += [name for name, detector in self._detectors().items() if detector.firing]
        return [kind for kind in KINDS if kind in firing]

    def scan(self, batch: Batch) -> list[Move]:
        """The moves that these next symbols bring about, in order."""
        moves = []
        if self._silent and len(batch.symbols):
            self._silent = False
            moves.append(Move(self._symbols + 1, "silent", None, "recovered"))
        self._history.forget_before(self._history.stop - HISTORY)
        self._history.extend(batch.symbols)
        self._symbols = self._history.stop
        moves += self._change.feed(self._history, self._symbols) if self._change else []
        for at, firing, start in self._unusual.feed(batch) if self._unusual else []:
            moves.append(Move(at, "unusual", start, None if firing else "recovered"))
        return [self._explained(move) for move in sorted(moves, key=lambda move: move.at)]

    def judge(self, estimate: Estimate) -> list[Move]:
        """The thresholds' moves at an estimate that lies in the last batch, or at its end."""
        return [self._explained(move) for move in self.thresholds.judge(estimate)]

    def fall_silent(self) -> list[Move]:
        """No data has come for too long. The next symbol resolves that."""
        was_silent, self._silent = self._silent, True
        return [] if was_silent else [Move(self._symbols, "silent", self._symbols)]

    def configure(self, settings: Settings, estimate: Estimate, past: Batch) -> list[Move]:
        """Go on under other alert settings. `past` is the newest symbols, with their segments.

        An alert whose setting changes is resolved, and a new threshold judges `estimate`.
        """
        before, self._settings = vars(self._settings), settings
        changed = [k for k in KINDS if before[f"alert_{k}"] != vars(settings)[f"alert_{k}"]]
        ended = [Move(self._symbols, k, None, "reconfigured") for k in self.firing if k in changed]
        self._silent &= "silent" not in changed
        if "change" in changed:
            self._change, self._switched = None, True
            if settings.alert_change:
                self._change = ChangeDetector.joining(self._history, self._patience)
        if "unusual" in changed:
            self._unusual, self._switched = _unusual_detector(settings), True
            if self._unusual:
                self._unusual.join(past, self._symbols - len(past.symbols))
        return [
            *ended,
            *map(self._explained, self.thresholds.configure(settings, estimate, changed)),
        ]

    def replay(self, batch: Batch) -> None:
        """Take the next of the symbols from `replay_from` to the saved length."""
        history, change, start = self._history, self._change, self._history.stop
        history.forget_before(start - HISTORY)
        history.extend(batch.symbols)
        if change and self._relearn is None:
            change.feed(history, history.stop)
        elif change and self._relearn is not None:
            change.learn(history, history.stop)
            if history.stop == self._symbols and self._relearn["change_fired"] is not None:
                change.resume_firing(self._relearn["change_fired"])
        if self._unusual and history.stop > self._checkpoint_at:
            known = max(self._checkpoint_at - start, 0)
            self._unusual.feed(
                Batch(batch.symbols[known:], batch.ends[batch.ends >= known] - known)
            )

    def save(self) -> Saved:
        """The state now, with a checkpoint if one is due."""
        checkpoint = None
        stale = self._switched or self._relearn is not None
        if stale or self._symbols >= self._checkpoint_at + _CHECKPOINT_EVERY:
            checkpoint = {name: detector.state() for name, detector in self._detectors().items()}
            self._checkpoint_at, self._relearn, self._switched = self._symbols, None, False
            self._replay_from = self._history.earliest(self._symbols)
        state = {
            "symbols": self._symbols,
            "replay_from": self._replay_from,
            "checkpoint_at": self._checkpoint_at,
            "firing": self.firing,
            "thresholds": self.thresholds.state(),
        }
        return Saved(state, checkpoint)

    def _detectors(self) -> dict[str, ChangeDetector | UnusualDetector]:
        both = {"change": self._change, "unusual": self._unusual}
        return {name: detector for name, detector in both.items() if detector is not None}

    def _learn(self, baseline: Batch) -> Run:
        check_baseline(len(baseline.symbols))
        if self._change:
            self._change.fix_baseline(self._history.as_held(baseline.symbols))
        if self._unusual:
            self._unusual.learn(baseline)
        return baseline.symbols[-_MOST_HEALTHY:].astype(np.uint16)

    def _explained(self, move: Move) -> Move:
        """A firing alert with its evidence."""
        if move.reason is not None or move.start is None:
            return move
        history, earliest = self._history, self._history.earliest(move.at)
        start = max(move.start, earliest, move.at - HISTORY + _LEAST_HEALTHY)
        stretch = history.symbols(start, move.at)
        if self._baseline is None:
            wanted = min(max(8 * len(stretch), _LEAST_HEALTHY), _MOST_HEALTHY)
            clean = np.ones(start - earliest, np.bool_)
            for first, last in move.earlier:
                clean[max(first - earliest, 0) : max(last - earliest, 0)] = False
            healthy = history.symbols(earliest, start)[clean][-wanted:]
        else:
            healthy = self._baseline
        alphabet = self._settings.alphabet
        size = max(int(stretch.max(initial=0)) + 1, 2) if alphabet == "tokens" else alphabet
        shortest = 8 if isinstance(move.cause, Copy) else 1  # its short patterns are the usual ones
        return move._replace(patterns=out_of_line(stretch, healthy, size, shortest))


def _unusual_detector(settings: Settings) -> UnusualDetector | None:
    if not settings.alert_unusual:
        return None
    return UnusualDetector(settings.symbol_limit, ordered=settings.alphabet != "tokens")
