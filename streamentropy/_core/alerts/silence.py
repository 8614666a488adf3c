"""The timer behind the alert `silent`, which alone is raised by a clock and not by symbols."""

import math
import time


class SilenceTimer:
    """Runs from when it was made, or symbols last came. Setting the time of day cannot move it."""

    def __init__(self) -> None:
        self._heard = time.monotonic()

    def restart(self, delay: float = 0.0) -> None:
        self._heard = max(self._heard, time.monotonic() + delay)

    def left(self, limit: float | None) -> float:
        """Seconds until the silence has lasted `limit`."""
        return math.inf if limit is None else self._heard + limit - time.monotonic()
