"""Waiting for something to change."""

import asyncio
import math
from typing import Any


class Signal:
    """Wakes all who are waiting. They check their own condition before each wait."""

    def __init__(self) -> None:
        self._waiters: dict[asyncio.Future[None], None] = {}  # in the order that they came

    def notify(self) -> None:
        for waiter in self._waiters:
            settle(waiter, None)

    async def wait(self, seconds: float = math.inf) -> None:
        loop = asyncio.get_running_loop()
        waiter = loop.create_future()
        timer = loop.call_later(seconds, settle, waiter, None) if seconds < math.inf else None
        self._waiters[waiter] = None
        try:
            await waiter
        finally:
            del self._waiters[waiter]
            if timer is not None:
                timer.cancel()


def settle(future: asyncio.Future[Any], outcome: Any) -> None:
    """Give a result or an exception to whoever is still waiting for it."""
    if not future.done():
        (future.set_exception if isinstance(outcome, Exception) else future.set_result)(outcome)
