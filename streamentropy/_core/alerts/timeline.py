"""One stream's findings as events: numbered, timed and worded."""

import math
import time
from collections.abc import Callable, Iterable

from ..phrases import rate_text
from ..results import Estimate, Event, Evidence, Token
from ..settings import Settings
from .messages import message
from .moves import Finding, Move

FRESH_SECONDS = 1.0


class Timeline:
    """Also says when a slow stream is due an estimate between its reports."""

    def __init__(
        self,
        settings: Settings,
        token: Callable[[int, int], Token] = lambda symbol, at: symbol,
        noun: str = "symbol",
        *,
        seq: int = 0,
        reported: int = 0,
        clock: Callable[[], float] = time.monotonic,
        time_of_day: Callable[[], float] = time.time,
    ) -> None:
        """`token(symbol, at)` is what a symbol stood for at an offset; `noun`, what one is called.

        `seq` and `reported` are the number and the symbol count of the last event so far.
        """
        self.seq, self._reported = seq, reported
        self.fresh_at = math.inf  # when symbols that no event covers are due an estimate
        self.settings, self._token, self._noun = settings, token, noun
        self._clock, self._reported_at = clock, -math.inf
        self._time_of_day = time_of_day

    def add(self, findings: Iterable[Finding], asked: float | None = None) -> list[Event]:
        """Their events. An estimate that has just been given is not given again.

        `asked` is when these were asked for, if not just now. Later symbols have waited since then.
        """
        events = []
        for estimate, move in findings:
            if move is not None:
                events.append(self._alert(estimate, move))
            elif self.seq == 0 or estimate.symbols != self._reported:
                self._reported, self.fresh_at = estimate.symbols, math.inf
                self._reported_at = self._clock() if asked is None else asked
                events.append(self._estimate(estimate))
        return events

    def note_counted(self, counted: int, since: float | None = None) -> None:
        """A second runs from the last estimate, or from now if the stream had fallen silent.

        Given `since`, when the first of these symbols came, it runs from then.
        """
        if counted > self._reported and self.fresh_at == math.inf:
            now = self._clock()
            if since is None:
                since = now if now >= self._reported_at + FRESH_SECONDS else self._reported_at
            self.fresh_at = min(since, now) + FRESH_SECONDS

    def _estimate(self, estimate: Estimate) -> Event:
        self.seq += 1
        rate = rate_text(estimate)
        words = f"There is {rate}." if estimate.entropy is None else f"The rate is {rate}."
        return Event("estimate", self.seq, estimate, time=self._now(), message=words)

    def _alert(self, estimate: Estimate, move: Move) -> Event:
        self.seq += 1
        firing = move.reason is None
        evidence = [
            Evidence(
                symbols=[self._token(each, move.at) for each in symbols],
                seen=seen,
                expected=expected,
            )
            for symbols, seen, expected in move.patterns
        ]
        return Event(
            "alert",
            self.seq,
            estimate,
            move.kind,
            "firing" if firing else "resolved",
            time=self._now(),
            message=message(move, estimate, self.settings, evidence, self._noun),
            start=move.start if firing else None,
            evidence=evidence if firing else None,
            reason=move.reason,
        )

    def _now(self) -> float:
        return round(self._time_of_day(), 3)
