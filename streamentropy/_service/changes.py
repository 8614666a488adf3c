"""A change of a stream's reports or alerts, on its way from a request to the stream's worker."""

import asyncio

from .._core.settings import Settings
from .._protocol import ServiceError
from .waiting import settle

_TRIES = 3  # an actor that died unnoticed costs one


class Change:
    """The first `at` symbols are counted under the old settings, and the rest under these."""

    def __init__(self, settings: Settings, at: int) -> None:
        self.settings, self.at = settings, at
        self.done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._failures = 0

    def note_failure(self, error: Exception, reason: str) -> None:
        """The stream has failed meanwhile. If it is likely to again, the request is refused."""
        self._failures += 1
        if isinstance(error, ServiceError):
            settle(self.done, ServiceError(error.code, error.message))
        elif self._failures >= _TRIES:
            settle(self.done, ServiceError("unavailable", f"the stream is failing: {reason}"))
