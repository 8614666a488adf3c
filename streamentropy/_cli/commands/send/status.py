"""A follower's signs of life, on standard error."""

import math
import sys
import time
from collections.abc import Callable

from ...._core.phrases import counted, safe

_ON_A_TERMINAL, _FIRST, _LONGEST = 0.5, 1.0, 600.0  # seconds between lines


class Status:
    """A terminal has one line, kept up to date. A log has ever fewer, down to six an hour."""

    def __init__(self, name: str, shown: bool) -> None:
        self.sent = 0
        self._name, self._shown = name, shown and sys.stderr is not None
        self._terminal = self._shown and sys.stderr.isatty()
        self._pause = _ON_A_TERMINAL if self._terminal else _FIRST
        self._due, self._last_data = time.monotonic() + self._pause, -math.inf
        self._line_open = False

    def say(self, text: str) -> None:
        self.close()
        print(safe(text), file=sys.stderr, flush=True)

    def update(self, symbols: int, unstored: int, describe: Callable[[], str]) -> None:
        now, first = time.monotonic(), not self.sent
        if symbols:
            self.sent, self._last_data = self.sent + symbols, now
            if first and self._shown:
                self.say(f"Read as {describe()}.")
        if not self._shown or now < self._due:
            return
        text = f"Sent {counted(self.sent, 'symbol')} to {self._name}"
        text += f", the last {now - self._last_data:,.0f} s ago" * bool(self.sent)
        text += f"; {unstored:,} not yet stored" * bool(unstored)
        if self._terminal:
            print(f"\r{text}.\x1b[K", end="", file=sys.stderr, flush=True)
            self._line_open = True
        else:
            self.say(f"{text}.")
            self._pause = min(2 * self._pause, _LONGEST)
        self._due = now + self._pause

    def close(self) -> None:
        if self._line_open:
            self._line_open = False
            print(file=sys.stderr)
