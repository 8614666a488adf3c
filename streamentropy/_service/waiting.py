"""Waiting for something to change."""

import asyncio
import math
from contextlib import suppress


class Signal:
    """Wakes all who are waiting. They check their own condition before each wait."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event.clear()

    async def wait(self, seconds: float = math.inf) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(None if seconds == math.inf else seconds):
                await self._event.wait()
