"""What each stream is charged against --max-memory: an upper estimate of all that it holds."""

import sys
import threading
from typing import NamedTuple

from ..._core.settings import Settings
from ..._core.window.memory import records_bytes, window_bytes

_ALLOWANCE = 200_000  # so that a few tokens fit even in a service that is full
_ALERT_BYTES = 2_000_000  # the newest symbols, and the change detector
_UNUSUAL_BYTES = 1_500_000


class Holdings(NamedTuple):
    """What a stream has stored, of that which its settings do not bound."""

    symbols: int = 0  # from its oldest point on
    ends: int = 0
    token_bytes: int = 0


def charge(settings: Settings, holdings: Holdings | None = None) -> int:
    window, (symbols, ends, token_bytes) = settings.window or 0, holdings or Holdings()
    ends = min(ends, window)
    plain = window_bytes(settings)
    more = window_bytes(settings, segments=min(ends, symbols // settings.depth)) - plain
    if ends and settings.stride == 1:
        more += records_bytes(settings, min(symbols, window), ends)
    alerts = _ALERT_BYTES + _UNUSUAL_BYTES * settings.alert_unusual
    return plain + alerts + max(more + token_bytes, _ALLOWANCE)


class Budget:
    """The charges of all streams, by their keys. The store's thread shares it."""

    def __init__(self, limit: int = sys.maxsize) -> None:
        self._left, self._lock = limit, threading.Lock()
        self._charges: dict[int, int] = {}

    def room(self, key: int | None = None) -> int:
        """The most that a stream may be charged. It may keep what it has, even past the limit."""
        with self._lock:
            return max(self._left, 0) + (0 if key is None else self._charges.get(key, 0))

    def set(self, key: int, charge: int) -> None:
        with self._lock:
            self._left += self._charges.pop(key, 0) - charge
            if charge:
                self._charges[key] = charge
